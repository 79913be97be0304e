"""How a result shows itself in a notebook: its verdict, then its table."""

from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from rdexplore.wording.paper_tables import PaperTable

_LEFT = 'style="text-align:left"'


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


def paper_tables(tables: Iterable[PaperTable]) -> list[str]:
    return [
        table(paper_table.frame(), paper_table.title, paper_table.notes) for paper_table in tables
    ]


def table(frame: pd.DataFrame, title: str = "", notes: str = "") -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        texts = (escape(str(cell)).replace("\n", "<br>") for cell in cells)
        return f"<tr>{''.join(f'<{tag} {_LEFT}>{text}</{tag}>' for text in texts)}</tr>"

    body = "".join(row("td", cells) for cells in frame.to_numpy())
    return (
        f'<table><caption style="caption-side:top;text-align:left">{escape(title)}</caption>'
        f"<thead>{row('th', frame.columns)}</thead><tbody>{body}</tbody></table>"
        f"<p><small>{escape(notes)}</small></p>"
    )
