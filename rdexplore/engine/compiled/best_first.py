"""The one grower: best-first, for trees and forests, sharp and fuzzy, and both criteria."""

from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats, Ints
from rdexplore.engine.compiled.histogram import Binned, fill_histogram, set_difference
from rdexplore.engine.compiled.jit import compiled, helper, merged
from rdexplore.engine.compiled.moments import COUNT, Layout
from rdexplore.engine.compiled.split_scan import (
    ESTIMATION_ROWS,
    TIE,
    WATCH_WIDTH,
    Proposals,
    Rules,
    empty_proposals,
    propose_splits,
    share_of,
)
from rdexplore.engine.compiled.tree import LEAF, Tree, blank_tree

MAX_CLUSTERS_COUNTED = 16


class RowSet(NamedTuple):
    """Rows that move down the tree together, with one histogram slot per leaf."""

    table: Floats  # (rows, width)
    rows: Ints  # kept grouped by node, nearest to the cutoff first
    spans: Ints  # (nodes, 2): each node's part of `rows`
    histograms: Floats  # (leaves, bins + 1, 2, width)


class Workspace(NamedTuple):
    growing: RowSet
    watched: RowSet
    proposals: Proposals
    node_moments: Floats  # (nodes, 2, width)
    slot: Ints  # (nodes,)
    depth: Ints  # (nodes,)
    spare: Ints
    seen: Floats  # (2 children, 2 sides, MAX_CLUSTERS_COUNTED + 1): a count, then the values
    priority: Floats  # (features,)


def make_workspace(table: Floats, watch: Floats, binned: Binned, rules: Rules) -> Workspace:
    nodes, features = 2 * rules.max_leaves - 1, len(binned.commonest)

    def row_set(values: Floats) -> RowSet:
        shape = (rules.max_leaves, binned.offsets[-1] + 1, 2, values.shape[1])
        rows = np.empty(len(values), dtype=np.int64)
        return RowSet(values, rows, np.zeros((nodes, 2), dtype=np.int64), np.empty(shape))

    assert watch.shape[1] == WATCH_WIDTH
    return Workspace(
        row_set(table),
        row_set(watch),
        empty_proposals(features, table.shape[1]),
        np.empty((nodes, 2, table.shape[1])),
        np.zeros(nodes, dtype=np.int64),
        np.zeros(nodes, dtype=np.int64),
        np.empty(max(len(table), len(watch)), dtype=np.int64),
        np.empty((2, 2, MAX_CLUSTERS_COUNTED + 1)),
        np.empty(features),
    )


def grow_from_root(
    work: Workspace, binned: Binned, at: Layout, rules: Rules, seed: int
) -> tuple[Tree, Floats]:
    """The tree and its nodes' moments, once each row set's root span and histogram are set."""
    tree = blank_tree(len(work.slot))
    nodes = _grow(tree, work, binned, at, rules, seed)
    return Tree(*(column[:nodes] for column in tree)), work.node_moments[:nodes].copy()  # type: ignore[arg-type]


@helper
def _has_variety(
    row_set: RowSet,
    node: int,
    split: tuple[int, int],
    binned: Binned,
    seen: Floats,
    of_clusters: bool,
    needed: int,
) -> bool:
    """Whether both sides of both children have enough distinct distances, or clusters.

    Distinct values do not add up over bins, so only the chosen split is checked, on its rows.
    The first few rows nearly always settle it.
    """
    feature, left_bins = split
    for cell in range(4):
        seen[cell // 2, cell % 2, 0] = 0.0
    short = 4
    for place in range(row_set.spans[node, 0], row_set.spans[node, 1]):
        row = row_set.rows[place]
        if row_set.table[row, ESTIMATION_ROWS] == 0:  # COUNT, in a table of moments
            continue
        values = seen[(left_bins >> binned.codes[feature, row]) & 1, binned.side[row]]
        count = int(values[0])
        value = float(binned.cluster[row]) if of_clusters else binned.distance[row]
        fresh = count < needed
        for earlier in range(count if fresh else 0):
            fresh &= values[earlier + 1] != value
        if fresh:
            values[0], values[count + 1] = count + 1, value
            short -= count + 1 == needed
            if short == 0:
                return True
    return False


@helper
def _can_be_fitted(
    work: Workspace, node: int, feature: int, binned: Binned, at: Layout, rules: Rules
) -> bool:
    """Whether the feature's proposed children can be fitted in both halves."""
    split = (feature, work.proposals.left_bins[feature])
    for half in range(2 if rules.min_estimation_rows > 0 else 1):
        row_set = work.growing if half == 0 else work.watched
        for kind in range(2 if len(binned.cluster) else 1):
            needed = rules.min_clusters if kind == 1 else at.top_size
            if not _has_variety(row_set, node, split, binned, work.seen, kind == 1, needed):
                return False
    return True


@helper
def _rank_features(work: Workspace, node: int, rules: Rules, seed: int) -> None:
    """Priority 3: passes the gate and was drawn; 2: passes; 1: an ungated root's fallback."""
    found = work.proposals
    state = np.uint64(seed) * np.uint64(1_000_003) + np.uint64(node)
    to_draw = rules.features_tried
    for feature in range(len(found.gain)):
        # Knuth's linear congruential generator drives his selection sampling.
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        mixed = (state ^ (state >> np.uint64(32))) * np.uint64(0x2545F4914F6CDD1D)
        drawn = (mixed >> np.uint64(11)) / 2.0**53 * (len(found.gain) - feature) < to_draw
        to_draw -= drawn  # type: ignore[assignment]
        if not found.gain[feature] > 0:
            work.priority[feature] = 0
        elif found.p_value[feature] <= rules.level:
            work.priority[feature] = 3 if drawn else 2
        else:
            work.priority[feature] = 1 if node == 0 and not rules.forest else 0


@merged
def _plan_split(
    tree: Tree, work: Workspace, node: int, binned: Binned, at: Layout, rules: Rules, seed: int
) -> None:
    """Record the node's moments and share, and its best admissible split if it has one."""
    moments = work.growing.histograms[work.slot[node]]
    watched = work.watched.histograms[work.slot[node]]
    total = moments[len(moments) - 1]
    for side in range(2):
        for column in range(at.width):
            work.node_moments[node, side, column] = total[side, column]
    tree.share[node] = share_of(total, watched[len(watched) - 1], rules)
    too_small = min(total[0, COUNT], total[1, COUNT]) < 2 * rules.min_rows
    if too_small or work.depth[node] >= rules.max_depth:
        return
    found = work.proposals
    propose_splits(found, moments, watched, binned, at, rules)
    # The gate reads all of the root's proposals; deeper down only the winner needs checking.
    for feature in range(len(found.gain) if node == 0 else 0):
        proposed = found.gain[feature] > -np.inf
        if proposed and not _can_be_fitted(work, node, feature, binned, at, rules):
            found.gain[feature] = -np.inf
    _rank_features(work, node, rules, seed)
    while True:
        best, best_priority, best_merit = len(found.gain), 0.0, 0.0
        for feature in range(len(found.gain)):
            priority = work.priority[feature]
            # Of two features that make the same split, the one with fewer cuts is simpler.
            merit = found.gain[feature] * (1 + 1e-6 / found.tests[feature])
            if priority == 1:
                merit /= found.p_value[feature]
            better = priority == best_priority and merit * (1 - TIE) > best_merit
            if priority > best_priority or (priority > 0 and better):
                best, best_priority, best_merit = feature, priority, merit
        if best_priority == 0:
            return
        if node == 0 or _can_be_fitted(work, node, best, binned, at, rules):
            tree.feature[node], tree.left_bins[node] = best, found.left_bins[best]
            tree.gain[node] = found.gain[best]
            return
        work.priority[best] = 0


@helper
def _partition(row_set: RowSet, tree: Tree, node: int, binned: Binned, spare: Ints) -> None:
    """Move the node's left rows before its right rows, keeping their order."""
    start, stop = row_set.spans[node, 0], row_set.spans[node, 1]
    codes, left_bins, rows = binned.codes[tree.feature[node]], tree.left_bins[node], row_set.rows
    middle, moved = start, 0
    for place in range(start, stop):
        row = rows[place]
        goes_left = (left_bins >> codes[row]) & 1
        rows[middle] = spare[moved] = row  # writing both avoids an unpredictable branch
        middle += goes_left
        moved += 1 - goes_left
    for place in range(moved):
        rows[middle + place] = spare[place]
    left = tree.left[node]
    row_set.spans[left, 0], row_set.spans[left, 1] = start, middle
    row_set.spans[left + 1, 0], row_set.spans[left + 1, 1] = middle, stop


@compiled
def _grow(tree: Tree, work: Workspace, binned: Binned, at: Layout, rules: Rules, seed: int) -> int:
    nodes, planned = len(tree.left[:1]), 0  # not the literal 1, which numba would specialise on
    while True:
        for node in range(planned, nodes):
            _plan_split(tree, work, node, binned, at, rules, seed)
        planned = nodes
        best, best_gain = nodes, 0.0
        for node in range(nodes):
            if tree.left[node] == LEAF and tree.gain[node] * (1 - TIE) > best_gain:
                best, best_gain = node, tree.gain[node]
        if best == nodes or nodes == len(tree.left):
            return nodes
        tree.left[best] = nodes
        for child in range(nodes, nodes + 2):
            tree.parent[child], work.depth[child] = best, work.depth[best] + 1
        _partition(work.growing, tree, best, binned, work.spare)
        _partition(work.watched, tree, best, binned, work.spare)
        # The smaller child is summed from its rows; the larger is what remains of the parent.
        spans = work.growing.spans
        right_is_smaller = spans[best, 1] - spans[nodes, 1] < spans[nodes, 1] - spans[best, 0]
        small, large = nodes + right_is_smaller, nodes + 1 - right_is_smaller
        work.slot[small], work.slot[large] = (nodes + 1) // 2, work.slot[best]
        for half in range(2):
            row_set = work.growing if half == 0 else work.watched
            part, rest = row_set.histograms[work.slot[small]], row_set.histograms[work.slot[large]]
            rows = row_set.rows[row_set.spans[small, 0] : row_set.spans[small, 1]]
            fill_histogram(part, row_set.table, rows, binned)
            set_difference(rest, rest, part)
        nodes += 2
