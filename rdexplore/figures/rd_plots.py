"""RD plots: binned means either side of the cutoff, with the fitted curves."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.arguments import yes_or_no
from rdexplore.base.arrays import Floats, Observations, inside
from rdexplore.base.text import number
from rdexplore.engine.estimation.absorbed import net_of_controls
from rdexplore.engine.estimation.records import Effect, Estimator
from rdexplore.errors import RDExploreError
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.style import Spec
from rdexplore.results.estimates import Estimates
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.validation.sample import Sample
from rdexplore.wording.names import name_of, side_names

if TYPE_CHECKING:
    from rdexplore.api.all_rows import OverallEffect
    from rdexplore.api.fit import Fit, GroupedFit

_UNCORRECTED = "Jump before bias correction"
SYMBOLS = ("circle", "diamond")
_CONTEXT = 1.5  # bandwidths shown; the rows beyond the first are faded


def running_values(sample: Sample, distance: Any, side: int) -> list[Any]:
    """Distances on one side as positions on the user's own axis."""
    values = sample.cutoff + np.asarray(distance) * (
        1 if bool(side) == sample.design.treated_above else -1
    )
    return on_axis(sample, values)


def on_axis(sample: Sample, values: Any) -> list[Any]:
    return [sample.running_text(value) if sample.dated else float(value) for value in values]


def binned_means(rows: Observations, values: Floats, bins: int) -> tuple[Floats, Floats, Floats]:
    """Mean distance, mean value and a 95% margin, in equal-width bins or by distinct distance."""
    distinct = np.unique(rows.distance[:5000])
    if len(distinct) <= 2 * bins and np.isin(rows.distance, distinct).all():
        codes = distinct.searchsorted(rows.distance)
    else:
        shifted = rows.distance - rows.distance.min()
        codes = np.minimum(shifted / shifted.max() * bins, bins - 1).astype(np.int64)
    codes = np.cumsum(np.bincount(codes) > 0)[codes] - 1
    weight = np.ones(len(rows)) if rows.weight is None else rows.weight
    total = np.bincount(codes, weight)
    count = np.bincount(codes)
    means = np.bincount(codes, weight * values) / total
    squares = np.bincount(codes, (weight * (values - means[codes])) ** 2)
    margin = 1.96 * np.sqrt(squares * count / np.maximum(count - 1, 1)) / total
    return (
        np.bincount(codes, weight * rows.distance) / total,
        means,
        np.where(count > 2, margin, np.nan),
    )


def _dots(
    sample: Sample,
    rows: Observations,
    treatment: bool,
    side: int,
    bins: int,
    name: str = "",
    **settings: Any,
) -> list[Spec]:
    if not len(rows):
        return []
    values = rows.treatment if treatment and rows.treatment is not None else rows.outcome
    distance, means, margin = binned_means(rows, values, bins)
    bars = style.whiskers(means, means - margin, means + margin, 1) | {"color": style.SIDES[side]}
    marker = {"symbol": SYMBOLS[side], "size": 7}
    x = running_values(sample, distance, side)
    return [
        style.points(
            x,
            means,
            style.SIDES[side],
            name,
            error_y=bars,
            marker=marker,
            hoverinfo="x+y",
            **settings,
        )
    ]


def _cutoff_line(sample: Sample, name: str = "", panel: str = "") -> Spec:
    return style.stripe("x", on_axis(sample, [sample.cutoff])[0], name=name, panel=panel)


def _donut(sample: Sample, name: str = "", panel: str = "") -> list[Spec]:
    if not sample.design.donut:
        return []
    ends = on_axis(sample, sample.cutoff + np.array([-1, 1]) * sample.design.donut)
    return [
        style.stripe("x", ends[0], ends[1], name, panel)
        | {"fillcolor": style.GREY, "opacity": 0.35}
    ]


def _response_name(sample: Sample, treatment: bool) -> str:
    design = sample.design
    if treatment and design.treatment is None:
        raise RDExploreError("A sharp design has no first stage to plot.")
    return sample.title(str(design.treatment)) if treatment else sample.outcome_title


def sample_plot(sample: Sample, treatment: bool = False) -> go.Figure:
    """The whole sample before any fit; the farthest 1% of each side is left off the axis."""
    traces = []
    for side, name in enumerate(side_names(sample.design.fuzzy)):
        rows = sample.rows.take(sample.rows.assigned == bool(side))
        shown = rows.take(rows.distance <= np.quantile(rows.distance, 0.99, method="higher"))
        bins = int(np.clip(math.sqrt(len(rows)) / 2, 4, 25))
        traces += _dots(sample, shown, treatment, side, bins, f"{name}: {len(rows):,} rows")
    return style.figure(
        traces,
        showlegend=True,
        shapes=[_cutoff_line(sample, "Cutoff"), *_donut(sample, "Donut")],
        xaxis=style.axis(sample.running_title),
        yaxis=style.axis(_response_name(sample, treatment)),
    )


def uncut_plot(running: pd.Series, values: pd.Series) -> go.Figure:
    """Binned means before any cutoff is known. Both columns hold numbers, or `running` dates."""
    pairs = pd.DataFrame({"x": running, "y": values.astype(float)}).dropna()
    pairs = pairs.iloc[:: len(pairs) // 200_000 + 1]
    few = pairs["x"].nunique() <= 100
    bins = pairs["x"] if few else pd.qcut(pairs["x"], min(len(pairs) // 20, 60), duplicates="drop")
    means = pairs.groupby(bins.rename("bin"), observed=True).mean()
    return style.figure(
        [style.points(means["x"], means["y"], style.GREY, hoverinfo="x+y", marker={"size": 7})],
        xaxis=style.axis(str(running.name)),
        yaxis=style.axis(str(values.name)),
    )


class _Drawn(NamedTuple):
    """Some rows, at any distance, and the fit to those inside the bandwidth."""

    sample: Sample
    rows: Observations
    effect: Effect | None
    bandwidth: float
    kernel: str
    adjusted: bool

    def net(self, estimator: Estimator) -> "_Drawn":
        """What the controls explain is known only for the rows in the regression, so those show."""
        if not self.rows.controlled or self.effect is None:
            return self
        return self._replace(rows=net_of_controls(self.rows, self.bandwidth, estimator))

    @classmethod
    def of(cls, fit: Estimates, node: int) -> "_Drawn":
        rows = fit.estimation_rows(node)
        group = fit.groups[node]
        width = group.bandwidth if group.bandwidth > 0 else fit.bandwidth
        return cls(
            fit.sample,
            rows,
            group.effect,
            width,
            fit.estimator.kernel,
            fit.rows is not fit.sample.rows,
        ).net(fit.estimator_of(node))


def _traces(drawn: _Drawn, treatment: bool, small: bool) -> list[Spec]:
    sample, everything, effect = drawn[:3]
    near = inside(everything.distance, drawn.bandwidth, drawn.kernel)
    traces = []
    beyond = ~near & (everything.distance <= _CONTEXT * drawn.bandwidth)
    for side, name in enumerate(side_names(sample.design.fuzzy)):
        own = everything.assigned == bool(side)
        rows = everything.take(own & near)
        bins = int(np.clip(math.sqrt(len(rows)) / 2, 3, 7 if small else 14))
        traces += _dots(sample, rows, treatment, side, bins, "" if small else name)
        if not small:
            far = everything.take(own & beyond)
            traces += _dots(sample, far, treatment, side, max(bins // 2, 2), opacity=0.35)
        curves = effect and (effect.treatment_curves if treatment else effect.outcome_curves)
        if curves:
            grid = np.linspace(0, rows.distance.max(), 40)
            x = running_values(sample, grid, side)
            traces.append(
                style.line(x, curves[side](grid), style.SIDES[side], meta=f"curve {side}")
            )
    return traces


def _one_plot(drawn: _Drawn, first_stage: bool, local: bool, gap_name: str) -> go.Figure:
    sample = drawn.sample
    effect = drawn.effect
    title = _response_name(sample, first_stage)
    if drawn.adjusted:
        title += " (adjusted)"
    traces = _traces(drawn, first_stage, small=False)
    shapes = [_cutoff_line(sample)]
    shapes += _donut(sample, "Donut")
    if local:
        reach = sample.cutoff + np.array([-1, 1]) * drawn.bandwidth
        start, end = on_axis(sample, np.clip(reach, sample.running.min(), sample.running.max()))
        shapes.append(style.stripe("x", start, end, f"Bandwidth ±{number(drawn.bandwidth)}"))
    jump = effect and (effect.first_stage if first_stage else effect.reduced_form)
    if jump:
        ends = [trace["y"][0] for trace in traces if "meta" in trace]
        name = f"{gap_name}: {number(ends[1] - ends[0], jump.se)}"
        cutoff = on_axis(sample, [sample.cutoff])
        traces.append(style.line(cutoff * 2, ends, style.GREEN, name, width=5, meta="gap"))
    axes: Spec = {"xaxis": style.axis(sample.running_title), "yaxis": style.axis(title)}
    return style.figure(traces, height=420, showlegend=True, shapes=shapes, **axes)


@checked(fit=arguments.fit_with_estimates, node=arguments.node_number, first_stage=yes_or_no)
def rd_plot(fit: "Fit[Any]", node: int = 0, first_stage: bool = False) -> go.Figure:
    """One node's RD plot, from the rows and the curves behind its estimate.

    The gap at the cutoff is the estimate; in a fuzzy design, the reduced form or the first stage.
    A bias correction at its own bandwidth is no curve's jump, so then the plain fit is drawn.

    Parameters
    ----------
    fit : a tree or crossed groups
    node : int, default 0
        A label of `fit.nodes()`.
    first_stage : bool, default False
        In a fuzzy design, draw take-up in place of the outcome.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.rd_plot(fit, node=1)
    """
    drawn = _Drawn.of(fit.numbers, node)
    name = "Jump"
    if fit.numbers.draws_uncorrected(node):
        name = _UNCORRECTED
    elif fit.numbers.subject(node).pooled:
        name = "Jump in the estimation half" if fit.numbers.is_split else "Jump at this bandwidth"
    return _one_plot(drawn, first_stage, fit.estimator.bias_corrected, name)


@checked(overall=arguments.overall_result, first_stage=yes_or_no)
def overall_plot(overall: "OverallEffect", first_stage: bool = False) -> go.Figure:
    """The RD plot of all rows.

    rdrobust's bias correction is no curve's jump, so its plain fit is drawn.

    Parameters
    ----------
    overall : OverallEffect
    first_stage : bool, default False
        In a fuzzy design, draw take-up in place of the outcome.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> figure = rd.figures.overall_plot(rd.overall_effect(*rd.load_sample("senate")))
    """
    sample = overall.drawn.sample
    rows = overall.drawn.rows
    effect = overall.drawn.group.effect
    drawn = _Drawn(sample, rows, effect, overall.bandwidth, overall.kernel, rows is not sample.rows)
    estimator = overall.drawn.estimator
    name = _UNCORRECTED if overall.drawn.draws_uncorrected else "Jump"
    return _one_plot(drawn.net(estimator), first_stage, True, name)


@checked(fit=arguments.grouped_fit, first_stage=yes_or_no, narrow=yes_or_no)
def leaf_panels(fit: "GroupedFit", first_stage: bool = False, narrow: bool = False) -> go.Figure:
    """Every leaf's RD plot, on common axes.

    Parameters
    ----------
    fit : a tree or crossed groups
    first_stage : bool, default False
        In a fuzzy design, draw take-up in place of the outcome.
    narrow : bool, default False
        Stack the plots, for a phone.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.leaf_panels(fit)
    """
    groups = fit.numbers
    title = _response_name(groups.sample, first_stage)
    table = fit.tidy()
    columns = 2 if fit.n_leaves == 4 else min(fit.n_leaves, 3)
    letters, columns = (38, 1) if narrow else (90 // columns, columns)
    lines = -(-fit.n_leaves // columns)
    traces = []
    shapes = []
    notes = []
    layout: dict[str, Any] = {}
    for position, node in enumerate(groups.leaf_nodes):
        panel = str(position + 1) if position else ""
        row = table.iloc[position]
        line, column = divmod(position, columns)
        top = 1 - (line + 0.24) / lines
        left = column / columns
        layout[f"xaxis{panel}"] = style.axis(
            groups.sample.running_title if line == lines - 1 else None,
            domain=[left + 0.012, left + 1 / columns - 0.012],
            anchor=f"y{panel}",
            matches="x" if position else None,
            nticks=5,
        )
        layout[f"yaxis{panel}"] = style.axis(
            domain=[max(top - (0.76 if line == lines - 1 else 0.66) / lines, 0), top],
            anchor=f"x{panel}",
            matches="y" if position else None,
            showticklabels=column == 0,
        )
        if column == 0:
            layout[f"yaxis{panel}"]["title"] = {"text": style.wrapped(title, 24, 2)}
        own = {"xaxis": f"x{panel}", "yaxis": f"y{panel}"}
        traces += [trace | own for trace in _traces(_Drawn.of(groups, node), first_stage, True)]
        shapes += [_cutoff_line(groups.sample, panel=panel), *_donut(groups.sample, panel=panel)]
        rule = shown_rule(groups.subject(node).rule, longest_name=letters * 4 // 5)
        value = ("first_stage", "first_stage_se") if first_stage else ("estimate", "se")
        heading = (
            f"<b>{name_of(groups.subject(node))}: {'first stage' if first_stage else 'effect'} "
            f"{number(row[value[0]], row[value[1]])}</b>"
        )
        notes.append(
            _heading(
                f"{heading}<br>{style.wrapped(rule, letters, 3 if columns == 3 else 2)}",
                left + 0.5 / columns,
                top,
            )
        )
    return style.figure(traces, height=70 + 270 * lines, shapes=shapes, annotations=notes, **layout)


def _heading(text: str, x: float, y: float) -> Spec:
    place = {
        "xref": "paper",
        "yref": "paper",
        "x": x,
        "y": y,
        "xanchor": "center",
        "yanchor": "bottom",
    }
    return place | {"text": text, "showarrow": False, "font": {"size": 13}}


def count_histogram(sample: Sample, rows: Observations, reach: float, by_value: bool) -> go.Figure:
    """Rows near the cutoff, in bins that never straddle it."""
    traces: list[Spec] = []
    for side, name in enumerate(side_names(sample.design.fuzzy)):
        distance = rows.distance[(rows.assigned == bool(side)) & (rows.distance <= reach)]
        if by_value:
            centres, counts = np.unique(distance, return_counts=True)
        else:
            counts, edges = np.histogram(
                distance, int(np.clip(math.sqrt(len(rows)) / 4, 5, 25)), (0, reach)
            )
            centres = (edges[1:] + edges[:-1]) / 2
        bar = {"type": "bar", "x": running_values(sample, centres, side), "y": counts.tolist()}
        traces.append(bar | {"name": name, "marker": {"color": style.SIDES[side]}})
    axes: Spec = {"xaxis": style.axis(sample.running_title), "yaxis": style.axis("Rows")}
    return style.figure(
        traces,
        showlegend=True,
        barmode="overlay",
        bargap=0.08,
        shapes=[_cutoff_line(sample)],
        **axes,
    )
