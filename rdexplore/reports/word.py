"""The paper's tables and its methods paragraph as a Word document."""

import io
import re
from collections.abc import Iterable
from typing import Any

import docx
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt

from rdexplore.api.result import Result, wording_of
from rdexplore.wording.methods import Methods, Tally
from rdexplore.wording.printed import Cell, PrintedTable, Row
from rdexplore.wording.result import Wording

_WIDTH = 430  # in points; fits A4 and Letter
_LINES_AT_TEN_POINTS = 50
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def word_document(fit: Result) -> bytes:
    """A result's `paper_table`, that of any second tree, and the methods paragraph, for Word.

    Parameters
    ----------
    fit : Analysis, or any fit

    Returns
    -------
    bytes
        The content of a .docx file.

    Examples
    --------
    >>> from pathlib import Path
    >>> analysis = rd.analyse(*rd.load_sample("senate"))
    >>> Path("tables.docx").write_bytes(rd.word_document(analysis)) > 0
    True
    """
    return tables_and_methods(wording_of(fit))


def tables_and_methods(wording: Wording, tried: Tally = None) -> bytes:
    return word_of([wording.table(), *wording.other_tables()], wording.methods(tried))


def word_of(tables: Iterable[PrintedTable], told: Methods | None = None) -> bytes:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    for number, table in enumerate(tables, start=1):
        for page in table.pages():
            points = 10 if page.lines() < _LINES_AT_TEN_POINTS else 7.5
            _heading(document, f"Table {number}. {page.title}")
            _table(document, page, points)
            if page.notes:
                _write(document.add_paragraph(), f"Notes. {page.notes}", min(points, 9), before=3)
    if told:
        _heading(document, "Methods")
        for text in (told.paragraph, *told.references):
            _write(document.add_paragraph(), text, before=6)
        _heading(document, "Appendix: the methods in detail")
        _write(document.add_paragraph(), told.appendix, before=6)
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _write(paragraph: Any, text: str, points: float = 10, before: int = 0) -> Any:
    run = paragraph.add_run(_NOT_XML.sub(" ", text))
    run.font.size = Pt(points)
    layout = paragraph.paragraph_format
    layout.space_before = Pt(before)
    layout.space_after = Pt(0)
    layout.line_spacing = Pt(points + 0.5 if points < 9 else 1.2 * points)
    return run


def _heading(document: Any, text: str) -> None:
    paragraph = document.add_paragraph()
    _write(paragraph, text, before=18).bold = True
    paragraph.paragraph_format.keep_with_next = True


def _table(document: Any, table: PrintedTable, points: float) -> None:
    made = document.add_table(0, len(table.header))
    made.autofit = False
    for column, share in zip(made.columns, table.shares(), strict=True):
        column.width = Pt(_WIDTH * share)
    header = Row(table.header[0], list(map(Cell, table.header[1:])))
    for cell in _add_row(made, header, table, points, 2):
        _rule(cell, ("top", "bottom"))
    cells = []
    for block in table.blocks:
        for place, row in enumerate(block):
            cells = _add_row(made, row, table, points, 0 if place else 4)
    for cell in cells:
        _rule(cell, ("bottom",))


def _add_row(made: Any, row: Row, table: PrintedTable, points: float, before: int) -> list[Any]:
    cells = list(made.add_row().cells)
    if row.role == "heading":
        cells = [cells[0].merge(cells[-1])]
    for place, (cell, own) in enumerate(
        zip(cells, [Cell(row.printed_label), *row.cells], strict=True)
    ):
        paragraph = cell.paragraphs[0]
        run = _write(paragraph, own.text, points, before)
        paragraph.paragraph_format.keep_with_next = True
        if row.role == "heading":
            run.italic = True
        if row.role == "main" and not table.prose:
            cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
        if place and not table.prose:
            paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        if not place and row.role == "detail":
            paragraph.paragraph_format.left_indent = Pt(points)
        if high := own.stars + own.letters:
            _write(paragraph, high, points, before).font.superscript = True
    return cells


def _rule(cell: Any, sides: tuple[str, ...]) -> None:
    """python-docx has no call for a cell's borders."""
    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    properties = cell._tc.get_or_add_tcPr()
    properties.insert_element_before(borders, "w:vAlign")  # Word insists on the schema's order
