"""How a result's claims fare under other specifications."""

import math
from dataclasses import dataclass

from rdexplore.engine.estimation.inference import rejects
from rdexplore.results.tables.rows import Reported

REPORTED, ALONE = "As reported", "As reported, taken alone"


@dataclass(frozen=True)
class Quantity:
    """The overall effect or one claim, as reported and under each other specification."""

    name: str
    reported: Reported
    alone: Reported | None  # without its allowance for other comparisons, if it has one
    others: tuple[tuple[str, Reported], ...]
    confidence: float

    @property
    def rows(self) -> list[tuple[str, Reported]]:
        alone = [(ALONE, self.alone)] if self.alone else []
        return [(REPORTED, self.reported), *alone, *self.others]

    @property
    def is_finding(self) -> bool:
        return rejects(self.reported.p_value, self.confidence)

    @property
    def computed(self) -> list[tuple[str, Reported]]:
        return [each for each in self.others if not math.isnan(each[1].p_value)]

    @property
    def clear(self) -> list[str]:
        return [name for name, each in self.computed if rejects(each.p_value, self.confidence)]

    @property
    def unclear(self) -> list[str]:
        return [name for name, _ in self.computed if name not in self.clear]

    @property
    def reversed(self) -> list[str]:
        return [name for name, each in self.computed if each.estimate * self.reported.estimate < 0]


@dataclass(frozen=True)
class RobustnessFindings:
    """The overall effect first, and then each claim."""

    outcome_title: str
    quantities: tuple[Quantity, ...]
    skipped: tuple[tuple[str, str], ...]  # each specification that could not be tried, and why
    weak: bool  # whether the first stage of some estimate is
