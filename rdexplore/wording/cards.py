"""A result's four questions, each with an answer of a few words and a line of support."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from rdexplore.base.text import apart, counted, joined, percent
from rdexplore.findings.checks import CheckFinding, ChecksSummary
from rdexplore.findings.facts import Data, Findings
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.choices import Scale
from rdexplore.specification.labels import Labels
from rdexplore.wording.amounts import (
    Detectable,
    amount,
    anderson_rubin_amounts,
    effect_amount,
    effect_ends,
    numeral,
    untreated_level,
)
from rdexplore.wording.checks import TITLES, imbalance
from rdexplore.wording.effects import (
    untreated_label,
    weakness,
)
from rdexplore.wording.groups import comparable
from rdexplore.wording.names import spoken
from rdexplore.wording.notes import every_caution
from rdexplore.wording.overall import unsaid_notes


class Answer(NamedTuple):
    """What a card says."""

    headline: str
    support: str
    alarming: bool = False


class Card(NamedTuple):
    """A question, with its answer."""

    question: str
    headline: str
    support: str
    alarming: bool


NO_GROUP = Answer("No group named", "That needs a confirmed difference.")


def size_of_effect(found: Findings[Any]) -> Answer:
    if found.overall is None:
        return Answer("Unknown", "It cannot be estimated from these rows.", True)
    row = found.overall.row
    design = found.data.design
    scale = found.data.scale
    if row.weak:
        kept = anderson_rubin_amounts(row, scale)
        support = f"The first stage is {weakness(row)}. Anderson-Rubin: {kept}."
        return Answer("Unreliable", support, True)
    serious = (note for note in unsaid_notes(found.overall) if note.severity == "serious")
    doubt = every_caution(serious, found.labels, named=False)
    if row.contradicted:
        doubt = joined("The Anderson-Rubin interval includes zero.", doubt)
    change = "The change in the jump." if design.after is not None and not design.fuzzy else ""
    level = untreated_level(row, scale)
    mean = f"{untreated_label(design.fuzzy)}: {level}." if level else ""
    support = joined(change, _interval(row, scale), doubt or mean)
    return Answer(_headline(row, scale), support, bool(doubt))


def _headline(row: EffectRow, scale: Scale) -> str:
    if scale == "points":  # a card has no room for "percentage"
        return f"{numeral(row.effect.estimate, row.effect.se, scale)} points"
    return effect_amount(row, scale)


def _interval(row: EffectRow, scale: Scale) -> str:
    return f"{percent(row.confidence)} interval {effect_ends(row, scale)}."


def highest_of(groups: Sequence[EffectRow], data: Data, where: str = "Where") -> Answer:
    """The groups' differences must have been confirmed."""
    if not groups:
        return NO_GROUP
    sound = comparable(groups)
    if len(sound) < 2:
        return Answer(NO_GROUP.headline, "Too few groups have a strong first stage.")
    top = sound[-1]
    who = f"{where} {spoken(top.subject.rule, data.labels)}."
    partly = "Not every group could be compared." if len(sound) < len(groups) else ""
    return Answer(_headline(top, data.scale), joined(who, _interval(top, data.scale), partly))


def missed(sizes: Detectable, what: str = "the effect") -> Answer:
    size = amount(sizes.least, sizes.least, sizes.scale)
    if sizes.scale == "points":
        size = f"{numeral(sizes.least, sizes.least, sizes.scale)} points"
    larger = ", or a larger one in a small group" if sizes.varies else ""
    return Answer(f"Up to about {size}", f"A difference of that size in {what}{larger}.")


def flags(checks: ChecksSummary, labels: Labels) -> Answer:
    if checks.flagged:
        return Answer(
            counted(len(checks.flagged), "flag"),
            " ".join(_flag(found, labels) for found in checks.flagged),
            True,
        )
    parts = [f"{counted(len(checks.passed), 'check')} passed"]
    if checks.by_chance:
        parts.append(f"what {len(checks.by_chance)} found could be chance among so many")
    if checks.inconclusive:
        parts.append(f"{len(checks.inconclusive)} too imprecise to tell")
    if checks.not_computed:
        parts.append(f"{len(checks.not_computed)} could not be computed")
    return Answer(
        "Cannot tell" if checks.status == "unsettled" else "No flag", f"{'; '.join(parts)}."
    )


def _flag(found: Sequence[CheckFinding], labels: Labels) -> str:
    groups = [shown_rule(finding.rule, labels) for finding in found]
    if found[0].check == "manipulation":  # a p-value alone would make a trifle look like sorting
        groups[0] += f" ({imbalance(found[0].flagged[0][1], found[0].of_changes)})"
    return f"{TITLES[found[0].check]}: {apart(groups, most=2)}."
