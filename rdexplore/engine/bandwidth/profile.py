"""How the reported estimate's variance and bias move with the bandwidth, whatever the outcome."""

import numpy as np

from rdexplore.base.arrays import Floats, Observations, kernel_shape
from rdexplore.engine.estimation import solver
from rdexplore.engine.estimation.records import Estimator

_POINTS = 150  # per side; sums over that many runs of neighbours are as good as over all rows


class Profile:
    """An estimate's variance and bias as functions of the bandwidth.

    Both are up to a factor. With smoothly spread rows they go as 1/h and as h^(order + 2).

    Taken from the actual rows, they also show where the data thins out or ends.
    """

    def __init__(self, rows: Observations, estimator: Estimator) -> None:
        """`rows` are sorted by distance."""
        self.estimator = estimator
        self.sides = []
        weight = np.ones(len(rows)) if rows.weight is None else rows.weight
        for side in rows.cells():
            distance = rows.distance[side]
            own = weight[side]
            starts = np.unique((np.linspace(0, 1, _POINTS, False) ** 2 * len(own)).astype(np.int64))
            total, moment, squares = np.add.reduceat([own, own * distance, own**2], starts, axis=1)
            self.sides.append((moment / total, total, squares))

    def at(self, bandwidths: Floats) -> tuple[Floats, Floats]:
        """The variance and the size of the bias; NaN where no polynomial can be fitted."""
        size = self.estimator.top_order + 1
        variance, bias = np.zeros((2, len(bandwidths)))
        for distance, total, squares in self.sides:
            u = distance / bandwidths[:, None]
            kernel = kernel_shape(u, self.estimator.kernel) * (u <= 1)
            powers = np.ones((size + 1, *u.shape))
            for power in range(size):
                np.multiply(powers[power], np.minimum(u, 1), out=powers[power + 1])
            terms = powers.transpose(1, 0, 2)
            gram = (terms[:, :size] * (kernel * total)[:, None]) @ terms.mT
            first = solver.inverse(gram[..., :size])[:, 0]
            variance += (kernel * (first[:, None] @ terms[:, :size])[:, 0]) ** 2 @ squares
            bias += np.abs((first * gram[..., size]).sum(axis=1)) * bandwidths**size
        return variance, bias
