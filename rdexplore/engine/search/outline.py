"""The honest search: gate, then a cross-validated tree per bandwidth and order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import Bools, FeatureColumn, Observations
from rdexplore.base.progress import Progress
from rdexplore.engine.bandwidth.plans import in_pilot_order, lead_plan, make_plans, pilots_of
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.engine.estimation.settings import Settings
from rdexplore.engine.sampling.draws import deal_folds
from rdexplore.engine.search.candidates import (
    Candidate,
    best_candidate,
)
from rdexplore.engine.search.criteria import CENTERED, CRITERIA
from rdexplore.engine.search.crossval import CrossValidation
from rdexplore.engine.search.gate import Gate, run_gate
from rdexplore.engine.search.grower import Training, TreeLimits, design_effect
from rdexplore.engine.search.window import make_window
from rdexplore.specification.options import TreeOptions


@dataclass(frozen=True)
class Search:
    """What the training half decided."""

    bins: list[FeatureBins]
    candidates: list[Candidate]
    chosen: int
    pilots: dict[int, float]  # by order; empty when the bandwidth was fixed
    gate: Gate | None  # None without features


def tree_settings(options: TreeOptions) -> Settings:
    return Settings(options, CRITERIA[options.criterion].defaults)


def search_tree(
    rows: Observations,
    features: Sequence[FeatureColumn],
    halves: tuple[Bools, Bools],
    options: TreeOptions,
    progress: Progress,
) -> Search:
    """`halves` marks the training and the estimation rows. Raises NotEstimable."""
    criterion = CRITERIA[options.criterion]
    settings = tree_settings(options)
    if not features:  # the rows are then not split, and no seed or order may have a part
        rows = in_pilot_order(rows)
    progress(0.0, "Choosing the pilot bandwidth")
    plans = make_plans(rows, rows.take(np.flatnonzero(halves[0])), halves, settings, bool(features))
    progress(0.1, "Binning the features")
    threads = settings.threads(len(rows))
    rule = criterion.split_rule
    reach = math.inf if rule.shares_of_all_rows else max(plan.reach for plan in plans)
    window = make_window(rows, features, halves, reach, threads, rule.round_cuts)
    lead = lead_plan(plans)
    limits = replace(TreeLimits.of(settings), level=settings.gate if criterion.gated else 1.0)
    inflation = design_effect(window, lead.from_centre()[0], lead.estimator)
    training = Training(window, rule, limits, inflation)
    gate = None
    if features:
        progress(0.15, "Testing for a first split")
        # Even an ungated criterion is told whether any split is admissible.
        gate = run_gate(
            replace(training, rule=CENTERED.split_rule), lead.from_centre(), lead.estimator
        )
    if gate is None or (criterion.gated and not gate.passes(limits.level)):
        training = replace(training, limits=replace(limits, max_depth=0, max_leaves=1))

    fold = deal_folds(window.training, options.folds, options.seed)
    folds = min(options.folds, max(len(np.unique(fold)), 2))
    fold = np.unique(fold, return_inverse=True)[1] if folds < options.folds else fold
    validation = CrossValidation(
        training, fold, folds, options, settings.pilot, threads, progress.part(0.2, 1.0)
    )
    candidates = criterion.candidates(validation, plans)
    return Search(window.bins, candidates, best_candidate(candidates), pilots_of(plans), gate)
