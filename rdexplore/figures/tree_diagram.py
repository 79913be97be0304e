"""The tree as a diagram: top-down while it fits a page's width, an indented outline after that."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.text import estimate_and_interval, for_plotly, number, shorten
from rdexplore.figures import style
from rdexplore.figures.arguments import checked
from rdexplore.figures.style import Spec

if TYPE_CHECKING:
    from rdexplore.results.tree_fit import TreeFit

_MOST_LEAVES_TOP_DOWN = 5
_UNFADED = {"marker": {"opacity": 1}, "textfont": {"color": style.INK}}


@dataclass
class _Drawing:
    """Boxes by node, in data coordinates with y growing downwards."""

    box_width: float
    box_height: float
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    pixels: int
    left: dict[int, float] = field(default_factory=dict)
    y: dict[int, float] = field(default_factory=dict)
    text: dict[int, str] = field(default_factory=dict)
    elbows: list[tuple[list[float], list[float]]] = field(default_factory=list)
    labels: list[Spec] = field(default_factory=list)

    def label(self, text: str, x: float, y: float, **anchors: Any) -> None:
        self.labels.append(
            {"text": text, "x": x, "y": y, "showarrow": False, "font": {"size": 14}} | anchors
        )


@checked
def tree_diagram(fit: "TreeFit", selected: int | None = None) -> go.Figure:
    """Boxes are coloured by effect, and carry their node as `customdata` for click handlers."""
    nodes = fit.nodes()
    drawing = (_top_down if fit.n_leaves <= _MOST_LEAVES_TOP_DOWN else _outline)(fit, nodes)
    order, overall = list(nodes.index), float(nodes.loc[0, "estimate"])
    reach = float((nodes["estimate"] - overall).abs().max()) or 1.0
    scale = {
        "title": {"text": "Effect", "side": "top"},
        "thickness": 12,
        "lenmode": "pixels",
        "len": 200,
        "y": 1,
        "yanchor": "top",
        "outlinewidth": 0,
    }
    boxes = {
        "type": "bar",
        "orientation": "h",
        "base": [drawing.left[node] for node in order],
        "x": [drawing.box_width] * len(order),
        "y": [drawing.y[node] for node in order],
        "width": drawing.box_height,
        "customdata": order,
        "text": [drawing.text[node] for node in order],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"color": style.INK, "size": 15},
        "hovertext": [_hover(fit.label(node), nodes.loc[node]) for node in order],
        "hoverinfo": "text",
        # Plotly would fade the other boxes, and fails on a click if only one of these is given.
        "selected": _UNFADED,
        "unselected": _UNFADED,
        "marker": {
            "color": nodes["estimate"].fillna(overall).tolist(),
            "colorscale": style.EFFECT_SCALE,
            "cmin": overall - reach,
            "cmax": overall + reach,
            "showscale": fit.n_leaves > 1,
            "colorbar": scale,
            "cornerradius": 6,
            "line": {
                "color": [style.GREEN if node == selected else style.GREY for node in order],
                "width": [4 if node == selected else 1 for node in order],
            },
        },
    }
    joined = [
        [value for elbow in drawing.elbows for value in (*elbow[axis], None)] for axis in (0, 1)
    ]
    hidden = {"visible": False, "fixedrange": True}
    return style.figure(
        [boxes, style.line(joined[0], joined[1], style.GREY, width=1.5)],
        height=drawing.pixels,
        annotations=drawing.labels,
        xaxis=hidden | {"range": drawing.x_range},
        yaxis=hidden | {"range": drawing.y_range[::-1]},
        margin={"l": 4, "r": 4, "t": 8, "b": 4},
        dragmode=False,
    )


def _effect(row: pd.Series) -> str:
    return number(row["estimate"], row["se"]) + (" (weak)" if row.get("weak_first_stage") else "")


def _hover(name: str, row: pd.Series) -> str:
    rule = style.wrapped(row["rule"], 60, 12)
    return (
        f"<b>{name}</b><br>{rule}<br>Effect {_effect(row)} "
        f"({estimate_and_interval(row)[1]})<br>{row['share']:.0%} of rows"
    )


def _top_down(fit: "TreeFit", nodes: pd.DataFrame) -> _Drawing:
    leaves, levels = fit.n_leaves, int(nodes["depth"].max())
    margin = max(0.0, (3.4 - leaves) / 2)
    drawing = _Drawing(
        0.9, 0.42, (-margin, leaves + margin), (-0.24, levels + 0.24), 92 + 160 * levels
    )
    centre = {node: position + 0.5 for position, node in enumerate(fit.leaf_nodes)}
    for node in nodes.index[::-1]:
        if node not in centre:
            centre[node] = float(
                np.mean([centre[child] for child in nodes.index[nodes["parent"] == node]])
            )
    letters = int(84 / max(leaves, 3.4))
    for node, row in nodes.iterrows():
        x, y = centre[node], float(row["depth"])
        drawing.left[node], drawing.y[node] = x - drawing.box_width / 2, y
        drawing.text[node] = (
            f"{fit.label(node)}<br><b>{_effect(row)}</b><br>{estimate_and_interval(row)[1]}"
        )
        if node:
            parent = int(row["parent"])
            drawing.elbows.append(
                ([centre[parent], centre[parent], x, x], [y - 0.79, y - 0.68, y - 0.68, y - 0.58])
            )
            name = style.wrapped(nodes.loc[parent, "feature"], letters, 1)
            drawing.label(
                f"{name}<br><b>{style.wrapped(row['branch'], letters, 2)}</b>", x, y - 0.4
            )
    return drawing


def _outline(fit: "TreeFit", nodes: pd.DataFrame) -> _Drawing:
    indent = min(0.035, 0.28 / nodes["depth"].max())
    drawing = _Drawing(0.3, 0.84, (-0.01, 1.0), (-0.6, len(nodes) - 0.4), 12 + 31 * len(nodes))
    for line, node in enumerate(fit.node_order):
        row = nodes.loc[node]
        x = indent * row["depth"]
        drawing.left[node], drawing.y[node] = x, line
        drawing.text[node] = f"{fit.label(node)}: <b>{_effect(row)}</b>"
        if node:
            parent = int(row["parent"])
            stem = drawing.left[parent] + indent / 2
            drawing.elbows.append(([stem, stem, x], [drawing.y[parent] + 0.42, line, line]))
            room = int(92 * (1 - x - drawing.box_width))
            branch = shorten(row["branch"], room - 14)
            name = shorten(nodes.loc[parent, "feature"], room - len(branch))
            drawing.label(
                f"{for_plotly(name)} <b>{for_plotly(branch)}</b>",
                x + drawing.box_width + 0.008,
                line,
                xanchor="left",
            )
    return drawing
