"""Intervals and tests from estimated effects.

statsmodels has Holm's method and Welch's test, but the latter knows no clusters, and the former is
not worth so large a dependency.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rdexplore.base.arrays import Floats
from rdexplore.engine.estimation.effect import Linked
from rdexplore.engine.estimation.records import Effect, Estimate, NotEstimable

WEAK_FIRST_STAGE = 10.0
_LEAST_DIVISOR = 0.5  # of the bias-corrected first stage
_ROUNDING = 1e-3  # of an estimate; the set of one without noise has no width
POWER = 0.8  # with which a "detectable" difference shows


def critical_value(df: float, confidence: float) -> float:
    level = 0.5 + confidence / 2
    return float(special.ndtri(level) if df == math.inf else special.stdtrit(df, level))


def errors_to_the_end(estimate: Estimate, confidence: float) -> float:
    """The interval's half-width, in standard errors. Choices share the level, as Bonferroni's."""
    if not estimate.log_choices:
        return estimate.inflation * critical_value(estimate.df, confidence)
    tail = max((1 - confidence) / 2 * math.exp(-estimate.log_choices), 1e-300)
    return -estimate.inflation * float(special.stdtrit(estimate.df, tail))


def widening(estimate: Estimate, confidence: float) -> float:
    """The factor by which its interval is wider for the search."""
    if estimate.inflation == 1 and not estimate.log_choices:
        return 1.0
    return errors_to_the_end(estimate, confidence) / critical_value(estimate.df, confidence)


def interval(estimate: Estimate, confidence: float) -> tuple[float, float]:
    margin = errors_to_the_end(estimate, confidence) * estimate.se
    return estimate.value - margin, estimate.value + margin


def p_value(estimate: Estimate) -> float:
    if estimate.se == 0:
        return float(estimate.value == 0)
    alone = 2 * special.stdtr(estimate.df, -abs(estimate.value) / estimate.se / estimate.inflation)
    return float(np.minimum(alone * math.exp(min(estimate.log_choices, 700)), 1.0))


def rejects(p_value: float, confidence: float) -> bool:
    """The one place where a p-value meets its level. A test that was not made rejects nothing."""
    return bool(p_value < 1 - confidence)


def strength(first_stage: Estimate) -> float:
    """The first stage's F statistic, capped so that full compliance stays a finite number."""
    ratio = abs(first_stage.value) / first_stage.se if first_stage.se > 0 else math.inf
    return min(ratio, 1e6) ** 2


def holm(p_values: Floats) -> Floats:
    """Adjust by Holm's method. NaN entries are not counted as tests."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    scaled = p_values[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1.0)
    return adjusted


def as_adjusted(estimate: Estimate, p_adjusted: float, tests: int) -> Estimate:
    """Widen it so that its interval excludes zero just when Holm's `p_adjusted` rejects."""
    alone = p_value(estimate)
    factor = p_adjusted / alone if alone > 0 and p_adjusted < 1 else max(tests, 1)
    return replace(estimate, log_choices=estimate.log_choices + math.log(factor))


@dataclass(frozen=True)
class AndersonRubin:
    """The effects not rejected: from low to high, or if `shape` is "outside", all but those."""

    low: float
    high: float
    shape: str  # "interval", "outside" or "everything"

    def includes(self, effect: float) -> bool:
        return (self.low <= effect <= self.high) != (self.shape == "outside")


# τ is not rejected when (Y - τT)² ≤ c² Var(Y - τT), with Y and T the two bias-corrected jumps.
# Nothing is divided by T, so the set is valid however weak the first stage is.
def anderson_rubin(effect: Effect, confidence: float) -> AndersonRubin:
    assert effect.first_stage is not None
    y = effect.reduced_form
    t = effect.first_stage
    squared = errors_to_the_end(effect.reported, confidence) ** 2
    a = t.value**2 - squared * t.se**2
    b = y.value * t.value - squared * effect.jump_covariance
    c = y.value**2 - squared * y.se**2
    discriminant = b * b - a * c
    if a == 0 or (a < 0 and discriminant <= 0):
        return AndersonRubin(-math.inf, math.inf, "everything")
    root = math.sqrt(max(discriminant, 0.0))
    low, high = sorted(((b - root) / a, (b + root) / a))
    return AndersonRubin(low, high, "interval" if a > 0 else "outside")


# The estimate divides by the conventional first stage, while the F is the bias-corrected one's.
# Where the treatment only bends, the first can be near zero while the second is large.
def stages_disagree(effect: Effect) -> bool:
    """Whether the divisor is far too small, or leaves the estimate outside its own robust set."""
    assert effect.first_stage is not None
    if effect.divisor / effect.first_stage.value < _LEAST_DIVISOR:
        return True
    estimate = effect.reported.value
    kept = anderson_rubin(effect, 0.95)
    beside_the_set = min(abs(estimate - kept.low), abs(estimate - kept.high))
    return not kept.includes(estimate) and beside_the_set > _ROUNDING * abs(estimate)


def covariance(effects: Sequence[Effect]) -> Floats:
    """The effects are of disjoint groups of rows, which only clusters can link."""
    members = [effect.clusters for effect in effects if effect.clusters is not None]
    if not members:
        return np.diag([effect.reported.se**2 for effect in effects])
    clusters = np.unique(np.concatenate(members))
    scores = np.zeros((len(effects), len(clusters)))
    for row, own, effect in zip(scores, members, effects, strict=True):
        row[clusters.searchsorted(own)] = effect.cluster_scores
    matrix = scores @ scores.T
    np.fill_diagonal(matrix, [effect.reported.se**2 for effect in effects])  # with any floor
    return np.asarray(matrix)


def difference(first: Estimate, second: Estimate, between: float) -> Estimate:
    """first - second, given their covariance, with Welch's degrees of freedom."""
    total = first.se**2 + second.se**2
    df = min(first.df, second.df)
    if total > 0:
        df = _over(sum((part.se**2 / total) ** 2 / part.df for part in (first, second)))
    return Estimate(first.value - second.value, math.sqrt(max(total - 2 * between, 0.0)), df)


def _over(divisor: float) -> float:
    """Divide one by it. rdrobust's errors have infinite degrees of freedom, so it may be zero."""
    return 1 / divisor if divisor else math.inf


def contrast(first: Effect, second: Effect) -> Estimate:
    """The first reported effect minus the second, which clusters may link."""
    gap = difference(first.reported, second.reported, covariance([first, second])[0, 1])
    return first.shocks.in_a_comparison(gap)  # the groups of one result share their shocks


def gap_between(first: Linked, second: Linked) -> Estimate:
    """The first minus the second."""
    scores = np.zeros(max(first.clusters.max(), second.clusters.max()) + 1)
    scores[first.clusters] = first.scores
    between = float(scores[second.clusters] @ second.scores)
    return difference(first.estimate, second.estimate, between)


def weighted_sum(estimates: Sequence[Estimate], weights: Floats, matrix: Floats) -> Estimate:
    """`matrix` is their covariance. The degrees of freedom are Satterthwaite's."""
    values, each_df = np.array([(estimate.value, estimate.df) for estimate in estimates]).T
    parts = weights**2 * matrix.diagonal()
    df = _over(np.sum((parts / parts.sum()) ** 2 / each_df)) if parts.sum() > 0 else each_df.min()
    return Estimate(float(weights @ values), float(np.sqrt(weights @ matrix @ weights)), float(df))


# When a rare outcome happens to miss a small group's nearest rows, its sandwich is far too small,
# and the test then leans on that group most. Two groups keep the test of their difference, whose
# errors have a floor only where the events are few.
def _tested_covariance(effects: Sequence[Effect]) -> Floats:
    matrix = covariance(effects)
    errors = np.array([effect.shocks.in_a_comparison(effect.reported).se for effect in effects])
    if len(effects) > 2:
        errors = np.maximum(errors, [effect.least_se for effect in effects])
    np.fill_diagonal(matrix, errors**2)
    return matrix


# Welch's (1951) analysis of variance: the Wald statistic, with a correction for the noise in each
# group's variance. Without it a tree with many small leaves rejects too often.
def equality_test(effects: Sequence[Effect]) -> tuple[float, int, float, float]:
    """The F statistic, its two degrees of freedom, and the p-value. Raises NotEstimable."""
    groups = len(effects)
    values = np.array([effect.reported.value for effect in effects])
    matrix = _tested_covariance(effects)
    if (matrix.diagonal() == 0).any():
        raise NotEstimable("a group's outcome does not vary, so it has no standard error")
    precision = 1 / matrix.diagonal()
    contrast = np.eye(groups)
    contrast[:, precision.argmax()] -= 1
    contrast = np.delete(contrast, precision.argmax(), axis=0)
    spread = contrast @ matrix @ contrast.T
    scale = np.sqrt(np.maximum(spread.diagonal(), 0))
    if not scale.all() or np.linalg.eigvalsh(spread / np.outer(scale, scale))[0] < 1e-10:
        raise NotEstimable("there are too few clusters to compare this many groups")
    gaps = contrast @ values
    wald = float(gaps @ np.linalg.solve(spread, gaps))
    df = np.array([effect.reported.df for effect in effects])
    noise = float(np.sum((1 - precision / precision.sum()) ** 2 / df)) / (groups**2 - 1)
    statistic = wald / (groups - 1) / (1 + 2 * (groups - 2) * noise)
    denominator_df = effects[0].shocks.freedom_left(_over(3 * noise))
    return statistic, groups - 1, denominator_df, f_tail(statistic, groups - 1, denominator_df)


def detectable(effects: Sequence[Effect], level: float) -> float:
    """How far the best measured group must lie from the rest for `equality_test` to show it."""
    _, df, denominator_df, _ = equality_test(effects)
    contrast = np.diff(np.eye(len(effects)), axis=0)
    precision = contrast.T @ np.linalg.solve(
        contrast @ _tested_covariance(effects) @ contrast.T, contrast
    )
    denominator_df = min(denominator_df, 1e6)
    critical = special.fdtri(df, denominator_df, 1 - level)
    noncentrality = special.ncfdtrinc(df, denominator_df, 1 - POWER, critical)
    return float(np.sqrt(noncentrality / precision.diagonal().max()))


def f_tail(statistic: float, df: int, denominator_df: float) -> float:
    if denominator_df == math.inf:
        return float(special.chdtrc(df, df * statistic))
    return float(special.fdtrc(df, denominator_df, statistic))
