"""The effect for everyone, from all rows."""

from dataclasses import dataclass

from rdexplore.base.arrays import Observations
from rdexplore.engine.estimation.records import Estimator
from rdexplore.results.kinds.numbers import Group
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


@dataclass(frozen=True, eq=False, repr=False)
class Overall:
    """The effect for everyone, with the rows and the estimator behind it."""

    sample: Sample
    options: GroupOptions
    rows: Observations  # the sample after any adjustment
    estimator: Estimator  # ours; it gives the same estimate from `rows`, if not rdrobust's errors
    group: Group
    selected: bool  # whether rdrobust chose the bandwidth
    with_covariates: bool = False  # whether the adjustments were left to rdrobust
    safe_errors: bool = False  # whether few clusters replaced CR1 with CR3

    @property
    def bias_bandwidth(self) -> float:
        return self.group.bandwidth * self.estimator.bias_ratio

    @property
    def draws_uncorrected(self) -> bool:
        assert self.group.effect is not None
        return len(self.group.effect.outcome_curves[0].coefficients) == self.estimator.order + 1

    @property
    def row(self) -> EffectRow:
        return self.group.row(Subject("overall"), self.sample, self.options.confidence)
