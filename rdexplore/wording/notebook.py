"""How a result shows itself in a notebook: its verdict, then its table."""

from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from rdexplore.wording.paper_tables import PaperTable

_LEFT = 'style="text-align:left"'


def shown(verdict: str, tables: Iterable[str], warnings: Sequence[str] = ()) -> str:
    doubts = (f"<p><b>Warning:</b> {escape(each)}</p>" for each in warnings if each not in verdict)
    # Without these classes, a notebook would set whatever lies between two "$" as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width:56em">'
        f"<p>{escape(verdict)}</p>{''.join([*doubts, *tables])}</div>"
    )


def paper_tables(tables: Iterable[PaperTable]) -> list[str]:
    return [table(each.frame(), each.title, each.notes) for each in tables]


def table(frame: pd.DataFrame, title: str = "", notes: str = "") -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        texts = (escape(str(each)).replace("\n", "<br>") for each in cells)
        return f"<tr>{''.join(f'<{tag} {_LEFT}>{each}</{tag}>' for each in texts)}</tr>"

    body = "".join(row("td", each) for each in frame.to_numpy())
    return (
        f'<table><caption style="caption-side:top;text-align:left">{escape(title)}</caption>'
        f"<thead>{row('th', frame.columns)}</thead><tbody>{body}</tbody></table>"
        f"<p><small>{escape(notes)}</small></p>"
    )
