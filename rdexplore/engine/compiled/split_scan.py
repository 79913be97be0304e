"""The split scan: each feature's best cut of one node, read off the node's histogram."""

import math
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats, Ints
from rdexplore.bridges.to_numba import LANES
from rdexplore.engine.compiled.binning import MAX_BINS
from rdexplore.engine.compiled.histogram import Binned, add_span, clear, set_difference
from rdexplore.engine.compiled.jit import helper, inlined, merged
from rdexplore.engine.compiled.leaf_fit import NO_PRIOR, Prior, conventional_fit, prior_from
from rdexplore.engine.compiled.moments import COUNT, WEIGHT, Layout
from rdexplore.engine.compiled.rules import (
    ESTIMATION_ROWS,
    SHARE,
    Child,
    Limits,
    Scoring,
    leaf_cost,
    split_gain,
)

# Gains closer than this are equal up to rounding; the first wins, whatever the outcome's units.
TIE = 1e-9
WATCH_WIDTH = LANES


class Proposals(NamedTuple):
    """Each feature's best cut. Where `gain` is -inf it has none, and the rest means nothing."""

    gain: Floats
    merit: Floats  # the gain less the cut's cost, by which a feature's cuts compete
    left_bins: Ints
    z_squared: Floats  # of the children's difference
    own_tests: Floats  # how many tests the search of this feature counts as
    tests: Floats  # the same, times the features that share the level
    p_value: Floats  # of `z_squared`, times `tests`


class Sums(NamedTuple):
    """Moments summed over some rows.

    Each has shape (cells, width), or a first axis of bins too.
    """

    moments: Floats
    watched: Floats


class ScanSpace(NamedTuple):
    """The arrays that scanning one feature's cuts works in."""

    order: Ints  # one feature's bins, in the order in which they move left
    effects: Floats  # of the categories in `order`
    left: Sums
    right: Sums
    both: Sums  # of the bins in `order`
    last_counts: Floats  # (cells,): the rows on the left at the last cut that was tried


class _Parent(NamedTuple):
    """What a cut's score needs of the node that it divides."""

    effect: float
    cost: float
    prior: Prior


class _Feature(NamedTuple):
    """The feature whose cuts are being scanned."""

    number: int
    categorical: bool
    ordered: int  # how many of its bins are in `ScanSpace.order`
    bins: Sums
    cut_costs: Floats


class _Score(NamedTuple):
    """How good one cut is."""

    gain: float
    z_squared: float
    gain_per_z_squared: float


def empty_proposals(features: int) -> Proposals:
    return Proposals(
        np.full(features, -np.inf),
        np.empty(features),
        np.empty(features, dtype=np.int64),
        *np.empty((4, features)),
    )


def make_scan_space(cells: int, width: int) -> ScanSpace:
    left, right, both = (
        Sums(np.empty((cells, width)), np.empty((cells, WATCH_WIDTH))) for _ in range(3)
    )
    return ScanSpace(
        np.empty(MAX_BINS, dtype=np.int64), np.empty(MAX_BINS), left, right, both, np.empty(cells)
    )


@inlined
def total_of(cells: Floats, column: int) -> float:
    total = 0.0
    for cell in range(len(cells)):
        total += cells[cell, column]
    return total


@inlined
def least_of(cells: Floats, column: int) -> float:
    least = math.inf
    for cell in range(len(cells)):
        least = min(least, cells[cell, column])
    return least


@inlined
def share_of(node: Sums, scoring: Scoring) -> float:
    if scoring.watched_shares:
        return total_of(node.watched, SHARE) / scoring.total_share
    return total_of(node.moments, WEIGHT) / scoring.total_share


@helper
def _score_cut(space: ScanSpace, parent: _Parent, limits: Limits, scoring: Scoring) -> _Score:
    """Return NaN if the cut between `space.left` and `space.right` is not admissible."""
    left = conventional_fit(space.left.moments, scoring.layout, parent.prior)
    right = conventional_fit(space.right.moments, scoring.layout, parent.prior)
    if scoring.layout.fuzzy:
        needed = limits.min_first_stage_f * max(scoring.design_effect, 1.0)
        sign = limits.first_stage_sign
        strong = min(left.first_stage_f, right.first_stage_f) >= needed
        if not (strong and left.first_stage * sign > 0 and right.first_stage * sign > 0):
            return _Score(math.nan, math.nan, math.nan)
    left_cost = leaf_cost(scoring.gain, space.left.moments, left, scoring)
    right_cost = leaf_cost(scoring.gain, space.right.moments, right, scoring)
    first = Child(left.effect, left.variance, share_of(space.left, scoring), left_cost)
    second = Child(right.effect, right.variance, share_of(space.right, scoring), right_cost)
    gain = split_gain(scoring.gain, first, second, parent.cost, scoring)
    balance = first.share * second.share / (first.share + second.share)
    variance = scoring.design_effect * (left.variance + right.variance)
    return _Score(gain, (left.effect - right.effect) ** 2 / variance, balance * variance)


@helper
def _order_categories(space: ScanSpace, bins: Floats, at: Layout, parent: _Parent) -> int:
    """Sort the node's categories by effect; those too small to fit take the parent's."""
    present = 0
    order = space.order
    effects = space.effects
    for index in range(len(bins)):
        if total_of(bins[index], COUNT) == 0:
            continue
        effect = conventional_fit(bins[index], at, parent.prior).effect
        if not math.isfinite(effect):
            effect = parent.effect
        place = present
        while place > 0 and effects[place - 1] > effect + TIE:
            effects[place] = effects[place - 1]
            order[place] = order[place - 1]
            place -= 1
        effects[place] = effect
        order[place] = index
        present += 1
    return present


@helper
def _order_numbers(order: Ints, n_bins: int, has_missing: bool, missing_first: bool) -> int:
    for place in range(n_bins):
        order[place] = (place + n_bins - 1) % n_bins if missing_first else place
    return n_bins if has_missing else n_bins - 1


@helper
def _category_tests(present: int, on_left: int) -> float:
    """Groupings of this size, times the number of sizes, which share the level equally."""
    ways = math.lgamma(present + 1.0) - math.lgamma(on_left + 1.0)
    ways -= math.lgamma(present - on_left + 1.0)
    return math.exp(ways) * (present // 2) / (2.0 if 2 * on_left == present else 1.0)


@inlined
def _fewest(left: Floats, right: Floats, column: int) -> float:
    """The smallest count among two children's cells."""
    return min(least_of(left, column), least_of(right, column))


@helper
def _scan_order(
    out: Proposals,
    space: ScanSpace,
    feature: _Feature,
    parent: _Parent,
    limits: Limits,
    scoring: Scoring,
) -> int:
    """Try each cut of `space.order`, keep the feature's best, and count the cuts tried."""
    bins = feature.bins
    left = space.left
    right = space.right
    both = space.both
    clear(left.moments)
    clear(left.watched)
    clear(both.watched)
    clear(space.last_counts)
    watch = left.watched.size
    placed = 0
    for place in range(feature.ordered):
        add_span(both.watched, 0, bins.watched, space.order[place] * watch, watch)
        placed |= 1 << space.order[place]
    total = both.moments
    width = left.moments.size
    tried = 0
    left_bins = 0
    for place in range(feature.ordered - 1):
        index = space.order[place]
        left_bins |= 1 << index
        add_span(left.watched, 0, bins.watched, index * watch, watch)
        if total_of(bins.moments[index], COUNT) == 0:
            continue
        add_span(left.moments, 0, bins.moments, index * width, width)
        remaining = math.inf
        moved = math.inf
        for cell in range(len(total)):
            remaining = min(remaining, total[cell, COUNT] - left.moments[cell, COUNT])
            moved = min(moved, left.moments[cell, COUNT] - space.last_counts[cell])
        if remaining < limits.min_rows:
            break
        too_small = least_of(left.moments, COUNT) < limits.min_rows
        if too_small or (tried > 0 and moved < limits.min_moved):
            continue
        set_difference(right.watched, both.watched, left.watched)
        if _fewest(left.watched, right.watched, ESTIMATION_ROWS) < limits.min_estimation_rows:
            continue
        set_difference(right.moments, total, left.moments)
        score = _score_cut(space, parent, limits, scoring)
        if not math.isfinite(score.gain):
            continue
        tried = tried + 1
        for cell in range(len(total)):
            space.last_counts[cell] = left.moments[cell, COUNT]
        merit = score.gain - feature.cut_costs[index] * score.gain_per_z_squared
        if merit - TIE * abs(merit) > out.merit[feature.number]:
            out.gain[feature.number] = score.gain
            out.merit[feature.number] = merit
            # The normal z² with the tail of a t² on the smallest cell's rows (Wallace 1959).
            rows = _fewest(left.moments, right.moments, COUNT)
            out.z_squared[feature.number] = rows * math.log1p(score.z_squared / rows)
            if feature.categorical:
                out.own_tests[feature.number] = _category_tests(feature.ordered, place + 1)
            # Bins that this node has not seen follow the larger child.
            larger_left = 2 * total_of(left.moments, COUNT) >= total_of(total, COUNT)
            unseen = ~placed & ((1 << len(bins.moments)) - 1)
            out.left_bins[feature.number] = left_bins | unseen if larger_left else left_bins
    return tried


@merged
def propose_splits(
    out: Proposals, space: ScanSpace, node: Sums, binned: Binned, limits: Limits, scoring: Scoring
) -> None:
    """Fill `out` from a node's histograms."""
    at = scoring.layout
    total = node.moments[len(node.moments) - 1]
    clear(space.both.moments)
    add_span(space.both.moments, 0, total, 0, total.size)
    fit = conventional_fit(total, at, NO_PRIOR)
    parent = _Parent(
        fit.effect,
        leaf_cost(scoring.gain, total, fit, scoring),
        prior_from(total, at, fit.effect, scoring.borrowed_rows),
    )
    candidates = 0
    for number in range(len(out.gain)):
        first = binned.offsets[number]
        last = binned.offsets[number + 1]
        bins = Sums(node.moments[first:last], node.watched[first:last])
        categorical = binned.categorical[number]
        has_missing = total_of(node.moments[last - 1], COUNT) > 0
        out.gain[number] = -math.inf
        out.merit[number] = -math.inf
        cuts = 0.0
        for attempt in range(2 if has_missing and not categorical else 1):
            if categorical:
                ordered = _order_categories(space, bins.moments, at, parent)
            else:
                ordered = _order_numbers(space.order, last - first, has_missing, attempt == 1)
            feature = _Feature(number, categorical, ordered, bins, binned.cut_costs[first:last])
            # Neighbouring cuts are nearly the same test: the k-th counts as 1/√k of one.
            for cut in range(_scan_order(out, space, feature, parent, limits, scoring)):
                cuts += 1.0 / math.sqrt(cut + 1.0)
        if cuts > 0:
            candidates += 1
        if not categorical:
            out.own_tests[number] = cuts
    for number in range(len(out.gain)):
        if out.gain[number] > -math.inf:
            out.tests[number] = out.own_tests[number] * candidates
            tail = math.erfc(math.sqrt(out.z_squared[number] / 2.0))
            out.p_value[number] = min(1.0, tail * out.tests[number])
