"""What reports, figures and saved files ask of a kind of fit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

from rdexplore.base.arrays import Observations
from rdexplore.findings.facts import Findings, Method, Outcome, Own
from rdexplore.findings.notes import Note
from rdexplore.findings.of_fits import estimate_notes, notes_on_its_columns
from rdexplore.findings.of_outcomes import outcome_of
from rdexplore.findings.panels import TablePanel
from rdexplore.fitting.adjusting import prepare_all_rows
from rdexplore.fitting.all_rows import AllRows
from rdexplore.kinds.drawings import Drawing
from rdexplore.results.numbers import Numbers
from rdexplore.saving.parts import Json
from rdexplore.wording.fit import FitWording

Held = TypeVar("Held", bound=Numbers)


class Kind(ABC, Generic[Held, Own]):
    """One kind of fit. `Held` is its numbers, and `Own` the facts that no other kind has."""

    options: type[Any]
    wording: type[FitWording[Own]]
    table = "tidy"  # the fit's method that gives its main table
    frames: Mapping[str, str]  # its methods that give tables, by the name of each one's file

    @abstractmethod
    def facts(self, fit: Held) -> Own: ...

    @abstractmethod
    def method(self, fit: Held) -> Method:
        """How its groups were estimated."""

    @abstractmethod
    def panels(self, fit: Held) -> list[TablePanel]:
        """Give its part of a paper's table, which follows the effect for everyone."""

    def notes(self, fit: Held) -> list[Note]:
        """Gather the notes on its own estimates. The overall effect has notes of its own."""
        return [*estimate_notes(fit, self.method(fit)), *notes_on_its_columns(fit)]

    def outcome(self, fit: Held, notes: Sequence[Note] = ()) -> Outcome:
        """Make its column in the table of several outcomes."""
        return outcome_of(fit, notes)

    def denoised_rows(self, fit: Held) -> Observations:
        """The rows that it would have with noise removed."""
        return prepare_all_rows(fit.sample, replace(fit.options.for_all_rows(), denoise=True)).rows

    @abstractmethod
    def drawings(self, fit: Held) -> list[Drawing]:
        """Name its figures, in the order of a report."""

    @abstractmethod
    def json(self, found: Findings[Own], all_rows: AllRows) -> Json:
        """Give its own keys in what `rdexplore fit --json` prints."""

    def script(self, fit: Held) -> list[str]:
        """The lines of Python that make `fit` from `data`, `design` and `options`."""
        return [f"fit = rd.fit_{fit.kind}(data, design, options)"]

    def r_script(self, fit: Held, load: str) -> str | None:
        """Give its own check in R, if a call of rdrobust per group will not do.

        `load` is the line that reads the exported rows.
        """
        return None

    def stata_script(self, fit: Held, load: str) -> str | None:
        """Give the same check as `r_script`, in Stata."""
        return None

    @abstractmethod
    def pack(self, fit: Held) -> Json:
        """What a saved file needs beside the rows and the options."""

    @abstractmethod
    def unpack(self, body: Json, options: Any, all_rows: AllRows) -> Held: ...

    def faults_of_format_2(self, fit: Held) -> list[Note]:
        """What was wrong in the other outcomes of a file of that format."""
        return []
