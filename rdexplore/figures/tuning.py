"""How the bandwidth and the tree's size were chosen."""

from typing import TYPE_CHECKING

import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.text import number
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.style import Spec

if TYPE_CHECKING:
    from rdexplore.api.forest import ForestFit
    from rdexplore.api.tree import TreeFit

TERM_LABELS = {
    "squared_bias": "Squared bias",
    "variance": "Variance",
    "heterogeneity": "Gain from the groups",
    "effect_variance": "Variance of the gain",
}
_COLOURS = (style.PURPLE, style.OLIVE, style.PINK, style.GREY)
_SYMBOLS = ("circle", "square", "diamond", "triangle-up")
_EMSE = "Estimated error (EMSE); lower is better"


def _emse_traces(table: pd.DataFrame, x: str, index: int, name: str) -> list[Spec]:
    low, high = table["emse"] - table["emse_se"], table["emse"] + table["emse_se"]
    hover = [
        f"{number(row[x])}: EMSE {number(row['emse'])}"
        + (f", {row['leaves']} leaves" if x == "bandwidth" and "leaves" in row else "")
        for _, row in table.iterrows()
    ]
    colour = _COLOURS[index]
    chosen = table[table["chosen"]]
    star = {"symbol": "star", "size": 20}
    return [
        style.band(
            table[x], low, high, colour, "" if index or low.equals(high) else "±1 standard error"
        ),
        style.points(
            table[x],
            table["emse"],
            colour,
            name,
            mode="lines+markers",
            marker={"symbol": _SYMBOLS[index]},
            customdata=list(table.index),
            hovertext=hover,
            hoverinfo="text",
        ),
        style.points(
            chosen[x],
            chosen["emse"],
            style.GREEN,
            "Chosen" if len(chosen) else "",
            marker=star,
            hoverinfo="skip",
        ),
    ]


def _settled(curve: pd.DataFrame) -> bool:
    """Whether one tree was scored at every bandwidth."""
    return curve["heterogeneity"].nunique() == 1 and curve["emse_se"].nunique() == 1


def _untrusted(curve: pd.DataFrame, order: int) -> list[Spec]:
    own = curve[(curve["order"] == order) & (curve["skipped"] == "")]
    if own["trusted"].all():
        return []
    start = (
        own["bandwidth"][own["trusted"]].max() if own["trusted"].any() else own["bandwidth"].min()
    )
    return [style.stripe("x", start, own["bandwidth"].max(), "Intervals not trusted")]


def _bandwidth_axis(fit: "TreeFit | ForestFit") -> Spec:
    sample = fit.numbers.sample
    units = "days" if sample.in_days else f"units of {sample.labels.of(fit.design.running)}"
    return style.axis(f"Bandwidth, in {units}")


@checked(fit=arguments.tuned_fit)
def emse_plot(fit: "TreeFit | ForestFit") -> go.Figure:
    """The estimated error against the bandwidth, with the pilot and the choice.

    Points carry their row of `emse_curve` as `customdata`, for click handlers.

    Parameters
    ----------
    fit : TreeFit or ForestFit

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.emse_plot(fit)
    """
    curve = fit.emse_curve()
    traces = []
    title = _EMSE
    if _settled(curve):  # the gain and its noise are the same throughout, and would hide the rest
        curve = curve.assign(emse=curve["squared_bias"] + curve["variance"], emse_se=0.0)
        title = "Squared bias + variance"
    usable = curve[curve["skipped"] == ""]
    skipped = curve[curve["skipped"] != ""]
    for index, (order, table) in enumerate(usable.groupby("order")):
        traces += _emse_traces(
            table, "bandwidth", index, f"Order {order}" if curve["order"].nunique() > 1 else ""
        )
    if len(skipped):
        level = [usable["emse"].max()] * len(skipped)
        hover = {"hovertext": list(skipped["skipped"]), "hoverinfo": "text"}
        traces.append(
            style.points(
                skipped["bandwidth"], level, style.GREY, "Skipped", marker={"symbol": "x"}, **hover
            )
        )
    pilot = (
        []
        if fit.pilot_bandwidth is None
        else [style.stripe("x", fit.pilot_bandwidth, name="Pilot")]
    )
    return style.figure(
        traces,
        showlegend=True,
        shapes=pilot + _untrusted(curve, fit.order),
        xaxis=_bandwidth_axis(fit),
        yaxis=style.axis(title),
    )


@checked(fit=arguments.tuned_fit)
def emse_terms_plot(fit: "TreeFit | ForestFit") -> go.Figure:
    """The terms that sum to the EMSE, at the chosen polynomial order.

    Parameters
    ----------
    fit : TreeFit or ForestFit

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.emse_terms_plot(fit)
    """
    curve = fit.emse_curve()
    curve = curve[(curve["skipped"] == "") & (curve["order"] == fit.order)]
    traces = [
        style.points(
            curve["bandwidth"],
            curve[term],
            colour,
            label,
            customdata=list(curve.index),
            mode="lines+markers",
            marker={"symbol": symbol},
        )
        for (term, label), colour, symbol in zip(
            TERM_LABELS.items(), _COLOURS, _SYMBOLS, strict=True
        )
        if term in curve and not (term == "heterogeneity" and _settled(curve))
    ]
    layout: Spec = {"xaxis": _bandwidth_axis(fit), "yaxis": style.axis("Cost", rangemode="tozero")}
    if curve["heterogeneity"].any() and not _settled(curve):
        # The gain is often far larger than the other terms, and would flatten them.
        traces[2]["yaxis"] = "y2"
        layout["xaxis"]["anchor"] = "y2"
        layout["yaxis"]["domain"] = [0.46, 1]
        layout["yaxis2"] = style.axis("Gain", domain=[0, 0.36])
    chosen = style.stripe("x", fit.bandwidth, colour=style.GREEN) | {"yref": "paper"}
    shapes = [chosen, *_untrusted(curve, fit.order)]
    return style.figure(traces, showlegend=True, shapes=shapes, **layout)


@checked(fit=arguments.honest_tree)
def pruning_plot(fit: "TreeFit") -> go.Figure:
    """The cross-validated EMSE of each tree size, at the fit's bandwidth.

    Parameters
    ----------
    fit : TreeFit

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.pruning_plot(fit)
    """
    path = fit.pruning_path()
    leaves = style.axis("Leaves", dtick=1 + int(path["leaves"].max()) // 16)
    return style.figure(
        _emse_traces(path, "leaves", 0, ""), showlegend=True, xaxis=leaves, yaxis=style.axis(_EMSE)
    )
