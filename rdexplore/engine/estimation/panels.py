"""Rows before and after, for the searches and selectors that know only one period."""

from dataclasses import replace

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints, Observations
from rdexplore.engine.estimation.jumps import responses_of

_CURVE_ORDER = 4


def _varies_within(values: Bools, codes: Ints) -> bool:
    """Whether most of its variance is inside the groups."""
    means = np.bincount(codes, values) / np.maximum(np.bincount(codes), 1)
    return bool(np.var(values - means[codes]) > np.var(values) / 2)


def panel_units(rows: Observations) -> Ints | None:
    """The finest fixed effect whose groups keep to a side and span the periods, as towns do."""
    if rows.after is None or rows.fixed is None:
        return None
    for codes in sorted(rows.fixed.T, key=lambda codes: -codes.max()):
        if _varies_within(rows.after, codes) and not _varies_within(rows.assigned, codes):
            return np.unique(codes, return_inverse=True)[1]
    return None


def by_unit(rows: Observations) -> Observations:
    """A unit's rows say nothing apart, so halves, folds and a search keep them together."""
    return rows if rows.cluster is not None else replace(rows, cluster=panel_units(rows))


# With π the share of rows after, a residual over π, or before over π - 1, averages to the change in
# the residuals. Adding the curves' change makes an outcome whose plain jump is the change in the
# jump. That fails in a group with a share of its own, so no estimate or test rests on it.
def change_as_outcome(rows: Observations) -> Observations:
    """Make rows of one period whose curves and noise are those of the change."""
    if rows.after is None:
        return rows
    responses = responses_of(rows)
    weight = np.ones(len(rows)) if rows.weight is None else rows.weight
    powers = np.vander(rows.distance / (rows.distance.max(initial=0) or 1.0), _CURVE_ORDER + 1)

    def curve(cell: Bools, side: Bools) -> Floats:
        root = np.sqrt(weight[cell])[:, None]
        fitted = np.linalg.lstsq(powers[cell] * root, responses[:, cell].T * root, rcond=1e-7)[0]
        return np.asarray((powers[side] @ fitted).T)

    change = np.zeros_like(responses)
    for side in (~rows.assigned, rows.assigned):
        after = rows.after[side]
        if after.all() or not after.any():
            continue
        later = curve(side & rows.after, side)
        earlier = curve(side & ~rows.after, side)
        share = np.average(after, weights=weight[side])
        residuals = responses[:, side] - np.where(after, later, earlier)
        change[:, side] = later - earlier + residuals / np.where(after, share, share - 1)
    return replace(rows.with_responses(change), after=None)


def clusters_span_periods(rows: Observations) -> bool:
    if rows.after is None or rows.cluster is None:
        return False
    return _varies_within(rows.after, rows.cluster)


def for_a_selector(rows: Observations) -> Observations:
    """Pool the periods; but where clusters span them, give each cluster's change at each score.

    A unit's level cancels in the change. Taken for noise, it would make the bandwidth too wide.
    """
    if rows.after is None:
        return rows
    if rows.cluster is None or not clusters_span_periods(rows):
        return replace(rows, after=None)
    scores = np.unique(rows.signed_distance(1e-300), return_inverse=True)[1]
    pairs = rows.cluster * len(rows) + scores
    _, first, members = np.unique(pairs, return_index=True, return_inverse=True)
    weight = np.ones(len(rows)) if rows.weight is None else rows.weight
    totals = np.bincount(members, weight)
    changes = change_as_outcome(rows)
    means = np.array([np.bincount(members, weight * own) for own in responses_of(changes)]) / totals
    return replace(changes.take(first).with_responses(means), weight=totals / totals.mean())
