"""Requests for what the user names: a subgroup table, crossed groups, or slopes."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import rdexplore as rd
from rdexplore.base.progress import ProgressCallback
from rdexplore.dashboard.state.requests import FitRequest
from rdexplore.dashboard.state.study import Study, StudyKey
from rdexplore.reading.columns.notation import Notation
from rdexplore.specification.by import USUAL

KIND_ON_SHOW = "own way"  # the choice that holds which of the three their page shows


@dataclass(frozen=True)
class NamedRequest(FitRequest):
    """A request for a fit of columns that the user names."""

    named: tuple[tuple[Any, Any], ...]  # each column with its cuts, or each term with None
    options: rd.GroupOptions
    exploratory: bool = False

    title = "Estimating"
    page = "groups"
    is_search = False

    @classmethod
    def of(cls, study: Study, named: Mapping[Any, Any], options: rd.GroupOptions) -> Self:
        return cls(cls.basis_of(study), tuple(named.items()), options)

    @classmethod
    def basis_of(cls, study: Study) -> StudyKey:
        """Another seed leaves these fits as they are."""
        return StudyKey(study.dataset.key, study.design, study.options.for_all_rows())

    @classmethod
    def of_saved(cls, study: Study, fit: Any) -> Self:
        return cls(cls.basis_of(study), cls.named_in(fit), fit.options, fit.exploratory, saved=True)

    @staticmethod
    def named_in(fit: Any) -> tuple[tuple[Any, Any], ...]:
        return tuple(fit.by.items())

    @property
    def own_choices(self) -> Hashable:
        return self.named, self.options, self.exploratory

    def run(self, study: Study, progress: ProgressCallback) -> Any:
        fit = self._fit(study, progress)
        fit.exploratory = self.exploratory
        return fit

    @abstractmethod
    def _fit(self, study: Study, progress: ProgressCallback) -> Any: ...

    def is_answered_by(self, request: FitRequest, fit: Any) -> bool:
        """Say whether the fit that answered `request` has these columns, cuts and options."""
        assert isinstance(request, NamedRequest)
        # A reopened fit holds the cuts that were made, and not the words that asked for them.
        uncut = tuple((name, None if cuts == USUAL else cuts) for name, cuts in self.named)
        same_columns = self.named == request.named or uncut == self.named_in(fit)
        return same_columns and fit.options == self.options

    def form_values(self, fit: Any, notation: Notation) -> dict[str, Any]:
        values = asdict(fit.options) | self._named_values(fit, notation)
        own = {f"{self.kind} {name}": value for name, value in values.items()}
        return {KIND_ON_SHOW: self.kind} | own

    def _named_values(self, fit: Any, notation: Notation) -> dict[str, Any]:
        typed = {f"cuts {name}": notation.list_text(cuts or ()) for name, cuts in fit.by.items()}
        return {"by": tuple(fit.by), **typed}


@dataclass(frozen=True)
class SubgroupsRequest(NamedRequest):
    """A request for a subgroup table."""

    kind = "subgroups"

    @classmethod
    def usual(cls, study: Study) -> Self:
        """Ask for the table of the design's features, which opens by itself."""
        features = dict.fromkeys(study.design.features, USUAL)
        return cls.of(study, features, study.options.for_all_rows())

    @property
    def own_choices(self) -> Hashable:
        of_the_design = dict(self.named) == dict.fromkeys(self.basis.design.features, USUAL)
        usual = of_the_design and self.options == self.basis.options
        return None if usual else super().own_choices

    def _fit(self, study: Study, progress: ProgressCallback) -> Any:
        data = study.dataset.table.data
        return rd.fit_subgroups(data, study.design, dict(self.named), self.options, progress)


@dataclass(frozen=True)
class CrossedRequest(NamedRequest):
    """A request for crossed groups."""

    kind = "groups"

    def _fit(self, study: Study, progress: ProgressCallback) -> Any:
        data = study.dataset.table.data
        return rd.fit_groups(data, study.design, dict(self.named), self.options, progress)


@dataclass(frozen=True)
class SlopesRequest(NamedRequest):
    """A request for slopes."""

    kind = "slopes"

    @staticmethod
    def named_in(fit: Any) -> tuple[tuple[Any, Any], ...]:
        return tuple((term, None) for term in fit.terms)

    def _fit(self, study: Study, progress: ProgressCallback) -> Any:
        terms = [term for term, _ in self.named]
        return rd.fit_slopes(study.dataset.table.data, study.design, terms, self.options, progress)

    def _named_values(self, fit: Any, notation: Notation) -> dict[str, Any]:
        return {"terms": tuple(fit.terms)}
