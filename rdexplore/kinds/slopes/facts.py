"""The facts of slopes."""

from dataclasses import dataclass

from rdexplore.engine.estimation.inference import rejects
from rdexplore.kinds.slopes.regressors import Regressor
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Condition
from rdexplore.results.tables.rows import Reported


@dataclass(frozen=True)
class TermRow:
    """One coefficient of the effect."""

    name: str
    columns: Regressor
    found: Reported
    conventional: float
    df: float
    strength: float  # its first-stage F
    yes_or_no: bool


@dataclass(frozen=True)
class SlopeFacts:
    """The coefficients, and the rows behind them."""

    constant: TermRow
    slopes: tuple[TermRow, ...]
    rows: int  # inside the bandwidth
    lacking: int  # of the whole sample, without some term
    exploratory: bool
    basis: Basis
    bases: tuple[Condition, ...] = ()  # each category's level that has no term

    def clear_slopes(self, confidence: float) -> list[TermRow]:
        """List the slopes that differ from zero, the clearest first."""
        clear = (slope for slope in self.slopes if rejects(slope.found.p_value, confidence))
        return sorted(clear, key=lambda slope: slope.found.p_value)
