"""A study, the form that describes one, and a result that belongs to one. No Streamlit here."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import rdexplore as rd
from rdexplore.base.lazy import lazy
from rdexplore.dashboard.state import form as forms
from rdexplore.dashboard.state.form import Form
from rdexplore.dashboard.state.records import Dataset
from rdexplore.validation.sample import Sample

Value = TypeVar("Value")

NAMED = ("subgroups", "groups", "slopes")  # the fits of "Your own groups"
FITS = ("tree", *NAMED, "forest")
SHARED_OPTIONS = ("seed", "order", "kernel", "pilot", "confidence", "bandwidth", "vce", "denoise")


@dataclass(frozen=True, eq=False)
class Study:
    """A file as it was read, a design and its options."""

    dataset: Dataset
    design: rd.Design
    options: rd.TreeOptions

    @property
    def key(self) -> tuple[Hashable, ...]:
        return self.dataset.key, self.design, self.options

    def basis(self, kind: str) -> Hashable:
        """What that kind of fit depends on. Another seed leaves a subgroup table as it is."""
        if kind == "tree":
            return self.key
        if kind == "forest":
            return *self.key[:2], *shared_options(self.options, dict).values()
        return *self.key[:2], self.options.for_all_rows()


@dataclass(frozen=True, eq=False)
class Setup:
    """A file with the design form as it stands. It may not amount to a study yet."""

    dataset: Dataset
    form: Form
    filled_from: Study | None = None  # until the form is first edited

    @classmethod
    def blank(cls, dataset: Dataset) -> Self:
        return cls(dataset, forms.blank_form(dataset.table.notation))

    @classmethod
    def of(cls, study: Study) -> Self:
        form = forms.form_of(study.design, study.options, study.dataset.table)
        return cls(study.dataset, form, study)

    @property
    def key(self) -> Hashable:
        return self.study.key if self.study else (self.dataset.key, repr(sorted(self.form.items())))

    @property
    def missing_columns(self) -> dict[str, str]:
        return forms.missing_columns(self.form, self.dataset.table)

    def carries_over_to(self, dataset: Dataset) -> bool:
        """Whether that is the same file, or has enough of the columns to be a corrected one."""
        if dataset.file.digest == self.dataset.file.digest:
            return True
        named, missing = (
            forms.named_columns(self.form),
            forms.missing_columns(self.form, dataset.table),
        )
        if self.dataset.file.kind == "sample":
            return not missing
        main = {self.form["outcome"], self.form["running"]}
        return main.isdisjoint(missing) or 2 * len(missing) <= len(named)

    @property
    def sample(self) -> Sample | None:
        """The rows of the design, even while an option is wrong."""
        return self._worked_out[0]

    @property
    def study(self) -> Study | None:
        return self._worked_out[1]

    @property
    def error(self) -> str | None:
        """Why a complete form is no study."""
        return self._worked_out[2]

    @lazy
    def _worked_out(self) -> tuple[Sample | None, Study | None, str | None]:
        if forms.still_to_give(self.form) or self.missing_columns:
            return None, None, None
        table, given, sample = self.dataset.table, self.filled_from, None
        try:
            design = given.design if given else forms.design_of(self.form, table)
            sample = self.dataset.sample(design)
            options = given.options if given else forms.options_of(self.form, table.notation)
        except rd.RDExploreError as error:
            return sample, None, str(error)
        return sample, Study(self.dataset, design, options), None


@dataclass(frozen=True)
class Result:
    """What a job gave, with the key of what was asked and the study that it belongs to."""

    key: Hashable
    value: Any
    study: Study
    saved: bool = False  # it came with a reopened analysis

    @property
    def kind(self) -> str:
        """Of a fit: one of `FITS`, or "scan_tree"."""
        return str(self.value.numbers.kind)

    @property
    def dataset(self) -> Dataset:
        return self.study.dataset

    @property
    def other_outcomes(self) -> list[str]:
        return list(self.value.findings.other_outcomes)

    @property
    def possible_outcomes(self) -> list[str]:
        fit = getattr(self.value, "lead", self.value)
        taken = {*fit.design.columns, *(each.name for each in fit.numbers.traits)}
        columns = self.dataset.table.data.items()
        return [name for name, each in columns if name not in taken and each.dtype.kind in "biuf"]

    def with_outcomes(self, names: list[str]) -> Self:
        return replace(self, value=self.value.with_outcomes(self.dataset.table.data, names))

    @property
    def specification(self) -> tuple[Hashable, ...]:
        """The trees, and the table and the forest that open by themselves, are one and the same.

        Any other fit has the request that it answers as the last part of its key.
        """
        study, asked = self.study, self.key[-1]  # type: ignore[index]
        design = replace(study.design, features=sorted(study.design.features))
        if self.saved or self.kind == "tree" or asked is None:
            return study.dataset.reading, design, replace(study.options, seed=0)
        return study.dataset.reading, design, self.kind, asked

    @property
    def has_work_by_hand(self) -> bool:
        """Whether it holds more than fitting its study again would give."""
        return bool(self.other_outcomes)

    def belongs_to(self, study: Study | None) -> bool:
        kind = self.kind.removeprefix("scan_")
        return study is not None and self.study.basis(kind) == study.basis(kind)


def shared_options(options: Any, kind: Callable[..., Value], **own: Any) -> Value:
    """Options of another `kind` that estimate as `options` does."""
    shared = {name: getattr(options, name) for name in SHARED_OPTIONS if hasattr(options, name)}
    tree_only = ("optimize", "homoskedastic")
    return kind(
        **{name: None if each in tree_only else each for name, each in shared.items()}, **own
    )
