"""How a result's claims fare under other specifications."""

import math
from dataclasses import dataclass

from rdexplore.engine.estimation.inference import rejects
from rdexplore.findings.notes import Note
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.topic import Topic
from rdexplore.results.tables.rows import Reported
from rdexplore.specification.design import Design
from rdexplore.specification.labels import Labels

REPORTED = "As reported"
RDHONEST = "rdhonest's bias-aware interval"
ALONE = "As reported, taken alone"


@dataclass(frozen=True)
class Quantity:
    """The overall effect or one claim, as reported and under each other specification."""

    topic: Topic | None  # None for the overall effect
    basis: Basis
    reported: Reported
    alone: Reported | None  # without its allowance for other comparisons, if it has one
    others: tuple[tuple[str, Reported], ...]
    confidence: float
    unchanged: tuple[str, ...] = ()  # the specifications that leave it as it is; not in `others`

    @property
    def rows(self) -> list[tuple[str, Reported]]:
        alone = [(ALONE, self.alone)] if self.alone else []
        return [(REPORTED, self.reported), *alone, *self.others]

    @property
    def is_finding(self) -> bool:
        return rejects(self.reported.p_value, self.confidence)

    @property
    def is_tested(self) -> bool:
        return not math.isnan(self.reported.p_value)

    @property
    def taken_alone(self) -> Reported:
        return self.alone or self.reported

    @property
    def failed(self) -> list[str]:
        """The specifications under which it could not be estimated."""
        return [name for name, found in self.others if math.isnan(found.p_value)]

    @property
    def computed(self) -> dict[str, Reported]:
        return {name: found for name, found in self.others if not math.isnan(found.p_value)}

    @property
    def clear(self) -> list[str]:
        pairs = self.computed.items()
        return [name for name, found in pairs if rejects(found.p_value, self.confidence)]

    @property
    def unclear(self) -> list[str]:
        return [name for name in self.computed if name not in self.clear]

    @property
    def reversed(self) -> list[str]:
        pairs = self.computed.items()
        return [name for name, found in pairs if found.estimate * self.reported.estimate < 0]

    @property
    def shrunk(self) -> list[str]:
        """Where it keeps its sign, but falls below its own interval and is no longer clear."""
        least = min(abs(self.taken_alone.ci_low), abs(self.taken_alone.ci_high))
        kept_sign = (name for name in self.unclear if name not in self.reversed)
        return [name for name in kept_sign if abs(self.computed[name].estimate) < least]

    @property
    def unclear_where_wider(self) -> bool:
        """Whether its interval is wider than the reported one wherever it is unclear."""
        return all(self.computed[name].se > self.taken_alone.se for name in self.unclear)

    @property
    def is_fragile(self) -> bool:
        """A narrower bandwidth alone makes many a true finding unclear, so that does not count."""
        return self.is_finding and bool(self.reversed or self.shrunk)


@dataclass(frozen=True)
class RobustnessFindings:
    """The overall effect first, and then each claim."""

    design: Design
    labels: Labels
    quantities: tuple[Quantity, ...]
    skipped: tuple[tuple[str, str], ...]  # each specification that could not be tried, and why
    notes: tuple[Note, ...]  # the result's
