"""A result's four questions, each with an answer of a few words and a line of support."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from rdexplore.base.text import apart, counted, percent, shorten
from rdexplore.findings.checks import CheckFinding, ChecksSummary
from rdexplore.findings.facts import Findings
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.labels import Labels
from rdexplore.wording.checks import TITLES, imbalance
from rdexplore.wording.effects import (
    interval,
    percent_text,
    size,
    untreated_label,
    untreated_mean,
    weakness,
)
from rdexplore.wording.groups import comparable
from rdexplore.wording.names import name_of, spoken
from rdexplore.wording.overall import overall_caution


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
    doubt = overall_caution(found.overall, found.labels)
    if row.weak:
        support = f"The first stage is {weakness(row)}. Anderson-Rubin: {anderson_rubin_text(row)}."
        return Answer("Unreliable", support, True)
    if row.contradicted:
        doubt = f"The Anderson-Rubin interval includes zero. {doubt}"
    support = f"{percent(row.confidence)} interval {interval(row.effect)}{percent_text(row)}."
    if found.data.design.after is not None and not found.data.design.fuzzy:
        support = f"The change in the jump. {support}"
    mean = f"{untreated_label(found.data.design.fuzzy)}: {untreated_mean(row)}."
    return Answer(size(row.effect), f"{support} {doubt.strip() or mean}", bool(doubt))


def highest_of(groups: Sequence[EffectRow], labels: Labels, where: str = "Where") -> Answer:
    """The groups' differences must have been confirmed."""
    if not groups:
        return NO_GROUP
    sound = comparable(groups)
    if len(sound) < 2:
        return Answer(NO_GROUP.headline, "Too few groups have a strong first stage.")
    top = sound[-1]
    support = (
        f"{where} {shorten(spoken(top.subject.rule, labels), 110)}. "
        f"{percent(top.confidence)} interval {interval(top.effect)}."
    )
    if len(sound) < len(groups):
        support += " Not every group could be compared."
    name = "" if top.subject.role == "subgroup" else f"{name_of(top.subject, labels)}: "
    return Answer(f"{name}{size(top.effect)}", support)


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
