"""The wording that all kinds of fit share, and the parts that each fills in."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Generic

import pandas as pd

from rdexplore.base.text import capitalised, joined, listed, p_text
from rdexplore.findings.facts import Findings, Own
from rdexplore.findings.notes import OF_PICKING, Note
from rdexplore.findings.of_outcomes import fading_topics
from rdexplore.fitting.all_rows import Absence
from rdexplore.results.naming.conditions import rule_text, shown_rule
from rdexplore.results.tables.rows import EffectRow
from rdexplore.wording import specification
from rdexplore.wording.cards import Answer, highest_of
from rdexplore.wording.effects import effect_lines
from rdexplore.wording.names import NOT_TO_QUOTE, name_of
from rdexplore.wording.notes import caution, note_texts
from rdexplore.wording.overall import effect_sentences, unsaid_notes
from rdexplore.wording.paper.columns import Column
from rdexplore.wording.printed import PrintedTable
from rdexplore.wording.result import Wording
from rdexplore.wording.tables import outcomes_key, outcomes_table
from rdexplore.wording.take_up import clear_take_up, take_up_text


class FitWording(Wording, Generic[Own]):
    """One fit's wording. The defaults suit any groups that are estimated side by side."""

    name: str  # in a sentence, after "the"
    groups_name = "groups"  # in a table's notes
    found: Findings[Own]

    def __init__(self, found: Findings[Own]) -> None:
        self.found = found
        self.own = found.own
        self.data = found.data

    @abstractmethod
    def size(self) -> str:
        """Count its parts, as in "3 leaves"."""

    @abstractmethod
    def differences(self) -> str:
        """The verdict's sentences on whether the effect differs, and for whom."""

    def heading(self) -> str:
        return f"{self.title}, {self.size()}"

    def notes(self) -> list[Note]:
        """Leave out the notes on a pooled row that is only there for comparison."""
        found = self.found
        aside = found.pooled.subject if found.overall and found.pooled.subject.pooled else None
        return [note for note in found.notes if aside is None or note.subject != aside]

    def verdict(self) -> str:
        return joined(self.overall_sentences(), self.on_groups(), self.cautions())

    def on_groups(self) -> str:
        return joined(self.differences(), clear_take_up(self.found))

    def overall_sentences(self) -> str:
        if overall := self.found.overall:
            return effect_sentences(overall, self.data)
        assert self.found.no_overall is not None
        return absence_text("overall effect from all rows", self.found.no_overall)

    def cautions(self, notes: Sequence[Note] | None = None) -> str:
        """Give the serious ones among those notes, which are by default its own."""
        notes = self.notes() if notes is None else notes
        overall = self.found.overall
        if overall is None:
            return caution(notes, self.labels)
        its_own = {note.concern for note in overall.notes}
        others = (note for note in notes if note.concern not in its_own)
        return caution([*unsaid_notes(overall), *others], self.labels)

    def test_text(self) -> str:
        """This is for a card. It is empty if there was no test."""
        test = self.found.test.result
        return "" if test.reason else f"{capitalised(self.name)}: {p_text(test.p_value)}."

    def whether_it_differs(self) -> Answer:
        support = self.test_text()
        if not support:
            return Answer("Not tested", "No comparison could be made.")
        return Answer("Yes" if self.found.test.rejects else "None found", support)

    def where_it_is_highest(self) -> Answer:
        return highest_of(self.found.groups if self.found.test.rejects else (), self.data)

    def settings(self) -> dict[str, str]:
        return specification.settings(self.found, self.found.method, None)

    def estimate_blocks(self) -> list[str]:
        found = self.found
        unsaid = "" if clear_take_up(found) else take_up_text(found)
        return [*self.own_blocks(), unsaid, self.outcomes_text() if found.outcomes else ""]

    def outcomes_text(self) -> str:
        table = self.outcomes_table().to_string(index=False)
        key = outcomes_key(self.found.outcomes, self.labels)
        return "\n".join(["Each outcome's effect", table, key])

    def outcomes_table(self) -> pd.DataFrame:
        """Put `Fit.outcomes_table` into the user's words."""
        found = self.found
        table = outcomes_table(found.outcomes, found.pooled.subject, found.test, self.labels)
        others = self.labels.of_each(found.other_outcomes)
        table.columns = ["Who", self.data.outcome, *others]
        table.iloc[:, 0] = table.iloc[:, 0].replace(self.row_names())
        return table

    def row_names(self) -> dict[str, str]:
        """Give a reader's name for each raw one among the outcomes' rows."""
        rules = (row.subject.rule for row in self.found.groups)
        return {rule_text(rule): shown_rule(rule, self.labels) for rule in rules}

    def own_blocks(self) -> list[str]:
        found = self.found
        lines = [line for row in found.groups for line in self.group_lines(row)]
        if found.pooled.subject.pooled:  # else it is the overall effect, which has its own lines
            aside = (
                replace(note, subject=None) for note in found.notes if note not in self.notes()
            )
            lines += [self.pooled_label(), *effect_lines(found.pooled)]
            lines += [f"  {text}" for text in note_texts(aside, self.labels)]
        return ["\n".join(lines)]

    def group_lines(self, row: EffectRow) -> list[str]:
        return [
            f"{name_of(row.subject, self.labels)}: {shown_rule(row.subject.rule, self.labels)}",
            *effect_lines(row),
        ]

    def pooled_label(self) -> str:
        name = name_of(self.found.pooled.subject, self.labels)
        return f"{name} ({NOT_TO_QUOTE})" if self.found.overall else name

    def columns(self, notes: Sequence[Note] | None = None) -> list[Column]:
        """The first has those notes, which are by default its own."""
        found = self.found
        effects = found.effects(self.notes() if notes is None else notes)
        picked = tuple(note for note in effects.notes if note.code in OF_PICKING)
        shared = (self._how_groups_are_estimated(), *self.table_remarks())
        own = (*shared, *self.remarks_on_its_outcome(), take_up_text(found))
        columns = [Column(effects, self.data, own, fading=fading_topics(found, 0, effects))]
        for place, outcome in enumerate(found.outcomes):
            if outcome.effects is None:
                continue
            design = replace(self.data.design, outcome=outcome.name, transform=None)
            other = replace(outcome.effects, notes=(*outcome.effects.notes, *picked))
            data = replace(self.data, design=design)
            fading = fading_topics(found, place, other)
            columns.append(Column(other, data, shared, placebo=outcome.placebo, fading=fading))
        return columns

    def _how_groups_are_estimated(self) -> str:
        """Say only what differs from the effect for everyone."""
        found = self.found
        if found.overall is None or not found.groups:
            return ""
        methods = found.overall.method, found.method
        differences = [
            f"{prefix}{text(found.method)}"
            for prefix, text in (
                ("", specification.regression_text),
                ("standard errors that are ", partial(specification.errors_prose, data=self.data)),
            )
            if len(set(map(text, methods))) > 1
        ]
        if not found.method.bias_corrected:
            differences.append("no bias correction")
        if found.method.noise_removed != found.overall.method.noise_removed:
            differences.append(
                "noise removed" if found.method.noise_removed else "no noise removed"
            )
        return f"The {self.groups_name} have {listed(differences)}." if differences else ""

    def table_remarks(self) -> list[str]:
        """Say how the groups were found and are compared, which holds for every outcome."""
        return []

    def remarks_on_its_outcome(self) -> list[str]:
        return []

    def other_tables(self) -> list[PrintedTable]:
        """Before format 8, a saved file kept too little of other outcomes for a column each."""
        outcomes = self.found.outcomes
        if all(outcome.effects for outcome in outcomes[1:]):
            return []
        key = outcomes_key(outcomes, self.labels)
        return [PrintedTable.of("outcomes", "Effects on each outcome", self.outcomes_table(), key)]


def absence_text(part: str, absence: Absence) -> str:
    """A refusal in full would say that no effect can be estimated, beside another part's."""
    if absence.because:
        return f"There is no {part}, because {absence.because}."
    return f"There is no {part}. {absence.reason}"
