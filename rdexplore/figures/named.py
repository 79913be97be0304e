"""The subgroup table's coefficient plot, and a slope over its binned groups."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.arrays import Floats
from rdexplore.base.text import for_plotly, p_text, quoted_list
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.errors import RDExploreError
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.effects import effect_title, everyone_shapes
from rdexplore.results.naming.conditions import Condition, Indicator
from rdexplore.wording.names import value_name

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
    lines = list[int]()
    effects = []
    for feature in fit.numbers.features:
        test = "not tested" if feature.untested else p_text(feature.adjusted.p_value)
        title = style.wrapped(fit.labels.of(feature.name), 26, None)
        joint = "<br>" if len(title) + len(test) > 26 else " "
        labels.append(f"<b>{title}</b>{joint}({for_plotly(test)})")
        for row in feature.groups:
            lines.append(len(labels))
            labels.append(style.wrapped(value_name(row.subject.rule[0], fit.labels), 28, None))
            effects.append(asdict(row.effect))
    axis, places, height = style.stacked_axis(labels)
    at = [places[line] for line in lines]
    return style.figure(
        [style.intervals(pd.DataFrame(effects), at, style.PURPLE, "Subgroup", horizontal=True)],
        height=120 + height,
        showlegend=True,
        shapes=everyone_shapes("x", fit),
        xaxis=style.axis(
            effect_title(fit.numbers.sample.outcome_title), zeroline=True, zerolinecolor=style.GREY
        ),
        yaxis=axis,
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
    names = slopes.column_names
    column = column or names[0]
    if column not in names:
        raise RDExploreError(f"column must be one of {quoted_list(names)}; not {column!r}.")
    feature = slopes.by_columns[names.index(column)][0]
    bins, left_out = _bins(slopes, column)
    levels = slopes.regressors.levels.get(column)
    if levels is None and (feature.kind == "boolean" or feature.zero_or_one):
        levels = tuple(Condition.on(feature, "in", value) for value in (0, 1))
    xaxis = style.axis(fit.labels.of(column))
    if levels:
        grid = np.arange(len(levels), dtype=float)
        ticks = [style.wrapped(value_name(level, fit.labels), 14, None) for level in levels]
        xaxis |= {"tickvals": grid.tolist(), "ticktext": ticks}
    else:
        ends = [*np.nanquantile(slopes.columns[column][slopes.near()], [0.02, 0.98])]
        ends += list(bins["position"])
        grid = np.linspace(min(ends), max(ends), 31)
    line = slopes.predictions(np.array([_terms_at(slopes, column, value) for value in grid]).T)
    fitted = [
        style.band(grid, line["ci_low"], line["ci_high"], style.PURPLE),
        style.line(grid, line["estimate"], style.PURPLE, "Fitted"),
    ]
    if feature.kind == "category":  # no line joins those
        fitted = [style.intervals(line, grid - 0.12, style.PURPLE, "Fitted")]
    groups = "Groups, net of the other terms" if len(names) > 1 else "Groups"
    if left_out:
        groups += f"<br>({left_out} of {left_out + len(bins)} are too thin to draw)"
    points = style.intervals(
        bins, bins["position"], style.GREY, groups, marker={"symbol": "diamond"}
    )
    return style.figure(
        [*fitted, points],
        showlegend=True,
        xaxis=xaxis,
        yaxis=style.axis(
            effect_title(slopes.sample.outcome_title), zeroline=True, zerolinecolor=style.GREY
        ),
    )


def _terms_at(slopes: "Slopes", column: str, position: float) -> Floats:
    """Average the terms near the cutoff with one column held. A category's position is its rank."""
    near = slopes.near()
    held: dict[Indicator, float] = {column: position}
    if levels := slopes.regressors.levels.get(column):
        held = {level: float(rank == position) for rank, level in enumerate(levels) if rank}
    return slopes.mean_terms(near[:: len(near) // 20_000 + 1], held)


def _bins(slopes: "Slopes", column: str) -> tuple[pd.DataFrame, int]:
    """Count the groups that are left out, too."""
    groups = slopes.binned[slopes.column_names.index(column)]
    levels = slopes.regressors.levels.get(column)
    near = slopes.near()
    rows = []
    left_out = 0
    for node, row in zip(groups.leaf_nodes, groups.group_rows, strict=True):
        own = near[groups.rows_in(node)[near] & slopes.complete[near]]
        if not len(own):
            continue
        if min(row.rows) < ROWS_FOR_AN_EFFECT or row.failure or row.weak:
            left_out += 1
            continue
        if levels:
            position = float(levels.index(row.subject.rule[0]))
        else:
            position = float(slopes.columns[column][own].mean())
        shift = 0.0
        if len(slopes.column_names) > 1:
            on_the_line = slopes.at(_terms_at(slopes, column, position)).value
            shift = on_the_line - slopes.at(slopes.mean_terms(own)).value
        found = row.effect
        rows.append((position, *np.add([found.estimate, found.ci_low, found.ci_high], shift)))
    names = ["position", "estimate", "ci_low", "ci_high"]
    return pd.DataFrame(rows, columns=names, dtype=float), left_out
