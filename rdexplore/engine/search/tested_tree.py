"""A tree whose every split passes the test that the gate puts to the root.

The compiled scan proposes a node's cuts, and the test is on the node's rows, so Python leads here.
"""

from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats, Ints
from rdexplore.engine.compiled.moments import WEIGHT
from rdexplore.engine.compiled.tree import Tree, blank_tree
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.search.gate import EXACT_TESTS, strict_p_value
from rdexplore.engine.search.grower import Grower


class SplitTest(NamedTuple):
    """How each split is tested from the rows."""

    bandwidth: float
    estimator: Estimator
    root_passed: bool  # at another bandwidth, so that it is not tested a second time


class _Rows(NamedTuple):
    """A node's rows, and its depth."""

    growing: Ints
    watched: Ints
    depth: int


class _Split(NamedTuple):
    """A split that has passed its test."""

    gain: float
    feature: int
    left_bins: int
    children: tuple[_Rows, _Rows]


def grow_tested(grower: Grower, test: SplitTest) -> tuple[Tree, Floats]:
    """Grow the best split first. Also return the distance that each node's fit must exceed."""
    most = len(grower.work.slot)
    nodes = 1
    tree = blank_tree(most)
    waiting = dict[int, _Split]()
    reach = np.zeros(most)

    def plan(node: int, rows: _Rows) -> None:
        if node:
            tree.share[node] = grower.moments.values[rows.growing, WEIGHT].sum() / grower.weight
            reach[node] = max(_reach(grower, half) for half in rows[:2])
        if nodes >= most:
            return
        if split := _best_split(grower, rows, tree.share[node], test):
            waiting[node] = split

    plan(0, _Rows(grower.rows, grower.watched, 0))
    while waiting and nodes < most:
        node = max(waiting, key=lambda leaf: waiting[leaf].gain)
        split = waiting.pop(node)
        tree.left[node] = nodes
        tree.gain[node] = split.gain
        tree.feature[node] = split.feature
        tree.left_bins[node] = split.left_bins
        nodes += 2
        for child, rows in enumerate(split.children, start=nodes - 2):
            tree.parent[child] = node
            plan(child, rows)
    return Tree(*(column[:nodes] for column in tree)), reach[:nodes]  # type: ignore[arg-type]


def _best_split(grower: Grower, rows: _Rows, share: float, test: SplitTest) -> _Split | None:
    """Nodes divide the gate's level by their shares, so that small ones let no more through."""
    gated = grower.limits.level < 1
    gated &= rows.depth > 0 or not test.root_passed
    level = grower.limits.level * share if gated else 1.0
    if rows.depth >= grower.limits.max_depth:
        return None
    found = grower.propose(rows.growing, rows.watched)
    hopeful = np.flatnonzero(found.gain > 0)
    hopeful = hopeful[found.p_value[hopeful] <= level]
    # A feature pays for its cuts as a test would, so a yes or no beats a number that mimics it.
    cost = 2 * np.log(found.own_tests[hopeful]) / found.z_squared[hopeful]
    merit = found.gain[hopeful] / (1 + cost)
    for feature in hopeful[np.argsort(-merit, kind="stable")][:EXACT_TESTS].tolist():
        if (
            not gated
            or strict_p_value(grower, rows.growing, feature, test.bandwidth, test.estimator)
            <= level
        ):
            growing, watched = (grower.goes_left(feature, half) for half in rows[:2])
            children = (
                _Rows(rows.growing[growing], rows.watched[watched], rows.depth + 1),
                _Rows(rows.growing[~growing], rows.watched[~watched], rows.depth + 1),
            )
            return _Split(found.gain[feature], feature, found.left_bins[feature], children)
    return None


def _reach(grower: Grower, rows: Ints) -> float:
    """How far from the cutoff all cells have enough rows, running values and clusters."""
    binned = grower.window.binned
    limits = grower.limits
    farthest = 0
    demands = [(binned.distance, grower.moments.layout.top_size)]
    if len(binned.cluster):
        demands.append((binned.cluster, limits.min_clusters))  # type: ignore[arg-type]
    for cell in range(binned.n_cells):
        own = rows[binned.cell[rows] == cell]
        farthest = max(farthest, own[int(limits.min_rows) - 1])
        for values, needed in demands:
            if len(set(values[own[: int(limits.min_rows)]].tolist())) < needed:
                first = np.unique(values[own], return_index=True)[1]
                farthest = max(farthest, own[np.sort(first)[needed - 1]])
    return float(binned.distance[farthest])
