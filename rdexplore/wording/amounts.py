"""Effects and differences in the outcome's own terms, for a verdict or a card."""

import math
from dataclasses import replace
from typing import NamedTuple

from rdexplore.base.text import number, percent
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.results.tables.rows import EffectRow, Reported
from rdexplore.specification.choices import Scale
from rdexplore.wording.effects import percent_change

_UNITS: dict[Scale, str] = {"units": "", "points": " percentage points", "logs": " in logs"}


def numeral(value: float, se: float, scale: Scale) -> str:
    """Write the number alone. A yes/no outcome's is in points."""
    factor = 100 if scale == "points" else 1
    return number(factor * value, factor * se)


def amount(value: float, se: float, scale: Scale) -> str:
    return numeral(value, se, scale) + _UNITS[scale]


def ends(found: Reported, scale: Scale) -> str:
    low, high = (numeral(end, found.se, scale) for end in (found.ci_low, found.ci_high))
    return f"{low} to {high}"


def with_interval(found: Reported, confidence: float, scale: Scale, *more: str) -> str:
    """`more` joins the interval in its brackets."""
    evidence = ", ".join([f"{percent(confidence)} interval {ends(found, scale)}", *more])
    return f"{amount(found.estimate, found.se, scale)} ({evidence})"


def effect_amount(row: EffectRow, scale: Scale) -> str:
    if row.percent:
        return percent_change(row.percent[0])
    return amount(row.effect.estimate, row.effect.se, scale)


def effect_ends(row: EffectRow, scale: Scale) -> str:
    if row.percent:
        return " to ".join(map(percent_change, row.percent[1:]))
    return ends(row.effect, scale)


def effect_with_interval(row: EffectRow, scale: Scale) -> str:
    evidence = f"{percent(row.confidence)} interval {effect_ends(row, scale)}"
    if row.contradicted:
        kept = anderson_rubin_amounts(row, scale)
        evidence += f"; but the Anderson-Rubin interval, {kept}, includes zero"
    return f"{effect_amount(row, scale)} ({evidence})"


def anderson_rubin_amounts(row: EffectRow, scale: Scale) -> str:
    assert row.stages is not None
    if scale == "points":
        kept = row.stages.anderson_rubin
        in_points = replace(kept, low=100 * kept.low, high=100 * kept.high)
        stages = replace(row.stages, anderson_rubin=in_points)
        row = replace(row, stages=stages, effect=replace(row.effect, se=100 * row.effect.se))
    unbounded = row.stages is not None and row.stages.anderson_rubin.shape == "everything"
    return anderson_rubin_text(row) + ("" if unbounded else _UNITS[scale])


def untreated_level(row: EffectRow, scale: Scale) -> str:
    """It is empty where it would mislead: for a logarithm, or a share beyond 0% or 100%."""
    mean = row.untreated_mean
    if scale == "logs" or math.isnan(mean) or (scale == "points" and not 0 <= mean <= 1):
        return ""
    return numeral(mean, row.effect.se, scale) + ("%" if scale == "points" else "")


class Detectable(NamedTuple):
    """The difference that the most precise comparison would find, and the least precise."""

    least: float
    most: float
    scale: Scale

    @property
    def varies(self) -> bool:
        return self.most > 1.5 * self.least


def could_be_missed(sizes: Detectable) -> str:
    size = amount(sizes.least, sizes.least, sizes.scale)
    missed = f"A difference smaller than about {size} could easily have been missed"
    return f"{missed}, or a larger one in a small group." if sizes.varies else f"{missed}."
