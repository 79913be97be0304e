"""What a forest found."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.effects import effect_title, everyone_shapes

if TYPE_CHECKING:
    from rdexplore.api.forest import ForestFit

_MOST_FEATURES = 12


@checked(fit=arguments.forest_fit)
def importance_plot(fit: "ForestFit") -> go.Figure:
    """The features' importance; grey if the forest's test finds no differences.

    Parameters
    ----------
    fit : ForestFit

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> forest = rd.fit_forest(*rd.load_sample("schools"), rd.ForestOptions(n_trees=50))
    >>> figure = rd.figures.importance_plot(forest)
    """
    top = fit.feature_importance().head(_MOST_FEATURES)
    title = "Share of the differences found"
    return style.bars(
        fit.labels.of_each(top["feature"]),
        top["importance"],
        style.PURPLE if fit.confirmed else style.GREY,
        title if fit.confirmed else f"{title}, which may all be noise",
        tickformat=".0%",
        range=[0, 1],
    )


@checked(fit=arguments.forest_fit)
def ranked_groups_plot(fit: "ForestFit") -> go.Figure:
    """The groups behind the forest's test, each with an ordinary RD estimate.

    Parameters
    ----------
    fit : ForestFit

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> forest = rd.fit_forest(*rd.load_sample("schools"), rd.ForestOptions(n_trees=50))
    >>> figure = rd.figures.ranked_groups_plot(forest)
    """
    groups = fit.ranked_groups()
    return style.figure(
        [style.intervals(groups, range(len(groups)), style.PURPLE, "Ordinary RD on held-out rows")],
        height=340,
        showlegend=True,
        shapes=everyone_shapes("y", fit),
        xaxis=style.labelled_axis([style.wrapped(name, 10) for name in groups["group"]], False),
        yaxis=style.axis(effect_title(fit.numbers.sample.outcome_title)),
    )


@checked(fit=arguments.forest_fit, predictions=arguments.or_none(arguments.table))
def prediction_histogram(fit: "ForestFit", predictions: pd.DataFrame | None = None) -> go.Figure:
    """The spread of predicted effects. The axis spans at least the overall interval.

    Each fold is predicted without its own rows, which shifts it as a whole. Folds are drawn at
    random, so those shifts are noise, and are taken out.

    Parameters
    ----------
    fit : ForestFit
    predictions : pandas.DataFrame, optional
        By default, `fit.oob_predictions()`.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> forest = rd.fit_forest(*rd.load_sample("schools"), rd.ForestOptions(n_trees=50))
    >>> figure = rd.figures.prediction_histogram(forest)
    """
    predictions = fit.oob_predictions() if predictions is None else predictions
    estimates = predictions["estimate"]
    overall = fit.pooled_effect()
    if len(estimates) == len(fit.numbers.sample.kept):
        estimates = estimates[fit.numbers.sample.kept]
        estimates = (
            estimates - estimates.groupby(fit.numbers.fold).transform("mean") + estimates.mean()
        )
    values = estimates.dropna().to_numpy()
    doubt = "" if fit.confirmed else "; the spread may all be noise"
    span = (values.min(initial=overall["ci_low"]), values.max(initial=overall["ci_high"]))
    counts, edges = np.histogram(values, 40, span)
    trace = {"type": "bar", "x": ((edges[1:] + edges[:-1]) / 2).tolist(), "y": counts.tolist()}
    return style.figure(
        [trace | {"marker": {"color": style.PURPLE}, "showlegend": False, "hoverinfo": "x+y"}],
        height=340,
        showlegend=True,
        bargap=0.05,
        shapes=everyone_shapes("x", fit),
        xaxis=style.axis(f"Predicted effect on {fit.numbers.sample.outcome_title}{doubt}"),
        yaxis=style.axis("Rows"),
    )
