"""The paper's tables and its methods paragraph as a Word document."""

import io
import re
from collections.abc import Iterable
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt

from rdexplore.api.result import Result, wording_of
from rdexplore.wording.methods import Methods
from rdexplore.wording.paper_tables import PaperTable
from rdexplore.wording.tables import Cell

_WIDTH = 430  # in points; fits A4 and Letter
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def word_document(fit: Result) -> bytes:
    """The tables of effects and the methods paragraph, for Word.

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
    return word_of(wording_of(fit).paper_pages(), fit.wording.methods())


def word_of(pages: Iterable[PaperTable], told: Methods) -> bytes:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    for number, table in enumerate(pages, start=1):
        _heading(document, f"Table {number}. {table.title}")
        _table(document, table)
        if table.notes:
            _write(document.add_paragraph(), f"Notes. {table.notes}", points=9, before=3)
    _heading(document, "Methods")
    for text in (told.paragraph, *told.references):
        _write(document.add_paragraph(), text, before=6)
    _heading(document, "Appendix: the methods in detail")
    _write(document.add_paragraph(), told.appendix, before=6)
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _write(paragraph: Any, text: str, points: int = 10, before: int = 0) -> Any:
    run = paragraph.add_run(_NOT_XML.sub(" ", text))
    run.font.size = Pt(points)
    layout = paragraph.paragraph_format
    layout.space_before = Pt(before)
    layout.space_after = Pt(1)
    layout.line_spacing = 1
    return run


def _heading(document: Any, text: str) -> None:
    paragraph = document.add_paragraph()
    _write(paragraph, text, before=18).bold = True
    paragraph.paragraph_format.keep_with_next = True


def _table(document: Any, table: PaperTable) -> None:
    rows: list[list[Cell]] = [[(name,) for name in table.header], *table.rows]
    made = document.add_table(0, len(table.header))
    made.autofit = False
    for column, share in zip(made.columns, table.shares(), strict=True):
        column.width = Pt(_WIDTH * share)
    for index, cells in enumerate(rows):
        ruled = {0: ("top", "bottom"), len(rows) - 1: ("bottom",)}.get(index, ())
        for place, (cell, lines) in enumerate(zip(made.add_row().cells, cells, strict=True)):
            paragraph = cell.paragraphs[0]
            _write(paragraph, "\n".join(lines), before=3)
            paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER if place else WD_ALIGN_PARAGRAPH.LEFT
            paragraph.paragraph_format.keep_with_next = True
            _rule(cell, ruled)


def _rule(cell: Any, sides: tuple[str, ...]) -> None:
    """python-docx has no call for a cell's borders."""
    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)
