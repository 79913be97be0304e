"""The effect for everyone, from all rows, as rdrobust gives it."""

from dataclasses import dataclass

from rdexplore.base.arrays import Observations
from rdexplore.results.kinds.numbers import Group
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


@dataclass(frozen=True, eq=False, repr=False)
class Overall:
    sample: Sample
    options: GroupOptions
    rows: Observations  # the sample after any adjustment that rdrobust did not make itself
    group: Group
    bias_bandwidth: float
    vce: str
    selected: bool  # whether rdrobust chose the bandwidths
    with_covariates: bool  # whether the adjustments were left to rdrobust

    @property
    def row(self) -> EffectRow:
        return self.group.row(Subject("overall"), self.sample, self.options.confidence)
