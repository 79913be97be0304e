"""The estimates that the checks are put to."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rdexplore.api.fit import Fit
from rdexplore.base.arrays import Bools, FeatureColumn, Ints, Observations, inside
from rdexplore.base.lazy import lazy
from rdexplore.engine.estimation.effect import Linked, influence
from rdexplore.engine.estimation.records import Estimator
from rdexplore.fitting.all_rows import Absence
from rdexplore.results.numbers import Numbers
from rdexplore.results.tables.rows import EffectRow
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample

MULTIPLES = (0.5, 0.75, 1.25, 1.5, 2.0)  # of the bandwidth, at which the estimate is tried


@dataclass(frozen=True, eq=False)
class Target:
    """One estimate to be checked, with the rows and the estimator behind it."""

    sample: Sample
    node: int
    row: EffectRow
    estimator: Estimator
    adjusted: Observations  # all kept rows
    member: Bools  # the group's, in both halves
    estimating: Bools  # those of them that gave the estimate
    traits: dict[Feature, FeatureColumn]  # what was fixed before treatment
    quick_density: bool = False  # rddensity itself, leaf by leaf, would take most of a verdict

    @property
    def bandwidth(self) -> float:
        return self.row.bandwidth

    @property
    def rows(self) -> Observations:
        """These are the rows of the estimate, at any distance."""
        return self.adjusted.take(np.flatnonzero(self.estimating))

    @lazy
    def nearby(self) -> Observations:
        """These go as far as any other bandwidth reaches."""
        reach = max(MULTIPLES) * self.estimator.reach(self.bandwidth)
        return self.adjusted.take(
            np.flatnonzero(self.estimating & (self.adjusted.distance <= reach))
        )

    @lazy
    def linked(self) -> Linked:
        return influence(self.nearby, self.bandwidth, self.estimator).linked()

    def for_balance(self) -> tuple[Ints, Observations]:
        """Give the places of the rows that a jump in a feature rests on, and those rows."""
        near = np.flatnonzero(self.member & self.reaches(self.sample.rows))
        return near, replace(self.sample.rows, treatment=None, fixed=self.adjusted.fixed).take(near)

    def reaches(self, rows: Observations) -> Bools:
        return inside(rows.distance, self.estimator.reach(self.bandwidth), self.estimator.kernel)

    @lazy
    def outcome_spread(self) -> float:
        rows = self.sample.rows
        return float(rows.outcome[self.member & self.reaches(rows)].std())


def target_of(fit: Fit[Any], node: int) -> Target:
    """Node 0 is the overall effect, so that no seed has a part in everyone's checks."""
    groups = fit.numbers
    sample = groups.sample
    member = groups.rows_in(node)
    overall = fit.all_rows.overall
    if node == 0 and not isinstance(overall, Absence):
        row = overall.row
        rows = overall.rows
        return Target(
            sample, 0, row, overall.estimator, rows, member, member, _traits(groups, rows)
        )
    row = groups.node_rows[node]
    estimating = member & groups.halves.estimation
    return Target(
        sample,
        node,
        row,
        groups.estimator_of(node),
        groups.rows,
        member,
        estimating,
        _traits(groups, groups.rows),
        quick_density=node > 0 and fit.options.procedure.quick_density_in_groups,
    )


def _traits(fit: Numbers, rows: Observations) -> dict[Feature, FeatureColumn]:
    """A fixed effect that the rows absorb cannot jump."""
    absorbed = [
        feature for feature in fit.sample.adjustments if feature.levels and rows.fixed is not None
    ]
    return {feature: column for feature, column in fit.traits.items() if feature not in absorbed}
