"""Two groups' conventional jumps compared from the rows, quickly enough to test every split."""

from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints
from rdexplore.engine.compiled.jit import compiled
from rdexplore.engine.estimation import inference, solver
from rdexplore.engine.estimation.records import Estimate, NotEstimable


class _Rows(NamedTuple):
    """The rows of two groups, by cell."""

    cell: Ints  # the first group's untreated and treated side, then the second's
    offset: Floats  # the distance, from the cell's centre
    weight: Floats
    outcome: Floats


def conventional_contrast(
    distance: Floats, treated: Bools, first: Bools, weight: Floats, outcome: Floats, order: int
) -> Estimate:
    """The `first` group's jump minus the other's, with HC2 errors. Raises NotEstimable.

    `weight` has the kernel's in it. For a sharp design of independent rows, this equals the
    contrast of two `estimate_effect`s.
    """
    cell = 2 * ~first + treated
    size = order + 1
    counts = np.bincount(cell, minlength=4)
    if counts.min() <= size:
        raise NotEstimable("one side has too few rows inside the bandwidth")
    centres = np.bincount(cell, weight * distance) / np.bincount(cell, weight)
    rows = _Rows(cell, distance - centres[cell], weight, outcome)
    gram = np.zeros((4, size, size))
    totals = np.zeros((4, size))
    sums = np.zeros((4, 4))
    _add_products(gram, totals, rows)
    inverse = solver.inverse(gram)
    if np.isnan(inverse).any():
        raise NotEstimable("one side has too few distinct running values inside the bandwidth")
    at_cutoff = (-centres[:, None]) ** np.arange(size)
    fits, picks = ((inverse @ vector[..., None])[..., 0] for vector in (totals, at_cutoff))
    _add_variances(sums, inverse, fits, picks, rows)
    levels = (fits * at_cutoff).sum(axis=1).tolist()
    groups = [
        _jump(levels[at : at + 2], sums[at : at + 2].tolist(), counts[at : at + 2].tolist())
        for at in (0, 2)
    ]
    return inference.difference(groups[0], groups[1], 0.0)


def _jump(levels: list[float], sums: list[list[float]], counts: list[int]) -> Estimate:
    variances, squares, second, fourth = zip(*sums, strict=True)
    noise = [sum_of_squares / count for sum_of_squares, count in zip(squares, counts, strict=True)]
    low, high = (side_noise / max(noise) if max(noise) > 0 else 1.0 for side_noise in noise)
    df = (low * second[0] + high * second[1]) ** 2 / (low**2 * fourth[0] + high**2 * fourth[1])
    return Estimate(levels[1] - levels[0], sum(variances) ** 0.5, max(df, 1.0))


@compiled
def _add_products(gram: Floats, totals: Floats, rows: _Rows) -> None:
    for row in range(len(rows.cell)):
        cell = rows.cell[row]
        first = rows.weight[row]
        for i in range(totals.shape[1]):
            totals[cell, i] += first * rows.outcome[row]
            product = first
            for j in range(totals.shape[1]):
                gram[cell, i, j] += product
                product *= rows.offset[row]
            first *= rows.offset[row]


@compiled
def _add_variances(sums: Floats, inverse: Floats, fits: Floats, picks: Floats, rows: _Rows) -> None:
    """Add to each cell HC2's variance, the squared residuals, and the weights' powers 2 and 4."""
    for row in range(len(rows.cell)):
        cell = rows.cell[row]
        residual = rows.outcome[row]
        pick = 0.0
        leverage = 0.0
        first = 1.0
        for i in range(fits.shape[1]):
            residual -= fits[cell, i] * first
            pick += picks[cell, i] * first
            product = first
            for j in range(fits.shape[1]):
                leverage += inverse[cell, i, j] * product
                product *= rows.offset[row]
            first *= rows.offset[row]
        squared = (rows.weight[row] * pick) ** 2
        square = residual * residual
        sums[cell, 0] += squared * square / max(1 - rows.weight[row] * leverage, 1e-8)
        sums[cell, 1] += square
        sums[cell, 2] += squared
        sums[cell, 3] += squared * squared
