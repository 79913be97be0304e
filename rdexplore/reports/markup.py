"""The report's HTML: its page, paragraphs, tables and figures. All text is escaped here."""

import textwrap
from collections.abc import Iterable
from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

# Pixels on the page, and as drawn. The text is as wide as A4 and Letter both print.
_WIDE = (680, 850)
_HALF = (334, 490)
_PHONE = (368, 368)
_TALLEST_HALF = 330

_STYLE = """
@page { margin: 14mm; }
body { font: 13.5px/1.4 system-ui, sans-serif; color: #16191d; background: #fff;
       width: 680px; margin: 2rem auto; overflow-wrap: anywhere; print-color-adjust: exact; }
body { orphans: 1; widows: 1; }
h1 { font-size: 21px; margin: 0 0 .6rem; } p { margin: .5rem 0; orphans: 2; widows: 2; }
h2 { font-size: 14px; margin: .8rem 0 .2rem; break-after: avoid; }
table { border-collapse: collapse; width: 100%; font-size: 11.5px; margin-bottom: .3rem; }
th, td { text-align: left; padding: .15rem .35rem; border-bottom: 1px solid #dde0e4;
         overflow-wrap: break-word; vertical-align: top; white-space: pre-line; }
td.long { overflow-wrap: anywhere; min-width: 9rem; }
.verdict, .warning { padding: .5rem .8rem; border-left: 4px solid #8f66dd; background: #f6f2fd; }
.warning { border-color: #dc4257; background: #fdf1f2; font-size: 12px; }
.answers { display: grid; grid-template-columns: repeat(4, 1fr); gap: .4rem; font-size: 11.5px; }
.answers div { border: 1px solid #dde0e4; border-radius: 6px; padding: .4rem .6rem; }
.answers strong { display: block; font-size: 17px; }
.notes { font-size: 10.5px; color: #444a53; margin: .2rem 0; }
.appendix { break-before: page; margin-top: 3rem; font-size: 11.5px; }
.figure { display: inline-block; vertical-align: top; } .figure.first { margin-right: 12px; }
.figure > div { overflow: hidden; } .figure > div > div { transform-origin: 0 0; }
tr, .figure, .warning { break-inside: avoid; }
.figure.on-phones { position: absolute; top: 0; left: -999px; visibility: hidden; }
footer { margin-top: 1rem; color: #555b64; font-size: 10.5px; }
@media screen and (max-width: 720px) {
  body { width: auto; margin: 1rem; } .answers { grid-template-columns: 1fr 1fr; }
  section { overflow-x: auto; } .figure.first { margin-right: 0; }
  .figure { max-width: 100%; }
  .figure.on-phones { position: static; visibility: visible; }
  .figure.not-on-phones { position: absolute; top: 0; left: -999px; visibility: hidden; }
  .figure > div { zoom: min(1, calc(var(--room, 680) / var(--shown))); }
}
@media print { body { margin: 0 auto; } .appendix { margin: 0; }
               .modebar, .figure.on-phones { display: none; } }
"""
_MEASURE = """
const measure = () => document.body.style.setProperty("--room", document.body.clientWidth);
measure(); addEventListener("resize", measure);"""
# Even a mistake in escaping could then load nothing from outside.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)
_CONFIG = {
    "displaylogo": False,
    "modeBarButtons": [["toImage"]],
    "toImageButtonOptions": {"format": "svg"},
}


def page(title: str, answer: Iterable[str], appendix: Iterable[str], credit: str) -> str:
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>
<body><h1>{escape(title)}</h1>{"".join(answer)}
<div class="appendix"><h1>Appendix</h1>{"".join(appendix)}</div>
<footer>{escape(credit)}</footer><script>{_MEASURE}</script></body></html>
"""


def answers(cards: Iterable[tuple[str, str, str, bool]]) -> str:
    boxes = (
        f"<div>{escape(question)}<strong>{escape(headline)}</strong>{escape(support)}</div>"
        for question, headline, support, _ in cards
    )
    return f'<div class="answers">{"".join(boxes)}</div>'


def paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def section(title: str, *body: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{''.join(body)}</section>"


def table(frame: pd.DataFrame) -> str:
    head = "".join(f"<th>{escape(str(name))}</th>" for name in frame.columns)
    rows = ("".join(map(_cell, row)) for row in frame.astype(str).to_numpy())
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _cell(text: str) -> str:
    return f'<td class="{"long" if len(text) > 24 else ""}">{escape(text)}</td>'


def wide_figure(title: str, figure: go.Figure) -> str:
    return _figure(title, figure, *_WIDE, "")


def figure_in_two_layouts(title: str, wide: go.Figure, narrow: go.Figure) -> str:
    """The one that is not shown keeps its size, since Plotly measures its text."""
    usual = _figure(title, wide, *_WIDE, "not-on-phones")
    return usual + _figure(title, narrow, *_PHONE, "on-phones")


def paired_figures(figures: dict[str, go.Figure]) -> str:
    for figure in figures.values():
        layout = figure.layout
        if layout.yaxis.ticktext:  # its height is its rows', and their labels take half its width
            lines = textwrap.wrap(layout.xaxis.title.text or "", 28, break_long_words=False)
            layout.xaxis.title.text = "<br>".join(lines)
            layout.height = layout.height + 20
        else:
            layout.height = min(layout.height, _TALLEST_HALF)
    return "".join(
        _figure(title, figure, *_HALF, "" if place % 2 else "first")
        for place, (title, figure) in enumerate(figures.items())
    )


def _figure(title: str, figure: go.Figure, shown: int, drawn: int, kind: str) -> str:
    figure.layout.width = drawn
    scale = shown / drawn
    plot = figure.to_html(full_html=False, include_plotlyjs=False, config=_CONFIG)
    return (
        f'<section class="figure {kind}" style="width:{shown}px;--shown:{shown}">'
        f"<h2>{escape(title)}</h2>"
        f'<div style="height:{scale * figure.layout.height:.0f}px">'
        f'<div style="transform:scale({scale:.4f})">{plot}</div></div></section>'
    )
