"""Tables as HTML, and how a result shows itself in a notebook: its verdict, then its table."""

from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from rdexplore.wording.printed import Cell, PrintedTable, Row

_RULE = "border-bottom:1px solid"
_TABLE = f"border-collapse:collapse;border-top:1px solid;{_RULE};line-height:1.3;min-width:50%"
_CELL = "padding:0 .6em;border:none;vertical-align:top"
_SLANTED = "font-style:italic"
_CAPTION = "caption-side:top;text-align:left;font-weight:bold;color:inherit;padding:.6em 0 .3em"


def shown(verdict: str, tables: Iterable[str], warnings: Sequence[str] = ()) -> str:
    doubts = (
        f"<p><b>Warning:</b> {escape(warning)}</p>"
        for warning in warnings
        if warning not in verdict
    )
    # Without these classes, a notebook would set whatever lies between two "$" as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width:56em">'
        f"<p>{escape(verdict)}</p>{''.join([*doubts, *tables])}</div>"
    )


def table(frame: pd.DataFrame) -> str:
    return table_html(PrintedTable.of("", "", frame))


def table_html(table: PrintedTable) -> str:
    """It carries its own style, since notebooks, the report and the dashboard all show it."""
    align = "left" if table.prose else "center"
    names = (escape(name).replace("\n", "<br>") for name in table.header)
    head = "".join(
        f'<th style="{_CELL};text-align:{align if place else "left"};{_RULE}">{name}</th>'
        for place, name in enumerate(names)
    )
    body = "".join(
        _row(row, len(table.header), align, place == 0)
        for block in table.blocks
        for place, row in enumerate(block)
    )
    caption = f'<caption style="{_CAPTION}">{escape(table.title)}</caption>' if table.title else ""
    notes = f"<p><small>Notes. {escape(table.notes)}</small></p>" if table.notes else ""
    return (
        f'<table style="{_TABLE}">{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody>'
        f"</table>{notes}"
    )


def _row(row: Row, columns: int, align: str, first: bool) -> str:
    style = f"{_CELL};padding-top:{'.5em' if first else '0'}"
    if row.role == "main" and align == "center":  # its number then stands above its error
        style += ";vertical-align:bottom"
    label = escape(row.printed_label)
    if row.role == "heading":
        label = f'<td colspan="{columns}" style="{style};text-align:left;{_SLANTED}">{label}</td>'
    else:
        indent = ";padding-left:1.6em" if row.role == "detail" else ""
        label = f'<td style="{style};text-align:left{indent}">{label}</td>'
    style += ";white-space:nowrap" if align == "center" else ""
    cells = (f'<td style="{style};text-align:{align}">{_cell(cell)}</td>' for cell in row.cells)
    return f'<tr style="background:none">{label}{"".join(cells)}</tr>'


def _cell(cell: Cell) -> str:
    high = cell.stars + cell.letters
    return escape(cell.text) + (f"<sup>{high}</sup>" if high else "")
