"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

import pyarrow as pa

from rdexplore.reading.grid import HEAD_ROWS, drop_footer, find_header
from rdexplore.reading.request import RawTable, ReadOptions, SheetError, check_shape, choose_sheet


def read_workbook(content: bytes, options: ReadOptions) -> RawTable:
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        _check_extent(content)
    raw = RawTable([], [])
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [name for name in workbook.sheet_names if workbook.get_sheet_by_name(name).height]
    sheet = workbook.get_sheet_by_name(choose_sheet(names, options.sheet, raw, "sheet"))
    check_shape(sheet.height - 1, sheet.width)
    comma = options.decimal == ","
    cells = sheet.to_python(skip_empty_area=False)
    rows = [[_as_text(cell, comma) for cell in row] for row in cells]
    first, named = find_header(rows[:HEAD_ROWS], options.header_row, raw)
    raw.names = rows[first] if named else [""] * len(rows[first])
    if not rows[first + named :]:
        raise SheetError(f"Sheet '{sheet.name}' has no rows of data.", names)
    raw.columns = [pa.array(each, pa.string()) for each in zip(*rows[first + named :], strict=True)]
    drop_footer(raw)
    return raw


def _as_text(cell: Any, decimal_comma: bool) -> str:
    """Cells become text, so that a column mixing numbers and words is typed as a CSV's would be."""
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A fourth decimal keeps a stored 1.234 from ever being taken for 1,234.
    text += "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else ""
    return text.replace(".", ",") if decimal_comma else text


def _check_extent(content: bytes) -> None:
    """A sheet is held as a full rectangle, which one far-off cell would make enormous."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            sheet = archive.read(name)
            last_row = re.match(rb'<row r="(\d+)"', sheet[max(sheet.rfind(b"<row r="), 0) :][:40])
            # Only cells with content count: formatting alone often reaches far beyond the data.
            wide = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', sheet))
            columns = max((_column_number(letters) for letters in wide), default=26)
            check_shape(int(last_row[1]) if last_row else 0, columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
