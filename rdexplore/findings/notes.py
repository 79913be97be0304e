"""Notes: what a reader should know about a design or an estimate, before any words are chosen."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Subject

# "serious" undermines an estimate, and goes into the verdict. A "remark" is true of sound designs.
Severity = Literal["serious", "warning", "remark"]

SEVERITIES: dict[str, Severity] = {
    # Of the design
    "gap at the cutoff": "serious",
    "serial correlation": "serious",
    "filter after treatment": "serious",
    "restating adjustment": "serious",
    "cutoffs at own scores": "serious",
    "shared noise": "serious",
    "heaps": "serious",
    "rounding at the cutoff": "serious",
    "dates as numbers": "serious",
    "missing code": "serious",
    "wild values": "serious",
    "coded take-up": "serious",
    "changing mix": "serious",
    "unclustered units": "serious",
    "cell means": "warning",
    "restating feature": "warning",
    "clustered by the running variable": "warning",
    "constant feature": "warning",
    "identifier": "warning",
    "mass points": "remark",
    "rows at the cutoff": "remark",
    "sharp design": "remark",
    "falling dose": "remark",
    # Forecasts, which a fit's own notes replace
    "few rows": "warning",
    "few clusters": "warning",
    "uneven clusters": "warning",
    "no first stage": "warning",
    "treated side": "warning",
    # Of one estimate
    "weak first stage": "serious",
    "bending treatment": "serious",
    "weak slope": "serious",
    "contradicted interval": "serious",
    "beyond the range": "serious",
    "thin side": "serious",
    "thin clusters": "serious",
    "large clusters": "serious",
    "unmended few events": "serious",
    "few events": "warning",
    "few events in slopes": "warning",
    "cohort shocks": "warning",
    "shocks in differences": "remark",
    "no estimate": "warning",
    "constant outcome": "warning",
    "exact fit": "warning",
    "falling take-up": "warning",
    "fallback bandwidth": "warning",
    "safe errors": "remark",
    "donut bias": "remark",
    "absorbed fixed effects": "remark",
    "absorbed at one bandwidth": "remark",
    # Of a fit
    "moved feature": "serious",
    "jumping features": "serious",
    "unmended cohort shocks": "serious",
    "jumping adjustment": "warning",
    "outdated fixed effects": "serious",
    "outdated bandwidth": "serious",
    "outdated test": "serious",
    "outdated search": "serious",
    "saved caution": "serious",
    "corrected overall effect": "warning",
    "picked tree": "serious",
    "picked groups": "serious",
    "cut outside the data": "warning",
    "no noise removed": "warning",
    # Of rows to predict
    "new category": "warning",
    "new range": "warning",
    "newly missing": "warning",
}
OF_PICKING = ("picked tree", "picked groups")
OF_A_WEAK_STAGE = ("weak first stage", "bending treatment", "weak slope")
OF_A_RATIO = ("weak first stage", "bending treatment", "contradicted interval", "beyond the range")


@dataclass(frozen=True)
class Note:
    """One thing that a reader should know, as a code with its facts."""

    code: str
    severity: Severity
    subject: Subject | None  # None if it is about the whole design or fit
    facts: tuple[tuple[str, Any], ...]
    feature: str | None = None  # if it concerns only the groups or slopes of that column

    @property
    def qualifies_a_number(self) -> bool:
        """Whether it goes into every table with the numbers that it concerns."""
        return self.severity != "remark" and self.code != "no noise removed"

    @property
    def is_general(self) -> bool:
        """Whether it concerns every number of its result."""
        return self.subject is None and self.feature is None

    def singles_out(self, basis: Basis) -> bool:
        """Whether it concerns a number with that basis in particular."""
        if self.subject is not None:
            return self.subject in basis.subjects
        # A forest's thirds are made from all its features at once.
        ranked = any(subject.role == "ranked" for subject in basis.subjects)
        if ranked and self.feature is not None:
            return self.severity == "serious"
        return self.feature in basis.columns

    @property
    def concern(self) -> tuple[str, Subject | None, Any]:
        """It is equal for two notes that make the same point, if with other figures."""
        return self.code, self.subject, dict(self.facts).get("column")


def note(code: str, subject: Subject | None = None, **facts: Any) -> Note:
    return Note(code, SEVERITIES[code], subject, tuple(facts.items()))


def feature_note(code: str, column: str, **facts: Any) -> Note:
    """A note that concerns only the groups or slopes of one column."""
    return replace(note(code, None, column=column, **facts), feature=column)


def moved_columns(notes: Iterable[Note]) -> list[str]:
    return [note.feature for note in notes if note.code == "moved feature" and note.feature]


def distinct(notes: Iterable[Note]) -> tuple[Note, ...]:
    """The first note on each concern."""
    first: dict[Any, Note] = {}
    for later in notes:
        first.setdefault(later.concern, later)
    return tuple(first.values())
