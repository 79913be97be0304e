"""A study, and the form that describes one. No Streamlit here."""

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

SHARED_OPTIONS = ("seed", "order", "kernel", "pilot", "confidence", "bandwidth", "vce", "denoise")


@dataclass(frozen=True)
class StudyKey:
    """What tells one study from another, without its rows."""

    dataset: Hashable
    design: rd.Design
    options: Hashable


@dataclass(frozen=True, eq=False)
class Study:
    """A file as it was read, a design and its options."""

    dataset: Dataset
    design: rd.Design
    options: rd.TreeOptions

    @property
    def key(self) -> StudyKey:
        return StudyKey(self.dataset.key, self.design, self.options)


@dataclass(frozen=True, eq=False)
class Setup:
    """A file with the design form as it stands. It may not amount to a study yet."""

    dataset: Dataset
    form: Form
    filled_from: Study | None = None  # until the form is first edited
    carried: bool = False  # from another file or reading, until the form is first edited
    carried_from: Study | None = None  # what a carried form last stood for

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
        named = forms.named_columns(self.form)
        if not named:
            own = self.dataset.table.data.columns
            return 2 * int(own.isin(dataset.table.data.columns).sum()) >= len(own)
        missing = forms.missing_columns(self.form, dataset.table)
        if self.dataset.file.kind == "sample":
            return not missing
        main = {self.form["outcome"], self.form["running"]}
        return main.isdisjoint(missing) or 2 * len(missing) <= len(named)

    def carried_to(self, dataset: Dataset) -> "Setup":
        """Numbers and dates are typed anew, if that file writes them in another way."""
        form = self.form
        notation = dataset.table.notation
        study = self.study or self.carried_from
        if study and notation != self.dataset.table.notation:
            table = replace(study.dataset.table, notation=notation)
            form = forms.form_of(study.design, study.options, table)
        return Setup(dataset, form, carried=True, carried_from=study)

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
        table = self.dataset.table
        given = self.filled_from
        sample = None
        try:
            design = given.design if given else forms.design_of(self.form, table)
            sample = self.dataset.sample(design)
            options = given.options if given else forms.options_of(self.form, table.notation)
        except rd.RDExploreError as error:
            return sample, None, str(error)
        return sample, Study(self.dataset, design, options), None


def shared_options(options: Any, kind: Callable[..., Value], **own: Any) -> Value:
    """Options of another `kind` that estimate as `options` does."""
    shared = {name: getattr(options, name) for name in SHARED_OPTIONS if hasattr(options, name)}
    tree_only = ("optimize", "homoskedastic")
    return kind(
        **{name: None if value in tree_only else value for name, value in shared.items()}, **own
    )
