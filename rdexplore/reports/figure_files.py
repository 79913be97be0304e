"""Figures as files for a journal: black and white, and as wide as a column."""

import re
import textwrap
from typing import Any

import plotly.graph_objects as go

from rdexplore.base.text import for_plotly
from rdexplore.figures import style

_WIDTH = 480  # pixels; in a column of 8.5 cm, the text is then about 7 points
_LETTERS = 44  # in a line of the horizontal axis's title
_LETTERS_BESIDE_LABELS = 22
_FOOTNOTE_LETTERS = 76  # in a line
_FOOTNOTE_LINE = 15  # pixels
_BENEATH_AN_AXIS = 30  # pixels, for its numbers
_BLACK = "#000000"
# These would be alike in grey, though they stand side by side.
_SET_APART = {style.SIDES[0]: "#8c8c8c", style.SIDES[1]: _BLACK, style.PURPLE: _BLACK}


def for_print(figure: go.Figure) -> dict[str, Any]:
    """The figures tell their series apart by symbols too, so grey loses nothing."""

    def grey(part: Any, key: str = "") -> Any:
        if isinstance(part, dict):
            return {name: grey(entry, name) for name, entry in part.items()}
        if isinstance(part, list | tuple) and key not in ("x", "y"):
            return [grey(entry, key) for entry in part]
        return _in_grey(part) if isinstance(part, str) and "color" in key else part

    printed = go.Figure(figure).update_layout(
        width=_WIDTH, paper_bgcolor="white", plot_bgcolor="white", font_color=_BLACK
    )
    layout = printed.layout
    for title in (axis.title for axis in printed.select_xaxes() if axis.title.text):
        # A PDF's page would cut its end, and its last line.
        letters = _LETTERS_BESIDE_LABELS if layout.yaxis.ticktext else _LETTERS
        lines = textwrap.wrap(title.text.replace("<br>", " "), letters, break_long_words=False)
        title.update(text="<br>".join(lines), standoff=8)
        layout.margin.b = max(layout.margin.b, 44 + 20 * len(lines))
    if layout.meta:
        layout.margin.b = max(layout.margin.b, _BENEATH_AN_AXIS) + layout.meta["footnote"]
    return dict(grey(printed.to_dict()))


def with_footnote(figure: go.Figure, text: str) -> go.Figure:
    """Add small print beneath it. Only a title can be placed at the very foot of a figure."""
    if not text:
        return figure
    lines = textwrap.wrap(text, _FOOTNOTE_LETTERS)
    room = _FOOTNOTE_LINE * (len(lines) + 1)
    height = figure.layout.height + room
    footnote = {"text": "<br>".join(map(for_plotly, lines)), "font": {"size": 11}}
    place = {"x": 0.01, "xanchor": "left", "y": (room - 8) / height, "yanchor": "top"}
    figure.update_layout(title=footnote | place, height=height, meta={"footnote": room})
    return figure


def _in_grey(colour: str) -> str:
    if colour in _SET_APART:
        return _SET_APART[colour]
    if re.fullmatch("#[0-9a-f]{6}", colour):
        colour = "rgb({}, {}, {})".format(*bytes.fromhex(colour[1:]))
    if not colour.startswith("rgb("):  # a name, or a translucent grey
        return colour
    red, green, blue = map(float, colour[4:-1].split(","))
    return "#" + f"{round(0.3 * red + 0.59 * green + 0.11 * blue):02x}" * 3
