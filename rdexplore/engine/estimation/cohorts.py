"""Shocks that a group's rows share at each value of a discrete score (Lee and Card 2008).

Shocks that all groups share cancel in a difference. So the groups' means at each value are set
against a parabola per group and side, and against each other. What is left, over what the rows'
own noise would leave, is the factor by which the usual variance of a difference is too small.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from rdexplore.base.arrays import Floats, Ints, Observations
from rdexplore.base.thresholds import ROWS_IN_A_COHORT
from rdexplore.engine.estimation import solver
from rdexplore.engine.estimation.records import Effect, Estimate, Shocks

_FEWEST_VALUES = 16  # per side, if there are so many
_MOST_VALUES = 60
_GLANCE = 3_000  # rows
_CLEAR = 0.01  # the level at which a group's own errors are raised


def reach_of_cohorts(rows: Observations, reach: float) -> float | None:
    """How far from the cutoff shocks are measured; None if they are not.

    That needs tied scores. Clusters and absorbed groups change the noise, and so rule it out.
    """
    if rows.cluster is not None or rows.fixed is not None:
        return None
    near = rows.distance[rows.distance <= reach]
    glance = near[:: len(near) // _GLANCE + 1]
    if len(np.unique(glance)) > 0.5 * len(glance):
        return None
    # Shocks make the bandwidth narrow, which would leave too few values to measure them.
    sides = (np.unique(rows.distance[cell]) for cell in rows.cells())
    return max(reach, *(float(values[:_FEWEST_VALUES].max(initial=0)) for values in sides))


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The rows at the running values nearest the cutoff."""

    places: Ints  # among the rows given
    cells: Ints  # each one's side and value
    columns: Floats  # (5, rows): 1, w, w², wy, wy²
    powers: Floats  # (sides, values, 3); before and after, each cell counts as a side

    @classmethod
    def of(cls, rows: Observations, reach: float) -> Self | None:
        """Return None unless the score is discrete. `rows` must go as far as `reach_of_cohorts`."""
        widened = reach_of_cohorts(rows, reach)
        if widened is None:
            return None
        near = np.flatnonzero(rows.distance <= widened)
        members = [near[cell[near]] for cell in rows.cells()]
        values = [np.unique(rows.distance[own]) for own in members]
        if min(map(len, values)) < 5 or len(near) < ROWS_IN_A_COHORT * sum(map(len, values)):
            return None
        powers = np.zeros((rows.n_cells, _MOST_VALUES, 3))
        places = []
        cells = []
        for side, own in enumerate(side_values[:_MOST_VALUES] for side_values in values):
            powers[side, : len(own)] = np.vander(own / own[-1], 3)
            places.append(members[side][rows.distance[members[side]] <= own[-1]])
            cells.append(side * _MOST_VALUES + own.searchsorted(rows.distance[places[-1]]))
        kept = np.concatenate(places)
        taken = rows.take(kept)
        weight = np.ones(len(kept)) if taken.weight is None else taken.weight
        y = taken.outcome - taken.outcome.mean()
        columns = np.array([weight**0, weight, weight**2, weight * y, weight * y * y])
        return cls(kept, np.concatenate(cells), columns, powers)

    def sums(self, labels: Ints, count: int) -> Floats:
        """Return an array (labels, 5, sides, values). `labels` are of the rows at `places`."""
        size = len(self.powers) * _MOST_VALUES
        cells = labels.astype(np.int64) * size + self.cells
        sums = np.array(
            [np.bincount(cells, column, count * size) for column in self.columns], float
        )
        return sums.reshape(5, count, -1, _MOST_VALUES).swapaxes(0, 1)

    def lack_of_fit(self, sums: Floats) -> tuple[Floats, Floats]:
        """Turn (..., groups, 5, sides, values) into a chi-squared and its degrees of freedom."""
        count, weight, squares, total, of_squares = np.moveaxis(sums, -3, 0)
        with np.errstate(all="ignore"):
            mean = np.nan_to_num(total / weight)
            free = np.nan_to_num(weight - squares / weight).sum(axis=-1, keepdims=True)
            noise = (of_squares - total * mean).sum(axis=-1, keepdims=True) / free
            precision = np.nan_to_num(weight**2 / squares / noise, posinf=0.0).clip(0)
            gram = np.einsum("...sv,svi,svj->...sij", precision, self.powers, self.powers)
            fitted = np.einsum(
                "...sij,svj,...sv->...si", solver.inverse(gram), self.powers, precision * mean
            )
            residuals = mean - np.einsum("...si,svi->...sv", fitted, self.powers)
            used = (count > 0) & (precision > 0) & ~np.isnan(residuals)
            precision = precision * used
            residuals = np.where(used, residuals, 0.0)
            shared = np.nan_to_num((precision * residuals).sum(axis=-3) / precision.sum(axis=-3))
        statistic = (precision * (residuals - shared[..., None, :, :]) ** 2).sum(axis=(-3, -2, -1))
        contrasts = np.maximum(used.sum(axis=-3) - 1, 0).sum(axis=(-2, -1))
        curves = np.maximum(used.any(axis=-1).sum(axis=-2) - 1, 0).sum(axis=-1)
        return statistic, contrasts - 3.0 * curves

    def error_factors(self, sums: Floats) -> Floats:
        """These are for a search, which would pick out even a slight excess."""
        statistic, df = self.lack_of_fit(sums)
        return np.sqrt(np.where(df > 0, np.maximum(statistic / np.maximum(df, 1), 1), 1.0))


# A test for shocks misses those that are large enough to fake a difference. So a difference always
# allows for any excess scatter, while a group keeps rdrobust's error unless the excess is clear.
def shocks_of(rows: Observations, reach: float, labels: Callable[[Ints], Ints]) -> Shocks:
    """The shocks of some groups. `labels` gives the group of each of the rows that it is asked."""
    cohorts = Cohorts.of(rows, reach)
    if cohorts is None:
        return Shocks()
    own = labels(cohorts.places)
    statistic, df = cohorts.lack_of_fit(cohorts.sums(own, int(own.max()) + 1))
    if df <= 0 or statistic <= df:
        return Shocks()
    factor = float(np.sqrt(statistic / df))
    clear = special.chdtrc(df, statistic) < _CLEAR
    return Shocks(own=factor if clear else 1.0, compared=factor, df=float(df))


def with_shocks(effect: Effect, shocks: Shocks) -> Effect:
    def raised(estimate: Estimate) -> Estimate:
        return replace(estimate, se=estimate.se * shocks.own)

    return replace(
        effect,
        reported=raised(effect.reported),
        conventional=raised(effect.conventional),
        reduced_form=raised(effect.reduced_form),
        jump_covariance=effect.jump_covariance * shocks.own,
        shocks=shocks,
    )
