"""Whether the number of rows jumps at the cutoff."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from rdexplore.base.arrays import Bools, Floats, Ints, Observations
from rdexplore.base.thresholds import ROWS_FOR_A_DENSITY
from rdexplore.bridges.to_rddensity import rddensity_function
from rdexplore.engine.estimation import inference, solver
from rdexplore.engine.estimation.effect import influence, untreated_mean
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.validation.spacing import cluster_scores

_DISCRETE_VALUES = 30  # per side, inside the bandwidth
_VALUES_FITTED = 8
_MOST_FOR_RDDENSITY = 50_000
_ROUNDING = 1e-9  # of a share
_NO_DENSITY = "rddensity cannot fit a density to these rows"


class DensityJump(NamedTuple):
    """The jump in the density of the running variable at the cutoff, and its test."""

    statistic: float  # positive if there are more rows above
    p_value: float
    size: float  # the density just above the cutoff over that just below, less one
    se: float  # of the jump, over the mean of the two

    @classmethod
    def of(cls, statistic: float, p_value: float, below: float, above: float, se: float) -> Self:
        if min(below, above) <= 0:  # the polynomial can dip below zero on a side that is emptied
            return cls(statistic, p_value, math.copysign(math.inf, above - below), math.inf)
        return cls(statistic, p_value, above / below - 1, 2 * se / (above + below))

    def turned_round(self) -> Self:
        """Swap the sides."""
        size = -self.size if math.isinf(self.size) else 1 / (1 + self.size) - 1
        return self._replace(statistic=-self.statistic, size=size)


def scored_units(rows: Observations, by_running: bool) -> Observations:
    """Whatever could have chosen its score: the clusters, if each has one, or else the rows."""
    if rows.cluster is None or by_running:
        return replace(rows, cluster=None)
    _, first, members = np.unique(rows.cluster, return_index=True, return_inverse=True)
    if cluster_scores(members, rows.signed_distance(1e-300)) is None:
        return replace(rows, cluster=members)
    weight = (
        None if rows.weight is None else np.bincount(members, rows.weight) / np.bincount(members)
    )
    return replace(rows.take(first), cluster=None, weight=weight)


def by_period(rows: Observations) -> Observations:
    """Count distances in periods, so that weekends and short months leave no dent."""
    distance = np.empty(len(rows))
    for side in (rows.assigned, ~rows.assigned):
        distance[side] = np.unique(rows.distance[side], return_inverse=True)[1] + 0.5
    return replace(rows, distance=distance)


def is_discrete(rows: Observations, bandwidth: float) -> bool:
    near = [
        rows.distance[(rows.distance <= bandwidth) & (rows.assigned == side)]
        for side in (False, True)
    ]
    if len(np.unique(near[0][:1_000])) > _DISCRETE_VALUES:
        return False
    values = max(len(np.unique(side)) for side in near)
    return values <= _DISCRETE_VALUES and sum(map(len, near)) >= 10 * values


def density_test(
    rows: Observations, below: Bools, discrete: bool, quick: bool = False
) -> DensityJump:
    """`rows` are from `scored_units`. If `quick`, rddensity only chooses the bandwidths."""
    if min(below.sum(), (~below).sum()) < ROWS_FOR_A_DENSITY:
        raise NotEstimable(f"a side has fewer than {ROWS_FOR_A_DENSITY} separately scored units")
    offset = np.where(below, -rows.distance, rows.distance)
    weight = np.ones(len(rows)) if rows.weight is None else rows.weight
    if discrete:
        return _test_counts(offset, below, weight, rows.cluster)
    scaled = offset / offset.std()
    scaled = np.where(below, np.minimum(scaled, -1e-12), scaled)  # rddensity puts zero above
    plain = rows.weight is None and rows.cluster is None
    if plain and len(rows) <= _MOST_FOR_RDDENSITY and not quick:
        found = _with_rddensity(scaled)
    else:
        found = density_jump(scaled, weight, rows.cluster, _bandwidths(scaled))
    if not np.isfinite(found.p_value):
        raise NotEstimable(_NO_DENSITY)
    return found


# The odds that a row comes after the change are its density then over its density before. So they
# jump at the cutoff just when the density's own jump changes, and by the same factor.
def density_change(rows: Observations, bandwidth: float, estimator: Estimator) -> DensityJump:
    """The treated side counts as above. Raises NotEstimable."""
    assert rows.after is not None
    shares = replace(rows, outcome=rows.after.astype(np.float64), treatment=None, after=None)
    jump = influence(shares, bandwidth, estimator).reported
    if abs(jump.value) < _ROUNDING:  # as when every unit of a panel has every year
        jump = replace(jump, value=0.0)
    untreated = untreated_mean(shares, bandwidth, estimator)
    treated = untreated + jump.value
    statistic = jump.value / jump.se if jump.se else 0.0
    below = untreated * (1 - treated)
    above = treated * (1 - untreated)
    return DensityJump.of(statistic, inference.p_value(jump), below, above, jump.se)


@contextmanager
def _quietly() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:  # rddensity raises plain Exception
        raise NotEstimable(_NO_DENSITY) from error


def _with_rddensity(offset: Floats) -> DensityJump:
    """The local polynomial test of Cattaneo, Jansson and Ma (2020)."""
    with _quietly():
        found = rddensity_function("rddensity")(offset, bino_flag=False)
    numbers = *found.test[["t_jk", "p_jk"]], *found.hat[["left", "right"]], found.sd_jk["diff"]
    return DensityJump.of(*map(float, numbers))


def _bandwidths(offset: Floats) -> Floats:
    """Ask rddensity for one per side. Evenly thinned rows keep the shape, and cap the cost."""
    step = -(-len(offset) // _MOST_FOR_RDDENSITY)
    with _quietly():
        found = rddensity_function("rdbwdensity")(np.sort(offset)[::step])
    widths = found.h.to_numpy(dtype=float)[:, 0]
    return np.array([np.median(widths[[side, 2, 3]]) for side in (0, 1)]) * step**-0.2


# rddensity's statistic, which knows neither weights nor clusters. Each side's density is the slope
# of a local cubic through the distribution function, so it is a weighted count of the rows, and its
# variance follows from summing those weights within clusters.
def density_jump(
    offset: Floats, weight: Floats, cluster: Ints | None, bandwidths: Floats
) -> DensityJump:
    influence = np.zeros(len(offset))
    densities = []
    for sign, width, own in zip((-1, 1), bandwidths, (offset < 0, offset >= 0), strict=True):
        near = np.flatnonzero(own & (np.abs(offset) <= width))
        values, members = np.unique(offset[near] / width, return_inverse=True)
        if len(values) < 6:
            raise NotEstimable(_NO_DENSITY)
        powers = np.vander(values, 4, increasing=True).T
        weighted = powers * np.bincount(members, weight[near]) * (1 - np.abs(values))
        slope = solver.inverse(weighted @ powers.T)[1] @ weighted / width
        if np.isnan(slope).any():
            raise NotEstimable(_NO_DENSITY)
        influence[near] = sign * np.cumsum(slope[::-1])[::-1][members]
        densities.append(sign * float(weight[near] @ influence[near]))
    jump = float(weight @ influence)
    scores = weight * (influence - jump / weight.sum())
    squares = (scores if cluster is None else np.bincount(cluster, scores)) ** 2
    se = float(np.sqrt(squares.sum()))
    df = 3 * squares.sum() ** 2 / (squares @ squares)  # Satterthwaite's, for normal scores
    p_value = float(2 * special.stdtr(df, -abs(jump) / se))
    return DensityJump.of(jump / se, p_value, densities[0], densities[1], se)


# A density needs many distinct values. With few, the step in log counts between the two values
# at the cutoff is compared with the slope of the others. Those two are kept out of the curve, so
# that sorting between them cannot pass for scatter; scatter beyond Poisson's widens the error.
def _test_counts(offset: Floats, below: Bools, weight: Floats, cluster: Ints | None) -> DensityJump:
    sides = [
        _totals(offset[side], weight[side], cluster if cluster is None else cluster[side])
        for side in (below, ~below)
    ]
    if min(len(side[0]) for side in sides) < 4:
        raise NotEstimable("a side has fewer than four distinct running values")
    values, totals, counts = np.hstack(
        [sides[0][:, -_VALUES_FITTED:], sides[1][:, :_VALUES_FITTED]]
    )
    place = np.arange(len(values)) - min(len(sides[0][0]), _VALUES_FITTED)
    curve = np.vander(values / np.abs(values).max(), 3)
    terms = np.column_stack([place >= 0, place == 0, place == -1, curve])
    step = np.array([1.0, 1.0, -1.0, 0.0, 0.0, 0.0])
    inverse = solver.inverse((terms.T * counts) @ terms)
    if np.isnan(inverse).any():
        raise NotEstimable("the running values near the cutoff are too unevenly spaced")
    coefficients = inverse @ (terms.T @ (counts * np.log(totals)))
    df = len(values) - terms.shape[1]
    dispersion = float(counts @ (np.log(totals) - terms @ coefficients) ** 2) / df
    jump = float(step @ coefficients)
    se = math.sqrt(step @ inverse @ step * max(dispersion, 1.0))
    p_value = float(2 * special.stdtr(df, -abs(jump) / se))
    return DensityJump(jump / se, p_value, math.expm1(jump), se)


def _totals(offset: Floats, weight: Floats, cluster: Ints | None) -> Floats:
    """Return each value, its total weight, and the plain count that would be as precise."""
    values, members = np.unique(offset, return_inverse=True)
    totals = np.bincount(members, weight)
    if cluster is not None:
        cells, members = np.unique(cluster * len(values) + members, return_inverse=True)
        weight = np.bincount(members, weight).astype(float)
        members = cells % len(values)
    return np.array([values, totals, totals**2 / np.bincount(members, weight**2)])
