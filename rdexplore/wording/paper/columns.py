"""What a paper's table is made from, and the choices of how it is printed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from rdexplore.findings.facts import Data, Effects
from rdexplore.findings.notes import distinct
from rdexplore.results.naming.topic import Topic
from rdexplore.results.tables.rows import Reported
from rdexplore.specification.labels import Labels

_MOST_DECIMALS = 7


@dataclass(frozen=True)
class Column:
    """One outcome of one result."""

    effects: Effects
    data: Data
    remarks: tuple[str, ...] = ()  # for the notes
    title: str = ""
    placebo: bool = False
    fading: tuple[Topic, ...] = ()  # clear, but not once the other outcomes are allowed for

    @property
    def labels(self) -> Labels:
        return self.data.labels

    @property
    def estimates(self) -> list[Reported]:
        panels = self.effects.panels
        groups = (row.effect for panel in panels for row in panel.groups)
        compared = (own.reported for panel in panels for own in panel.comparisons)
        return [self.effects.everyone.effect, *groups, *compared]

    @property
    def study(self) -> str:
        """It is equal for columns that share their design and their effect for everyone."""
        design = replace(self.data.design, features=(), categorical=())
        return repr((design, self.effects.everyone.effect))


@dataclass(frozen=True)
class TableStyle:
    """How a table is printed. Without `digits`, each column gets those that its errors need."""

    digits: int | None = None
    stars: bool = False
    beneath: Literal["se", "interval", "both"] = "se"
    conventional: bool = False

    def decimals(self, estimates: Sequence[Reported]) -> int | None:
        """It is None where the numbers are too small or too large for fixed decimals."""
        if self.digits is not None:
            return self.digits
        errors = [found.se for found in estimates if 0 < found.se < math.inf]
        decimals = max(1 - math.floor(math.log10(min(errors, default=0.01))), 0)
        return decimals if decimals <= _MOST_DECIMALS else None


def in_fewest_columns(columns: Sequence[Column]) -> list[Column]:
    """Put the panels of results that share their effect for everyone into one column."""
    kept = list[Column]()
    for column in columns:
        place = next((place for place, own in enumerate(kept) if _alike(own, column)), None)
        if place is None:
            kept.append(column)
            continue
        first = kept[place]
        panels = {repr(panel): panel for own in (first, column) for panel in own.effects.panels}
        notes = distinct([*first.effects.notes, *column.effects.notes])
        kept[place] = replace(
            first,
            effects=replace(first.effects, panels=tuple(panels.values()), notes=notes),
            remarks=tuple(dict.fromkeys([*first.remarks, *column.remarks])),
            fading=(*first.fading, *column.fading),
        )
    return kept


def _alike(first: Column, second: Column) -> bool:
    """Two panels of one kind and feature need a column each, and so do different cautions."""

    def shared(column: Column) -> tuple[object, ...]:
        general = {note.concern for note in column.effects.notes if note.is_general}
        return column.study, general

    taken = {(panel.kind, panel.feature): repr(panel) for panel in first.effects.panels}
    free = all(
        taken.get((panel.kind, panel.feature), repr(panel)) == repr(panel)
        for panel in second.effects.panels
    )
    return free and shared(first) == shared(second)
