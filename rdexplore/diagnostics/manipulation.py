"""Whether the number of rows jumps at the cutoff."""

import warnings

import numpy as np
from scipy import special

from rdexplore.base.arrays import Floats, Observations
from rdexplore.base.thresholds import ROWS_FOR_A_DENSITY
from rdexplore.engine.estimation.effect import NotEstimable

_DISCRETE_VALUES = 30  # per side, inside the bandwidth
_VALUES_FITTED = 8


def is_discrete(rows: Observations, bandwidth: float) -> bool:
    near = [
        rows.distance[(rows.distance <= bandwidth) & (rows.assigned == side)]
        for side in (False, True)
    ]
    values = max(len(np.unique(side)) for side in near)
    return values <= _DISCRETE_VALUES and sum(map(len, near)) >= 10 * values


def density_test(offset: Floats, below: np.ndarray, discrete: bool) -> tuple[float, float]:
    """The z statistic (positive: more rows above) and p-value. `offset` is running - cutoff."""
    if min(below.sum(), (~below).sum()) < ROWS_FOR_A_DENSITY:
        raise NotEstimable(f"a side has fewer than {ROWS_FOR_A_DENSITY} rows")
    return _test_counts(offset, below) if discrete else _test_density(offset, below)


def _test_density(offset: Floats, below: np.ndarray) -> tuple[float, float]:
    """The local polynomial test of Cattaneo, Jansson and Ma (2020)."""
    from rddensity import rddensity  # slow to import

    scaled = offset / offset.std()
    scaled = np.where(below, np.minimum(scaled, -1e-12), scaled)  # rddensity puts zero above
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            test = rddensity(scaled, bino_flag=False).test
    except Exception as error:  # rddensity raises plain Exception
        raise NotEstimable("rddensity cannot fit a density to these rows") from error
    statistic, p_value = float(test["t_jk"]), float(test["p_jk"])
    if not np.isfinite(p_value):
        raise NotEstimable("rddensity cannot fit a density to these rows")
    return statistic, p_value


# A density needs many distinct values. With few, the step in log counts between the two values
# at the cutoff is compared with the slope of the others. Those two are kept out of the curve, so
# that sorting between them cannot pass for scatter; scatter beyond Poisson's widens the error.
def _test_counts(offset: Floats, below: np.ndarray) -> tuple[float, float]:
    sides = [np.unique(offset[side], return_counts=True) for side in (below, ~below)]
    if min(len(side[0]) for side in sides) < 4:
        raise NotEstimable("a side has fewer than four distinct running values")
    values = np.concatenate([sides[0][0][-_VALUES_FITTED:], sides[1][0][:_VALUES_FITTED]])
    counts = np.concatenate([sides[0][1][-_VALUES_FITTED:], sides[1][1][:_VALUES_FITTED]])
    place = np.arange(len(values)) - min(len(sides[0][0]), _VALUES_FITTED)
    curve = np.vander(values / np.abs(values).max(), 3)
    terms = np.column_stack([place >= 0, place == 0, place == -1, curve])
    step = np.array([1.0, 1.0, -1.0, 0.0, 0.0, 0.0])
    inverse = np.linalg.inv((terms.T * counts) @ terms)
    coefficients = inverse @ (terms.T @ (counts * np.log(counts)))
    df = len(values) - terms.shape[1]
    dispersion = float(counts @ (np.log(counts) - terms @ coefficients) ** 2) / df
    statistic = float(step @ coefficients / np.sqrt(step @ inverse @ step * max(dispersion, 1.0)))
    return statistic, float(2 * special.stdtr(df, -abs(statistic)))
