"""Where the cells are in .xls and .xlsb, by the records of Microsoft's [MS-XLS] and [MS-XLSB]."""

import io
import posixpath
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import olefile

StoredCell = tuple[int, int]  # row and column, from 1

_SHEET, _END, _SEVERAL_NUMBERS, _ENCRYPTION = 0x85, 0x0A, 0xBD, 0x2F
_XLS_CELLS = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
_XLSB_ROW, _XLSB_CELLS, _XLSB_SHEET = 0, range(2, 12), 0x9C


def is_encrypted(content: bytes) -> bool:
    """With a password, an .xlsx or .xlsb is put inside the container that .xls uses."""
    return not content.startswith(b"PK") and bool(_container(content).exists("EncryptedPackage"))


def _container(content: bytes) -> olefile.OleFileIO:
    return olefile.OleFileIO(io.BytesIO(content))


def cells_of_xls(content: bytes) -> Iterator[tuple[str, list[StoredCell]]]:
    container = _container(content)
    if not container.exists("Workbook"):
        return
    book = container.openstream("Workbook").read()
    for kind, body in _xls_records(book, 0):
        if kind == _ENCRYPTION:
            return
        if kind == _SHEET:
            start, letters, wide = struct.unpack_from("<I2xBB", body)
            name = body[8:].decode("utf-16-le" if wide else "latin-1", "replace")[:letters]
            yield name, [cell for each in _xls_records(book, start) for cell in _xls_cells(*each)]


def _xls_records(book: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(book):
        kind, size = struct.unpack_from("<HH", book, at)
        if kind == _END:
            return
        yield kind, book[at + 4 : (at := at + 4 + size)]


def _xls_cells(kind: int, body: bytes) -> list[StoredCell]:
    if kind not in _XLS_CELLS and kind != _SEVERAL_NUMBERS:
        return []
    row, first = struct.unpack_from("<HH", body)
    count = (len(body) - 6) // 6 if kind == _SEVERAL_NUMBERS else 1
    return [(row + 1, first + 1 + step) for step in range(count)]


def cells_of_xlsb(archive: zipfile.ZipFile) -> Iterator[tuple[str, list[StoredCell]]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
    paths = {each.get("Id"): posixpath.join("/xl", each.get("Target", ""))[1:] for each in links}
    for kind, body in _xlsb_records(archive.read("xl/workbook.bin")):
        if kind == _XLSB_SHEET:
            link, rest = _xlsb_text(body[8:])
            if (path := paths.get(link, "")) in archive.namelist() and "/worksheets/" in path:
                yield _xlsb_text(rest)[0], list(_xlsb_cells(archive.read(path)))


def _xlsb_cells(sheet: bytes) -> Iterator[StoredCell]:
    row = 0
    for kind, body in _xlsb_records(sheet):
        if kind == _XLSB_ROW:
            row = int.from_bytes(body[:4], "little")
        elif kind in _XLSB_CELLS:
            yield row + 1, int.from_bytes(body[:4], "little") + 1


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0

    def number() -> int:
        """Seven bits to a byte, the last of which has its top bit clear."""
        nonlocal at
        value = shift = 0
        while at < len(part):
            byte, at = part[at], at + 1
            value, shift = value | (byte & 127) << shift, shift + 7
            if byte < 128:
                break
        return value

    while at < len(part):
        kind, size = number(), number()
        yield kind, part[at : (at := at + size)]


def _xlsb_text(body: bytes) -> tuple[str, bytes]:
    end = 4 + 2 * int.from_bytes(body[:4], "little")
    return body[4:end].decode("utf-16-le", "replace"), body[end:]
