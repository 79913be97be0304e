"""How much averaging over trees steadies a prediction, from how far its leaves hold the same rows.

A tree's estimate at a point has a variance proportional to 1/s, with s its leaf's share of the
rows. Two trees' estimates have a covariance proportional to j/(s s'), with j the share in both
leaves. The forest's variance is the mean covariance, so it is the trees' own times the ratio.
"""

import numpy as np

from rdexplore.base.arrays import Codes, Floats, Ints
from rdexplore.engine.compiled.tree import LEAF, fill_leaves
from rdexplore.engine.forest.bagging import Forest

ROWS = 4_000  # over a hundred for each of the default 32 leaves
_TREES = 100  # each is paired with the next
_POINTS_PER_PASS = 20_000


class Sharing:
    """The overlap of a forest's leaves, as the rows that they hold in common."""

    def __init__(self, forest: Forest, codes: Codes, weights: Floats) -> None:
        """`codes` and `weights` are of some rows inside the bandwidth."""
        self.trees = forest.trees
        self.roots = forest.roots[:_TREES]
        before = np.concatenate([[0], np.cumsum(self.trees.left == LEAF)])
        owners = forest.roots[forest.roots.searchsorted(np.arange(len(before) - 1), "right") - 1]
        self.place = before[:-1] - before[owners]  # of a leaf, within its tree
        self.most = int(self.place.max()) + 1
        cells = self._cells(codes)
        shares = np.broadcast_to(weights / weights.sum(), cells.shape)
        joint = np.bincount(cells.reshape(-1), shares.reshape(-1), len(cells) * self.most**2)
        joint = joint.reshape(len(cells), self.most, self.most)
        # A leaf that these rows missed counts as holding one.
        first, second = (
            np.maximum(joint.sum(axis, keepdims=True), 1 / len(weights)) for axis in (2, 1)
        )
        self.covariance = (joint / (first * second)).reshape(-1)
        self.variance = (0.5 / first + 0.5 / second).reshape(-1)

    def ratio(self, codes: Codes) -> Floats:
        """A point's ratio is 1 if all trees put it with the same rows, and less as they differ."""
        parts = [np.empty(0)]
        for start in range(0, codes.shape[1], _POINTS_PER_PASS):
            cells = self._cells(codes[:, start : start + _POINTS_PER_PASS])
            covariance = np.maximum(self.covariance[cells].mean(axis=0), 1.0)  # 1 is all rows'
            parts.append(covariance / self.variance[cells].mean(axis=0))
        return np.minimum(np.concatenate(parts), 1.0)

    def _cells(self, codes: Codes) -> Ints:
        """Code each pair and its two leaves as one number, in an array (pairs, points)."""
        leaves = np.empty((len(self.roots), codes.shape[1]), dtype=np.int64)
        fill_leaves(leaves, self.trees, self.roots, np.ascontiguousarray(codes))
        place = self.place[leaves]
        pair = np.arange(len(leaves) - 1)[:, None]
        return np.asarray((pair * self.most + place[:-1]) * self.most + place[1:])
