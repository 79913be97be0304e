"""Whether two groups' curves have different shapes, as their slopes show."""

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints, Observations

_CHI_SQUARED = 9.21  # the 99% quantile, on a degree of freedom per side
_MOST_ROWS = 40_000


def slopes_differ(rows: Observations, weights: Floats, right: Bools, cluster: Ints | None) -> bool:
    """Fit a weighted line per group and cell. Without `cluster`, rows count as independent.

    Before and after, only a change in the slopes counts.
    """
    some = slice(None, None, -(-len(rows) // _MOST_ROWS))
    count = 2 * rows.n_cells
    cell = 2 * rows.cell[some].astype(np.int64) + right[some]
    weights = weights[some]

    def sums(values: Floats) -> Floats:
        return np.asarray(np.bincount(cell, values, count), dtype=float)

    with np.errstate(all="ignore"):
        x, y = (
            values - (sums(weights * values) / sums(weights))[cell]
            for values in (rows.distance[some], rows.outcome[some])
        )
        spread = sums(weights * x * x)
        slopes = sums(weights * x * y) / spread
        scores = weights * x * (y - slopes[cell] * x)
        if cluster is not None:
            units, members = np.unique(count * cluster[some] + cell, return_inverse=True)
            scores = np.asarray(np.bincount(members, scores), dtype=float)
            cell = units % count
        variances = sums(scores**2) / spread**2
        if rows.after is not None:
            slopes = slopes[:4] - slopes[4:]
            variances = variances[:4] + variances[4:]
        gaps = (slopes[1::2] - slopes[::2]) ** 2 / (variances[1::2] + variances[::2])
    return bool(np.nansum(gaps) > _CHI_SQUARED)
