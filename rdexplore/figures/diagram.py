"""The tree as a diagram: top-down while it fits a page's width, an indented outline after that."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.text import capitalised, estimate_and_interval, for_plotly, number, shorten
from rdexplore.figures import style
from rdexplore.figures.arguments import checked
from rdexplore.figures.style import Spec
from rdexplore.results.tables.rows import SplitRow
from rdexplore.wording.names import NOT_TO_QUOTE, name_of

if TYPE_CHECKING:
    from rdexplore.api.fit import BranchingFit
    from rdexplore.diagnostics.stability import Stability
    from rdexplore.results.kinds.branching import Branching

_MOST_LEAVES_TOP_DOWN = 4
_RECEDED = 0.6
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
def tree_diagram(
    fit: "BranchingFit", selected: int | None = None, stability: "Stability | None" = None
) -> go.Figure:
    """Boxes are coloured by effect, and carry their node as `customdata` for click handlers.

    Each split is marked as confirmed or not and, given `stability`, with how often it returns.
    """
    tree, nodes = fit.numbers, fit.nodes()
    splits = {split.node: split for split in tree.split_rows}
    returns = stability.returns if stability and tree.kind == "tree" else {}
    if eligibility := getattr(tree, "eligibility_rows", None):
        effects = pd.DataFrame(asdict(row.effect) for row in eligibility)
        nodes = nodes.assign(**effects, weak_first_stage=False)
    nodes["name"] = [name_of(row.subject) for row in tree.node_rows]
    top_down = fit.n_leaves <= _MOST_LEAVES_TOP_DOWN
    nodes["mark"] = [_marks(splits.get(node), returns.get(node), top_down) for node in nodes.index]
    above = [splits.get(parent) for parent in nodes["parent"].fillna(-1)]
    nodes["settled"] = [split is None or split.confirmed for split in above]
    nodes["opacity"] = np.where(nodes["settled"], 1.0, _RECEDED)
    drawing = (_top_down if top_down else _outline)(tree, nodes)
    order, overall = list(nodes.index), float(nodes.loc[0, "estimate"])
    reach = float((nodes["estimate"] - overall).abs().max()) or 1.0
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
        "hovertext": [_hover(nodes.loc[node]) for node in order],
        "hoverinfo": "text",
        # Plotly would fade the other boxes, and fails on a click if only one of these is given.
        "selected": _UNFADED,
        "unselected": _UNFADED,
        "marker": {
            # The children of an unconfirmed split lose their colour, as well as some opacity.
            "color": nodes["estimate"].where(nodes["settled"]).fillna(overall).tolist(),
            "opacity": nodes["opacity"].tolist(),
            "colorscale": style.EFFECT_SCALE,
            "cmin": overall - reach,
            "cmax": overall + reach,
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
        title={
            "text": "Effects of eligibility" if eligibility else "",
            "x": 0,
            "font": {"size": 14},
        },
        xaxis=hidden | {"range": drawing.x_range},
        yaxis=hidden | {"range": drawing.y_range[::-1]},
        margin={"l": 4, "r": 4, "t": 30 if eligibility else 8, "b": 4},
        dragmode=False,
    )


def _marks(split: SplitRow | None, returns: float | None, roomy: bool) -> list[str]:
    if split is None:
        return []
    marks = ["✓ confirmed" if split.confirmed else "unconfirmed"]
    if split.by_hand:
        marks.insert(0, "✎ by hand")
    if returns is not None:
        marks.append(f"{returns:.0%} of seeds" if roomy else f"{returns:.0%}")
    return marks


def _name(row: pd.Series) -> str:
    """The root's full name does not fit its box."""
    if row["node"] or (pd.notna(row["leaf"]) and "by_hand" in row):
        return str(row["name"])
    return "Estimation half" if row["n_below_training"] else "Pooled"


def _effect(row: pd.Series) -> str:
    return number(row["estimate"], row["se"]) + (" (weak)" if row.get("weak_first_stage") else "")


def _hover(row: pd.Series) -> str:
    own = row["node"] or _name(row) == row["name"]
    rule = style.wrapped(row["rule"] if own else capitalised(NOT_TO_QUOTE), 60, 12)
    return (
        f"<b>{row['name']}</b><br>{rule}<br>Effect {_effect(row)} "
        f"({estimate_and_interval(row)[1]})<br>{row['share']:.0%} of rows"
    )


def _top_down(fit: "Branching", nodes: pd.DataFrame) -> _Drawing:
    leaves, levels = fit.n_leaves, int(nodes["depth"].max())
    margin = max(0.0, (3.4 - leaves) / 2)
    drawing = _Drawing(
        0.9, 0.42, (-margin, leaves + margin), (-0.24, levels + 0.24), 86 + 150 * levels
    )
    centre = {node: position + 0.5 for position, node in enumerate(fit.leaf_nodes)}
    for node in nodes.index[::-1]:
        if node not in centre:
            centre[node] = float(
                np.mean([centre[child] for child in nodes.index[nodes["parent"] == node]])
            )
    letters = int(72 / max(leaves, 3.4))
    for node, row in nodes.iterrows():
        x, y = centre[node], float(row["depth"])
        drawing.left[node], drawing.y[node] = x - drawing.box_width / 2, y
        drawing.text[node] = (
            f"{_name(row)}<br><b>{_effect(row)}</b><br>{estimate_and_interval(row)[1]}"
        )
        if row["mark"]:
            drawing.label(
                "<br>".join(row["mark"]),
                x + 0.47,
                y,
                xanchor="left",
                align="left",
                font={"size": 12},
            )
        if node:
            parent = int(row["parent"])
            drawing.elbows.append(
                ([centre[parent], centre[parent], x, x], [y - 0.79, y - 0.68, y - 0.68, y - 0.58])
            )
            name = style.wrapped(nodes.loc[parent, "feature"], letters, 1)
            drawing.label(
                f"{name}<br><b>{style.wrapped(row['branch'], letters, 2)}</b>",
                x,
                y - 0.4,
                opacity=row["opacity"],
            )
    return drawing


def _outline(fit: "Branching", nodes: pd.DataFrame) -> _Drawing:
    indent = min(0.035, 0.28 / nodes["depth"].max())
    drawing = _Drawing(0.3, 0.84, (-0.01, 1.0), (-0.6, len(nodes) - 0.4), 12 + 31 * len(nodes))
    for line, node in enumerate(fit.node_order):
        row = nodes.loc[node]
        x = indent * row["depth"]
        drawing.left[node], drawing.y[node] = x, line
        drawing.text[node] = f"{_name(row)}: <b>{_effect(row)}</b>"
        if row["mark"]:
            drawing.label(
                ", ".join(row["mark"]),
                1.0,
                line,
                xanchor="right",
                font={"size": 12},
            )
        if node:
            parent = int(row["parent"])
            stem = drawing.left[parent] + indent / 2
            drawing.elbows.append(([stem, stem, x], [drawing.y[parent] + 0.42, line, line]))
            room = int(80 * (1 - x - drawing.box_width - (0.2 if row["mark"] else 0)))
            branch = shorten(row["branch"], max(room - 14, 8))
            name = shorten(nodes.loc[parent, "feature"], max(room - len(branch), 6))
            drawing.label(
                f"{for_plotly(name)} <b>{for_plotly(branch)}</b>",
                x + drawing.box_width + 0.008,
                line,
                xanchor="left",
                opacity=row["opacity"],
            )
    return drawing
