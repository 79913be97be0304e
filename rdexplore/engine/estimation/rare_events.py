"""A floor for the errors of a group in which a rare outcome has few events.

When the events happen to miss the rows that carry an estimate, its sandwich is far too small. So a
side with few events gets at least the variance that everyone's rows have on that side.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from rdexplore.base.arrays import Floats, Observations, inside
from rdexplore.base.thresholds import FEW_EVENTS
from rdexplore.engine.estimation.effect import row_weights
from rdexplore.engine.estimation.records import Effect, Estimate, Estimator, NotEstimable

_GLANCE = 2_000  # rows
# A group keeps rdrobust's error unless the floor would add this share to its variance.
_WORTH_ADDING = 0.1


class SideEvents(NamedTuple):
    """Everyone's outcome on one side. An event is any value but the usual one."""

    variance: float
    squared_size: float  # of an event, on average

    def least_variance(self, rows: int) -> float:
        """In a large group, few events show that its rate is truly low."""
        return min(self.variance, self.squared_size * FEW_EVENTS / rows)


@dataclass(frozen=True)
class RareOutcome:
    """An outcome that has one value in most rows, such as a yes or no, or a count that is often 0.

    Its rows are always those before any adjustment, in which events can still be counted.
    """

    sides: tuple[SideEvents, ...]  # one per cell

    @classmethod
    def of(cls, rows: Observations, bandwidth: float, kernel: str) -> Self | None:
        """Return None if the outcome is of no such kind."""
        glance = rows.outcome[:: len(rows) // _GLANCE + 1]
        if len(np.unique(glance)) > 0.9 * len(glance):
            return None
        near = inside(rows.distance, bandwidth, kernel)
        sides = tuple(_side_events(rows.outcome[near & cell]) for cell in rows.cells())
        return cls(sides) if any(side.variance for side in sides) else None

    def floored(self, effect: Effect, rows: Observations, estimator: Estimator) -> Effect:
        """The effect of the group with these rows, with its errors raised if they must be."""
        near = inside(rows.distance, effect.bandwidth, estimator.kernel)
        cells = rows.cells()
        outcomes = [rows.outcome[near & cell] for cell in cells]
        few = [len(_events(outcome)) < FEW_EVENTS for outcome in outcomes]
        if not any(few):
            return effect
        try:
            squared_weights = row_weights(rows, effect.bandwidth, estimator) ** 2
        except NotEstimable:
            return effect
        added_noise = [0.0] * len(cells)
        added_variance = 0.0
        for side in np.flatnonzero(few):
            own = cells[side]
            squared_errors = (rows.outcome[own] - outcomes[side].mean()) ** 2
            seen = float(np.average(squared_errors, weights=squared_weights[own]))
            least = self.sides[side].least_variance(len(outcomes[side]))
            added_noise[side] = max(least - seen, 0.0)
            added_variance += added_noise[side] * float(squared_weights[own].sum())
        added_to_ratio = added_variance / effect.divisor**2
        if added_to_ratio <= _WORTH_ADDING * effect.reported.se**2:
            return effect
        return replace(
            effect,
            reported=_with_variance_added(effect.reported, added_to_ratio),
            reduced_form=_with_variance_added(effect.reduced_form, added_variance),
            added_noise=tuple(added_noise),
        )


def _events(outcome: Floats) -> Floats:
    """The values' distances from the usual one, where there is any."""
    if not len(outcome):
        return outcome
    distances = outcome - np.quantile(outcome, 0.5, method="lower")
    return np.asarray(distances[distances != 0])


def _side_events(outcome: Floats) -> SideEvents:
    events = _events(outcome)
    if not 0 < len(events) <= len(outcome) / 2:
        return SideEvents(0.0, 0.0)
    return SideEvents(float(outcome.var()), float(np.mean(events**2)))


def _with_variance_added(estimate: Estimate, variance: float) -> Estimate:
    return replace(estimate, se=math.sqrt(estimate.se**2 + variance))
