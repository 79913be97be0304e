"""A visitor's studies so far, with their results. No Streamlit here."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rdexplore.dashboard.state.requests import FollowUpRequest
from rdexplore.dashboard.state.study import Setup, Study, StudyKey
from rdexplore.dashboard.state.study_result import StudyResult

_ALWAYS_KEPT = 2
MOST_KEPT = 10
_MOST_CELLS = 30_000_000  # over all studies, since each holds its own copy of the rows


class FollowUp(NamedTuple):
    """Something that was worked out from a fit, such as its checks."""

    request: FollowUpRequest
    study: StudyKey
    value: Any


@dataclass
class History:
    """The setups that were fitted or replaced, and the fits. The latest of each come last.

    Its lists are replaced and never changed, since another tab may be reading them.
    """

    setups: list[Setup] = field(default_factory=list)
    fits: list[StudyResult] = field(default_factory=list)
    follow_ups: list[FollowUp] = field(default_factory=list)

    def add_setup(self, setup: Setup) -> None:
        """Old ones go, the unfitted first, unless they hold work that a refit would not bring."""
        self.setups = self._kept_with(setup)
        studies = [kept_setup.study for kept_setup in self.setups]
        self.fits = [fit for fit in self.fits if any(map(fit.belongs_to, studies))]
        fitted = {fit.study.key for fit in self.fits}
        self.follow_ups = [done for done in self.follow_ups if done.study in fitted]

    def _kept_with(self, setup: Setup) -> list[Setup]:
        in_order = [*(earlier for earlier in self.setups if earlier.key != setup.key), setup]
        latest_first = in_order[::-1]
        older = sorted(latest_first[_ALWAYS_KEPT:], key=lambda own: not self.is_fitted(own.study))
        kept: list[Setup] = []
        cells = 0
        for candidate in (*latest_first[:_ALWAYS_KEPT], *older):
            cells += candidate.dataset.table.data.size
            room = len(kept) < _ALWAYS_KEPT or (len(kept) < MOST_KEPT and cells <= _MOST_CELLS)
            if room or self.has_work_by_hand(candidate.study):
                kept.append(candidate)
        return [own for own in in_order if own in kept]

    def next_to_go(self, current: Setup) -> Setup | None:
        """Find a fitted study that one more study of the current file would push out."""
        after = History(self._kept_with(current), self.fits)
        kept = after._kept_with(Setup.blank(current.dataset))
        going = (own for own in self.setups if own not in kept and own.key != current.key)
        return next((own for own in going if self.is_fitted(own.study)), None)

    def is_fitted(self, study: Study | None) -> bool:
        return any(fit.belongs_to(study) for fit in self.fits)

    def add_fit(self, result: StudyResult) -> None:
        replaced = self.fit_of(result.study, result.kind)
        self.fits = [*(fit for fit in self.fits if fit is not replaced), result]

    def fit_of(self, study: Study | None, kind: str) -> StudyResult | None:
        return next((fit for fit in self.fits if fit.kind == kind and fit.belongs_to(study)), None)

    def fits_of(self, study: Study | None, kinds: Iterable[str]) -> dict[str, StudyResult]:
        found = {kind: self.fit_of(study, kind) for kind in kinds}
        return {kind: fit for kind, fit in found.items() if fit}

    def latest(self, kind: str) -> StudyResult | None:
        return next((fit for fit in reversed(self.fits) if fit.kind == kind), None)

    def before(self, result: StudyResult) -> StudyResult | None:
        """Find the fit of the same kind in the study that came just before the result's."""
        studies = [setup.study for setup in self.setups]
        places = [place for place, study in enumerate(studies) if result.belongs_to(study)]
        if not places or places[-1] == 0:
            return None
        return self.fit_of(studies[places[-1] - 1], result.kind)

    def has_work_by_hand(self, study: Study | None) -> bool:
        return any(fit.has_work_by_hand and fit.belongs_to(study) for fit in self.fits)

    def add_follow_up(self, request: FollowUpRequest, study: Study, value: Any) -> None:
        replaced = self._follow_up(request.job, study)
        others = [done for done in self.follow_ups if done is not replaced]
        self.follow_ups = [*others, FollowUp(request, study.key, value)]

    def follow_up_of(self, topic: type[FollowUpRequest], source: StudyResult) -> Any:
        """Give None unless it was worked out from that very fit."""
        done = self._follow_up(topic.job_for(source.request.name), source.study)
        return done.value if done and done.request.source == source.request else None

    def _follow_up(self, job: str, study: Study) -> FollowUp | None:
        alike = (done for done in self.follow_ups if done.request.job == job)
        return next((done for done in alike if done.study == study.key), None)
