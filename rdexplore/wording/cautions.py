"""A warning goes wherever its number goes: as a mark with a note, or as a column of text."""

import string
from collections.abc import Iterable, Sequence
from dataclasses import replace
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
from rdexplore.wording.printed import Cell, PrintedTable


class Marks:
    """The marks of one table. Like notes share a mark, which is lettered when first used."""

    def __init__(self) -> None:
        self._letters: dict[str, str] = {}  # by what they stand for

    def of(self, basis: Basis, notes: Iterable[Note], labels: Labels, *more: str) -> str:
        """Give the letters of a number with that basis. `more` are further things to say of it."""
        own = (note for note in _doubts(notes) if note.singles_out(basis))
        texts = [*(in_brief(note, labels) for note in own), *more]
        for text in texts:
            self._letters.setdefault(text, _letter(len(self._letters)))
        return ", ".join(sorted({self._letters[text] for text in texts}))

    def key(self) -> str:
        return joined(*(f"[{mark}] {capitalised(text)}." for text, mark in self._letters.items()))


def general_caution(notes: Iterable[Note], labels: Labels) -> str:
    """Say what concerns every number of a result."""
    return every_caution((note for note in notes if note.is_general), labels)


def marked(
    table: PrintedTable, bases: Sequence[Basis], notes: Sequence[Note], labels: Labels
) -> PrintedTable:
    """Mark a table of words, which has a block for each of the `bases`."""
    marks = Marks()
    blocks = []
    for (row, *rest), basis in zip(table.blocks, bases, strict=True):
        label = Cell(row.label, letters=marks.of(basis, notes, labels)).plain()
        blocks.append([row._replace(label=label), *rest])
    key = joined(table.notes, general_caution(notes, labels), marks.key())
    return replace(table, blocks=blocks, notes=key)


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


def _doubts(notes: Iterable[Note]) -> list[Note]:
    return [note for note in notes if note.qualifies_a_number]


def _letter(place: int) -> str:
    """After z come aa, bb and so on."""
    rounds, letter = divmod(place, len(string.ascii_lowercase))
    return string.ascii_lowercase[letter] * (rounds + 1)
