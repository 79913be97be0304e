"""The findings of one outcome among several, for the same groups."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rdexplore.engine.estimation.inference import holm, rejects
from rdexplore.findings.facts import Effects, Findings, Outcome, OutcomeRow
from rdexplore.findings.notes import Note
from rdexplore.results.naming.conditions import EVERYONE, Subject, rule_text
from rdexplore.results.naming.topic import Topic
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


def adjusted_over_outcomes(outcomes: Sequence[Outcome]) -> dict[tuple[str, str], float]:
    """Adjust any differences or slopes by Holm's method, keyed by outcome and row.

    Placebos are a family apart, so that adding one cannot cost a real outcome its finding.
    """
    adjusted: dict[tuple[str, str], float] = {}
    for placebo in (False, True):
        alone = {
            (outcome.name, row.group): row.effect.p_value
            for outcome in outcomes
            for row in outcome.groups
            if row.compares and outcome.placebo == placebo
        }
        adjusted |= dict(zip(alone, holm(np.array(list(alone.values()))).tolist(), strict=True))
    return adjusted


def fading_topics(found: Findings[Any], place: int, effects: Effects) -> tuple[Topic, ...]:
    """Find the comparisons of an outcome that are clear only until the others are counted."""
    outcomes = found.outcomes
    if sum(not outcome.placebo for outcome in outcomes) < 2 or outcomes[place].placebo:
        return ()
    outcome = outcomes[place]
    adjusted = adjusted_over_outcomes(outcomes)
    over_all = [adjusted[outcome.name, row.group] for row in outcome.groups if row.compares]
    comparisons = (compared for panel in effects.panels for compared in panel.comparisons)
    return tuple(
        compared.topic
        for compared, p_value in zip(comparisons, over_all, strict=False)
        if rejects(compared.reported.p_value, found.confidence)
        and not rejects(p_value, found.confidence)
    )
