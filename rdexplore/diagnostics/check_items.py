"""The tests that make up each check, for one group."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rdexplore.base.arrays import Observations, inside
from rdexplore.base.text import counted, number
from rdexplore.base.thresholds import ROWS_FOR_A_CHECK
from rdexplore.diagnostics.manipulation import density_test, is_discrete, scored_units
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.fitting.profiles import indicators
from rdexplore.results.kinds.groups import Groups
from rdexplore.results.tables.effects import estimate_columns
from rdexplore.validation.spacing import clustered_by_running

BY_VALUE = "counts by value"
_DONUTS = (0.02, 0.05, 0.10)
_MULTIPLES = (0.5, 0.75, 1.25, 1.5, 2.0)

# A test's label, its place on a plot's axis, and the work, which may raise NotEstimable.
Item = tuple[str, float, Callable[[], dict[str, float]]]


def impossible(label: str, reason: str) -> Item:
    def refuse() -> dict[str, float]:
        raise NotEstimable(reason)

    return label, np.nan, refuse


def _jump(fit: Groups, rows: Observations, bandwidth: float) -> dict[str, float]:
    effect = estimate_effect(rows, bandwidth, fit.estimator)
    if min(effect.rows) < ROWS_FOR_A_CHECK:
        raise NotEstimable(f"a side has fewer than {ROWS_FOR_A_CHECK} rows")
    if effect.reported.se == 0 and effect.reported.value == 0:
        raise NotEstimable("the values do not vary in this group")
    return estimate_columns(effect.reported, fit.options.confidence)


def _manipulation(fit: Groups, node: int) -> Iterator[Item]:
    if fit.design.donut and (node or fit.sample.hole is None):
        yield impossible("density", "the donut's rows, which it needs, belong to no group")
        return
    rows = fit.sample.rows.take(fit.rows_in(node)) if node else fit.sample.with_hole()
    rows = scored_units(rows, clustered_by_running(fit.sample))
    discrete = is_discrete(rows, fit.groups[node].bandwidth)

    def work() -> dict[str, float]:
        statistic, p_value = density_test(rows, rows.assigned != fit.design.treated_above, discrete)
        return {"estimate": statistic, "p_value": p_value}

    yield BY_VALUE if discrete else "density", np.nan, work


def _attrition(fit: Groups, node: int) -> Iterator[Item]:
    """For everyone only: a row without an outcome is in no group."""
    sample, label = fit.sample, "no outcome"
    if node:
        return
    if sample.lost is None and fit.design.outcome in sample.dropped:
        yield impossible(label, "this analysis was saved without the rows that lack an outcome")
        return
    parts = [replace(sample.rows, outcome=np.zeros(len(sample.rows)), treatment=None), sample.lost]
    near = [
        each.take(inside(each.distance, fit.bandwidth, fit.estimator.kernel))
        for each in parts
        if each is not None
    ]
    lost = sum(map(len, near[1:]))
    if not lost:
        yield label, np.nan, lambda: {"p_value": 1.0}
    elif lost < 3 * ROWS_FOR_A_CHECK:
        yield impossible(label, f"only {counted(lost, 'row')} near the cutoff had no outcome")
    else:
        yield label, np.nan, partial(_jump, fit, near[0].joined(near[1]), fit.bandwidth)


def _balance(fit: Groups, node: int) -> Iterator[Item]:
    sample, bandwidth = fit.sample, fit.groups[node].bandwidth
    near = np.flatnonzero(
        fit.rows_in(node) & inside(sample.rows.distance, bandwidth, fit.estimator.kernel)
    )
    rows = replace(sample.rows.take(near), treatment=None)
    columns = dict(
        zip(
            sample.features + sample.adjustments,
            sample.columns + sample.adjustment_columns,
            strict=True,
        )
    )
    if not columns:
        yield impossible("features", "the design has no features")
    for feature, column in columns.items():
        found = indicators(feature, column.take(near))
        if not found:
            yield impossible(feature.name, "the feature has no values in this group")
        for label, _, values in found:

            def work(values: Any = values) -> dict[str, float]:
                seen = ~np.isnan(values)
                if not seen.any() or np.ptp(values[seen]) == 0:
                    raise NotEstimable("the features do not vary in this group")
                # With a handful of exceptions, the test would only ask where those few fell.
                if np.count_nonzero(values[seen] != np.median(values[seen])) < 3 * ROWS_FOR_A_CHECK:
                    raise NotEstimable("the features hardly vary in this group")
                return _jump(
                    fit, replace(rows, outcome=values / values[seen].std()).take(seen), bandwidth
                )

            yield label, np.nan, work


def _placebo(fit: Groups, node: int) -> Iterator[Item]:
    """Each made-up cutoff uses rows of one side only, so the real jump cannot leak in."""
    everything = replace(fit.estimation_rows(node), treatment=None)
    bandwidth = fit.groups[node].bandwidth
    for sign in (-1, 1):
        rows = everything.take(everything.assigned == ((sign > 0) == fit.design.treated_above))
        thirds = np.quantile(rows.distance, [1 / 3, 2 / 3])
        for shift in np.unique(np.minimum(thirds, [bandwidth, 2 * bandwidth])):
            offset = sign * (rows.distance - shift)
            moved = replace(
                rows, distance=np.abs(offset), assigned=(offset >= 0) == fit.design.treated_above
            )
            cutoff = fit.sample.cutoff + sign * shift
            label = (
                fit.sample.running_text(np.round(cutoff))
                if fit.sample.dated
                else number(cutoff, bandwidth / 10)
            )
            place = f"cutoff moved by {label}" if fit.design.cutoff_column else f"cutoff at {label}"
            yield place, cutoff, partial(_jump, fit, moved, bandwidth)


def _change(
    fit: Groups, node: int, rows: Observations, kept: Any, bandwidth: float
) -> dict[str, float]:
    """The estimate on the `kept` rows, and a test of its distance from the reported one.

    The two share most rows. Making each row its own cluster gives their covariance.
    """
    columns = _jump(fit, rows.take(kept), bandwidth)
    linked = rows if rows.cluster is not None else replace(rows, cluster=np.arange(len(rows)))
    estimator = replace(fit.estimator, cluster_vce="cr1") if rows.cluster is None else fit.estimator
    pair = [
        estimate_effect(linked.take(kept), bandwidth, estimator),
        estimate_effect(linked, fit.groups[node].bandwidth, estimator),
    ]
    gap = inference.contrast(*pair)
    if gap.se <= 1e-6 * pair[1].reported.se:
        raise NotEstimable("the change leaves the same rows, with the same weights")
    return columns | {
        "p_value": inference.p_value(replace(gap, df=min(each.reported.df for each in pair)))
    }


def _donut(fit: Groups, node: int) -> Iterator[Item]:
    rows, bandwidth = fit.estimation_rows(node), fit.groups[node].bandwidth
    rows = rows.take(inside(rows.distance, bandwidth, fit.estimator.kernel))
    # Quantiles are values of the data, so even with few running values each hole removes some.
    for radius in np.unique(np.quantile(rows.distance, _DONUTS, method="lower")):
        kept = rows.distance > radius
        label = f"without the nearest {counted(int((~kept).sum()), 'row')}"
        yield label, radius, partial(_change, fit, node, rows, kept, bandwidth)


def _bandwidths(fit: Groups, node: int) -> Iterator[Item]:
    rows, reported = fit.estimation_rows(node), fit.groups[node].bandwidth
    rows = rows.take(rows.distance <= max(_MULTIPLES) * reported)
    for width in (multiple * reported for multiple in _MULTIPLES):
        yield (
            f"bandwidth {number(width)}",
            width,
            partial(_change, fit, node, rows, slice(None), width),
        )


ITEMS = {
    "manipulation": _manipulation,
    "balance": _balance,
    "placebo": _placebo,
    "donut": _donut,
    "bandwidth": _bandwidths,
    "attrition": _attrition,
}
