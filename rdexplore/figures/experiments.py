"""Figures of simulated experiments, where the truth is known."""

from typing import TYPE_CHECKING

import pandas as pd
import plotly.graph_objects as go

from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.effects import leaf_labels

if TYPE_CHECKING:
    from rdexplore.simulation.honesty import HonestyExperiment

METHOD_NAMES = {
    "tree": "Tree",
    "paper": "Tree, paper's criterion",
    "forest": "Forest",
    "centered": "Tree, centered criterion",
    "denoised-tree": "Tree, noise removed",
    "denoised-forest": "Forest, noise removed",
    "scan-tree": "Scan tree",
}
_COLOURS = (style.PURPLE, style.PINK, style.OLIVE, style.GREY, style.BROWN, style.RED, style.GREEN)
_MOST_INTERVALS = 100


@checked(leaves=arguments.table)
def truth_plot(leaves: pd.DataFrame) -> go.Figure:
    """Each leaf's interval beside its true effect.

    Parameters
    ----------
    leaves : pandas.DataFrame
        A tree's `tidy()`, with a column `truth`.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.truth_plot(fit.tidy().assign(truth=[3, 12]))
    """
    positions = range(len(leaves))
    cross = {"symbol": "x", "size": 13}
    return style.figure(
        [
            style.intervals(
                leaves, positions, style.PURPLE, "Estimate and interval", horizontal=True
            ),
            style.points(
                leaves["truth"], positions, style.GREEN, "True effect", marker=cross, hoverinfo="x"
            ),
        ],
        height=130 + 44 * len(leaves),
        showlegend=True,
        xaxis=style.axis("Effect"),
        yaxis=style.labelled_axis(leaf_labels(leaves["rule"])),
    )


@checked(experiment=arguments.experiment_result, rows=arguments.text)
def honesty_plot(experiment: "HonestyExperiment", rows: str) -> go.Figure:
    """The honesty experiment's intervals, less the truth. Both kinds share an axis range.

    Parameters
    ----------
    experiment : HonestyExperiment
    rows : str
        Which kind: a label of `experiment.summary()`.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> figure = rd.figures.honesty_plot(rd.honesty_experiment(5), "Fresh rows (honest)")
    """
    table = experiment.estimates
    table = table[table["replication"] < _MOST_INTERVALS]
    table = table.assign(
        estimate=table["error"],
        ci_low=table["ci_low"] - table["truth"],
        ci_high=table["ci_high"] - table["truth"],
    )
    reach = float(table[["ci_low", "ci_high"]].abs().max(axis=1).quantile(0.9))
    own = table[table["rows"] == rows].sort_values("estimate", ignore_index=True)
    traces = [
        style.intervals(part, part.index + 1, colour, name, marker={"size": 6, "symbol": symbol})
        for part, colour, name, symbol in (
            (own[own["covers"]], style.PURPLE, "Covers the truth", "circle"),
            (own[~own["covers"]], style.RED, "Misses it", "diamond"),
        )
    ]
    return style.figure(
        traces,
        showlegend=True,
        shapes=[style.stripe("y", 0, dash="solid")],
        xaxis=style.axis("Replications, sorted"),
        yaxis=style.axis("Estimate minus truth", range=[-reach, reach]),
    )


@checked(results=arguments.table)
def study_plot(results: pd.DataFrame) -> go.Figure:
    """MSE against sample size, beside the published figures.

    Parameters
    ----------
    results : pandas.DataFrame
        One design's rows from `simulate`.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> figure = rd.figures.study_plot(rd.simulate(["2"], [1_000], replications=2, n_jobs=1))
    """
    traces = []
    for method, table in results.sort_values("n").groupby("method"):
        colour = _COLOURS[list(METHOD_NAMES).index(method)]
        margin = 2 * table["mse_se"]
        bars = style.whiskers(table["mse"], table["mse"] - margin, table["mse"] + margin)
        traces.append(
            style.points(
                table["n"],
                table["mse"],
                colour,
                METHOD_NAMES[method],
                mode="lines+markers",
                error_y=bars,
            )
        )
        known = table[table["published_mse"] > 0]
        if len(known) and (method in ("tree", "forest") or results["method"].nunique() == 1):
            name = f"Published {'forest' if 'forest' in method else 'tree'}"
            hollow = {"symbol": "circle-open"}
            traces.append(
                style.line(
                    known["n"],
                    known["published_mse"],
                    colour,
                    name,
                    "dot",
                    2,
                    mode="lines+markers",
                    marker=hollow,
                )
            )
    sizes = style.axis(
        "Sample size", type="log", tickvals=sorted(set(results["n"])), tickformat=","
    )
    return style.figure(
        traces,
        showlegend=True,
        xaxis=sizes,
        yaxis=style.axis("Mean squared error", type="log", dtick="D2", tickformat=".1~r"),
    )
