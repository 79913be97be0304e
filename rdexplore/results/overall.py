"""The effect for everyone, from all rows."""

from dataclasses import dataclass, replace

from rdexplore.base.arrays import Floats, Observations
from rdexplore.base.lazy import lazy
from rdexplore.engine.estimation.effect import jumps_by_period
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.results.group import Group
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
    covariates: Floats | None = None  # the adjustments, if they were left to rdrobust
    safe_errors: bool = False  # whether few clusters replaced CR1 with CR3
    for_the_change: bool = False  # whether the selector saw a panel's changes, not its rows pooled

    @property
    def bias_bandwidth(self) -> float:
        return self.group.bandwidth * self.estimator.bias_ratio

    @property
    def draws_uncorrected(self) -> bool:
        return self.group.draws_uncorrected(self.estimator)

    @lazy
    def row(self) -> EffectRow:
        confidence = self.options.confidence
        row = self.group.row(Subject("overall"), self.sample, confidence, self.estimator)
        if self.rows.after is None:
            return row
        try:
            jumps = jumps_by_period(self.rows, self.group.bandwidth, self.estimator)
        except NotEstimable:
            return row
        return replace(row, period_jumps=jumps)
