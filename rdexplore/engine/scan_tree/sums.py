"""A node's rows summed by feature bin, from which any cut's conventional contrast follows."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from rdexplore.base.arrays import Bools, Codes, Floats, Ints, signed_sum
from rdexplore.engine.comparing.contrasts import BORROWED_ROWS, Contrasts
from rdexplore.engine.estimation import solver
from rdexplore.engine.estimation.jumps import Side

Offered = Sequence[tuple[int, Bools]]  # a feature, and the bins (cuts, bins) that go right
_ROWS_PER_PASS = 8_000  # what a processor's cache holds


def powers_of(scaled: Floats, count: int) -> Floats:
    powers = np.ones((count, len(scaled)))
    for power in range(1, count):
        np.multiply(powers[power - 1], scaled, out=powers[power])
    return powers


def hankel(sums: Floats, size: int) -> Floats:
    """Turn sums of powers, on the last axis, into the matrices of their products."""
    return sums[..., np.arange(size)[:, None] + np.arange(size)]


class Histogram:
    """Columns summed by feature bin and cell.

    `columns` are (values, rows) and `codes` (rows, features), for each cell.
    """

    def __init__(self, codes: Sequence[Codes], starts: Ints, columns: Sequence[Floats]) -> None:
        self.starts = starts
        self.width = len(columns[0])
        self.cells = len(columns)
        self.sums = np.zeros((starts[-1], self.cells * self.width))
        features = len(starts) - 1
        offsets = starts[:-1].astype(np.int32)
        for side, (own, values) in enumerate(zip(codes, columns, strict=True)):
            for first in range(0, len(own), _ROWS_PER_PASS):
                some = slice(first, first + _ROWS_PER_PASS)
                bins = (own[some] + offsets).reshape(-1)
                ends = np.arange(0, len(bins) + 1, features, dtype=np.int32)
                shape = starts[-1], len(ends) - 1
                member = sparse.csc_array((np.ones(len(bins)), bins, ends), shape)
                self.sums[:, side * self.width : (side + 1) * self.width] += (
                    member @ values[:, some].T
                )

    def of_feature(self, feature: int) -> Floats:
        """Return an array (bins, cells × values)."""
        return self.sums[self.starts[feature] : self.starts[feature + 1]]

    def of_groups(self, offered: Offered) -> Floats:
        """Return an array (cuts, left and right, cells, values)."""
        left = np.concatenate([~right @ self.of_feature(feature) for feature, right in offered])
        right = np.concatenate([right @ self.of_feature(feature) for feature, right in offered])
        return np.stack([left, right], axis=1).reshape(len(left), 2, self.cells, self.width)


# With row weights a = w c'r(u) and residuals e - b'r(u), the sandwich Σ a² (e - b'r)² expands into
# sums of w² uᵏ, w² uᵏ e and w² uᵏ e². Satterthwaite's degrees of freedom need Σ a⁴, and so w⁴ uᵏ.
class SumComparer:
    """A `Comparer` of conventional jumps from sums, for a sharp design of independent rows."""

    def __init__(self, sides: Sequence[Side], size: int) -> None:
        self.size = size
        fits = [side.fit(size) for side in sides]
        self.at_cutoff = np.array(
            [(-side.centre / side.spread) ** np.arange(size) for side in sides]
        )
        self.levels = np.array([fit.side.origin[0] + fit.intercepts[0] for fit in fits])
        self.columns = [self._columns(fit.side, fit.residuals[0]) for fit in fits]
        self.noise = np.array(
            [np.average(fit.residuals[0] ** 2, weights=fit.side.weights) for fit in fits]
        )
        self.ends = np.cumsum([1, 2 * size - 1, size, 1, 4 * size - 3, 3 * size - 2, 2 * size - 1])

    def _columns(self, side: Side, residuals: Floats) -> Floats:
        size = self.size
        weights = side.weights
        powers = powers_of((side.rows.distance - side.centre) / side.spread, 4 * size - 3)
        weighted = weights * residuals
        squared = weights**2
        parts: list[tuple[Floats | float, int]] = [
            (1.0, 1),
            (weights, 2 * size - 1),
            (weighted, size),
            (weighted * residuals, 1),
            (squared, 4 * size - 3),
            (weighted * weights, 3 * size - 2),
            (weighted**2, 2 * size - 1),
            (squared**2, 4 * size - 3),
        ]
        columns = np.empty((sum(count for _, count in parts), len(weights)))
        start = 0
        for factor, count in parts:
            np.multiply(powers[:count], factor, out=columns[start : start + count])
            start += count
        return columns

    def compare(self, sums: Floats) -> Contrasts:
        """`sums` are a `Histogram`'s groups, of `columns`."""
        count, w, we, wee, w2, w2e, w2ee, w4 = np.split(sums, self.ends, axis=-1)
        count = count[..., 0]
        size = self.size
        inverse = solver.inverse(hankel(w, size))
        fit = np.einsum("...ij,...j->...i", inverse, we)
        weight = np.einsum("...ij,...j->...i", inverse, self.at_cutoff)
        levels = self.levels + _dot(fit, self.at_cutoff)
        squared = _times(weight, weight)
        with_fit = _times(squared, fit)
        sandwich = _dot(squared, w2ee) - 2 * _dot(with_fit, w2e) + _dot(_times(with_fit, fit), w2)
        own = count * np.maximum(wee[..., 0] - _dot(fit, we), 0) / w[..., 0]
        noise = (own + BORROWED_ROWS * self.noise) / (count - size + BORROWED_ROWS)
        second = _dot(squared, w2[..., : 2 * size - 1])
        fourth = _dot(_times(squared, squared), w4)
        # HC3 raises a cell's variance by about two over its degrees of freedom.
        sandwich = np.maximum(sandwich, 0) * (1 + 2 * fourth / second**2)
        pooled = (noise * second).sum(axis=(1, 2))
        return Contrasts(
            effects=signed_sum(np.moveaxis(levels, -1, 0)),
            fitted=np.isfinite(levels).all(axis=(1, 2)),
            se=np.sqrt(sandwich.sum(axis=(1, 2))),
            df=np.maximum(pooled**2 / (noise**2 * fourth).sum(axis=(1, 2)), 1),
            pooled_se=np.sqrt(pooled),
            scores=np.empty((len(sums), 0)),
            clusters=count.min(axis=(1, 2)).astype(np.int64),
            first_stage_f=np.full(len(sums), np.inf),
        )


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def _times(first: Floats, second: Floats) -> Floats:
    """The product of polynomials, whose coefficients are on the last axis."""
    terms = first.shape[-1]
    product = np.zeros((*first.shape[:-1], terms + second.shape[-1] - 1))
    for power in range(second.shape[-1]):
        product[..., power : power + terms] += first * second[..., power, None]
    return product
