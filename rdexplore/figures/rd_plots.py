"""RD plots: binned means either side of the cutoff, with the fitted curves."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from rdexplore.base.arguments import yes_or_no
from rdexplore.base.arrays import Observations, inside, signed_sum
from rdexplore.base.text import number, width_text
from rdexplore.engine.estimation.absorbed import net_of_controls
from rdexplore.engine.estimation.records import Curve, Effect, Estimator
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.binned import (
    cutoff_line,
    donut_band,
    dots,
    legend_names,
    on_axis,
    response_name,
    running_values,
)
from rdexplore.figures.periods import PERIODS, Panel, heading, period_figure, periods_of
from rdexplore.figures.style import Spec
from rdexplore.results.estimates import Estimates
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.labels import Labels
from rdexplore.validation.sample import Sample
from rdexplore.wording.names import jump_name, name_of

if TYPE_CHECKING:
    from rdexplore.api.all_rows import OverallEffect
    from rdexplore.api.fit import Fit

_UNCORRECTED = " before bias correction"
_PANEL = 190  # pixels
_SMALL_PANEL = 130
_TICKS = 28
_CONTEXT = 1.5  # bandwidths shown; the rows beyond the first are faded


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

    def by_period(self, treatment: bool) -> list[tuple[Observations, tuple[Curve, ...]]]:
        """Give each period's rows, with its two curves if there are any."""
        effect = self.effect
        curves = effect and (effect.treatment_curves if treatment else effect.outcome_curves)
        curves = curves or ()
        pairs = [curves] if self.rows.after is None else [curves[2:], curves[:2]]
        return list(zip(periods_of(self.rows), pairs, strict=True))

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


def _traces(drawn: _Drawn, treatment: bool, small: bool) -> list[list[Spec]]:
    """Return those of each period."""
    periods = drawn.by_period(treatment)
    return [
        _of_period(drawn._replace(rows=rows), curves, treatment, small) for rows, curves in periods
    ]


def _of_period(
    drawn: _Drawn, curves: tuple[Curve, ...], treatment: bool, small: bool
) -> list[Spec]:
    sample = drawn.sample
    everything = drawn.rows
    near = inside(everything.distance, drawn.bandwidth, drawn.kernel)
    traces = []
    beyond = ~near & (everything.distance <= _CONTEXT * drawn.bandwidth)
    for side, name in enumerate(legend_names(sample)):
        own = everything.assigned == bool(side)
        rows = everything.take(own & near)
        bins = int(np.clip(math.sqrt(len(rows)) / 2, 3, 7 if small else 14))
        traces += dots(sample, rows, treatment, side, bins, "" if small else name)
        if not small:
            far = everything.take(own & beyond)
            traces += dots(sample, far, treatment, side, max(bins // 2, 2), opacity=0.35)
        if curves:
            grid = np.linspace(0, rows.distance.max(), 40)
            x = running_values(sample, grid, side)
            traces.append(
                style.line(x, curves[side](grid), style.SIDES[side], meta=f"curve {side}")
            )
    return traces


def _one_plot(drawn: _Drawn, first_stage: bool, local: bool, qualifier: str) -> go.Figure:
    sample = drawn.sample
    effect = drawn.effect
    title = response_name(sample, first_stage)
    if drawn.adjusted:
        title += " (adjusted)"
    periods = _traces(drawn, first_stage, small=False)
    shapes = [cutoff_line(sample)]
    shapes += donut_band(sample, "Donut")
    if local:
        reach = sample.cutoff + np.array([-1, 1]) * drawn.bandwidth
        start, end = on_axis(sample, np.clip(reach, sample.running.min(), sample.running.max()))
        shapes.append(style.stripe("x", start, end, f"Bandwidth ±{width_text(drawn.bandwidth)}"))
    jump = effect and (effect.first_stage if first_stage else effect.reduced_form)
    if jump:
        ends = [[trace["y"][0] for trace in traces if "meta" in trace] for traces in periods]
        size = signed_sum([end for pair in reversed(ends) for end in pair])
        name = f"{jump_name(sample.design).capitalize()}{qualifier}: {number(size, jump.se)}"
        cutoff = on_axis(sample, [sample.cutoff])
        for traces, pair in zip(periods, ends, strict=True):
            traces.append(style.line(cutoff * 2, pair, style.GREEN, name, width=5, meta="gap"))
    panels = [Panel(traces, shapes) for traces in periods]
    return period_figure(panels, sample.running_title, title, height=420)


@checked(fit=arguments.fit_with_estimates, node=arguments.node_number, first_stage=yes_or_no)
def rd_plot(fit: "Fit[Any]", node: int = 0, first_stage: bool = False) -> go.Figure:
    """One node's RD plot, from the rows and the curves behind its estimate.

    The gap at the cutoff is the estimate; in a fuzzy design, the reduced form or the first stage.
    A bias correction at its own bandwidth is no curve's jump, so then the plain fit is drawn.
    Before and after are drawn side by side, and the estimate is the change in the gap.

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
    qualifier = ""
    if fit.numbers.draws_uncorrected(node):
        qualifier = _UNCORRECTED
    elif fit.numbers.subject(node).pooled:
        qualifier = " in the estimation half" if fit.numbers.is_split else " at this bandwidth"
    return _one_plot(drawn, first_stage, fit.estimator.bias_corrected, qualifier)


@checked(overall=arguments.overall_result, first_stage=yes_or_no)
def overall_plot(overall: "OverallEffect", first_stage: bool = False) -> go.Figure:
    """The RD plot of all rows.

    rdrobust's bias correction is no curve's jump, so its plain fit is drawn.

    Parameters
    ----------
    overall : OverallEffect, Analysis, or any fit
    first_stage : bool, default False
        In a fuzzy design, draw take-up in place of the outcome.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> figure = rd.figures.overall_plot(rd.overall_effect(*rd.load_sample("senate")))
    """
    sample = overall.sample
    rows = overall.drawn.rows
    effect = overall.drawn.group.effect
    drawn = _Drawn(sample, rows, effect, overall.bandwidth, overall.kernel, rows is not sample.rows)
    estimator = overall.drawn.estimator
    qualifier = _UNCORRECTED if overall.drawn.draws_uncorrected else ""
    return _one_plot(drawn.net(estimator), first_stage, True, qualifier)


@checked(fit=arguments.fit_with_groups, first_stage=yes_or_no, narrow=yes_or_no)
def leaf_panels(fit: "Fit[Any]", first_stage: bool = False, narrow: bool = False) -> go.Figure:
    """Every leaf's or subgroup's RD plot, on common axes.

    Parameters
    ----------
    fit : a tree, crossed groups or a subgroup table
    first_stage : bool, default False
        In a fuzzy design, draw take-up in place of the outcome.
    narrow : bool, default False
        Stack the plots, for a phone or a column of print.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.leaf_panels(fit)
    """
    groups = fit.numbers
    title = response_name(groups.sample, first_stage)
    nodes = groups.leaf_nodes
    periods = 1 if fit.design.after is None else len(PERIODS)
    abreast = 1 if periods > 1 else _abreast(groups, narrow)
    letters = (44 if narrow else 90) // abreast
    columns = abreast * periods
    headings = [
        _heading(groups.node_rows[node], fit.labels, first_stage, letters) for node in nodes
    ]
    plots = [
        (leaf, traces)
        for leaf, node in enumerate(nodes)
        for traces in _traces(_Drawn.of(groups, node), first_stage, True)
    ]
    lines = -(-len(plots) // columns)
    above = 8 + style.LINE * max(map(style.lines_in, headings))
    drawn = _SMALL_PANEL if narrow and abreast > 1 else _PANEL
    height = lines * (above + drawn + _TICKS) - _TICKS
    gap = 0.035 if narrow and columns > 1 else 0.012
    traces = []
    shapes = []
    notes = []
    layout: dict[str, Any] = {}
    for position, (leaf, plotted) in enumerate(plots):
        panel = str(position + 1) if position else ""
        line, column = divmod(position, columns)
        top = 1 - (line * (above + drawn + _TICKS) + above) / height
        left = column / columns
        layout[f"xaxis{panel}"] = style.axis(
            domain=[left + gap, left + 1 / columns - gap],
            anchor=f"y{panel}",
            matches="x" if position else None,
            nticks=5,
        )
        layout[f"yaxis{panel}"] = style.axis(
            domain=[max(top - drawn / height, 0), top],
            anchor=f"x{panel}",
            matches="y" if position else None,
            showticklabels=column == 0,
        )
        own = {"xaxis": f"x{panel}", "yaxis": f"y{panel}"}
        traces += [trace | own for trace in plotted]
        shapes += [cutoff_line(groups.sample, panel=panel), *donut_band(groups.sample, panel=panel)]
        if periods > 1:
            notes.append(heading(PERIODS[column], left + 0.12, top - 24 / height))
        if position % periods == 0:
            notes.append(heading(headings[leaf], left + 0.5 * periods / columns, top))
    titles, margin = _shared_titles(groups.sample.running_title, title, height)
    return style.figure(
        traces,
        height=height + margin["t"] + margin["b"],
        margin=margin,
        shapes=shapes,
        annotations=[*notes, *titles],
        **layout,
    )


def _abreast(groups: Estimates, narrow: bool) -> int:
    count = len(groups.leaf_nodes)
    if narrow:
        return 1 if count <= 3 else 2
    return 2 if count == 4 or (groups.kind == "subgroups" and count > 3) else min(count, 3)


def _heading(row: EffectRow, labels: Labels, first_stage: bool, letters: int) -> str:
    size = f"Effect {number(row.effect.estimate, row.effect.se)}"
    if first_stage and row.stages:
        size = f"First stage {number(row.stages.first_stage.value, row.stages.first_stage.se)}"
    if row.subject.role != "subgroup":
        size = f"{name_of(row.subject, labels)}: {size.lower()}"
    return f"<b>{size}</b><br>{style.wrapped(shown_rule(row.subject.rule, labels), letters, None)}"


def _shared_titles(x: str, y: str, height: int) -> tuple[list[Spec], Spec]:
    """One title serves all panels' axes, which leaves it room. Give the margins for them too."""
    x = style.wrapped(x, 46, None)
    y = style.wrapped(y, height // 8, None)
    shared = {"xref": "paper", "yref": "paper", "showarrow": False}
    beneath = {"text": x, "x": 0.5, "y": 0, "yanchor": "top", "yshift": -_TICKS}
    beside = {"text": y, "x": 0, "y": 0.5, "xanchor": "right", "xshift": -48, "textangle": -90}
    margin = {"l": 56 + 19 * style.lines_in(y), "b": _TICKS + 8 + 19 * style.lines_in(x)}
    return [shared | beneath, shared | beside], margin | {"r": 16, "t": 10}
