"""A fit, with the request that it answers and the study that it belongs to. No Streamlit here."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

from rdexplore.dashboard.state.records import Dataset
from rdexplore.dashboard.state.requests import FitRequest
from rdexplore.dashboard.state.study import Study


@dataclass(frozen=True)
class StudyResult:
    """A fit, with the request that it answers and the study that it belongs to."""

    request: FitRequest
    value: Any
    study: Study

    @property
    def kind(self) -> str:
        return self.request.kind

    @property
    def saved(self) -> bool:
        return self.request.saved

    @property
    def dataset(self) -> Dataset:
        return self.study.dataset

    @property
    def shown(self) -> "StudyResult":
        """This is the one fit that pages show, where a result holds several."""
        return self

    @property
    def exported(self) -> Any:
        return self.value

    @property
    def other_outcomes(self) -> list[str]:
        return list(self.value.findings.other_outcomes)

    @property
    def possible_outcomes(self) -> list[str]:
        fit = self.value.fits[0]
        taken = {*fit.design.columns, *(feature.name for feature in fit.numbers.traits)}
        return [
            name
            for name, column in self.dataset.table.data.items()
            if name not in taken and column.dtype.kind in "biuf"
        ]

    @property
    def placebos(self) -> list[str]:
        return list(self.value.fits[0].findings.placebos)

    def with_outcomes(self, names: list[str], placebos: Collection[str] = ()) -> Self:
        """The `placebos` count only if they are among the `names`."""
        marked = [name for name in names if name in placebos]
        return replace(self, value=self.value.with_outcomes(self.dataset.table.data, names, marked))

    @property
    def specification(self) -> tuple[Hashable, ...]:
        """It is equal for two results that count as one in the tally of what was tried."""
        reading = self.dataset.reading
        design = replace(self.study.design, features=sorted(self.study.design.features))
        if self.saved or self.request.own_choices is None:
            return reading, design, replace(self.study.options, seed=0)
        return reading, design, self.kind, self.request.own_choices

    @property
    def has_work_by_hand(self) -> bool:
        """If so, it holds more than fitting its study again would give."""
        return bool(self.other_outcomes)

    def belongs_to(self, study: Study | None) -> bool:
        basis_of = self.request.basis_of
        return study is not None and basis_of(study) == basis_of(self.study)
