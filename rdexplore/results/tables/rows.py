"""One effect, one test and one split, each with all that is reported of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.inference import AndersonRubin
from rdexplore.engine.estimation.records import Effect, Estimate
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Condition, Rule, Subject

UNKNOWN = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class HypothesisTest:
    """A test's statistic and p-value.

    When the test cannot be computed, the numbers are NaN and `reason` says why.
    """

    statistic: float = math.nan
    df: float = math.nan
    denominator_df: float = math.nan
    p_value: float = math.nan
    reason: str | None = None


@dataclass(frozen=True)
class Reported:
    """The fields are also the first columns of every table of effects."""

    estimate: float
    se: float
    ci_low: float
    ci_high: float
    p_value: float

    @classmethod
    def of(cls, estimate: Estimate, confidence: float) -> "Reported":
        low, high = inference.interval(estimate, confidence)
        return cls(estimate.value, estimate.se, low, high, inference.p_value(estimate))

    @classmethod
    def by_holm(cls, estimates: Sequence[Estimate], confidence: float) -> list["Reported"]:
        """Give Holm's p-values, and intervals that exclude zero just when those reject."""
        adjusted = inference.holm(np.array(list(map(inference.p_value, estimates))))
        tests = int(np.count_nonzero(~np.isnan(adjusted)))
        return [
            replace(
                cls.of(inference.as_adjusted(estimate, p_value, tests), confidence), p_value=p_value
            )
            for estimate, p_value in zip(estimates, adjusted.tolist(), strict=True)
        ]

    def reversed(self) -> "Reported":
        return Reported(-self.estimate, self.se, -self.ci_high, -self.ci_low, self.p_value)


UNTESTED = Reported(math.nan, math.nan, math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Stages:
    """A fuzzy design's two jumps, and the effects that they leave possible."""

    first_stage: Estimate
    strength: float  # its F statistic
    reduced_form: Estimate
    anderson_rubin: AndersonRubin
    only_bends: bool = False  # whether a first stage that looks strong is no jump to divide by

    @classmethod
    def of(cls, effect: Effect | None, confidence: float) -> "Stages":
        if effect is None or effect.first_stage is None:
            return cls(UNKNOWN, 0.0, UNKNOWN, AndersonRubin(-math.inf, math.inf, "everything"))
        stage = effect.first_stage
        strength = inference.strength(stage)
        only_bends = strength >= inference.WEAK_FIRST_STAGE and inference.stages_disagree(effect)
        kept = inference.anderson_rubin(effect, confidence)
        return cls(stage, strength, effect.reduced_form, kept, only_bends)

    @property
    def weak(self) -> bool:
        return self.strength < inference.WEAK_FIRST_STAGE or self.only_bends


@dataclass(frozen=True)
class EffectRow:
    """One effect, with all that is reported of it.

    Pairs are (below, above) the cutoff, and count rows inside the bandwidth.
    """

    subject: Subject
    confidence: float
    effect: Reported
    df: float
    conventional: Estimate
    bandwidth: float
    rows: tuple[int, int]
    untreated_mean: float
    logged: bool
    stages: Stages | None
    failure: str | None = None  # why there is no estimate, as the end of a sentence
    training_rows: tuple[int, int] = (0, 0)
    share: float = 1.0
    simultaneous: tuple[float, float] = (math.nan, math.nan)
    bias_bandwidth: float = math.nan
    widening: float = 1.0  # of its interval, to allow for a search
    period_jumps: tuple[Estimate, Estimate] | None = None  # the overall effect's, before and after

    @property
    def percent(self) -> tuple[float, float, float] | None:
        """An effect on a logarithm, and its interval's ends, in the outcome's own terms."""
        if not self.logged:
            return None
        effect = self.effect
        with np.errstate(over="ignore"):
            middle, low, high = 100 * np.expm1([effect.estimate, effect.ci_low, effect.ci_high])
        return float(middle), float(low), float(high)

    @property
    def weak(self) -> bool:
        """Whether it has an estimate that rests on a weak first stage."""
        return self.stages is not None and self.stages.weak and self.failure is None

    @property
    def is_clear(self) -> bool:
        """Whether it differs from zero, by every interval that applies."""
        return inference.rejects(self.effect.p_value, self.confidence) and not self.contradicted

    @property
    def contradicted(self) -> bool:
        """Whether the usual interval excludes zero, and the Anderson-Rubin set does not."""
        return (
            self.stages is not None
            and self.stages.anderson_rubin.includes(0.0)
            and inference.rejects(self.effect.p_value, self.confidence)
        )


def bases_of(rows: Sequence[EffectRow]) -> list[Basis]:
    return [Basis.of(row.subject) for row in rows]


@dataclass(frozen=True)
class SplitRow:
    """One split and its test. The difference is the right child's effect minus the left's."""

    node: int
    within: Rule
    left: Condition
    right: Condition
    children: tuple[Subject, Subject]
    difference: Reported
    adjusted: Reported  # the same, with an interval and a p-value that allow for the other splits
    confirmed: bool
    by_hand: bool = False

    @property
    def p_adjusted(self) -> float:
        return self.adjusted.p_value

    @property
    def basis(self) -> Basis:
        return Basis.of(*self.children)


@dataclass(frozen=True)
class Pair:
    """Two leaves, by number. As in a split, the difference is the second's minus the first's."""

    first: int
    second: int
    difference: Reported
    adjusted: Reported  # the same, with an interval and a p-value that allow for the other pairs


@dataclass(frozen=True)
class TakeUp:
    """The clearest difference in the first stage: its lowest and highest group, and its test."""

    rules: tuple[Rule, Rule]
    jumps: tuple[float, float]
    se: float  # for the digits to show
    p_adjusted: float
    differs: bool
