"""The subgroup table's coefficient plot, and a slope over its binned groups."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.text import p_text, quoted_list
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.errors import RDExploreError
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.effects import effect_title, everyone_shapes
from rdexplore.results.naming.conditions import branch_text

if TYPE_CHECKING:
    from rdexplore.api.slopes import SlopeFit
    from rdexplore.api.subgroups import SubgroupFit
    from rdexplore.kinds.slopes.numbers import Slopes


@checked(fit=arguments.subgroup_fit)
def subgroup_plot(fit: "SubgroupFit") -> go.Figure:
    """Each subgroup's interval against the overall effect, under its feature's adjusted p-value.

    Parameters
    ----------
    fit : SubgroupFit

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> figure = rd.figures.subgroup_plot(rd.fit_subgroups(*rd.load_sample("senate")))
    """
    labels = list[str]()
    places = list[int]()
    effects = []
    for feature in fit.numbers.features:
        title = style.wrapped(fit.labels.of(feature.name), 26, 1)
        test = "not tested" if feature.untested else p_text(feature.adjusted.p_value)
        labels.append(f"<b>{title}</b> ({style.wrapped(test, 20)})")
        for row in feature.groups:
            places.append(len(labels))
            labels.append(
                style.wrapped(branch_text(row.subject.rule[0].readable(fit.labels)), 30, 1)
            )
            effects.append(asdict(row.effect))
    return style.figure(
        [style.intervals(pd.DataFrame(effects), places, style.PURPLE, "Subgroup", horizontal=True)],
        height=120 + 25 * len(labels),
        showlegend=True,
        shapes=everyone_shapes("x", fit),
        xaxis=style.axis(
            effect_title(fit.numbers.sample.outcome_title), zeroline=True, zerolinecolor=style.GREY
        ),
        yaxis=style.labelled_axis(labels),
    )


@checked(fit=arguments.slope_fit, column=arguments.or_none(arguments.text))
def slope_plot(fit: "SlopeFit", column: str | None = None) -> go.Figure:
    """The fitted effect along one column with its band, over the effects of binned groups.

    The line averages over the other columns near the cutoff. Each group's effect is moved by what
    the fit lays on its other columns, so that the points follow the line just if a line fits.

    Parameters
    ----------
    fit : SlopeFit
    column : str, optional
        By default the first.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> data, design = rd.load_sample("senate")
    >>> figure = rd.figures.slope_plot(rd.fit_slopes(data, design, ["year"]))
    """
    slopes = fit.numbers
    names = list(fit.numbers.columns)
    column = column or names[0]
    if column not in names:
        raise RDExploreError(f"column must be one of {quoted_list(names)}; not {column!r}.")
    near = slopes.near()
    bins = _bins(slopes, column)
    ends = [*np.nanquantile(slopes.columns[column][near], [0.02, 0.98]), *bins["position"]]
    grid = np.linspace(min(ends), max(ends), 31)
    some = near[:: len(near) // 20_000 + 1]
    line = slopes.predictions(
        np.array([slopes.mean_terms(some, {column: value}) for value in grid]).T
    )
    groups = "Groups, net of the other terms" if len(names) > 1 else "Groups"
    feature = slopes.by_columns[names.index(column)][0]
    ticks = {"tickvals": [0, 1], "ticktext": ["no", "yes"]} if feature.kind == "boolean" else {}
    return style.figure(
        [
            style.band(grid, line["ci_low"], line["ci_high"], style.PURPLE),
            style.line(grid, line["estimate"], style.PURPLE, "Fitted"),
            style.intervals(
                bins, bins["position"], style.GREY, groups, marker={"symbol": "diamond"}
            ),
        ],
        showlegend=True,
        xaxis=style.axis(fit.labels.of(column), **ticks),
        yaxis=style.axis(
            effect_title(slopes.sample.outcome_title), zeroline=True, zerolinecolor=style.GREY
        ),
    )


def _bins(slopes: "Slopes", column: str) -> pd.DataFrame:
    groups = slopes.binned[list(slopes.columns).index(column)]
    near = slopes.near()
    rows = []
    some = near[:: len(near) // 20_000 + 1]
    for node, row in zip(groups.leaf_nodes, groups.group_rows, strict=True):
        own = near[groups.rows_in(node)[near] & slopes.complete[near]]
        if len(own) and min(row.rows) >= ROWS_FOR_AN_EFFECT and not (row.failure or row.weak):
            position = float(slopes.columns[column][own].mean())
            shift = 0.0
            if len(slopes.columns) > 1:
                on_the_line = slopes.at(slopes.mean_terms(some, {column: position})).value
                shift = on_the_line - slopes.at(slopes.mean_terms(own)).value
            found = row.effect
            rows.append((position, *np.add([found.estimate, found.ci_low, found.ci_high], shift)))
    return pd.DataFrame(rows, columns=["position", "estimate", "ci_low", "ci_high"], dtype=float)
