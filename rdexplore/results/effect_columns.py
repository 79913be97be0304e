"""The columns that every table of effects shares."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rdexplore.base.arrays import Observations
from rdexplore.base.text import number
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.effect import (
    Effect,
    Estimate,
    Estimator,
    NotEstimable,
    estimate_effect,
)

UNKNOWN = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class HypothesisTest:
    """When the test cannot be computed, the numbers are NaN and `reason` says why."""

    statistic: float = math.nan
    df: float = math.nan
    denominator_df: float = math.nan
    p_value: float = math.nan
    reason: str | None = None


def estimate_columns(estimate: Estimate, confidence: float) -> dict[str, float]:
    low, high = inference.interval(estimate, confidence)
    p_value = inference.p_value(estimate)
    return {
        "estimate": estimate.value,
        "se": estimate.se,
        "ci_low": low,
        "ci_high": high,
        "p_value": p_value,
    }


def detail_columns(effect: Effect | None, confidence: float, fuzzy: bool) -> dict[str, Any]:
    """`effect` is None for a leaf that the estimation half cannot fit."""
    conventional = effect.conventional if effect else UNKNOWN
    columns: dict[str, Any] = {
        "df": effect.reported.df if effect else math.nan,
        "conventional_estimate": conventional.value,
        "conventional_se": conventional.se,
    }
    if not fuzzy:
        return columns
    stage = effect.first_stage if effect and effect.first_stage else UNKNOWN
    reduced = effect.reduced_form if effect else UNKNOWN
    strength = inference.strength(stage) if effect else 0.0
    kept = inference.AndersonRubin(-math.inf, math.inf, "everything")
    if effect:
        kept = inference.anderson_rubin(effect, confidence)
    low, high = (
        number(end, effect.reported.se if effect else None) for end in (kept.low, kept.high)
    )
    bounded = kept.shape == "interval"
    words = {"interval": f"{low} to {high}", "outside": f"below {low} or above {high}"}
    return columns | {
        "first_stage": stage.value,
        "first_stage_se": stage.se,
        "first_stage_f": strength,
        "weak_first_stage": strength < inference.WEAK_FIRST_STAGE,
        "reduced_form": reduced.value,
        "reduced_form_se": reduced.se,
        "ar_low": kept.low if bounded else -math.inf,
        "ar_high": kept.high if bounded else math.inf,
        "ar_set": words.get(kept.shape, "any value"),
    }


def context_columns(
    effect: Effect | None, plain: Effect | None, confidence: float, logged: bool
) -> dict[str, float]:
    """What gives an effect its size. `plain` is the same fit without any adjustment."""
    columns = {
        "untreated_mean": float(plain.outcome_curves[0](np.zeros(1))[0]) if plain else math.nan
    }
    if logged:
        reported = effect.reported if effect else UNKNOWN
        with np.errstate(over="ignore"):
            ends = 100 * np.expm1([reported.value, *inference.interval(reported, confidence)])
        columns |= dict(zip(("percent", "percent_low", "percent_high"), ends.tolist(), strict=True))
    return columns


def unadjusted(rows: Observations, effect: Effect | None, estimator: Estimator) -> Effect | None:
    try:
        return effect and estimate_effect(
            replace(rows, treatment=None, cluster=None), effect.bandwidth, estimator
        )
    except NotEstimable:
        return None
