"""The overall effect in words."""

from rdexplore.base.text import f_text, joined, number, percent, width_text
from rdexplore.findings.facts import Data, OverallFindings
from rdexplore.findings.notes import Note
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.choices import Scale
from rdexplore.specification.where import spoken_after
from rdexplore.wording import specification
from rdexplore.wording.amounts import (
    amount,
    anderson_rubin_amounts,
    effect_amount,
    effect_with_interval,
    numeral,
    untreated_level,
    with_interval,
)
from rdexplore.wording.effects import effect_lines, percent_change, weakness
from rdexplore.wording.names import name_of
from rdexplore.wording.notes import caution
from rdexplore.wording.specification import treatment_text
from rdexplore.wording.summary import blocks, note_lines

_IN_THE_EFFECTS_TEXT = ("weak first stage", "contradicted interval")


def overall_verdict(overall: OverallFindings, data: Data) -> str:
    return joined(effect_sentences(overall, data), caution(unsaid_notes(overall), data.labels))


def effect_sentences(overall: OverallFindings, data: Data) -> str:
    return joined(f"Near the cutoff, {_effect(overall.row, data)}", change_text(overall.row, data))


def _effect(row: EffectRow, data: Data) -> str:
    design = data.design
    outcome = data.labels.of(design.outcome)
    cause = "the treatment"
    if design.fuzzy:
        cause = f"the treatment ({treatment_text(data)})"
    if data.dose:
        cause = f"one more unit of {data.treatment}"
    if row.weak:
        return (
            f"the effect of {cause} on {outcome} is poorly measured, because the first stage is "
            f"{_weakness(row)}. The estimate is {effect_amount(row, data.scale)}, and the "
            f"{percent(row.confidence)} interval to quote, Anderson-Rubin's, is "
            f"{anderson_rubin_amounts(row, data.scale)}."
        )
    # In a fuzzy design, or before and after, the effect is not a step up from that level.
    level = "" if design.fuzzy or design.after is not None else untreated_level(row, data.scale)
    whom = ""
    if design.fuzzy:
        whom = f", among those whose {'dose' if data.dose else 'treatment'} the cutoff decides"
    if not row.is_clear:
        beside = f", beside an untreated mean of {level}" if level else whom
        return (
            f"we find no clear effect of {cause} on {outcome}. The estimate is "
            f"{effect_with_interval(row, data.scale)}{beside}."
        )
    moves = "raises" if row.effect.estimate > 0 else "lowers"
    start = f", from {level}" if level else whom
    return f"{cause} {moves} {outcome} by {_unsigned(row, data.scale)}{start}."


def _weakness(row: EffectRow) -> str:
    assert row.stages is not None
    return weakness(row) if row.stages.only_bends else f"weak ({f_text(row.stages.strength)})"


def _unsigned(row: EffectRow, scale: Scale) -> str:
    """The verb carries the sign, which the whole interval shares."""
    rises = row.effect.estimate > 0
    if row.percent is None:
        return with_interval(row.effect if rises else row.effect.reversed(), row.confidence, scale)
    middle, *ends = (percent_change(abs(value)).removeprefix("+") for value in row.percent)
    low, high = ends if rises else reversed(ends)
    return f"{middle} ({percent(row.confidence)} interval {low} to {high})"


def change_text(row: EffectRow, data: Data) -> str:
    """Say what a difference in discontinuities compares, and what it assumes."""
    after = data.design.after
    if after is None:
        return ""
    periods = "from before to after"
    if row.period_jumps:
        se = row.stages.reduced_form.se if row.stages else row.effect.se
        earlier = amount(row.period_jumps[0].value, se, data.scale)
        later = numeral(row.period_jumps[1].value, se, data.scale)
        periods = f"from {earlier} before to {later} after"
    periods += f" (where {spoken_after(after, data.labels)})"
    assumes = "It assumes that without the programme {} would have stayed the same."
    if row.stages is None:
        return (
            f"That is the change in the jump at the cutoff, {periods}. {assumes.format('the jump')}"
        )
    reduced = row.stages.reduced_form
    first = row.stages.first_stage
    return (
        f"The jump in {data.outcome} at the cutoff changes by "
        f"{amount(reduced.value, reduced.se, data.scale)}, {periods}, and that in "
        f"{data.treatment} by {number(first.value, first.se)}; the effect is their ratio. "
        f"{assumes.format('both jumps')}"
    )


def unsaid_notes(overall: OverallFindings) -> list[Note]:
    """Leave out the notes that the sentence on the effect has already made."""
    return [note for note in overall.notes if note.code not in _IN_THE_EFFECTS_TEXT]


def overall_summary(overall: OverallFindings, data: Data) -> str:
    lead = overall_verdict(overall, data)
    return blocks(lead, overall_lines(overall, data), *note_lines(overall.notes, data.labels))


def overall_lines(overall: OverallFindings, data: Data) -> str:
    row = overall.row
    method = overall.method
    width, bias_width = map(width_text, (method.bandwidth, method.bias_bandwidth))
    uncorrected = number(row.conventional.value, row.conventional.se)
    how = specification.overall_method(method, data)
    return "\n".join(
        [
            f"{name_of(row.subject, data.labels)}, from all rows ({how})",
            *effect_lines(row),
            *(
                f"  jump {period}: {number(jump.value, jump.se)}, SE {number(jump.se)}"
                for period, jump in zip(("before", "after"), row.period_jumps or (), strict=False)
            ),
            f"  bandwidth {width}, and {bias_width} for the bias",
            f"  before bias correction: {uncorrected}, which the interval above is not centred on",
        ]
    )
