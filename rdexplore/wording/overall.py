"""The overall effect in words."""

from rdexplore.base.text import joined, number, width_text
from rdexplore.findings.facts import Data, OverallFindings
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.design import Design
from rdexplore.specification.labels import Labels
from rdexplore.specification.where import spoken_after
from rdexplore.wording import specification
from rdexplore.wording.effects import effect_lines, effect_text
from rdexplore.wording.names import name_of
from rdexplore.wording.notes import caution
from rdexplore.wording.summary import blocks, note_lines

_IN_THE_EFFECTS_TEXT = ("weak first stage", "contradicted interval")


def overall_verdict(overall: OverallFindings, data: Data) -> str:
    design = data.design
    of = f"of one more unit of {design.treatment} " if data.dose else ""
    effect = effect_text(overall.row, with_p=True)
    return joined(
        f"Overall, from all rows, the effect {of}on {design.outcome_label} is {effect}.",
        change_text(overall.row, design, data.labels),
        overall_caution(overall, data.labels),
    )


def change_text(row: EffectRow, design: Design, labels: Labels) -> str:
    """Say what a difference in discontinuities compares, and what it assumes."""
    if design.after is None:
        return ""
    periods = "from before to after"
    if row.period_jumps:
        se = row.stages.reduced_form.se if row.stages else row.effect.se
        before, after = (number(jump.value, se) for jump in row.period_jumps)
        periods = f"from {before} before to {after} after"
    periods += f" (where {spoken_after(design.after, labels)})"
    assumes = "It assumes that without the programme {} would have stayed the same."
    if row.stages is None:
        return (
            f"That is the change in the jump at the cutoff, {periods}. {assumes.format('the jump')}"
        )
    reduced, first = (
        number(jump.value, jump.se) for jump in (row.stages.reduced_form, row.stages.first_stage)
    )
    return (
        f"The jump in {design.outcome_label} at the cutoff changes by {reduced}, {periods}, and "
        f"that in {design.treatment} by {first}; the effect is their ratio. "
        f"{assumes.format('both jumps')}"
    )


def overall_caution(overall: OverallFindings, labels: Labels) -> str:
    unsaid = (note for note in overall.notes if note.code not in _IN_THE_EFFECTS_TEXT)
    return caution(unsaid, labels, named=False)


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
