"""A warning goes wherever its number goes: as a mark with a note, or as a column of text."""

import string
from collections.abc import Sequence
from typing import Any

import pandas as pd

from rdexplore.base.text import capitalised, joined
from rdexplore.findings.facts import Findings
from rdexplore.findings.notes import Note
from rdexplore.results.naming.basis import Basis
from rdexplore.results.tables.effects import leaf_table, split_table
from rdexplore.results.tables.rows import SplitRow, bases_of
from rdexplore.specification.labels import Labels
from rdexplore.wording.notes import every_caution, in_brief


class Marks:
    """The marks of one table. Like notes share a mark, which is lettered when first used."""

    def __init__(self, notes: Sequence[Note], labels: Labels) -> None:
        self.notes = _doubts(notes)
        self.labels = labels
        self.letters: dict[str, str] = {}  # by what they stand for

    def after(self, label: str, basis: Basis | None) -> str:
        """The label of a number with that basis, followed by any marks."""
        own = [
            in_brief(note, self.labels) for note in self.notes if basis and note.singles_out(basis)
        ]
        for text in own:
            self.letters.setdefault(text, _letter(len(self.letters)))
        letters = sorted({self.letters[text] for text in own})
        return f"{label} [{', '.join(letters)}]" if letters else label

    def key(self) -> str:
        """Say what concerns every number, and then what each mark means."""
        general = every_caution((note for note in self.notes if note.is_general), self.labels)
        marks = (f"[{letter}] {capitalised(text)}." for text, letter in self.letters.items())
        return joined(general, *marks)


def with_cautions(
    table: pd.DataFrame, bases: Sequence[Basis], notes: Sequence[Note], labels: Labels
) -> pd.DataFrame:
    """Add a last column, `caution`, which is empty in a row that has none."""
    doubts = _doubts(notes)
    cautions = [
        "; ".join(
            dict.fromkeys(
                in_brief(note, labels)
                for note in doubts
                if note.is_general or note.singles_out(basis)
            )
        )
        for basis in bases
    ]
    return table.assign(caution=pd.Series(cautions, index=table.index, dtype=str))


def leaves_with_cautions(found: Findings[Any]) -> pd.DataFrame:
    """A tree's or some groups' table. Without groups, its one row is the pooled effect."""
    rows = found.groups or (found.pooled,)
    return with_cautions(leaf_table(rows), bases_of(rows), found.notes, found.labels)


def splits_with_cautions(
    splits: Sequence[SplitRow], notes: Sequence[Note], labels: Labels
) -> pd.DataFrame:
    return with_cautions(split_table(splits), [split.basis for split in splits], notes, labels)


def _doubts(notes: Sequence[Note]) -> list[Note]:
    return [note for note in notes if note.qualifies_a_number]


def _letter(place: int) -> str:
    """After z come aa, bb and so on."""
    rounds, letter = divmod(place, len(string.ascii_lowercase))
    return string.ascii_lowercase[letter] * (rounds + 1)
