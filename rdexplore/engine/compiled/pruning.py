"""Weakest-link pruning."""

import math

import numpy as np

from rdexplore.base.arrays import Bools, Floats
from rdexplore.engine.compiled.jit import compiled
from rdexplore.engine.compiled.tree import LEAF, Tree


@compiled
def _fill_collapse_penalties(out: Floats, tree: Tree, gains: Floats, splits: Floats) -> None:
    """`gains` and `splits` are working space, for the totals that remain under each node."""
    nodes = len(out)
    penalty = 0.0
    for node in range(nodes):
        out[node] = -math.inf if tree.left[node] == LEAF else math.inf
    while out[0] == math.inf:
        weakest = 0
        weakest_gain = math.inf
        for node in range(nodes - 1, -1, -1):
            gains[node] = splits[node] = 0.0
            if out[node] == math.inf:
                child = tree.left[node]
                gains[node] = tree.gain[node] + gains[child] + gains[child + 1]
                splits[node] = 1.0 + splits[child] + splits[child + 1]
                if gains[node] / splits[node] <= weakest_gain:
                    weakest = node
                    weakest_gain = gains[node] / splits[node]
        out[weakest] = penalty = max(penalty, weakest_gain)
        for node in range(weakest + 1, nodes):
            if out[node] == math.inf and out[tree.parent[node]] < math.inf:
                out[node] = penalty


def collapse_penalties(tree: Tree) -> Floats:
    """The penalty per leaf from which each node is no longer split; -inf for the leaves."""
    out = np.empty(len(tree.left))
    _fill_collapse_penalties(out, tree, np.empty(len(out)), np.empty(len(out)))
    return out


def candidate_penalties(collapse: Floats) -> Floats:
    """Give each subtree, smallest first, the geometric mean of its two thresholds."""
    thresholds = np.unique(collapse[np.isfinite(collapse)])[::-1]
    if len(thresholds) == 0:
        return np.array([np.inf])
    return np.concatenate([[np.inf], np.sqrt(thresholds[:-1] * thresholds[1:]), [0.0]])


def leaves_at(tree: Tree, collapse: Floats, penalties: Floats) -> Bools:
    """Mark the leaves of each pruned tree, in an array (penalties, nodes)."""
    parent_splits = (tree.parent == LEAF) | (collapse[tree.parent] > penalties[:, None])
    return np.asarray(parent_splits & (collapse <= penalties[:, None]))
