"""One look for every figure: mid tones that read on white and on black.

A colour keeps its meaning. Blue and orange are the two sides of the cutoff and nothing else. Purple
is an estimate, grey could be chance, red is a fault, and green is the truth or the choice.

Figures are assembled from plain dictionaries, which is much quicker than Plotly's update calls.
"""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from rdexplore.base.text import for_plotly, number

SIDES = ("#1f86c9", "#dd7716")  # untreated, treated
PURPLE = "#8f66dd"
GREY = "#8a8f98"
RED = "#dc4257"
GREEN = "#009e73"
PINK, OLIVE, BROWN = "#cc79a7", "#8c9a1d", "#a1785f"  # for further series
SHADE = "rgba(138,143,152,0.14)"
GRID = "rgba(138,143,152,0.22)"
INK = "#16191d"
# Light enough throughout for dark text on top.
EFFECT_SCALE = ("#f1eafd", "#ad8cf2")
UNCONFIRMED = "#d9dce1"

LINE = 17  # pixels, for a line of a label
_MOST_LINES = 12  # no label is that long, though a raw name or a deep rule may be

Spec = dict[str, Any]

_AXIS = {
    "automargin": True,
    "zeroline": False,
    "gridcolor": GRID,
    "tickfont": {"size": 13},
    "exponentformat": "none",
}


def axis(title: str | None = None, **settings: Any) -> Spec:
    return _AXIS | ({"title": {"text": wrapped(title, 46, None)}} if title else {}) | settings


def labelled_axis(labels: Sequence[str], vertical: bool = True, **settings: Any) -> Spec:
    """Positions 0, 1, ... carry these ready-escaped labels, from the top if `vertical`."""
    ends = [len(labels) - 0.4, -0.6] if vertical else [-0.6, len(labels) - 0.4]
    ticks: Spec = {
        "tickmode": "array",
        "tickvals": list(range(len(labels))),
        "ticktext": list(labels),
        "ticklabeloverflow": "allow",  # on a phone, Plotly would drop a label that juts out
    }
    return axis(range=ends, showgrid=False, **ticks, **settings)


def figure(traces: Sequence[Spec], height: int = 380, **layout: Any) -> go.Figure:
    base = {
        "template": {"layout": {"font": {"size": 14}}},
        "height": height,
        "margin": {"l": 10, "r": 16, "t": 36, "b": 10},
        "showlegend": False,
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom", "font": {"size": 13}},
        "hovermode": "closest",
    }
    return go.Figure(data=list(traces), layout=base | layout)


def wrapped(text: str, width: int, lines: int | None = 3) -> str:
    """Users' text, escaped and broken into at most `lines` lines. With None, it stays whole."""
    parts = textwrap.wrap(text, width) or [""]
    clauses = text.replace(" and ", "\nand ").split("\n")
    most = lines or _MOST_LINES
    if 1 < len(parts) <= len(clauses) <= most and max(map(len, clauses)) <= width:
        parts = clauses  # a rule reads best with a condition per line
    if len(parts) > most:
        parts = [*parts[: most - 1], " ".join(parts[most - 1 :])[: width - 1] + "…"]
    return "<br>".join(map(for_plotly, parts))


def lines_in(label: str) -> int:
    return label.count("<br>") + 1


def stacked_axis(labels: Sequence[str]) -> tuple[Spec, list[float], int]:
    """Give a vertical axis with room for each label's lines, their places, and its height."""
    heights = np.array([LINE * lines_in(label) + 9 for label in labels])
    places = (np.cumsum(heights) - heights / 2).tolist()
    height = int(heights.sum())
    return labelled_axis(labels) | {"tickvals": places, "range": [height, 0]}, places, height


def points(x: Any, y: Any, colour: str, name: str = "", **settings: Any) -> Spec:
    marker = {"color": colour, "size": 9} | settings.pop("marker", {})
    trace = {"type": "scatter", "mode": "markers", "x": list(x), "y": list(y), "marker": marker}
    return trace | {"name": name, "showlegend": bool(name), "line": {"color": colour}} | settings


def line(
    x: Any,
    y: Any,
    colour: str,
    name: str = "",
    dash: str = "solid",
    width: float = 3,
    **settings: Any,
) -> Spec:
    style = {"color": colour, "width": width, "dash": dash}
    return points(x, y, colour, name, mode="lines", line=style, hoverinfo="skip") | settings


def whiskers(centre: Any, low: Any, high: Any, thickness: float = 2) -> Spec:
    centre = np.asarray(centre, dtype=float)
    reach = {
        "array": (np.asarray(high) - centre).tolist(),
        "arrayminus": (centre - np.asarray(low)).tolist(),
    }
    return reach | {"type": "data", "symmetric": False, "width": 0, "thickness": thickness}


def intervals(
    table: Any,
    positions: Any,
    colour: str,
    name: str = "",
    horizontal: bool = False,
    **settings: Any,
) -> Spec:
    """The `estimate`, `ci_low` and `ci_high` columns as points with whiskers."""
    bars = whiskers(table["estimate"], table["ci_low"], table["ci_high"]) | {"color": colour}
    hover = [
        "{} ({} to {})".format(*(number(value, (high - low) / 4) for value in (mid, low, high)))
        for mid, low, high in zip(table["estimate"], table["ci_low"], table["ci_high"], strict=True)
    ]
    settings = {"hovertext": hover, "hoverinfo": "text"} | settings
    if horizontal:
        return points(table["estimate"], positions, colour, name, error_x=bars, **settings)
    return points(positions, table["estimate"], colour, name, error_y=bars, **settings)


def band(x: Any, low: Any, high: Any, colour: str, name: str = "") -> Spec:
    outline = line([*x, *list(x)[::-1]], [*high, *list(low)[::-1]], colour, name, width=0)
    return outline | {"fill": "toself", "fillcolor": colour, "opacity": 0.18}


def stripe(
    direction: str,
    start: Any,
    end: Any = None,
    name: str = "",
    panel: str = "",
    dash: str = "dash",
    colour: str = GREY,
) -> Spec:
    """A line at `start` on the "x" or "y" axis, across the panel; with `end`, a shaded band."""
    across = "y" if direction == "x" else "x"
    shape = {f"{direction}ref": direction + panel, f"{across}ref": f"{across}{panel} domain"}
    place = {
        f"{direction}0": start,
        f"{direction}1": start if end is None else end,
        f"{across}0": 0,
        f"{across}1": 1,
    }
    if end is None:
        look: Spec = {"type": "line", "line": {"color": colour, "width": 1.5, "dash": dash}}
    else:
        look = {"type": "rect", "fillcolor": SHADE, "line": {"width": 0}, "layer": "below"}
    return shape | place | look | {"name": name, "showlegend": bool(name)}


def bars(
    labels: Sequence[str], values: Any, colour: Any, title: str, **x_settings: Any
) -> go.Figure:
    """Horizontal bars, first label on top."""
    trace = {"type": "bar", "orientation": "h", "x": list(values), "y": list(range(len(labels)))}
    if "tickformat" in x_settings:  # so that a bar of zero still says something
        trace |= {"texttemplate": f"%{{x:{x_settings['tickformat']}}}", "textposition": "auto"}
    return figure(
        [trace | {"marker": {"color": colour}, "hoverinfo": "x"}],
        height=110 + 32 * len(labels),
        xaxis=axis(title, **x_settings),
        yaxis=labelled_axis([wrapped(label, 34, 2) for label in labels]),
    )
