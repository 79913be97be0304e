"""Stray cells in a workbook. A sheet is held as a full rectangle, which one would make enormous."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from rdexplore.reading.formats.binary_workbooks import StoredCell, cells_of_xls, cells_of_xlsb

_FILLED = re.compile(rb'<(?:\w+:)?c\s(?:[^>]*\s)?r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')
_FAR = re.compile(rb'r="[A-Z]+\d{5}|r="[A-Z]{3}|-repeated="\d{3}')
_LARGE = 1_000_000
_SPARSE = 50


def stray_cells(content: bytes) -> dict[str, str]:
    """Name the farthest cell of each sheet that is vast and nearly empty."""
    found = {}
    for name, cells in _sheets(content):
        rows, columns = (max((cell[axis] for cell in cells), default=0) for axis in (0, 1))
        if rows * columns > max(_LARGE, _SPARSE * len(cells)):
            row, column = max(cells, key=lambda cell: cell[0] / rows + cell[1] / columns)
            found[name] = f"{_letters(column)}{row}"
    return found


def _sheets(content: bytes) -> Iterator[tuple[str, list[StoredCell]]]:
    if not content.startswith(b"PK"):
        return cells_of_xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return _of_ods(archive)
    return cells_of_xlsb(archive) if "xl/workbook.bin" in archive.namelist() else _of_xlsx(archive)


def _of_xlsx(archive: zipfile.ZipFile) -> Iterator[tuple[str, list[StoredCell]]]:
    if "xl/workbook.xml" not in archive.namelist():
        return
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        path = paths.get(_attribute(sheet, "id"))
        # Only cells with content count: formatting alone often reaches far beyond the data.
        xml = archive.read(path) if path in archive.namelist() else b""
        if _FAR.search(xml):
            cells = _FILLED.findall(xml)
            numbers = {column: _number(column) for column in {letters for letters, _ in cells}}
            yield sheet.get("name", ""), [(int(row), numbers[letters]) for letters, row in cells]


def _of_ods(archive: zipfile.ZipFile) -> Iterator[tuple[str, list[StoredCell]]]:
    xml = archive.read("content.xml")
    for table in ElementTree.fromstring(xml).iterfind(".//{*}table") if _FAR.search(xml) else ():
        cells = []
        row = 0
        for line in table.iterfind(".//{*}table-row"):
            row = row + int(_attribute(line, "number-rows-repeated") or 1)
            column = 0
            for cell in line:
                column += int(_attribute(cell, "number-columns-repeated") or 1)
                if len(cell):
                    cells.append((row, column))
        yield _attribute(table, "name"), cells


def _attribute(element: ElementTree.Element, name: str) -> str:
    return next((value for key, value in element.items() if key.endswith(f"}}{name}")), "")


def _number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _letters(number: int) -> str:
    return _letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""
