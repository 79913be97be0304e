"""One effect in words."""

import math

from rdexplore.base.text import f_text, number, p_text, percent
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.results.tables.rows import EffectRow, Reported

_LARGEST_PERCENT = 1e6


def size(effect: Reported) -> str:
    return number(effect.estimate, effect.se)


def interval(effect: Reported) -> str:
    return f"{number(effect.ci_low, effect.se)} to {number(effect.ci_high, effect.se)}"


def effect_text(row: EffectRow) -> str:
    level = percent(row.confidence)
    if row.weak:
        return (
            f"{size(row.effect)}, but the first stage is {weakness(row)} ({level} Anderson-Rubin "
            f"interval: {anderson_rubin_text(row)})"
        )
    doubt = ""
    if row.contradicted:
        doubt = f"; but the Anderson-Rubin interval, {anderson_rubin_text(row)}, includes zero"
    return f"{size(row.effect)} ({level} interval {interval(row.effect)}{doubt}){percent_text(row)}"


def weakness(row: EffectRow) -> str:
    """What is wrong with a weak row's first stage. That of a mere bend may have a large F."""
    return "unreliable" if row.stages and row.stages.only_bends else "weak"


def percent_change(value: float) -> str:
    return f"{value:+,.1f}%" if value < _LARGEST_PERCENT else "+∞"


def percent_text(row: EffectRow) -> str:
    """What an effect on a logarithm is in the outcome's own terms."""
    if row.percent is None or math.isnan(row.percent[0]):
        return ""
    middle, low, high = map(percent_change, row.percent)
    return f", or {middle} ({low} to {high})"


def untreated_label(fuzzy: bool) -> str:
    return "Mean if not eligible" if fuzzy else "Untreated mean"


def untreated_mean(row: EffectRow) -> str:
    return number(row.untreated_mean, row.effect.se)


def effect_lines(row: EffectRow) -> list[str]:
    """The indented lines of a summary."""
    if row.failure is not None:
        return [f"  no estimate: {row.failure}"]
    lines = [
        f"  effect {effect_text(row)}, SE {number(row.effect.se)}, {p_text(row.effect.p_value)}; "
        f"rows {row.rows[0]:,} below, {row.rows[1]:,} above",
        f"  {untreated_label(row.stages is not None).lower()} at the cutoff: {untreated_mean(row)}",
    ]
    stages = row.stages
    if stages is not None:
        lines.append(
            f"  first stage {number(stages.first_stage.value)} ({f_text(stages.strength)}), "
            f"reduced form {number(stages.reduced_form.value)}; Anderson-Rubin interval of the "
            f"effect: {anderson_rubin_text(row)}"
        )
    return lines
