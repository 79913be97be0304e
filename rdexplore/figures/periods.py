"""One panel for a plain design; before and after side by side, on one scale."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import plotly.graph_objects as go

from rdexplore.base.arrays import Observations
from rdexplore.figures import style
from rdexplore.figures.style import Spec

PERIODS = ("Before", "After")


class Panel(NamedTuple):
    """What one period's plot holds."""

    traces: list[Spec]
    shapes: list[Spec]


def periods_of(rows: Observations) -> list[Observations]:
    """Give the rows whole, or those before and then those after."""
    return [rows] if rows.after is None else [rows.take(~rows.after), rows.take(rows.after)]


def heading(text: str, x: float, y: float) -> Spec:
    place = {"xref": "paper", "yref": "paper", "x": x, "y": y}
    anchors = {"xanchor": "center", "yanchor": "bottom"}
    return place | anchors | {"text": text, "showarrow": False, "font": {"size": 13}}


def period_figure(panels: Sequence[Panel], x_title: str, y_title: str, **layout: Any) -> go.Figure:
    """The last panel's entries make the legend."""
    layout |= {"showlegend": True}
    if len(panels) == 1:
        axes: Spec = {"xaxis": style.axis(x_title), "yaxis": style.axis(y_title)}
        return style.figure(panels[0].traces, shapes=panels[0].shapes, **axes, **layout)
    before, after = panels
    unlisted = {"showlegend": False}
    traces = [trace | unlisted for trace in before.traces]
    traces += [trace | {"xaxis": "x2", "yaxis": "y2"} for trace in after.traces]
    shapes = [shape | unlisted for shape in before.shapes]
    shapes += [shape | {"xref": "x2", "yref": "y2 domain"} for shape in after.shapes]
    return style.figure(
        traces,
        shapes=shapes,
        annotations=[
            heading(f"<b>{name}</b>", x, 0.93)
            for name, x in zip(PERIODS, (0.24, 0.76), strict=True)
        ],
        xaxis=style.axis(x_title, domain=[0, 0.48], nticks=5),
        xaxis2=style.axis(x_title, domain=[0.52, 1], nticks=5, matches="x", anchor="y2"),
        yaxis=style.axis(y_title, domain=[0, 0.92]),
        yaxis2=style.axis(domain=[0, 0.92], matches="y", anchor="x2", showticklabels=False),
        **layout,
    )
