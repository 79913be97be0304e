"""The paper's tables and its methods paragraph as a Word document, which is zipped XML."""

import io
import re
import zipfile
from xml.sax.saxutils import escape

from rdexplore.api.fit import Fit
from rdexplore.base.arguments import instance_of
from rdexplore.reports.methods import methods_text
from rdexplore.wording.paper_tables import PaperTable, paper_tables
from rdexplore.wording.tables import Cell

_SCHEMAS = "http://schemas.openxmlformats.org"
_PARTS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Override '
        'PartName="/word/document.xml" ContentType="application/vnd.openxmlformats-officedocument.'
        'wordprocessingml.document.main+xml"/></Types>'
    ),
    "_rels/.rels": (
        f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships"><Relationship Id="rId1" '
        f'Type="{_SCHEMAS}/officeDocument/2006/relationships/officeDocument" '
        'Target="word/document.xml"/></Relationships>'
    ),
}
_WIDTH, _COLUMN = 8_600, 1_450  # in twentieths of a point; fits A4 and Letter
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def word_document(fit: Fit) -> bytes:
    instance_of("fit", fit, Fit, "the result of a fit")
    body = [
        _table(number, table) for number, table in enumerate(paper_tables(fit.findings), start=1)
    ]
    body.append(_paragraph("Methods", bold=True, before=360))
    body += [
        _paragraph(each, before=120, joined=False) for each in methods_text(fit).split("\n") if each
    ]
    document = (
        f'<w:document xmlns:w="{_SCHEMAS}/wordprocessingml/2006/main"><w:body>{"".join(body)}'
        "</w:body></w:document>"
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, xml in (_PARTS | {"word/document.xml": document}).items():
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8"?>{xml}')
    return file.getvalue()


def _paragraph(
    text: str,
    bold: bool = False,
    points: int = 10,
    align: str = "left",
    before: int = 0,
    joined: bool = True,
) -> str:
    layout = (
        f'{"<w:keepNext/>" * joined}<w:spacing w:before="{before}" w:after="20"/><w:jc '
        f'w:val="{align}"/>'
    )
    look = f'{"<w:b/>" * bold}<w:sz w:val="{2 * points}"/>'
    words = f'<w:t xml:space="preserve">{escape(_NOT_XML.sub(" ", text))}</w:t>'
    return f"<w:p><w:pPr>{layout}</w:pPr><w:r><w:rPr>{look}</w:rPr>{words}</w:r></w:p>"


def _table(number: int, table: PaperTable) -> str:
    widths = [_WIDTH - _COLUMN * (len(table.header) - 1), *[_COLUMN] * (len(table.header) - 1)]

    def row(cells: list[Cell], *ruled: str) -> str:
        rules = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in ruled)
        made = (
            (
                f'<w:tc><w:tcPr><w:tcW w:w="{width}" '
                f'w:type="dxa"/><w:tcBorders>{rules}</w:tcBorders></w:tcPr>'
            )
            + "".join(
                _paragraph(line, align="center" if place else "left", before=0 if index else 60)
                for index, line in enumerate(cell)
            )
            + "</w:tc>"
            for place, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        return f"<w:tr>{''.join(made)}</w:tr>"

    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    rows = [row([(name,) for name in table.header], "top", "bottom")]
    rows += [*map(row, table.rows[:-1]), row(table.rows[-1], "bottom")]
    return (
        _paragraph(f"Table {number}. {table.title}", bold=True, before=360)
        + f'<w:tbl><w:tblPr><w:tblLayout w:type="fixed"/></w:tblPr><w:tblGrid>{grid}</w:tblGrid>'
        + f"{''.join(rows)}</w:tbl>"
        + _paragraph(table.notes and f"Notes. {table.notes}", points=9, before=60, joined=False)
    )
