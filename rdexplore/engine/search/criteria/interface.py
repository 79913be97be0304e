"""What the search asks of a criterion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rdexplore.engine.bandwidth.plans import Plan
from rdexplore.engine.estimation.settings import Defaults
from rdexplore.engine.search.candidates import Candidate
from rdexplore.engine.search.crossval import CrossValidation
from rdexplore.engine.search.grower import SplitRule


@dataclass(frozen=True)
class Criterion:
    """A splitting criterion: its defaults, its gain, and how it scores bandwidths."""

    defaults: Defaults
    split_rule: SplitRule
    gated: bool  # whether splits must pass the gate
    terms: tuple[str, ...]  # the leading `candidates.TERMS` that its EMSE has
    candidates: Callable[[CrossValidation, Sequence[Plan]], list[Candidate]]
