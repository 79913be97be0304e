"""What any output may ask of a result, be it one fit or a whole analysis."""

from abc import ABC, abstractmethod
from typing import Any

from rdexplore.findings.checks import ChecksSummary
from rdexplore.findings.facts import Findings
from rdexplore.findings.notes import Note
from rdexplore.specification.labels import Labels
from rdexplore.wording import cards
from rdexplore.wording.cards import Answer, Card
from rdexplore.wording.methods import Account, Methods, Tally, methods
from rdexplore.wording.overall import overall_lines
from rdexplore.wording.paper.columns import Column, TableStyle
from rdexplore.wording.paper.table import effects_table
from rdexplore.wording.printed import PrintedTable
from rdexplore.wording.summary import blocks, note_lines, settings_lines


class Wording(ABC):
    """A result's sentences and text tables. They are made from its findings and nothing else."""

    title: str
    found: Findings[Any]  # of the fit that gives the answer

    @property
    def labels(self) -> Labels:
        return self.found.labels

    @abstractmethod
    def heading(self) -> str: ...

    @abstractmethod
    def notes(self) -> list[Note]:
        """Give the notes that bear on the answer."""

    @abstractmethod
    def verdict(self) -> str: ...

    @abstractmethod
    def on_groups(self) -> str:
        """The verdict's sentences between those on the overall effect and the cautions."""

    @abstractmethod
    def whether_it_differs(self) -> Answer: ...

    @abstractmethod
    def where_it_is_highest(self) -> Answer: ...

    def what_could_be_missed(self) -> Answer | None:
        """Give None unless differences were tested for, and none was found."""
        return None

    @abstractmethod
    def settings(self) -> dict[str, str]:
        """The specification, as labelled lines."""

    @abstractmethod
    def estimate_blocks(self) -> list[str]:
        """The summary's paragraphs after the overall effect."""

    @abstractmethod
    def columns(self) -> list[Column]:
        """Give its columns of a paper's table: one for each outcome."""

    def table(self) -> PrintedTable:
        return effects_table(self.columns(), TableStyle())

    def other_tables(self) -> list[PrintedTable]:
        """Give the tables that a paper would report beside the answer's."""
        return []

    def missing_trees(self) -> list[str]:
        """Say why a search that was asked for could not be made."""
        return []

    def test_tables(self) -> list[PrintedTable]:
        """The tests behind the answer, for a report's appendix."""
        return []

    @abstractmethod
    def account(self) -> Account:
        """Give its own part of the methods."""

    def methods(self, tried: Tally = None) -> Methods:
        return methods(self.found, self.account(), tried)

    def cards(self, checks: ChecksSummary | None = None, unchecked: str = "Not run") -> list[Card]:
        flags = cards.flags(checks, self.labels) if checks else Answer(unchecked, "")
        third = Card("For whom is it highest?", *self.where_it_is_highest())
        if missed := self.what_could_be_missed():
            third = Card("What could have been missed?", *missed)
        return [
            Card("How large is the effect?", *cards.size_of_effect(self.found)),
            Card("Does it differ?", *self.whether_it_differs()),
            third,
            Card("Do the checks raise a flag?", *flags),
        ]

    def summary(self, *extras: str) -> str:
        overall = self.found.overall
        return blocks(
            self.heading(),
            self.verdict(),
            settings_lines(self.settings()),
            overall_lines(overall, self.found.data) if overall else "",
            *self.estimate_blocks(),
            *extras,
            *note_lines(self.notes(), self.labels),
        )
