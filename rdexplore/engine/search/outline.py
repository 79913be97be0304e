"""The honest search: gate, then a cross-validated tree per bandwidth and order."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import Bools, FeatureColumn, Observations
from rdexplore.base.progress import Progress, ticker
from rdexplore.base.threads import map_in_threads
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.engine.estimation.bandwidths import (
    Options,
    Plan,
    lead_plan,
    make_plans,
    min_rows,
    pilot_kind,
    pilots_of,
    threads_for,
)
from rdexplore.engine.estimation.draws import deal_folds
from rdexplore.engine.estimation.effect import NotEstimable
from rdexplore.engine.search.crossval import Candidate, CrossValidation
from rdexplore.engine.search.gate import Gate, run_gate
from rdexplore.engine.search.grower import TreeLimits, design_effect
from rdexplore.engine.search.window import make_window
from rdexplore.specification.options import TreeOptions

_OPTIMISER_STEPS = 20


@dataclass(frozen=True)
class Search:
    """What the training half decided."""

    bins: list[FeatureBins]
    candidates: list[Candidate]
    chosen: int
    pilots: dict[int, float]  # by order; empty when the bandwidth was fixed
    gate: Gate | None  # None without features


def growth_for(options: Options) -> TreeLimits:
    return TreeLimits(
        paper=options.paper,
        min_rows=min_rows(options),
        max_depth=options.max_depth,
        max_leaves=options.max_leaves or (15 if options.paper else 32),
        min_strength=options.min_first_stage_f,
        level=1.0 if options.paper else options.gate,
    )


def evaluate_grids(
    plans: Sequence[Plan], evaluate: Callable[[Plan, float], Candidate], threads: int
) -> list[Candidate]:
    """Widest first, so that no thread is left with the longest job at the end."""
    tasks = [(plan, bandwidth) for plan in plans for bandwidth in plan.grid]
    return map_in_threads(lambda task: _or_skipped(evaluate, *task), tasks[::-1], threads)[::-1]


def _or_skipped(
    evaluate: Callable[[Plan, float], Candidate], plan: Plan, bandwidth: float
) -> Candidate:
    obstacle = plan.obstacle(bandwidth)
    try:
        if obstacle is None:
            return evaluate(plan, bandwidth)
    except NotEstimable as error:
        obstacle = str(error)
    return Candidate(bandwidth, plan.estimator.order, skipped=obstacle)


def best_candidate(candidates: Sequence[Candidate]) -> int:
    chosen = min(range(len(candidates)), key=lambda index: candidates[index].emse)
    if candidates[chosen].skipped:
        raise NotEstimable(str(candidates[-1].skipped))
    return chosen


def search_tree(
    rows: Observations,
    features: Sequence[FeatureColumn],
    halves: tuple[Bools, Bools],
    options: TreeOptions,
    progress: Progress,
) -> Search:
    """`halves` marks the training and the estimation rows. Raises NotEstimable."""
    progress(0.0, "Choosing the pilot bandwidth")
    training = rows.take(np.flatnonzero(halves[0]))
    plans = make_plans(rows, training, halves, options, search=bool(features))
    progress(0.1, "Binning the features")
    threads = threads_for(options, len(rows))
    # The paper's shares are of all rows, and its folds use wider bandwidths.
    reach = math.inf if options.paper else max(plan.grid[-1] for plan in plans)
    window = make_window(rows, features, halves, reach, threads)
    lead = lead_plan(plans)
    inflation = design_effect(window, lead.from_centre()[0], lead.estimator)
    growth, gate = growth_for(options), None
    if features:
        progress(0.15, "Testing for a first split")
        gate = run_gate(window, lead.from_centre(), lead.estimator, growth, inflation)
    if gate is None or (
        not options.paper and (gate.p_value is None or gate.p_value > growth.level)
    ):
        growth = replace(growth, max_depth=0, max_leaves=1)

    fold = deal_folds(window.training, options.folds, options.seed)
    folds = min(options.folds, max(len(np.unique(fold)), 2))
    fold = np.unique(fold, return_inverse=True)[1] if folds < options.folds else fold
    validation = CrossValidation(
        window, growth, fold, folds, options.pruning == "1se", inflation, pilot_kind(options)
    )
    optimising = options.bandwidth == "optimize"
    evaluations = sum(_OPTIMISER_STEPS + 1 if optimising else len(plan.grid) for plan in plans)
    tick = ticker(progress.part(0.2, 1.0), evaluations * (folds + 1), "Growing and pruning trees")

    def evaluate(plan: Plan, bandwidth: float) -> Candidate:
        return validation.evaluate(bandwidth, plan.estimator, tick)

    if optimising:
        found = map_in_threads(lambda plan: _optimise(plan, evaluate), plans, threads)
        candidates = [candidate for each in found for candidate in each]
    else:
        candidates = evaluate_grids(plans, evaluate, threads)
    return Search(window.bins, candidates, best_candidate(candidates), pilots_of(plans), gate)


def _optimise(plan: Plan, evaluate: Callable[[Plan, float], Candidate]) -> list[Candidate]:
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
            options={"maxiter": _OPTIMISER_STEPS, "xatol": 0.02},
        )
    return sorted(tried, key=lambda candidate: candidate.bandwidth)
