"""The scan of all rows: which features the effect differs along, and what could have been seen."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Condition, Rule
from rdexplore.results.tables.rows import Reported
from rdexplore.specification.choices import Scale


@dataclass(frozen=True)
class Comparison:
    """The effect where `condition` holds, minus that in the other rows."""

    condition: Condition
    cut: float  # NaN unless a number is cut
    difference: float
    se: float
    ci_low: float
    ci_high: float
    detectable: float


@dataclass(frozen=True)
class Gap:
    """A number of one feature's comparisons that could not be made, and why."""

    part: Literal["cuts", "categories", "missing values"]
    count: int
    reason: str


@dataclass(frozen=True)
class ScannedFeature:
    """One feature's comparisons, and its strongest."""

    name: str
    offered: int  # comparisons of its values, tested or not
    comparisons: tuple[Comparison, ...]
    gaps: tuple[Gap, ...]
    untested: str | None = None  # why there are no comparisons
    strongest: Comparison | None = None
    p_adjusted: float = math.nan
    differs: bool = False
    barely_tested: bool = False  # too little of it was tested to speak of the feature as a whole
    first_step_only: bool = False  # it stands out before bias correction, and not after


@dataclass(frozen=True)
class Scanned:
    """A test of every feature's cuts. Intervals and p-values allow for the whole search."""

    outcome: str
    bandwidth: float
    confidence: float
    features: tuple[ScannedFeature, ...]  # strongest first
    within: Rule | None = None  # the node, if this is a scan tree's test in two steps
    of_eligibility: bool = False  # whether a fuzzy design's reduced forms were compared
    scale: Scale = "units"

    @property
    def tested(self) -> list[ScannedFeature]:
        return [feature for feature in self.features if feature.comparisons]

    @property
    def bases(self) -> list[Basis]:
        return [Basis(columns=(feature.name,)) for feature in self.features]

    @property
    def differing(self) -> list[str]:
        return [feature.name for feature in self.features if feature.differs]

    @property
    def p_value(self) -> float:
        """This is the strongest feature's."""
        return next((feature.p_adjusted for feature in self.tested), math.nan)

    @property
    def complete(self) -> bool:
        """Whether every comparison could be made."""
        return not any(feature.gaps or feature.untested for feature in self.features)

    def showing(self, condition: Condition, found: Reported, differs: bool) -> "Scanned":
        """Put these numbers in the comparison of that condition, if it is a strongest one."""

        def shown(feature: ScannedFeature) -> ScannedFeature:
            old = feature.strongest
            if old is None or old.condition != condition:
                return feature
            new = replace(
                old,
                difference=found.estimate,
                se=found.se,
                ci_low=found.ci_low,
                ci_high=found.ci_high,
            )
            comparisons = tuple(
                new if comparison is old else comparison for comparison in feature.comparisons
            )
            return replace(
                feature,
                comparisons=comparisons,
                strongest=new,
                p_adjusted=found.p_value,
                differs=differs,
            )

        return replace(self, features=tuple(map(shown, self.features)))
