"""The smallest workbooks in the formats that no installed library writes."""

import io
import struct
import zipfile


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xls(rows):
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for (row, column), value in _cells(rows):
        sheet.write(row, column, value)
    book.save(file)
    return file.getvalue()


def ods(rows):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    lines = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
    content = (
        '<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x">'
        f'<table:table table:name="S">{lines}</table:table></office:document-content>'
    )
    parts = {"content.xml": content, "META-INF/manifest.xml": "<manifest/>"}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **parts)


def xlsb(rows, stray=None, chart_sheet=False):
    """Records as the [MS-XLSB] specification numbers them. `stray` is one more cell's place."""

    def record(kind, body=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def as_sheet(records):
        return record(0x81) + records + record(0x82)

    sheet = record(0x94, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(0x91)
    for (row, column), value in [*_cells(rows), *([(stray, "note")] if stray else [])]:
        kind, body = (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        sheet += record(kind, struct.pack("<II", column, 0) + body)
    parts = {"xl/worksheets/s.bin": as_sheet(sheet + record(0x92))}
    listed = record(0x9C, struct.pack("<II", 0, 1) + text("rId1") + text("S"))
    links = '<Relationship Id="rId1" Target="worksheets/s.bin"/>'
    if chart_sheet:
        parts["xl/chartsheets/c.bin"] = as_sheet(b"")
        listed += record(0x9C, struct.pack("<II", 0, 2) + text("rId2") + text("Chart"))
        links += '<Relationship Id="rId2" Target="chartsheets/c.bin"/>'
    root = (
        '<Relationships><Relationship Id="rId1" Target="xl/workbook.bin" Type="http://schemas.'
        'openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>'
    )
    parts["xl/workbook.bin"] = record(0x83) + record(0x8F) + listed + record(0x90) + record(0x84)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    return zipped(**parts, **{"_rels/.rels": root, "[Content_Types].xml": "<Types/>"})


def _cells(rows):
    return [((r, c), value) for r, row in enumerate(rows) for c, value in enumerate(row)]
