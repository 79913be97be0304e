"""Sets the columns of a paper's table side by side."""

import math
import string
from collections.abc import Hashable, Sequence

import pandas as pd

from rdexplore.base.text import joined
from rdexplore.findings.panels import TablePanel
from rdexplore.wording.cautions import Marks
from rdexplore.wording.paper.cells import ColumnCells, Line
from rdexplore.wording.paper.columns import Column, TableStyle
from rdexplore.wording.paper.names import comparison_label, everyone_label, group_label, panel_title
from rdexplore.wording.paper.notes import table_notes
from rdexplore.wording.paper.settings import shared_and_differing
from rdexplore.wording.printed import Cell, PrintedTable, Row
from rdexplore.wording.specification import distance

# An estimate's lines, by what it is of. Columns share a row where they agree on that.
Entries = dict[Hashable, list[Line]]


def effects_table(
    columns: Sequence[Column], style: TableStyle, marks: Marks | None = None
) -> PrintedTable:
    marks = marks or Marks()
    writers = [ColumnCells(column, style, marks) for column in columns]
    blocks = [_rows([_everyone(writer) for writer in writers])]
    keys = dict.fromkeys(_key(panel) for column in columns for panel in column.effects.panels)
    for place, key in enumerate(keys):
        letter = string.ascii_uppercase[place] if len(keys) <= 26 else place + 1
        blocks.append(_panel(writers, key, f"Panel {letter}. " if len(keys) > 1 else ""))
    shared, differing = shared_and_differing(columns)
    blocks.append([*aligned(list(map(_bandwidths, columns))), *differing])
    outcomes = list(map(_outcome, columns))
    several = len(set(outcomes)) > 1
    header = [
        "\n".join(filter(None, (f"({number})", column.title, outcome if several else "")))
        for number, (column, outcome) in enumerate(zip(columns, outcomes, strict=True), 1)
    ]
    title = "Effects at the cutoff" if several else f"Effects on {outcomes[0]}"
    notes = table_notes(columns, style, shared, marks)
    return PrintedTable("effects", title, ["", *header], blocks, notes)


def _outcome(column: Column) -> str:
    return f"{column.data.outcome} (placebo)" if column.placebo else column.data.outcome


def _bandwidth(width: float, column: Column) -> str:
    return distance(width, column.data) if math.isfinite(width) else "All rows"


def _bandwidths(column: Column) -> list[Line]:
    method = column.effects.method
    own = _bandwidth(column.effects.everyone.bandwidth, column)
    lines = [Line("Bandwidth", Cell(own), "main")]
    if method.bias_corrected and method.bias_bandwidth != method.bandwidth:
        lines.append(Line("For the bias", Cell(_bandwidth(method.bias_bandwidth, column))))
    return lines


def _key(panel: TablePanel) -> Hashable:
    return panel.kind, panel.feature


def _everyone(writer: ColumnCells) -> Entries:
    row = writer.column.effects.everyone
    return {row.subject: writer.of_everyone(everyone_label(row, writer.column.labels))}


def _panel(writers: Sequence[ColumnCells], key: Hashable, prefix: str) -> list[Row]:
    """The groups of all columns come first, then their comparisons, and then any bandwidth."""
    title = ""
    parts: list[list[Entries]] = [[{} for _ in writers] for _ in range(3)]
    for place, writer in enumerate(writers):
        for panel in writer.column.effects.panels:
            if _key(panel) == key:
                if panel.groups or not title:
                    title = panel_title(panel, writer.column.labels)
                for part, entries in zip(parts, _entries(writer, panel), strict=True):
                    part[place] = entries
    return [Row(prefix + title, (), "heading"), *(row for part in parts for row in _rows(part))]


def _entries(writer: ColumnCells, panel: TablePanel) -> tuple[Entries, Entries, Entries]:
    column = writer.column
    labels = column.labels
    widths = {_bandwidth(row.bandwidth, column) for row in panel.groups if row.failure is None}
    groups: Entries = {}
    for row in panel.groups:
        label = group_label(row, panel, labels)
        lines = writer.of_group(label, row, panel.kind == "eligibility")
        if len(widths) > 1 and row.failure is None:
            lines.append(Line("Bandwidth", Cell(_bandwidth(row.bandwidth, column))))
        groups[row.subject.rule or row.subject] = lines
    comparisons: Entries = {
        (own.role, own.topic): writer.of_comparison(comparison_label(own, panel, labels), own)
        for own in panel.comparisons
    }
    foot: Entries = {}
    if panel.kind == "slopes":
        widths = {_bandwidth(panel.bandwidth, column)}
        foot["rows"] = [Line("N", Cell(f"{panel.rows:,}"), "main")]
    if len(widths) == 1 and widths != {_bandwidth(column.effects.everyone.bandwidth, column)}:
        foot["bandwidth"] = [Line("Bandwidth in this panel", Cell(widths.pop()), "main")]
    return groups, comparisons, foot


def _rows(by_column: Sequence[Entries]) -> list[Row]:
    keys = dict.fromkeys(key for entries in by_column for key in entries)
    return [row for key in keys for row in aligned([own.get(key, []) for own in by_column])]


def aligned(by_column: Sequence[Sequence[Line]]) -> list[Row]:
    """Make the rows of one estimate. A line that only some columns have keeps its place."""

    def key(line: Line) -> str:
        return {"detail": line.label, "test": "main"}.get(line.role, line.role)

    order = list[str]()
    first: dict[str, Line] = {}
    for lines in by_column:
        place = 0
        for line in lines:
            if first.setdefault(key(line), line) is line:
                order.insert(place, key(line))
            place = order.index(key(line)) + 1
    cells = [{key(line): line.cell for line in lines} for lines in by_column]
    return [
        Row(first[name].label, [own.get(name, Cell()) for own in cells], first[name].role)
        for name in order
    ]


def abreast(column: Column, marks: Marks | None = None) -> tuple[pd.DataFrame, str]:
    """Turn one column for a screen, with each estimate's lines beside it. Give its notes too."""
    table = effects_table([column], TableStyle(beneath="both"), marks)
    records = list[dict[str, str]]()
    for row in (row for block in table.blocks[:-1] for row in block):
        text = row.cells[0].plain() if row.cells else ""
        if row.role in ("beneath", "detail"):
            records[-1][row.label] = text.strip("()")
        elif row.role == "test":
            records.append({"Who": row.label, "p-value": text})
        else:
            records.append({"Who": row.label, "Effect": text})
    width = f"The bandwidth is {table.blocks[-1][0].cells[0].text}."
    return pd.DataFrame(records).fillna(""), joined(width, table.notes)
