"""Excel and OpenDocument workbooks."""

import io
import re
from typing import Any
from zipfile import ZipFile

import pyarrow as pa
import pyarrow.compute as pc

from rdexplore.errors import RDExploreError
from rdexplore.reading.formats.binary_workbooks import is_encrypted
from rdexplore.reading.formats.extent import stray_cells
from rdexplore.reading.formats.grid import HEAD_ROWS, drop_footer, find_header
from rdexplore.reading.request import RawTable, ReadOptions, SheetError, check_shape, choose_sheet

_HAS_PASSWORD = "The workbook has a password. Save a copy without one."
_CODE = r"^(0\d+|\d+[eE]\d+)$"  # no stored number is written so


def read_workbook(content: bytes, options: ReadOptions) -> RawTable:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    if is_encrypted(content):
        raise RDExploreError(_HAS_PASSWORD)
    strays = stray_cells(content)
    raw = RawTable([], [])
    if not content.startswith(b"PK") or "content.xml" in ZipFile(io.BytesIO(content)).namelist():
        _refuse_strays(strays, [])  # these formats' sheets are all loaded at once
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError as error:
        raise RDExploreError(_HAS_PASSWORD) from error
    names = [
        metadata.name
        for metadata in workbook.sheets_metadata
        if metadata.typ == SheetTypeEnum.WorkSheet
        and (metadata.name in strays or workbook.get_sheet_by_name(metadata.name).height)
    ]
    shown = [
        metadata.name
        for metadata in workbook.sheets_metadata
        if metadata.visible == SheetVisibleEnum.Visible
    ]
    offered = [name for name in names if name in shown and options.sheet is None] or names
    name = choose_sheet(offered, options.sheet, raw, "sheet")
    raw.sheets = names
    _refuse_strays({name: strays[name]} if name in strays else {}, names)
    sheet = workbook.get_sheet_by_name(name)
    check_shape(sheet.height - 1, sheet.width)
    comma = options.decimal == ","
    cells = sheet.to_python(skip_empty_area=False)
    rows = [[_as_text(cell, comma) for cell in row] for row in cells]
    first, named = find_header(rows[:HEAD_ROWS], options.header_row, raw)
    raw.names = rows[first] if named else [""] * len(rows[first])
    body = rows[first + 1 :] if named else rows[first:]
    if not body:
        raise SheetError(f"Sheet '{sheet.name}' has no rows of data.", names)
    raw.columns = [pa.array(cells, pa.string()) for cells in zip(*body, strict=True)]
    drop_footer(raw)
    raw.columns = [
        column.to_pandas() if pc.any(pc.match_substring_regex(column, _CODE)).as_py() else column
        for column in raw.columns
    ]
    return raw


def _refuse_strays(strays: dict[str, str], sheets: list[str]) -> None:
    for name, cell in strays.items():
        message = (
            f"Sheet '{name}' has a stray cell at {cell}, far from the rest. Clear that cell, or "
            "copy the table to a new workbook."
        )
        raise SheetError(message, sheets) if len(sheets) > 1 else RDExploreError(message)


def _as_text(cell: Any, decimal_comma: bool) -> str:
    """Cells become text, so that a column mixing numbers and words is typed as a CSV's would be."""
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A fourth decimal keeps a stored 1.234 from ever being taken for 1,234.
    if re.fullmatch(r"-?\d+\.\d{3}", text):
        text += "0"
    return text.replace(".", ",") if decimal_comma else text
