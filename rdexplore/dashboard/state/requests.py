"""What the dashboard asks its background jobs for. No Streamlit here.

Equal requests have equal answers, so a request is also the key of its answer in the cache. It holds
no rows, and so keeps none alive there.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import rdexplore as rd
from rdexplore.base.progress import ProgressCallback
from rdexplore.dashboard.state import labels
from rdexplore.dashboard.state.compiler import Part
from rdexplore.dashboard.state.exports import ExportRequest
from rdexplore.dashboard.state.study import Study, StudyKey
from rdexplore.reading.columns.notation import Notation


@dataclass(frozen=True)
class FitRequest(ABC):
    """A request for one kind of fit. A study holds one fit of each kind."""

    basis: StudyKey
    saved: bool = field(default=False, kw_only=True)  # its answer came with a reopened analysis

    kind: ClassVar[str]
    title: ClassVar[str]  # of its progress bar
    page: ClassVar[str]  # that shows its answer
    is_search: ClassVar[bool]  # whether the data choose its groups
    needs: ClassVar[Part | None] = None

    @classmethod
    @abstractmethod
    def basis_of(cls, study: Study) -> StudyKey:
        """Keep only the options that this kind depends on."""

    @classmethod
    @abstractmethod
    def of_saved(cls, study: Study, fit: Any) -> Self:
        """Make the request that a reopened fit answers."""

    @abstractmethod
    def run(self, study: Study, progress: ProgressCallback) -> Any: ...

    @property
    def job(self) -> str:
        return self.kind

    @property
    def name(self) -> str:
        """It tells the two trees apart, which are of one kind."""
        return self.kind

    @property
    def own_choices(self) -> Hashable:
        """This is None for a fit that opens by itself, which counts as its study and no more."""
        return None

    def for_study(self, study: Study) -> Self:
        return replace(self, basis=self.basis_of(study))

    def form_values(self, fit: Any, notation: Notation) -> dict[str, Any]:
        """Give what its page's form must hold to ask for that fit."""
        return {}

    def follow_ups(self, fit: Any) -> "list[FollowUpRequest]":
        """List what is worked out from the fit without anyone's asking."""
        return [ChecksRequest(self)]


@dataclass(frozen=True)
class FollowUpRequest(ABC):
    """A request for something that is worked out from a fit."""

    source: FitRequest

    topic: ClassVar[str]
    title: ClassVar[str]
    needs: ClassVar[Part | None] = "tree"

    @classmethod
    def job_for(cls, fit_name: str) -> str:
        return f"{cls.topic} of the {fit_name}"

    @property
    def job(self) -> str:
        return self.job_for(self.source.name)

    @abstractmethod
    def run(self, fit: Any, study: Study, progress: ProgressCallback) -> Any: ...

    @staticmethod
    def relabelled(found: Any, fit: Any) -> Any:
        """Give its answer the labels that the fit has now. The cache is shared among visitors."""
        return found if found.labels == fit.labels else found.relabelled(fit.labels)


@dataclass(frozen=True)
class ChecksRequest(FollowUpRequest):
    """A request for a fit's checks."""

    topic = "checks"
    title = "Running the checks"
    needs = None

    def run(self, fit: Any, study: Study, progress: ProgressCallback) -> Any:
        checks = rd.run_checks(fit, progress)
        fit.denoising_gain()  # the fit remembers it, so that neither answer nor page need wait
        return checks


@dataclass(frozen=True)
class RobustnessRequest(FollowUpRequest):
    """A request for a fit's claims under other specifications."""

    topic = "robustness"
    title = "Checking robustness"
    needs = None

    def run(self, fit: Any, study: Study, progress: ProgressCallback) -> Any:
        return rd.check_robustness(fit, progress)


@dataclass(frozen=True)
class StabilityRequest(FollowUpRequest):
    """A request for an honest tree under other seeds."""

    seeds: int

    topic = "stability"
    title = "Refitting"

    @classmethod
    def usual(cls, source: FitRequest, fit: Any) -> Self:
        from rdexplore.diagnostics.stability import usual_seeds

        return cls(source, usual_seeds(fit))

    def run(self, fit: Any, study: Study, progress: ProgressCallback) -> Any:
        return rd.check_stability(fit, self.seeds, progress)


@dataclass(frozen=True)
class StagesRequest(FollowUpRequest):
    """A request for a tree of take-up and a tree of the outcome."""

    topic = "stages"
    title = "Fitting the two trees"

    def run(self, fit: Any, study: Study, progress: ProgressCallback) -> Any:
        return rd.fit_stage_trees(study.dataset.table.data, fit.design, fit.options, progress)

    @staticmethod
    def relabelled(found: Any, fit: Any) -> Any:
        return [labels.relabelled(tree, fit.design) for tree in found]


@dataclass(frozen=True)
class ExperimentRequest:
    """A request of the classroom, which belongs to no study."""

    job: str
    title: str
    settings: tuple[tuple[str, Any], ...]
    needs: Part | None = "tree"

    @classmethod
    def of(cls, job: str, title: str, **settings: Hashable) -> Self:
        return cls(job, title, tuple(settings.items()))

    def setting(self, name: str) -> Any:
        return dict(self.settings)[name]


Request = FitRequest | FollowUpRequest | ExperimentRequest | ExportRequest
