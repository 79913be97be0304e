"""Where the cells are in .xls and .xlsb, by the records of Microsoft's [MS-XLS] and [MS-XLSB]."""

import io
import posixpath
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import olefile

StoredCell = tuple[int, int]  # row and column, from 1

_SHEET = 0x85
_END = 0x0A
_SEVERAL_NUMBERS = 0xBD
_ENCRYPTION = 0x2F
_XLS_CELLS = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
_XLSB_ROW = 0
_XLSB_CELLS = range(2, 12)
_XLSB_SHEET = 0x9C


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
            yield (
                name,
                [cell for record in _xls_records(book, start) for cell in _xls_cells(*record)],
            )


def _xls_records(book: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(book):
        kind, size = struct.unpack_from("<HH", book, at)
        if kind == _END:
            return
        start = at + 4
        at = start + size
        yield kind, book[start:at]


def _xls_cells(kind: int, body: bytes) -> list[StoredCell]:
    if kind not in _XLS_CELLS and kind != _SEVERAL_NUMBERS:
        return []
    row, first = struct.unpack_from("<HH", body)
    count = (len(body) - 6) // 6 if kind == _SEVERAL_NUMBERS else 1
    return [(row + 1, first + 1 + step) for step in range(count)]


def cells_of_xlsb(archive: zipfile.ZipFile) -> Iterator[tuple[str, list[StoredCell]]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    for kind, body in _xlsb_records(archive.read("xl/workbook.bin")):
        if kind == _XLSB_SHEET:
            link, rest = _xlsb_text(body[8:])
            path = paths.get(link, "")
            if path in archive.namelist() and "/worksheets/" in path:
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
            byte = part[at]
            at = at + 1
            value = value | (byte & 127) << shift
            shift = shift + 7
            if byte < 128:
                break
        return value

    while at < len(part):
        kind = number()
        size = number()
        yield kind, part[at : at + size]
        at += size


def _xlsb_text(body: bytes) -> tuple[str, bytes]:
    end = 4 + 2 * int.from_bytes(body[:4], "little")
    return body[4:end].decode("utf-16-le", "replace"), body[end:]
