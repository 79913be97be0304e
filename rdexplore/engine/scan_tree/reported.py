"""The difference that a cut's two groups would be reported with."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rdexplore.base.arrays import Bools, FeatureColumn, Floats, Ints, Observations
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.cohorts import shocks_of
from rdexplore.engine.estimation.effect import estimate_effect, influence
from rdexplore.engine.estimation.rare_events import RareOutcome
from rdexplore.engine.estimation.records import Effect, Estimate, Estimator, NotEstimable

Compared = tuple[Estimate, Estimate, Estimate]  # the left effect, the right, and their difference


@dataclass(frozen=True, eq=False)
class LeafRows:
    """The rows that leaves are estimated from, with their features and their estimator.

    With a discrete score they go as far as shocks to cohorts are measured.
    """

    rows: Observations
    columns: list[FeatureColumn]
    bandwidth: float
    estimator: Estimator
    rare: RareOutcome | None
    unadjusted: Observations  # the same rows, in which a rare outcome's events are counted

    def take(self, places: Ints) -> Self:
        """Keep one node's rows, without their features."""
        rows = self.rows.take(places)
        unadjusted = self.unadjusted.take(places) if self.rare else rows
        return replace(self, rows=rows, columns=[], unadjusted=unadjusted)

    def difference(self, right: Bools) -> Floats:
        """The left and right effects, then their difference's error and freedom; or NaN."""
        groups = np.flatnonzero(~right), np.flatnonzero(right)
        try:
            first, second, gap = self._floored(*groups) if self.rare else self._plain(*groups)
        except NotEstimable:
            return np.full(4, np.nan)
        reach = self.estimator.reach(self.bandwidth)
        shocks = shocks_of(self.rows, reach, lambda places: right[places].astype(np.int64))
        return np.array(
            [first.value, second.value, gap.se * shocks.compared, shocks.freedom_left(gap.df)]
        )

    def _plain(self, left: Ints, right: Ints) -> Compared:
        first = influence(self.rows.take(left), self.bandwidth, self.estimator)
        second = influence(self.rows.take(right), self.bandwidth, self.estimator)
        gap = inference.difference(second.reported, first.reported, 0.0)
        if self.rows.cluster is not None:
            gap = inference.gap_between(second.linked(), first.linked())
        return first.reported, second.reported, gap

    def _floored(self, left: Ints, right: Ints) -> Compared:
        def effect_of(places: Ints) -> Effect:
            assert self.rare is not None
            effect = estimate_effect(self.rows.take(places), self.bandwidth, self.estimator)
            return self.rare.floored(effect, self.unadjusted.take(places), self.estimator)

        first = effect_of(left)
        second = effect_of(right)
        return first.reported, second.reported, inference.contrast(second, first)
