"""The split scan: each feature's best cut of one node, read off the node's histogram."""

import math
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats, Ints
from rdexplore.engine.compiled.binning import MAX_BINS
from rdexplore.engine.compiled.histogram import Binned, add_span, clear, set_difference
from rdexplore.engine.compiled.jit import helper, merged
from rdexplore.engine.compiled.leaf_fit import (
    conventional_effect,
    corrected_effect,
    residual_variances,
)
from rdexplore.engine.compiled.moments import COUNT, WEIGHT, Layout

# Gains closer than this are equal up to rounding; the first wins, whatever the outcome's units.
TIE = 1e-9

# Columns of the watch table, which counts rows whose outcomes the grower may not see.
ESTIMATION_ROWS, SHARE = 0, 1
WATCH_WIDTH = 4


class Rules(NamedTuple):
    """What makes a split admissible, and how it is scored."""

    paper: bool
    min_rows: float  # per side, among the growing rows
    min_estimation_rows: float  # per side, among the watched rows
    min_moved: float  # rows per side between one candidate cut and the next
    min_clusters: int
    min_strength: float  # of each child's first stage
    stage_sign: float
    size_ratio: float  # growing rows over estimation rows
    design_effect: float  # how much clustering inflates variances
    effect_offset: float  # what was taken out of the outcome's jump
    total_share: float
    level: float  # the gate; 1 lets every split through
    forest: bool  # a forest's trees are unpruned, so only the gate stops them, also at the root
    max_depth: int
    max_leaves: int
    features_tried: int


class Proposals(NamedTuple):
    """Each feature's best cut (gain -inf where it has none), and the scan's working space."""

    gain: Floats
    left_bins: Ints
    p_value: Floats  # of the children's difference, times `tests`
    tests: Floats  # how many tests the search for this cut counts as
    order: Ints
    keys: Floats
    children: Floats  # (2, 2, width)
    watched: Floats  # (3, 2, WATCH_WIDTH): left, right, all


def empty_proposals(features: int, width: int) -> Proposals:
    return Proposals(
        np.full(features, -np.inf),
        np.empty(features, dtype=np.int64),
        np.empty(features),
        np.empty(features),
        np.empty(MAX_BINS, dtype=np.int64),
        np.empty(MAX_BINS),
        np.empty((2, 2, width)),
        np.empty((3, 2, WATCH_WIDTH)),
    )


@helper
def share_of(moments: Floats, watched: Floats, rules: Rules) -> float:
    """The paper weighs a leaf by its share of all rows, the default by its kernel weight."""
    if rules.paper:
        return float(watched[0, SHARE] + watched[1, SHARE]) / rules.total_share
    return float(moments[0, WEIGHT] + moments[1, WEIGHT]) / rules.total_share


@helper
def _paper_cost(
    moments: Floats, at: Layout, rules: Rules, fit: tuple[float, float, float, float]
) -> float:
    """A leaf's term of the paper's EMSE, per unit of share, less the constant offset²."""
    corrected, corrected_variance = corrected_effect(moments, at, fit[0], fit[2])
    variances = rules.design_effect * (rules.size_ratio * fit[1] + corrected_variance)
    squared_effect = corrected * (corrected + 2.0 * rules.effect_offset)
    return (fit[0] - corrected) ** 2 + variances - squared_effect


@helper
def _score_cut(
    out: Proposals, at: Layout, rules: Rules, prior: tuple[float, float], parent_cost: float
) -> tuple[float, float]:
    """The gain and z² of the cut in `out.children`; NaN if it is not admissible."""
    left = conventional_effect(out.children[0], at, prior)
    right = conventional_effect(out.children[1], at, prior)
    if at.fuzzy:
        strong = min(left[3], right[3]) >= rules.min_strength * rules.design_effect
        if not (strong and left[2] * rules.stage_sign > 0 and right[2] * rules.stage_sign > 0):
            return math.nan, math.nan
    share_left = share_of(out.children[0], out.watched[0], rules)
    share_right = share_of(out.children[1], out.watched[1], rules)
    squared_gap = (left[0] - right[0]) ** 2
    variance = rules.design_effect * (left[1] + right[1])
    if rules.paper:
        gain = share_left * (parent_cost - _paper_cost(out.children[0], at, rules, left))
        gain += share_right * (parent_cost - _paper_cost(out.children[1], at, rules, right))
    else:
        balance = share_left * share_right / (share_left + share_right)
        gain = balance * (squared_gap - (1.0 + rules.size_ratio) * variance * (not rules.forest))
    return gain, squared_gap / variance


@helper
def _order_categories(
    out: Proposals, bins: Floats, at: Layout, prior: tuple[float, float], parent_effect: float
) -> int:
    """Sort the node's categories by effect; those too small to fit take the parent's."""
    present = 0
    for index in range(len(bins)):
        if bins[index, 0, COUNT] + bins[index, 1, COUNT] == 0:
            continue
        key = conventional_effect(bins[index], at, prior)[0]
        if not math.isfinite(key):
            key = parent_effect
        place = present
        while place > 0 and out.keys[place - 1] > key + TIE:
            out.keys[place], out.order[place] = out.keys[place - 1], out.order[place - 1]
            place -= 1
        out.keys[place], out.order[place] = key, index
        present += 1
    return present


@helper
def _order_numbers(out: Proposals, n_bins: int, has_missing: bool, missing_first: bool) -> int:
    for place in range(n_bins):
        out.order[place] = (place + n_bins - 1) % n_bins if missing_first else place
    return n_bins if has_missing else n_bins - 1


@helper
def _category_tests(present: int, on_left: int) -> float:
    """Groupings of this size, times the number of sizes, which share the level equally."""
    ways = math.lgamma(present + 1.0) - math.lgamma(on_left + 1.0)
    ways -= math.lgamma(present - on_left + 1.0)
    return math.exp(ways) * (present // 2) / (2.0 if 2 * on_left == present else 1.0)


@helper
def _scan_order(
    out: Proposals,
    feature: int,
    length: int,
    categorical: bool,
    node: tuple[Floats, Floats, Floats],
    at: Layout,
    rules: Rules,
    prior: tuple[float, float],
    parent_cost: float,
) -> int:
    """Try each cut of `out.order[:length]`, keep the feature's best, and count the cuts tried."""
    bins, watched_bins, total = node
    left, right = out.children[0], out.children[1]
    clear(left)
    clear(out.watched)
    watch = 2 * WATCH_WIDTH
    placed = 0
    for place in range(length):
        add_span(out.watched, 2 * watch, watched_bins, out.order[place] * watch, watch)
        placed |= 1 << out.order[place]
    tried, left_bins, last_untreated, last_treated = 0, 0, 0.0, 0.0
    for place in range(length - 1):
        index = out.order[place]
        left_bins |= 1 << index
        add_span(out.watched, 0, watched_bins, index * watch, watch)
        if bins[index, 0, COUNT] + bins[index, 1, COUNT] == 0:
            continue
        add_span(left, 0, bins, index * left.size, left.size)
        untreated, treated = left[0, COUNT], left[1, COUNT]
        fewest_right = min(total[0, COUNT] - untreated, total[1, COUNT] - treated)
        if fewest_right < rules.min_rows:
            break
        moved = min(untreated - last_untreated, treated - last_treated)
        if min(untreated, treated) < rules.min_rows or (tried > 0 and moved < rules.min_moved):
            continue
        set_difference(out.watched[1], out.watched[2], out.watched[0])
        fewest = min(out.watched[0, 0, ESTIMATION_ROWS], out.watched[0, 1, ESTIMATION_ROWS])
        fewest = min(fewest, out.watched[1, 0, ESTIMATION_ROWS], out.watched[1, 1, ESTIMATION_ROWS])
        if fewest < rules.min_estimation_rows:
            continue
        set_difference(right, total, left)
        gain, z_squared = _score_cut(out, at, rules, prior, parent_cost)
        if not math.isfinite(gain):
            continue
        tried, last_untreated, last_treated = tried + 1, untreated, treated
        if gain - TIE * abs(gain) > out.gain[feature]:
            out.gain[feature] = gain
            out.p_value[feature] = _small_sample_z_squared(z_squared, left, right)
            out.tests[feature] = _category_tests(length, place + 1) if categorical else 1.0
            # Bins that this node has not seen follow the larger child.
            larger_left = 2 * (untreated + treated) >= total[0, COUNT] + total[1, COUNT]
            unseen = ~placed & ((1 << len(bins)) - 1)
            out.left_bins[feature] = left_bins | unseen if larger_left else left_bins
    return tried


@helper
def _small_sample_z_squared(z_squared: float, left: Floats, right: Floats) -> float:
    """The normal z² with the tail of a t² on the smallest cell's rows (Wallace 1959)."""
    rows = min(left[0, COUNT], left[1, COUNT], right[0, COUNT], right[1, COUNT])
    return float(rows * math.log1p(z_squared / rows))


@merged
def propose_splits(
    out: Proposals, moments: Floats, watched: Floats, binned: Binned, at: Layout, rules: Rules
) -> None:
    """Fill `out` from a node's histograms of moments and of watched rows."""
    total = moments[len(moments) - 1]
    prior, parent_cost = (-1.0, -1.0), 0.0
    parent = conventional_effect(total, at, prior)
    if rules.paper:
        parent_cost = _paper_cost(total, at, rules, parent)
    else:
        prior = residual_variances(total, at, parent[0])
    candidates = 0
    for feature in range(len(out.gain)):
        first, last = binned.offsets[feature], binned.offsets[feature + 1]
        bins, categorical = moments[first:last], binned.categorical[feature]
        node = (bins, watched[first:last], total)
        has_missing = moments[last - 1, 0, COUNT] + moments[last - 1, 1, COUNT] > 0
        out.gain[feature] = -math.inf
        tests = 0.0
        for attempt in range(2 if has_missing and not categorical else 1):
            if categorical:
                length = _order_categories(out, bins, at, prior, parent[0])
            else:
                length = _order_numbers(out, last - first, has_missing, attempt == 1)
            tried = _scan_order(
                out, feature, length, categorical, node, at, rules, prior, parent_cost
            )
            # Neighbouring cuts are nearly the same test: the k-th counts as 1/√k of one.
            for cut in range(tried):
                tests += 1.0 / math.sqrt(cut + 1.0)
        if tests > 0:
            candidates += 1
            out.tests[feature] = out.tests[feature] if categorical else tests
    for feature in range(len(out.gain)):
        if out.gain[feature] > -math.inf:
            out.tests[feature] *= candidates
            tail = math.erfc(math.sqrt(out.p_value[feature] / 2.0))
            out.p_value[feature] = min(1.0, tail * out.tests[feature])
