"""A pruned tree's nodes, each with its rows and its effect from the estimation half."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Bools, FeatureColumn, Ints, Observations, inside
from rdexplore.base.progress import Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.engine.compiled.tree import LEAF, Tree, depth_first, find_leaves
from rdexplore.engine.estimation.bandwidths import own_bandwidth
from rdexplore.engine.estimation.effect import Effect, Estimator, NotEstimable, estimate_effect
from rdexplore.specification.options import TreeOptions


@dataclass(frozen=True)
class Halves:
    """The sample after any adjustment, and which rows did what. Without a split, both are all."""

    rows: Observations
    training: Bools
    estimation: Bools


@dataclass(frozen=True)
class NodeResult:
    """Counts are of rows inside the bandwidth, as (untreated side, treated side)."""

    bandwidth: float
    training_rows: tuple[int, int]
    estimation_rows: tuple[int, int]
    effect: Effect | None
    failure: str | None


def route(
    tree: Tree,
    bins: Sequence[FeatureBins],
    columns: Sequence[FeatureColumn],
    rows: Ints | slice,
    count: int,
) -> Ints:
    """The leaf node of `count` chosen rows; only the features that the tree uses are binned."""
    used, positions = np.unique(
        np.where(tree.left == LEAF, LEAF, tree.feature), return_inverse=True
    )
    codes = np.zeros((len(used), count), dtype=np.uint8)
    for position, feature in enumerate(used[1:], start=1):
        codes[position] = bins[feature].encode(columns[feature].take(rows))
    return find_leaves(tree._replace(feature=positions), codes)


def under(tree: Tree, node: int, leaves: Ints) -> Bools:
    """Which rows, given their leaf nodes, lie in `node`."""
    member = np.zeros(len(tree.left), dtype=bool)
    member[depth_first(tree, node)] = True
    return member[leaves]


@serial_blas()  # also runs outside a fit, on reopening, and must give the same digits there
def estimate_nodes(
    tree: Tree,
    bins: Sequence[FeatureBins],
    columns: Sequence[FeatureColumn],
    halves: Halves,
    bandwidth: float,
    estimator: Estimator,
    options: TreeOptions,
    progress: Progress,
) -> list[NodeResult]:
    reach = np.inf if options.leaf_bandwidths else bandwidth
    near = np.flatnonzero(inside(halves.rows.distance, reach, estimator.kernel))
    leaves = route(tree, bins, columns, near, len(near))
    rows = halves.rows.take(near)
    training = halves.training[near]
    estimation = halves.estimation[near]
    members = {
        node: np.flatnonzero(leaves == node) for node in np.flatnonzero(tree.left == LEAF).tolist()
    }

    def estimate(node: int) -> NodeResult:
        progress(node / len(tree.left), "Estimating the leaves")
        own = np.concatenate([members[each] for each in depth_first(tree, node) if each in members])
        width = bandwidth
        if options.leaf_bandwidths:
            width = own_bandwidth(
                rows.take(own), training[own], estimation[own], options, estimator
            )
            own = own[inside(rows.distance[own], width, estimator.kernel)]
        estimating = rows.take(own.compress(estimation[own]))
        counts = (
            _per_side(rows.assigned[own].compress(training[own])),
            _per_side(estimating.assigned),
        )
        try:
            return NodeResult(width, *counts, estimate_effect(estimating, width, estimator), None)
        except NotEstimable as error:
            return NodeResult(width, *counts, None, str(error))

    return [estimate(node) for node in range(len(tree.left))]


def _per_side(assigned: Bools) -> tuple[int, int]:
    treated = int(np.count_nonzero(assigned))
    return len(assigned) - treated, treated
