"""Everything that was found, as plain text."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from rdexplore.base.text import number, p_text
from rdexplore.findings.facts import (
    Data,
    Findings,
    ForestFacts,
    OverallFindings,
    ScanTreeFacts,
    TreeFacts,
)
from rdexplore.findings.notes import Note
from rdexplore.results.naming.conditions import rule_text
from rdexplore.wording import specification
from rdexplore.wording.effects import effect_lines, effect_text, size
from rdexplore.wording.names import NOT_TO_QUOTE, name_of
from rdexplore.wording.notes import note_texts, remark_texts, warning_texts
from rdexplore.wording.scan import scan_lines
from rdexplore.wording.tables import outcomes_key, outcomes_table, split_text, splits_title
from rdexplore.wording.verdict import overall_verdict, verdict

WORTH_DENOISING = 0.05
_MOST_IMPORTANT = 5


def blocks(*paragraphs: str) -> str:
    return "\n\n".join(filter(None, paragraphs))


def overall_summary(overall: OverallFindings, data: Data) -> str:
    lead = overall_verdict(overall, data)
    return blocks(lead, overall_lines(overall, data), *note_lines(overall.notes))


def overall_lines(overall: OverallFindings, data: Data) -> str:
    row, method = overall.row, overall.method
    uncorrected = number(row.conventional.value, row.conventional.se)
    return "\n".join(
        [
            f"{name_of(row.subject)}, from all rows ({specification.overall_method(method, data)})",
            *effect_lines(row),
            f"  bandwidth {method.bandwidth:.4g}, and {method.bias_bandwidth:.4g} for the bias",
            f"  before bias correction: {uncorrected}, which the interval above is not centred on",
        ]
    )


def summary(found: Findings) -> str:
    return blocks(
        specification.heading(found),
        verdict(found),
        settings_lines(specification.settings(found)),
        overall_lines(found.overall, found.data) if found.overall else "",
        *own_lines(found),
        denoising_text(found),
        *note_lines(found.answer_notes),
    )


def settings_lines(settings: dict[str, str]) -> str:
    return "\n".join(["Specification", *(f"  {label}: {text}" for label, text in settings.items())])


def own_lines(found: Findings) -> list[str]:
    """The paragraphs on the fit's own groups."""
    scan = found.scan.scan if found.scan else None
    if isinstance(found.search, ScanTreeFacts) and not found.groups:
        scan = found.search.root
    scanned = scan_lines(scan) if scan and (found.scan or scan.tested) else ""
    return [scanned, _group_lines(found), _search_lines(found), _outcome_lines(found)]


def _group_lines(found: Findings) -> str:
    pooled, lines = name_of(found.pooled.subject), []
    if not found.pooled.subject.pooled:  # it is the overall effect, which has its own lines
        return ""
    if found.overall:
        pooled += f" ({NOT_TO_QUOTE})"
    if isinstance(found.search, ForestFacts):
        lines = [f"{name_of(row.subject)}: {effect_text(row)}" for row in found.groups]
        return "\n".join([*lines, f"{pooled}: {effect_text(found.pooled)}"])
    eligibility = found.search.eligibility if isinstance(found.search, ScanTreeFacts) else ()
    for row, reduced in zip_longest(found.groups, eligibility):
        lines += [f"{name_of(row.subject)}: {rule_text(row.subject.rule)}", *effect_lines(row)]
        if reduced and reduced.failure is None:
            lines.append(f"  effect of eligibility {effect_text(reduced)}")
        if round(row.widening, 2) > 1:
            lines.append(f"  widened {row.widening:.2f} times, to allow for the search")
    aside = (each for each in found.notes if each not in found.answer_notes)
    doubts = (f"  {text}" for text in note_texts(replace(each, subject=None) for each in aside))
    return "\n".join([*lines, pooled, *effect_lines(found.pooled), *doubts])


def _search_lines(found: Findings) -> str:
    search, heading, lines = found.search, "", []
    if isinstance(search, TreeFacts | ScanTreeFacts):
        heading = splits_title(search)
        for split in search.splits:
            within = f", within {rule_text(split.within)}" if split.within else ""
            made = ", made by hand" if split.by_hand else ""
            lines.append(
                f"  {split_text(split)}{within}{made}: {size(split.difference)}, adjusted "
                f"{p_text(split.p_adjusted)}, {'confirmed' if split.confirmed else 'not confirmed'}"
            )
    elif isinstance(search, ForestFacts) and found.test.rejects:
        heading, top = "Most important features", search.importance[:_MOST_IMPORTANT]
        lines = [f"  {each.feature}: {each.importance:.0%}" for each in top if each.importance > 0]
    return "\n".join([heading, *lines]) if lines else ""


def _outcome_lines(found: Findings) -> str:
    if not found.outcomes:
        return ""
    table = outcomes_table(found.outcomes, found.pooled.subject, found.test)
    lines = ["Each outcome's effect", table.to_string(index=False), outcomes_key(found.outcomes)]
    return "\n".join(lines)


def denoising_text(found: Findings) -> str:
    if found.denoising_shifts:
        return "Noise removal (denoise) is not advised: the features jump at the cutoff."
    if (gain := found.denoising_gain) is None:
        return ""
    if gain < WORTH_DENOISING:
        return "Noise removal (denoise) would not narrow these intervals much."
    return f"Noise removal (denoise) would make these intervals about {gain:.0%} narrower."


def note_lines(notes: Sequence[Note]) -> list[str]:
    return [
        "\n".join(f"Note: {each}" for each in remark_texts(notes)),
        "\n".join(f"Warning: {each}" for each in warning_texts(notes)),
    ]
