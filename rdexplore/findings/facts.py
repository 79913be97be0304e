"""The findings themselves. Nothing here refers to the rows, so nothing can be estimated from it."""

from dataclasses import dataclass
from typing import Literal

from rdexplore.findings.notes import Note
from rdexplore.results.kinds.scan import Scanned
from rdexplore.results.tables.rows import EffectRow, HypothesisTest, Reported, SplitRow
from rdexplore.specification.design import Design
from rdexplore.specification.options import ForestOptions, TreeOptions

BandwidthRule = Literal[
    "given",
    "rdrobust",
    "fallback",  # rdrobust's selector failed
    "rdrobust per group",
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
CheckName = Literal["manipulation", "balance", "placebo", "donut", "bandwidth", "attrition"]
CheckStatus = Literal["passed", "flagged", "inconclusive", "not computed"]
Adjustment = Literal["absorbed", "covariates", "cross-fitted", "training half"]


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
    outcome_title: str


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


@dataclass(frozen=True)
class ScanFindings:
    scan: Scanned
    method: Method


@dataclass(frozen=True)
class NamedTest:
    """A result's test of whether the effect differs, with its outcome."""

    name: Literal["equal effects", "highest above lowest", "strongest split", "clearest pair"]
    result: HypothesisTest
    rejects: bool

    @property
    def one_sided(self) -> bool:
        return self.name == "highest above lowest"


@dataclass(frozen=True)
class Tuning:
    """The limits of a search, with the defaults filled in, and the bandwidths that it tried."""

    min_rows: int
    max_leaves: int
    gate: float | None  # None if splits took no test
    pilot: float | None
    pilot_kind: str
    bandwidths: tuple[float, ...]
    orders: tuple[int, ...]


@dataclass(frozen=True)
class TreeFacts:
    options: TreeOptions
    tuning: Tuning
    splits: tuple[SplitRow, ...]
    one_leaf_reason: str | None
    grown_for: str | None  # if that is another outcome
    exploratory: bool


@dataclass(frozen=True)
class ScanTreeFacts:
    splits: tuple[SplitRow, ...]
    root: Scanned | None  # its first test; None without features, or for another outcome
    test_method: Method | None  # None if nothing was tested
    of_eligibility: bool
    eligibility: tuple[EffectRow, ...]  # the leaves' reduced forms, if the splits compare those
    searched_leaves: int  # before any change by hand
    searched_features: tuple[str, ...]  # likewise
    at_limit: bool  # whether the search stopped at its most leaves
    pruned: bool
    grown_for: str | None  # if that is another outcome

    @property
    def by_hand(self) -> list[SplitRow]:
        return [each for each in self.splits if each.by_hand]

    @property
    def changed_by_hand(self) -> bool:
        return self.pruned or bool(self.by_hand)


@dataclass(frozen=True)
class GroupFacts:
    by: tuple[tuple[str, tuple[str, ...]], ...]  # each column, and any cut points
    exploratory: bool


@dataclass(frozen=True)
class Importance:
    feature: str
    importance: float
    oob_gain: float
    share_of_trees: float


@dataclass(frozen=True)
class ForestFacts:
    options: ForestOptions
    tuning: Tuning
    method: Method  # of its predictions
    features_per_split: int
    importance: tuple[Importance, ...]


@dataclass(frozen=True)
class OutcomeRow:
    """One group's effect on one outcome."""

    group: str
    effect: Reported
    untreated_mean: float


@dataclass(frozen=True)
class Outcome:
    """One outcome's effects for a fit's groups."""

    name: str
    pooled: OutcomeRow
    groups: tuple[OutcomeRow, ...]
    p_differ: float
    caution: str  # what undermines it, as it was worded when the table was made


@dataclass(frozen=True)
class Findings:
    data: Data
    confidence: float
    overall: OverallFindings | None
    no_overall: str | None  # why there is none
    search: TreeFacts | ScanTreeFacts | GroupFacts | ForestFacts
    method: Method  # of the groups
    pooled: EffectRow
    groups: tuple[EffectRow, ...]  # empty if a tree has one leaf, which is then `pooled`
    test: NamedTest
    notes: tuple[Note, ...]  # the overall effect's too
    donut_cost: float | None
    scan: ScanFindings | None = None  # only an honest tree on its own has one
    no_scan: str | None = None  # why it failed, if it did
    denoising_gain: float | None = None
    denoising_shifts: bool = False  # whether it would move the effect, and so is not advised
    outcomes: tuple[Outcome, ...] = ()

    @property
    def answer_notes(self) -> list[Note]:
        """Without those on a pooled row that is only there for comparison."""
        if isinstance(self.search, ForestFacts) or not (
            self.overall and self.pooled.subject.pooled
        ):
            return list(self.notes)
        return [each for each in self.notes if each.subject != self.pooled.subject]


@dataclass(frozen=True)
class CheckFinding:
    """One check, in one group."""

    check: CheckName
    node: int
    group: str
    status: CheckStatus
    tests: int
    p_adjusted: float
    flagged: tuple[tuple[str, float], ...]  # each test's label and size, the clearest first
    reason: str  # why nothing could be computed
    nothing_to_test: bool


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
