"""The findings of one outcome among several, for the same groups."""

from collections.abc import Iterable

from rdexplore.findings.facts import Outcome, OutcomeRow
from rdexplore.findings.notes import Note
from rdexplore.results.naming.conditions import EVERYONE, Subject, rule_text
from rdexplore.results.numbers import Numbers
from rdexplore.results.tables.effects import RANKS


def outcome_of(fit: Numbers, notes: Iterable[Note] = ()) -> Outcome:
    rows = fit.pooled_row, *(row for row in fit.group_rows if not row.subject.whole)
    pooled, *groups = (
        OutcomeRow(_key(row.subject), row.effect, row.untreated_mean) for row in rows
    )
    doubts = tuple(note for note in notes if note.qualifies_a_number)
    p_differ = fit.p_of_effects
    return Outcome(fit.design.outcome_label, pooled, tuple(groups), p_differ, doubts)


def _key(subject: Subject) -> str:
    if subject.role == "ranked":
        return RANKS[subject.numbers[0] - 1]
    if subject.role == "estimation half":
        return f"{EVERYONE} (estimation half)"
    return rule_text(subject.rule)
