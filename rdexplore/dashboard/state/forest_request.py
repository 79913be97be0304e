"""The request for a forest."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass
from typing import Any, Self

import rdexplore as rd
from rdexplore.base.progress import ProgressCallback
from rdexplore.dashboard.state.requests import FitRequest, FollowUpRequest
from rdexplore.dashboard.state.study import Study, StudyKey, shared_options
from rdexplore.reading.columns.notation import Notation


@dataclass(frozen=True)
class ForestRequest(FitRequest):
    """A request for a forest."""

    options: rd.ForestOptions
    is_usual: bool = False  # whether it has only the study's options

    kind = "forest"
    title = "Growing the forest"
    page = "forest"
    is_search = True
    needs = "forest"

    @classmethod
    def of(cls, study: Study, options: rd.ForestOptions) -> Self:
        usual = options == shared_options(study.options, rd.ForestOptions)
        return cls(cls.basis_of(study), options, usual)

    @classmethod
    def basis_of(cls, study: Study) -> StudyKey:
        shared: dict[str, Hashable] = shared_options(study.options, dict)
        return StudyKey(study.dataset.key, study.design, tuple(shared.items()))

    @classmethod
    def of_saved(cls, study: Study, fit: Any) -> Self:
        return cls(cls.basis_of(study), fit.options, saved=True)

    @property
    def own_choices(self) -> Hashable:
        return None if self.is_usual else self.options

    def run(self, study: Study, progress: ProgressCallback) -> Any:
        fit = rd.fit_forest(study.dataset.table.data, study.design, self.options, progress)
        # These are worked out here, so that the page need not wait for them.
        fit.oob_predictions()
        fit.verdict()
        return fit

    def form_values(self, fit: Any, notation: Notation) -> dict[str, Any]:
        values = asdict(fit.options)
        values |= {name: str(values[name] or "") for name in ("features_per_split", "min_rows")}
        return {f"forest {name}": value for name, value in values.items()}

    def follow_ups(self, fit: Any) -> list[FollowUpRequest]:
        return []
