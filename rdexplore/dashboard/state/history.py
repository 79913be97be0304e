"""A visitor's studies so far, with their results. No Streamlit here."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from rdexplore.dashboard.state.study import Result, Setup, Study

_ALWAYS_KEPT, MOST_KEPT = 2, 10
_MOST_CELLS = 30_000_000  # over all studies, since each holds its own copy of the rows


@dataclass
class History:
    """The setups that were fitted or replaced, and the fits. The latest of each come last."""

    setups: list[Setup] = field(default_factory=list)
    fits: dict[tuple[str, Hashable], Result] = field(default_factory=dict)
    derived: dict[tuple[str, Hashable], Result] = field(default_factory=dict)  # such as checks

    def add_setup(self, setup: Setup) -> None:
        """Old ones go, unless they hold work that a new fit would not bring back."""
        kept: list[Setup] = []
        cells = 0
        for each in (setup, *(each for each in self.setups[::-1] if each.key != setup.key)):
            cells += each.dataset.table.data.size
            room = len(kept) < _ALWAYS_KEPT or (len(kept) < MOST_KEPT and cells <= _MOST_CELLS)
            if room or self.has_work_by_hand(each.study):
                kept.insert(0, each)
        self.setups = kept
        self.fits = {
            key: fit
            for key, fit in self.fits.items()
            if any(fit.belongs_to(each.study) for each in kept)
        }
        fitted = {fit.study.key for fit in self.fits.values()}
        self.derived = {key: each for key, each in self.derived.items() if key[1] in fitted}

    def add_fit(self, result: Result) -> None:
        key = result.kind, result.study.basis(result.kind)
        self.fits = {each: fit for each, fit in self.fits.items() if each != key} | {key: result}

    def fits_of(self, study: Study | None, kinds: Iterable[str]) -> dict[str, Result]:
        found = {kind: study and self.fits.get((kind, study.basis(kind))) for kind in kinds}
        return {kind: fit for kind, fit in found.items() if fit}

    def latest(self, *kinds: str) -> Result | None:
        return next((fit for fit in reversed(self.fits.values()) if fit.kind in kinds), None)

    def before(self, result: Result) -> Result | None:
        """The fit of the same kind in the study that came just before the result's."""
        studies = [each.study for each in self.setups]
        own = [place for place, each in enumerate(studies) if result.belongs_to(each)]
        earlier = studies[own[-1] - 1] if own and own[-1] else None
        return self.fits_of(earlier, [result.kind]).get(result.kind)

    def has_work_by_hand(self, study: Study | None) -> bool:
        return any(fit.has_work_by_hand and fit.belongs_to(study) for fit in self.fits.values())

    def add_derived(self, name: str, result: Result) -> None:
        self.derived = self.derived | {(name, result.study.key): result}

    def derived_from(self, name: str, source: Result) -> Any:
        """The value of job `name`, if it was started with a key that begins with the source's."""
        found = self.derived.get((name, source.study.key))
        return found.value if found and found.key[0] == source.key else None  # type: ignore[index]
