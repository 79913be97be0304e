"""A tree and its estimated error at each bandwidth, and the choice among them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from rdexplore.base.arrays import Floats, Ints
from rdexplore.base.threads import map_in_threads
from rdexplore.engine.bandwidth.plans import Plan
from rdexplore.engine.compiled.pruning import collapse_penalties, leaves_at
from rdexplore.engine.compiled.tree import Tree, blank_tree, cut_back
from rdexplore.engine.estimation.records import NoJumpInTreatment, NotEstimable

TERMS = ("squared_bias", "variance", "heterogeneity", "effect_variance")
OPTIMISER_STEPS = 20


@dataclass(frozen=True)
class Candidate:
    """A bandwidth and order. Path arrays have a row per pruned tree, smallest first."""

    bandwidth: float
    order: int
    skipped: str | None = None  # why nothing could be fitted; the path is then empty
    tree: Tree = field(default_factory=blank_tree)
    penalties: Floats = field(default_factory=lambda: np.empty(0))
    terms: Floats = field(default_factory=lambda: np.empty((0, len(TERMS))))
    se: Floats = field(default_factory=lambda: np.empty(0))
    step: int = 0  # the row of the path that cross-validation chose
    trusted: bool = True  # False where the bias may be too large for the intervals to hold

    @property
    def emse(self) -> float:
        return np.inf if self.skipped else float(self.terms[self.step].sum())

    def pruned(self, step: int) -> Tree:
        return cut_back(self.tree, collapse_penalties(self.tree) > self.penalties[step])

    def leaf_counts(self) -> Ints:
        return np.asarray(
            leaves_at(self.tree, collapse_penalties(self.tree), self.penalties).sum(1)
        )


Evaluate = Callable[[Plan, float], Candidate]
"""Scores one bandwidth of a plan. Raises NotEstimable."""


def evaluate_grids(plans: Sequence[Plan], evaluate: Evaluate, threads: int) -> list[Candidate]:
    """The widest go first, so that no thread is left with the longest job at the end."""
    tasks = [(plan, bandwidth) for plan in plans for bandwidth in plan.grid]
    return map_in_threads(lambda task: _or_skipped(evaluate, *task), tasks[::-1], threads)[::-1]


def _or_skipped(evaluate: Evaluate, plan: Plan, bandwidth: float) -> Candidate:
    obstacle = plan.obstacle(bandwidth)
    try:
        if obstacle is None:
            return evaluate(plan, bandwidth)
    except NotEstimable as error:
        obstacle = str(error)
    return Candidate(bandwidth, plan.estimator.order, skipped=obstacle)


def best_candidate(candidates: Sequence[Candidate]) -> int:
    """The lowest error among the trusted; if none is trusted, the narrowest."""

    def rank(index: int) -> tuple[bool, bool, float]:
        candidate = candidates[index]
        cost = candidate.emse if candidate.trusted else candidate.bandwidth
        return bool(candidate.skipped), not candidate.trusted, cost

    chosen = min(range(len(candidates)), key=rank)
    if candidates[chosen].skipped:
        reason = str(candidates[-1].skipped)
        raise (NoJumpInTreatment if reason == NoJumpInTreatment.REASON else NotEstimable)(reason)
    return chosen


def optimise(plan: Plan, evaluate: Evaluate) -> list[Candidate]:
    """Every bandwidth that bounded minimisation tried, and the pilot, narrowest first."""
    from scipy.optimize import minimize_scalar  # slow to import

    low, pilot, high = plan.grid
    tried = [_or_skipped(evaluate, plan, pilot)]

    def objective(log_ratio: float) -> float:
        tried.append(_or_skipped(evaluate, plan, min(pilot * math.exp(log_ratio), high)))
        return tried[-1].emse

    with np.errstate(invalid="ignore"):  # a skipped bandwidth scores infinity
        minimize_scalar(
            objective,
            bounds=(math.log(low / pilot), math.log(high / pilot)),
            method="bounded",
            options={"maxiter": OPTIMISER_STEPS, "xatol": 0.02},
        )
    return sorted(tried, key=lambda candidate: candidate.bandwidth)
