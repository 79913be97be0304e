"""The tests that make up each check, for one estimate.

Each gives the `size` of what it found, and is `imprecise` if its interval could hide a grave fault.
A fault that is far smaller than a grave one is `small`, and raises no flag however clear it is.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Observations, inside
from rdexplore.base.text import counted, number, width_text
from rdexplore.base.thresholds import ROWS_FOR_A_CHECK
from rdexplore.diagnostics.manipulation import (
    DensityJump,
    by_period,
    density_change,
    density_test,
    is_discrete,
    scored_units,
)
from rdexplore.diagnostics.periods import Periods
from rdexplore.diagnostics.targets import MULTIPLES, Target
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.records import Estimate, NotEstimable
from rdexplore.findings.checks import CheckName
from rdexplore.fitting.balance import checked_jump, standardised_jump
from rdexplore.fitting.profiles import indicators
from rdexplore.results.naming.conditions import Condition
from rdexplore.results.tables.rows import Reported
from rdexplore.validation.sample import Sample
from rdexplore.validation.spacing import clustered_by_running

BY_VALUE = "counts by value"
_DONUTS = (0.02, 0.05, 0.10)
# A change in the estimate is negligible below either of these.
_SHARE_OF_THE_EFFECT = 0.02
_SHARE_OF_THE_SPREAD = 0.001
_LEAST_GRAVE_DRIFT = 0.1  # of the outcome's spread

Found = dict[str, Any]
# A test's label, its place on a plot's axis, and the work, which may raise NotEstimable.
Item = tuple[str | Condition, float, Callable[[], Found]]


def impossible(label: str, reason: str) -> Item:
    def refuse() -> Found:
        raise NotEstimable(reason)

    return label, np.nan, refuse


class _Bounds(NamedTuple):
    """The size from which a fault is grave, and that below which it does not matter."""

    grave: float
    negligible: float


_OF_BALANCE = _Bounds(0.5, 0.01)  # standard deviations
_OF_SORTING = _Bounds(0.5, 0.01)  # shares of the density
_OF_ATTRITION = _Bounds(0.15, 0.003)  # shares of the rows


def _sized(size: float, margin: float, bounds: _Bounds) -> Found:
    """`margin` is half the width of the fault's interval."""
    small = abs(size) < bounds.negligible
    return {"size": size, "imprecise": margin > bounds.grave, "small": small}


def _tested(target: Target, jump: Estimate, bounds: _Bounds) -> Found:
    found = Reported.of(jump, target.row.confidence)
    return vars(found) | _sized(found.estimate, found.ci_high - found.estimate, bounds)


def _jump(target: Target, rows: Observations, bounds: _Bounds) -> Found:
    return _tested(target, checked_jump(rows, target.bandwidth, target.estimator).reported, bounds)


def _bounds_of_a_change(target: Target, of_effect: bool) -> _Bounds:
    """A change is grave if it is as large as a clear effect, or as a grave jump in a feature."""
    row = target.row
    stage = 1.0
    if row.stages is not None:
        stage = abs(row.stages.first_stage.value)
    clear = inference.rejects(row.effect.p_value, row.confidence) and not row.weak
    effect = abs(row.effect.estimate) * stage if clear else 0
    grave = max(effect, _OF_BALANCE.grave * target.outcome_spread)
    negligible = max(_SHARE_OF_THE_EFFECT * effect, _SHARE_OF_THE_SPREAD * target.outcome_spread)
    if not of_effect:
        return _Bounds(grave, negligible)
    return _Bounds(0.0, 0.0) if row.weak else _Bounds(grave / stage, negligible / stage)


def _manipulation(target: Target) -> Iterator[Item]:
    sample = target.sample
    if sample.design.donut and (target.node or sample.hole is None):
        yield impossible("density", "the donut's rows, which it needs, belong to no group")
        return
    rows = sample.rows.take(target.member) if target.node else sample.with_hole()
    if rows.after is not None:
        yield _change_in_density(target, rows)
        return
    rows = scored_units(rows, clustered_by_running(sample))
    discrete = is_discrete(rows, target.bandwidth)
    if sample.has_steady_counts and not discrete:
        rows = by_period(rows)

    def work() -> Found:
        below = rows.assigned != sample.design.treated_above
        return _of_density(target, density_test(rows, below, discrete, target.quick_density))

    yield BY_VALUE if discrete else "density", np.nan, work


def _change_in_density(target: Target, rows: Observations) -> Item:
    def work() -> Found:
        found = density_change(rows, target.bandwidth, target.estimator)
        if not target.sample.design.treated_above:
            found = found.turned_round()
        return _of_density(target, found)

    return BY_VALUE if is_discrete(rows, target.bandwidth) else "density", np.nan, work


def _of_density(target: Target, found: DensityJump) -> Found:
    margin = inference.critical_value(np.inf, target.row.confidence) * found.se
    test = {"estimate": found.statistic, "p_value": found.p_value}
    return test | _sized(found.size, margin, _OF_SORTING)


def _attrition(target: Target) -> Iterator[Item]:
    """It is tested for everyone only, since a row without an outcome is in no group."""
    sample = target.sample
    lost = target.sample.lost
    label = "no outcome"
    if target.node:
        return
    if lost is None and sample.design.outcome in sample.dropped:
        yield impossible(label, "this analysis was saved without the rows that lack an outcome")
        return
    kernel = target.estimator.kernel
    count = 0 if lost is None else int(inside(lost.distance, target.bandwidth, kernel).sum())
    if lost is None or not count:
        yield label, np.nan, lambda: {"p_value": 1.0}
    elif count < 3 * ROWS_FOR_A_CHECK:
        yield impossible(label, f"only {counted(count, 'row')} near the cutoff had no outcome")
    else:
        fixed = None if lost.fixed is None else target.adjusted.fixed
        kept = replace(sample.rows, outcome=np.zeros(len(sample.rows)), treatment=None, fixed=fixed)
        yield label, np.nan, partial(_jump, target, kept.joined(lost), _OF_ATTRITION)


def _balance(target: Target) -> Iterator[Item]:
    """It is tested within the groups of any absorbed fixed effect, as the estimate is."""
    near, rows = target.for_balance()
    if not target.traits:
        yield impossible("features", "the design has no features")

    def work(values: Floats) -> Found:
        jump = standardised_jump(values, rows, target.bandwidth, target.estimator)
        return _tested(target, jump, _OF_BALANCE)

    for feature, column in target.traits.items():
        found = indicators(feature, column.take(near))
        if not found:
            yield impossible(feature.name, "the feature has no values in this group")
        for label, _, values in found:
            yield label, np.nan, partial(work, values)


def _placebo(target: Target) -> Iterator[Item]:
    """Each made-up cutoff uses rows of one side only, so the real jump cannot leak in."""
    sample = target.sample
    design = target.sample.design
    bandwidth = target.bandwidth
    everything = replace(target.rows, treatment=None)
    bounds = _bounds_of_a_change(target, False)
    for sign in (-1, 1):
        rows = everything.take(everything.assigned == ((sign > 0) == design.treated_above))
        thirds = np.quantile(rows.distance, [1 / 3, 2 / 3])
        for shift in np.unique(np.minimum(thirds, [bandwidth, 2 * bandwidth])):
            offset = sign * (rows.distance - shift)
            assigned = (offset >= 0) == design.treated_above
            moved = replace(rows, distance=np.abs(offset), assigned=assigned)
            cutoff = sample.cutoff + sign * shift
            label = number(cutoff, bandwidth / 10)
            if sample.dated:
                label = sample.running_text(np.round(cutoff))
            place = f"cutoff moved by {label}" if design.cutoff_column else f"cutoff at {label}"
            yield place, cutoff, partial(_jump, target, moved, bounds)


def _change(target: Target, rows: Observations, kept: Bools | slice, bandwidth: float) -> Found:
    """The estimate on the `kept` rows, and a test of its distance from the reported one.

    The two share most rows, so the test needs their covariance. `rows` are `target.nearby`.
    """
    confidence = target.row.confidence
    other = checked_jump(rows.take(kept), bandwidth, target.estimator)
    pair = other._replace(places=np.arange(len(rows))[kept][other.places]).linked(), target.linked
    gap = inference.gap_between(*pair)
    if gap.se <= 1e-6 * pair[1].estimate.se:
        raise NotEstimable("the change leaves the same rows, with the same weights")
    change = Reported.of(replace(gap, df=min(linked.estimate.df for linked in pair)), confidence)
    test = vars(Reported.of(other.reported, confidence)) | {"p_value": change.p_value}
    margin = change.ci_high - change.estimate
    return test | _sized(change.estimate, margin, _bounds_of_a_change(target, True))


def _donut(target: Target) -> Iterator[Item]:
    rows = target.nearby
    near = rows.distance[inside(rows.distance, target.bandwidth, target.estimator.kernel)]
    # Quantiles are values of the data, so even with few running values each hole removes some.
    for radius in np.unique(np.quantile(near, _DONUTS, method="lower")):
        kept = rows.distance > radius
        label = f"without the nearest {counted(int((~kept).sum()), 'row')}"
        yield label, radius, partial(_change, target, rows, kept, target.bandwidth)


def _bandwidths(target: Target) -> Iterator[Item]:
    rows = target.nearby
    for width in (multiple * target.bandwidth for multiple in MULTIPLES):
        yield (
            f"bandwidth {width_text(width)}",
            width,
            partial(_change, target, rows, slice(None), width),
        )


def _trend(target: Target) -> Iterator[Item]:
    periods = Periods.of(target.sample)
    assert periods is not None
    earlier = [period for period in periods.others if not periods.after[period]]
    if not earlier:
        yield impossible("earlier periods", "only one period comes before the change")
    # A drift as large as the change could be the whole of it, whether or not that is clear.
    row = target.row
    change = row.stages.reduced_form.value if row.stages else row.effect.estimate
    grave = max(abs(change), _LEAST_GRAVE_DRIFT * target.outcome_spread)
    bounds = _bounds_of_a_change(target, False)._replace(grave=grave)
    for period in earlier:
        rows = periods.beside_the_base(target, period)
        yield (
            periods.labels[period],
            periods.positions[period],
            partial(_jump, target, rows, bounds),
        )


def items_for(sample: Sample) -> dict[CheckName, Callable[[Target], Iterator[Item]]]:
    return ITEMS if Periods.of(sample) is None else ITEMS | {"trend": _trend}


ITEMS: dict[CheckName, Callable[[Target], Iterator[Item]]] = {
    "manipulation": _manipulation,
    "balance": _balance,
    "placebo": _placebo,
    "donut": _donut,
    "bandwidth": _bandwidths,
    "attrition": _attrition,
}
