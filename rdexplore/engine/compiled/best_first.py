"""The one grower: best split first, for trees and forests, sharp and fuzzy, under any criterion."""

from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats, Ints
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT
from rdexplore.engine.compiled.histogram import Binned, fill_histogram, set_difference
from rdexplore.engine.compiled.jit import compiled, helper, merged
from rdexplore.engine.compiled.moments import COUNT
from rdexplore.engine.compiled.rules import ESTIMATION_ROWS, Limits, Scoring
from rdexplore.engine.compiled.split_scan import (
    TIE,
    WATCH_WIDTH,
    Proposals,
    ScanSpace,
    Sums,
    empty_proposals,
    least_of,
    make_scan_space,
    propose_splits,
    share_of,
)
from rdexplore.engine.compiled.tree import LEAF, Tree, blank_tree

# A feature's standing in a node; the highest with a proposal is used.
_UNUSABLE, _FAILS_GATE, _PASSES, _PASSES_AND_DRAWN = range(4)
# Of two features that make the same split, the one with fewer cuts is simpler. This much favour
# outweighs TIE, and no real difference in gain.
_SIMPLICITY = 1e-6


class RowSet(NamedTuple):
    """Rows that move down the tree together, with one histogram slot per leaf."""

    values: Floats  # (rows, width)
    rows: Ints  # kept grouped by node, nearest to the cutoff first
    spans: Ints  # (nodes, 2): each node's part of `rows`
    histograms: Floats  # (leaves, bins + 1, cells, width)


class _Distinct(NamedTuple):
    """The first few distinct values met in each cell of two children."""

    counts: Ints  # (2 × cells,)
    values: Floats  # (2 × cells, as many as are ever needed)


class _Demand(NamedTuple):
    """A split, and how many distinct clusters or distances each of its cells must have."""

    node: int
    feature: int
    left_bins: int
    of_clusters: bool
    needed: int


class Buffers(NamedTuple):
    """The arrays that growing a tree works in, since compiled code allocates nothing."""

    binned: Binned
    growing: RowSet
    watched: RowSet
    proposals: Proposals
    scan: ScanSpace
    node_moments: Floats  # (nodes, cells, width)
    slot: Ints  # (nodes,)
    depth: Ints  # (nodes,)
    spare: Ints  # (rows,)
    distinct: _Distinct
    standing: Ints  # (features,)


def make_buffers(moments: Floats, watch: Floats, binned: Binned, max_leaves: int) -> Buffers:
    nodes = 2 * max_leaves - 1
    features = len(binned.commonest)
    width = moments.shape[1]
    cells = binned.n_cells

    def row_set(values: Floats) -> RowSet:
        shape = (max_leaves, binned.offsets[-1] + 1, cells, values.shape[1])
        rows = np.empty(len(values), dtype=np.int64)
        return RowSet(values, rows, np.zeros((nodes, 2), dtype=np.int64), np.empty(shape))

    most_needed = max(width, CLUSTERS_FOR_A_SPLIT)  # the width exceeds any fit's coefficients
    assert watch.shape[1] == WATCH_WIDTH
    return Buffers(
        binned=binned,
        growing=row_set(moments),
        watched=row_set(watch),
        proposals=empty_proposals(features),
        scan=make_scan_space(cells, width),
        node_moments=np.empty((nodes, cells, width)),
        slot=np.zeros(nodes, dtype=np.int64),
        depth=np.zeros(nodes, dtype=np.int64),
        spare=np.empty(max(len(moments), len(watch)), dtype=np.int64),
        distinct=_Distinct(np.empty(2 * cells, dtype=np.int64), np.empty((2 * cells, most_needed))),
        standing=np.empty(features, dtype=np.int64),
    )


def grow_from_root(
    work: Buffers, limits: Limits, scoring: Scoring, seed: int, most_nodes: int
) -> tuple[Tree, Floats]:
    """The tree and its nodes' moments, once each row set's root span and histogram are set."""
    tree = blank_tree(most_nodes)
    nodes = _grow(tree, work, limits, scoring, seed)
    return Tree(*(column[:nodes] for column in tree)), work.node_moments[:nodes].copy()  # type: ignore[arg-type]


@helper
def _has_variety(row_set: RowSet, demand: _Demand, binned: Binned, seen: _Distinct) -> bool:
    """Distinct values do not add up over bins, so only the chosen split is checked, on its rows.

    The first few rows nearly always settle it.
    """
    short = len(seen.counts)
    for cell in range(short):
        seen.counts[cell] = 0
    for place in range(row_set.spans[demand.node, 0], row_set.spans[demand.node, 1]):
        row = row_set.rows[place]
        if row_set.values[row, ESTIMATION_ROWS] == 0:  # COUNT, among moments
            continue
        child = (demand.left_bins >> binned.codes[demand.feature, row]) & 1
        cell = binned.n_cells * child + binned.cell[row]
        count = seen.counts[cell]
        value = float(binned.cluster[row]) if demand.of_clusters else binned.distance[row]
        fresh = count < demand.needed
        for earlier in range(count if fresh else 0):
            fresh &= seen.values[cell, earlier] != value
        if fresh:
            seen.counts[cell] = count + 1
            seen.values[cell, count] = value
            if count + 1 == demand.needed:
                short -= 1
            if short == 0:
                return True
    return False


@helper
def _can_be_fitted(work: Buffers, node: int, feature: int, limits: Limits, size: int) -> bool:
    """Whether `size` coefficients can be fitted in the feature's children, in both halves."""
    left_bins = work.proposals.left_bins[feature]
    for half in range(2 if limits.min_estimation_rows > 0 else 1):
        row_set = work.growing if half == 0 else work.watched
        for kind in range(2 if len(work.binned.cluster) else 1):
            needed = limits.min_clusters if kind == 1 else size
            demand = _Demand(node, feature, left_bins, kind == 1, needed)
            if not _has_variety(row_set, demand, work.binned, work.distinct):
                return False
    return True


@helper
def _rank_features(work: Buffers, node: int, limits: Limits, seed: int) -> None:
    found = work.proposals
    # The prime exceeds any tree's nodes, so each seed and node starts from its own state.
    state = np.uint64(seed) * np.uint64(1_000_003) + np.uint64(node)
    to_draw = limits.features_tried
    for feature in range(len(found.gain)):
        # Knuth's MMIX generator, scrambled as in xorshift*, drives his selection sampling.
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        mixed = (state ^ (state >> np.uint64(32))) * np.uint64(0x2545F4914F6CDD1D)
        drawn = (mixed >> np.uint64(11)) / 2.0**53 * (len(found.gain) - feature) < to_draw
        if drawn:
            to_draw -= 1
        if not found.gain[feature] > 0:
            work.standing[feature] = _UNUSABLE
        elif found.p_value[feature] <= limits.level:
            work.standing[feature] = _PASSES_AND_DRAWN if drawn else _PASSES
        else:
            exempt = node == 0 and not limits.gate_root
            work.standing[feature] = _FAILS_GATE if exempt else _UNUSABLE


@merged
def _plan_split(
    tree: Tree, work: Buffers, node: int, limits: Limits, scoring: Scoring, seed: int
) -> None:
    """Record the node's moments and share, and its best admissible split if it has one."""
    slot = work.slot[node]
    last = work.growing.histograms.shape[1] - 1
    bins = Sums(work.growing.histograms[slot], work.watched.histograms[slot])
    total = bins.moments[last]
    for cell in range(len(total)):
        for column in range(scoring.layout.width):
            work.node_moments[node, cell, column] = total[cell, column]
    tree.share[node] = share_of(Sums(total, bins.watched[last]), scoring)
    too_small = least_of(total, COUNT) < 2 * limits.min_rows
    if too_small or work.depth[node] >= limits.max_depth:
        return
    found = work.proposals
    size = scoring.layout.top_size
    propose_splits(found, work.scan, bins, work.binned, limits, scoring)
    # The gate reads all of the root's proposals; deeper down only the winner needs checking.
    for feature in range(len(found.gain) if node == 0 else 0):
        if found.gain[feature] > -np.inf and not _can_be_fitted(work, node, feature, limits, size):
            found.gain[feature] = -np.inf
    _rank_features(work, node, limits, seed)
    while True:
        best = len(found.gain)
        best_standing = _UNUSABLE
        best_merit = 0.0
        for feature in range(len(found.gain)):
            standing = work.standing[feature]
            if standing == _UNUSABLE:
                continue
            merit = found.gain[feature] * (1 + _SIMPLICITY / found.tests[feature])
            if standing == _FAILS_GATE:
                merit /= found.p_value[feature]
            better = standing == best_standing and merit * (1 - TIE) > best_merit
            if standing > best_standing or better:
                best = feature
                best_standing = standing
                best_merit = merit
        if best_standing == _UNUSABLE:
            return
        if node == 0 or _can_be_fitted(work, node, best, limits, size):
            tree.feature[node] = best
            tree.left_bins[node] = found.left_bins[best]
            tree.gain[node] = found.gain[best]
            return
        work.standing[best] = _UNUSABLE


@helper
def _partition(row_set: RowSet, tree: Tree, node: int, binned: Binned, spare: Ints) -> None:
    """Move the node's left rows before its right rows, keeping their order."""
    start, stop = row_set.spans[node, 0], row_set.spans[node, 1]
    codes = binned.codes[tree.feature[node]]
    left_bins = tree.left_bins[node]
    rows = row_set.rows
    middle = start
    moved = 0
    for place in range(start, stop):
        row = rows[place]
        goes_left = (left_bins >> codes[row]) & 1
        rows[middle] = spare[moved] = row  # writing both avoids an unpredictable branch
        middle += goes_left
        moved += 1 - goes_left
    for place in range(moved):
        rows[middle + place] = spare[place]
    left = tree.left[node]
    row_set.spans[left, 0] = start
    row_set.spans[left, 1] = middle
    row_set.spans[left + 1, 0] = middle
    row_set.spans[left + 1, 1] = stop


@compiled
def _grow(tree: Tree, work: Buffers, limits: Limits, scoring: Scoring, seed: int) -> int:
    binned = work.binned
    nodes = len(tree.left[:1])  # not the literal 1, which numba would specialise on
    planned = 0
    while True:
        for node in range(planned, nodes):
            _plan_split(tree, work, node, limits, scoring, seed)
        planned = nodes
        best = nodes
        best_gain = 0.0
        for node in range(nodes):
            if tree.left[node] == LEAF and tree.gain[node] * (1 - TIE) > best_gain:
                best = node
                best_gain = tree.gain[node]
        if best == nodes or nodes == len(tree.left):
            return nodes
        tree.left[best] = nodes
        for child in range(nodes, nodes + 2):
            tree.parent[child] = best
            work.depth[child] = work.depth[best] + 1
        _partition(work.growing, tree, best, binned, work.spare)
        _partition(work.watched, tree, best, binned, work.spare)
        # The smaller child is summed from its rows; the larger is what remains of the parent.
        spans = work.growing.spans
        right_is_smaller = spans[best, 1] - spans[nodes, 1] < spans[nodes, 1] - spans[best, 0]
        small = nodes + 1 if right_is_smaller else nodes
        large = nodes if right_is_smaller else nodes + 1
        work.slot[large] = work.slot[best]
        work.slot[small] = (nodes + 1) // 2
        for half in range(2):
            row_set = work.growing if half == 0 else work.watched
            part = row_set.histograms[work.slot[small]]
            rest = row_set.histograms[work.slot[large]]
            rows = row_set.rows[row_set.spans[small, 0] : row_set.spans[small, 1]]
            fill_histogram(part, row_set.values, rows, binned)
            set_difference(rest, rest, part)
        nodes += 2
