"""The tree as a diagram: top-down while it fits a page's width, an indented outline after that."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.arguments import yes_or_no
from rdexplore.base.text import capitalised, estimate_and_interval, for_plotly, number, shorten
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.style import Spec
from rdexplore.results.naming.conditions import EVERYONE, Condition, branch_text, shown_rule
from rdexplore.results.tables.rows import SplitRow
from rdexplore.specification.labels import Labels
from rdexplore.wording.names import NOT_TO_QUOTE, name_of

if TYPE_CHECKING:
    from rdexplore.api.fit import BranchingFit
    from rdexplore.diagnostics.stability import Stability
    from rdexplore.results.branching import Branching

_MOST_LEAVES_TOP_DOWN = 4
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
    elbows: dict[int, tuple[list[float], list[float]]] = field(default_factory=dict)
    labels: list[Spec] = field(default_factory=list)

    def label(self, text: str, x: float, y: float, **anchors: Any) -> None:
        self.labels.append(
            {"text": text, "x": x, "y": y, "showarrow": False, "font": {"size": 14}} | anchors
        )


@checked(
    fit=arguments.any_tree,
    selected=arguments.or_none(arguments.node_number),
    stability=arguments.or_none(arguments.stability_result),
    narrow=yes_or_no,
)
def tree_diagram(
    fit: "BranchingFit",
    selected: int | None = None,
    stability: "Stability | None" = None,
    narrow: bool = False,
) -> go.Figure:
    """The tree, with boxes coloured by effect and each split marked as confirmed or not.

    Branches made by hand are dashed. Boxes carry their node as `customdata`, for click handlers.

    Parameters
    ----------
    fit : TreeFit or ScanTreeFit
    selected : int, optional
        A node to highlight.
    stability : Stability, optional
        Adds how often each split returns under other seeds.
    narrow : bool, default False
        Stack the boxes, for a phone.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.tree_diagram(fit)
    """
    tree = fit.numbers
    nodes = fit.nodes()
    splits = {split.node: split for split in tree.split_rows}
    returns = stability.returns if stability and tree.kind == "tree" else {}
    if eligibility := getattr(tree, "eligibility_rows", None):
        effects = pd.DataFrame(asdict(row.effect) for row in eligibility)
        nodes = nodes.assign(**effects, weak_first_stage=False)
    nodes["name"] = [name_of(row.subject, fit.labels) for row in tree.node_rows]
    nodes["pooled"] = [row.subject.pooled for row in tree.node_rows]
    nodes["rule"] = [shown_rule(row.subject.rule, fit.labels) for row in tree.node_rows]
    top_down = fit.n_leaves <= _MOST_LEAVES_TOP_DOWN and not narrow
    nodes["mark"] = [_marks(splits.get(node), returns.get(node), top_down) for node in nodes.index]
    above = [splits.get(parent) for parent in nodes["parent"].fillna(-1)]
    settled = [split is None or split.confirmed for split in above]
    as_a_list = _stacked if narrow else _outline
    layout = _top_down if top_down else as_a_list
    drawing = layout(tree, nodes)
    order = list(nodes.index)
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
            "color": _colours(nodes["estimate"].where(settled)),
            "cornerradius": 6,
            "line": {
                "color": [style.GREEN if node == selected else style.GREY for node in order],
                "width": [4 if node == selected else 1 for node in order],
            },
        },
    }
    by_hand = {node for node, split in enumerate(above) if split and split.by_hand}
    branches = [
        _branches(drawing, set(drawing.elbows) - by_hand, style.GREY, "solid"),
        _branches(drawing, by_hand, style.PURPLE, "dot"),
    ]
    hidden = {"visible": False, "fixedrange": True}
    return style.figure(
        [boxes, *branches],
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


def _colours(estimates: pd.Series) -> list[str]:
    """They are opaque, so that dark text reads on them in either theme."""
    low, high = (np.array(list(bytes.fromhex(hue[1:]))) for hue in style.EFFECT_SCALE)
    span = estimates.max() - estimates.min()
    places = (estimates - estimates.min()) / span if span > 0 else estimates * 0 + 0.3
    return [
        style.UNCONFIRMED
        if np.isnan(place)
        else "#" + bytes(map(round, low + place * (high - low))).hex()
        for place in places
    ]


def _branches(drawing: _Drawing, nodes: set[int], colour: str, dash: str) -> Spec:
    x, y = (
        [value for node in sorted(nodes) for value in (*drawing.elbows[node][axis], None)]
        for axis in (0, 1)
    )
    return style.line(x, y, colour, dash=dash, width=1.5 if dash == "solid" else 2.5)


def _branch_line(condition: Condition | None, room: int, labels: Labels) -> str:
    """Fit it on one line of about `room` letters."""
    assert condition is not None
    branch = shorten(branch_text(condition.readable(labels)), max(room - 14, 8))
    left = max(room - len(branch), 6)
    name = shorten(labels.of(condition.name), left)
    return f"{for_plotly(name)} <b>{for_plotly(branch)}</b>"


def _branch_lines(condition: Condition | None, letters: int, labels: Labels) -> str:
    """Fit it on three lines at most."""
    assert condition is not None
    branch = style.wrapped(branch_text(condition.readable(labels)), letters, 2)
    lines = 2 - branch.count("<br>")
    return f"{style.wrapped(labels.of(condition.name), letters, lines)}<br><b>{branch}</b>"


def _marks(split: SplitRow | None, returns: float | None, roomy: bool) -> list[str]:
    if split is None:
        return []
    # Without the word "split", a mark would seem to vouch for the number beside it.
    marks = ["✓ split confirmed" if split.confirmed else "split unconfirmed"]
    if split.by_hand:
        marks.insert(0, "✎ by hand")
    if returns is not None:
        marks.append(f"{returns:.0%} of seeds" if roomy else f"{returns:.0%}")
    return marks


def _name(row: pd.Series) -> str:
    """The root's full name does not fit its box."""
    if not row["pooled"]:
        return str(row["name"])
    return "Estimation half" if row["n_below_training"] else "Pooled"


def _effect(row: pd.Series) -> str:
    return number(row["estimate"], row["se"]) + (" (weak)" if row.get("weak_first_stage") else "")


def _hover(row: pd.Series) -> str:
    rule = style.wrapped(capitalised(NOT_TO_QUOTE) if row["pooled"] else row["rule"], 60, 12)
    return (
        f"<b>{row['name']}</b><br>{rule}<br>Effect {_effect(row)} "
        f"({estimate_and_interval(row)[1]})<br>{row['share']:.0%} of rows"
    )


def _top_down(fit: "Branching", nodes: pd.DataFrame) -> _Drawing:
    leaves = fit.n_leaves
    levels = int(nodes["depth"].max())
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
        drawing.left[node] = x - drawing.box_width / 2
        drawing.y[node] = y
        drawing.text[node] = (
            f"{_name(row)}<br><b>{_effect(row)}</b><br>{estimate_and_interval(row)[1]}"
        )
        if marks := "<br>".join(row["mark"]):
            if drawing.x_range[1] - x <= 1:  # a long line would run off the edge
                marks = marks.replace("split ", "split<br>")
            drawing.label(marks, x + 0.47, y, xanchor="left", align="left", font={"size": 12})
        if node:
            parent = int(row["parent"])
            drawing.elbows[node] = (
                [centre[parent], centre[parent], x, x],
                [y - 0.79, y - 0.7, y - 0.7, y - 0.61],
            )
            drawing.label(_branch_lines(fit.named.branches[node], letters, fit.labels), x, y - 0.41)
    return drawing


def _outline(fit: "Branching", nodes: pd.DataFrame) -> _Drawing:
    indent = min(0.035, 0.28 / nodes["depth"].max())
    drawing = _Drawing(0.3, 0.84, (-0.01, 1.0), (-0.6, len(nodes) - 0.4), 12 + 31 * len(nodes))
    for line, node in enumerate(fit.node_order):
        row = nodes.loc[node]
        x = indent * row["depth"]
        drawing.left[node] = x
        drawing.y[node] = line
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
            drawing.elbows[node] = [stem, stem, x], [drawing.y[parent] + 0.42, line, line]
            marks = len(", ".join(row["mark"])) / 85
            room = int(80 * (1 - x - drawing.box_width - marks))
            branch = _branch_line(fit.named.branches[node], room, fit.labels)
            drawing.label(branch, x + drawing.box_width + 0.008, line, xanchor="left")
    return drawing


def _stacked(fit: "Branching", nodes: pd.DataFrame) -> _Drawing:
    """Each box under its own branch's label."""
    depth = int(nodes["depth"].max())
    indent = min(0.06, 0.24 / max(depth, 1))
    drawing = _Drawing(
        0.99 - indent * depth, 0.5, (-0.01, 1.0), (-0.3, len(nodes) - 0.7), 62 * len(nodes) - 12
    )
    for line, node in enumerate(fit.node_order):
        row = nodes.loc[node]
        x = indent * row["depth"]
        drawing.left[node] = x
        drawing.y[node] = line
        rest = ", ".join(row["mark"]) or estimate_and_interval(row)[1]
        who = EVERYONE if row["pooled"] else f"{_name(row)}: <b>{_effect(row)}</b>"
        drawing.text[node] = f"{who} ({rest})"
        if node:
            parent = int(row["parent"])
            stem = drawing.left[parent] + indent / 2
            drawing.elbows[node] = [stem, stem, x], [drawing.y[parent] + 0.25, line, line]
            branch = _branch_line(fit.named.branches[node], int(42 * (1 - x)), fit.labels)
            drawing.label(branch, x, line - 0.43, xanchor="left")
    return drawing
