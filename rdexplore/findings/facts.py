"""The findings themselves. Nothing here refers to the rows, so nothing can be estimated from it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from rdexplore.findings.notes import Note
from rdexplore.findings.panels import TablePanel
from rdexplore.fitting.all_rows import Absence
from rdexplore.results.numbers import HypothesisName
from rdexplore.results.tables.rows import EffectRow, HypothesisTest, Reported, TakeUp
from rdexplore.specification.choices import Scale
from rdexplore.specification.design import Design
from rdexplore.specification.labels import Labels

BandwidthRule = Literal[
    "given",
    "rdrobust",
    "fallback",  # rdrobust's selector failed
    "rdrobust per group",
    "overall",  # the overall effect's two
    "pilot",
    "pilot per leaf",
    "pilots",  # a fixed multiple of the pilot
    "grid",
    "trusted",  # the best, near the pilot, whose bias leaves the intervals sound
    "optimiser",
    "anew",  # for another outcome
    "picked",  # by the user, among those that the search tried
    "none",
]
Adjustment = Literal["absorbed", "covariates", "cross-fitted", "training half"]
Own = TypeVar("Own", covariant=True)


@dataclass(frozen=True)
class Data:
    """The design, and the count of the rows that were used and left out."""

    design: Design
    cutoff: str
    in_days: bool
    dose: bool
    used: int
    clusters: int
    incomplete: int
    missing: tuple[tuple[str, int], ...]  # by column; a row can count under several
    left_out: tuple[tuple[str, int], ...]  # by the filter, and by the donut
    adjustments: tuple[tuple[str, int | None], ...]  # with a fixed effect's number of groups
    labels: Labels
    scale: Scale = "units"

    @property
    def outcome(self) -> str:
        """These are as a reader knows them."""
        return self.design.outcome_title(self.labels)

    @property
    def running(self) -> str:
        return self.labels.of(self.design.running)

    @property
    def treatment(self) -> str:
        return self.labels.of(self.design.treatment or "")

    @property
    def cluster(self) -> str:
        return self.labels.of(self.design.cluster or "")

    @property
    def weights(self) -> str:
        return self.labels.of(self.design.weights or "")


@dataclass(frozen=True)
class Method:
    """How some effects were estimated: what was done, which is not always what was asked for."""

    order: int
    kernel: str
    bias_corrected: bool
    vce: str
    bandwidth: float
    bandwidth_rule: BandwidthRule
    bias_bandwidth: float
    adjustment: Adjustment | None
    noise_removed: bool
    held_out: bool = False  # whether only rows that had no part in the search were used


@dataclass(frozen=True)
class OverallFindings:
    """The effect for everyone, with how it was estimated."""

    row: EffectRow
    method: Method
    notes: tuple[Note, ...]
    rdrobust_version: str
    safe_errors: bool  # CR3 and a t quantile, in place of rdrobust's default
    for_the_change: bool = False  # whether the selector saw a panel's changes, not its rows pooled


@dataclass(frozen=True)
class NamedTest:
    """A result's test of whether the effect differs, with its outcome."""

    name: HypothesisName
    result: HypothesisTest
    rejects: bool

    @property
    def one_sided(self) -> bool:
        return self.name == "highest above lowest"


@dataclass(frozen=True)
class OutcomeRow:
    """One group's effect on one outcome, or one comparison of such effects."""

    group: str
    effect: Reported
    untreated_mean: float
    compares: bool = False  # whether it is a difference or a slope, in place of a group's effect

    @classmethod
    def comparing(cls, name: str, found: Reported) -> "OutcomeRow":
        return cls(name, found, math.nan, True)


@dataclass(frozen=True)
class Effects:
    """One outcome's estimates, which make a column of a paper's table."""

    outcome: str  # the column's name
    everyone: EffectRow  # the overall effect, or failing that the pooled one
    method: Method
    panels: tuple[TablePanel, ...]
    notes: tuple[Note, ...]
    safe_errors: bool = False  # whether few clusters made everyone's errors CR3


@dataclass(frozen=True)
class Outcome:
    """One outcome's effects for a fit's groups."""

    name: str
    pooled: OutcomeRow
    groups: tuple[OutcomeRow, ...]
    p_differ: float
    notes: tuple[Note, ...]  # what undermines it
    placebo: bool = False  # whether the treatment should have no effect on it
    effects: Effects | None = None  # of a further outcome, unless it was saved before format 8


@dataclass(frozen=True)
class Findings(Generic[Own]):
    """What one fit found. `own` holds the facts that only its kind has."""

    data: Data
    confidence: float
    overall: OverallFindings | None
    no_overall: Absence | None  # why there is none
    own: Own
    method: Method  # of the groups
    pooled: EffectRow
    groups: tuple[EffectRow, ...]  # empty if a tree has one leaf, which is then `pooled`
    test: NamedTest
    notes: tuple[Note, ...]  # the overall effect's too
    donut_cost: float | None
    take_up: TakeUp | None
    outcomes: tuple[Outcome, ...] = ()  # its own first; empty unless there are others
    panels: tuple[TablePanel, ...] = ()

    def effects(self, notes: Iterable[Note]) -> Effects:
        everyone = self.overall.row if self.overall else self.pooled
        method = self.overall.method if self.overall else self.method
        doubts = tuple(note for note in notes if note.qualifies_a_number)
        safe = bool(self.overall and self.overall.safe_errors)
        return Effects(self.data.design.outcome, everyone, method, self.panels, doubts, safe)

    @property
    def labels(self) -> Labels:
        return self.data.labels

    @property
    def other_outcomes(self) -> list[str]:
        return [outcome.name for outcome in self.outcomes[1:]]

    @property
    def placebos(self) -> list[str]:
        return [outcome.name for outcome in self.outcomes if outcome.placebo]


@dataclass(frozen=True)
class StabilityFindings:
    """How far an honest tree comes back under other seeds."""

    seeds: int
    failed: int
    share_split: float
    usual_leaves: int
    steadiest: tuple[str, float] | None  # a feature, and the share of seeds that use it
    pooled_range: tuple[float, float]
    pooled_se: float
