"""What the fits share whose columns the user names."""

from dataclasses import replace
from typing import Any, Self, TypeVar

import pandas as pd

from rdexplore.api.fit import Fit
from rdexplore.base.arguments import yes_or_no
from rdexplore.fitting.all_rows import AllRows
from rdexplore.results.named import Named
from rdexplore.results.tables.effects import pooled_columns
from rdexplore.specification.choices import Transform
from rdexplore.specification.options import GroupOptions

Held = TypeVar("Held", bound=Named, covariant=True)


class NamedFit(Fit[Held]):
    """A subgroup table, crossed groups, or slopes."""

    options: GroupOptions

    def __init__(self, numbers: Held, all_rows: AllRows | None = None) -> None:
        super().__init__(numbers, all_rows)
        self._gather_findings()

    @property
    def exploratory(self) -> bool:
        """Set it if the columns were picked after seeing other results. Every output says so."""
        return self.numbers.exploratory

    @exploratory.setter
    def exploratory(self, picked: bool) -> None:
        numbers: Any = self.numbers
        self.numbers = replace(numbers, exploratory=yes_or_no("exploratory", picked))
        self._notes = self.kind.notes(self.numbers)
        self._findings = None
        self._gather_findings()

    def for_outcome(
        self, data: pd.DataFrame, outcome: str, transform: Transform | None = None
    ) -> Self:
        """The same groups or terms, for another outcome and at its own bandwidths."""
        return type(self)(self._numbers_for(data, outcome, transform))

    def data(self) -> pd.DataFrame:
        return self.numbers.data()

    def pooled_effect(self) -> pd.Series:
        return pd.Series(pooled_columns(self.numbers.pooled_row), name=0)
