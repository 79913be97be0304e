"""The overall effect in words."""

from rdexplore.base.text import joined, number
from rdexplore.findings.facts import Data, OverallFindings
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
        overall_caution(overall),
    )


def overall_caution(overall: OverallFindings) -> str:
    unsaid = (note for note in overall.notes if note.code not in _IN_THE_EFFECTS_TEXT)
    return caution(unsaid, named=False)


def overall_summary(overall: OverallFindings, data: Data) -> str:
    lead = overall_verdict(overall, data)
    return blocks(lead, overall_lines(overall, data), *note_lines(overall.notes))


def overall_lines(overall: OverallFindings, data: Data) -> str:
    row = overall.row
    method = overall.method
    uncorrected = number(row.conventional.value, row.conventional.se)
    return "\n".join(
        [
            f"{name_of(row.subject)}, from all rows ({specification.overall_method(method, data)})",
            *effect_lines(row),
            f"  bandwidth {method.bandwidth:.4g}, and {method.bias_bandwidth:.4g} for the bias",
            f"  before bias correction: {uncorrected}, which the interval above is not centred on",
        ]
    )
