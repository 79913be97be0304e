"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

import pyarrow as pa

from rdexplore.errors import RDExploreError
from rdexplore.reading.formats.extent import stray_cells
from rdexplore.reading.formats.grid import HEAD_ROWS, drop_footer, find_header
from rdexplore.reading.request import RawTable, ReadOptions, SheetError, check_shape, choose_sheet


def read_workbook(content: bytes, options: ReadOptions) -> RawTable:
    from python_calamine import CalamineWorkbook, PasswordError, SheetVisibleEnum

    strays, raw = stray_cells(content) if content.startswith(b"PK") else {}, RawTable([], [])
    try:
        if (
            content.startswith(b"PK")
            and "content.xml" in zipfile.ZipFile(io.BytesIO(content)).namelist()
        ):
            _refuse_strays(strays, [])  # OpenDocument sheets are all loaded at once
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError as error:
        raise RDExploreError("The workbook has a password. Save a copy without one.") from error
    names = [
        name
        for name in workbook.sheet_names
        if name in strays or workbook.get_sheet_by_name(name).height
    ]
    shown = [
        each.name for each in workbook.sheets_metadata if each.visible == SheetVisibleEnum.Visible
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
    if not rows[first + named :]:
        raise SheetError(f"Sheet '{sheet.name}' has no rows of data.", names)
    raw.columns = [pa.array(each, pa.string()) for each in zip(*rows[first + named :], strict=True)]
    drop_footer(raw)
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
    text += "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else ""
    return text.replace(".", ",") if decimal_comma else text
