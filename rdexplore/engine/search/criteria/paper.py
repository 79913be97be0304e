"""The estimable EMSE of Reguly (2025), with the settings of the paper's simulations."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats
from rdexplore.engine.bandwidth.plans import Plan
from rdexplore.engine.compiled.jit import implements
from rdexplore.engine.compiled.leaf_fit import LeafFit, NodeFits, corrected_fit, fit_nodes
from rdexplore.engine.compiled.moments import COUNT
from rdexplore.engine.compiled.rules import Child, Scoring, leaf_cost, split_gain
from rdexplore.engine.estimation.settings import Defaults
from rdexplore.engine.search.candidates import TERMS, Candidate
from rdexplore.engine.search.criteria.interface import Criterion
from rdexplore.engine.search.crossval import CrossValidation, Path, Scores, a_tree_per_bandwidth
from rdexplore.engine.search.grower import RowMoments, SplitRule
from rdexplore.engine.search.held_out import inherit


class EmseGain(NamedTuple):
    """The gain of a split as the drop in Reguly's EMSE."""

    unused: float = 0.0  # numba needs a field to tell the tuple's kind


@implements(leaf_cost, EmseGain)
def _leaf_cost(gain: EmseGain, moments: Floats, fit: LeafFit, scoring: Scoring) -> float:
    """It leaves out the squared offset, which is the same in every leaf."""
    corrected = corrected_fit(moments, scoring.layout, fit)
    variances = scoring.design_effect * (scoring.size_ratio * fit.variance + corrected.variance)
    squared_effect = corrected.effect * (corrected.effect + 2.0 * scoring.effect_offset)
    return (fit.effect - corrected.effect) ** 2 + variances - squared_effect


@implements(split_gain, EmseGain)
def _split_gain(
    gain: EmseGain, left: Child, right: Child, parent_cost: float, scoring: Scoring
) -> float:
    return left.share * (parent_cost - left.cost) + right.share * (parent_cost - right.cost)


def _widened(validation: CrossValidation, path: Path) -> tuple[Path, RowMoments]:
    """The folds' grower and held-out moments, at what a smaller sample's selector would choose."""
    training = validation.training
    bandwidth = path.bandwidth
    estimator = path.estimator
    if not estimator.bias_corrected:
        return path, path.grower.moments
    rate = 3 + estimator.order * (1 if validation.pilot_kind == "ce" else 2)
    held = training.moments(bandwidth * validation.folds ** (1 / rate), estimator)
    grower = training.grower(bandwidth * validation.part ** (-1 / rate), estimator, bandwidth)
    return path._replace(grower=grower, histogram=grower.histogram(grower.rows)), held


def _evaluate(validation: CrossValidation, plan: Plan, bandwidth: float) -> Candidate:
    """The four terms on the held-out rows; a leaf too small to fit counts as its parent."""
    path = validation.grow_path(bandwidth, plan.estimator)
    wider, held = _widened(validation, path)
    folds, leaves = validation.grow_folds(wider, held)
    too_small = folds.held[:, :, COUNT].min(axis=1) < held.layout.top_size + 2
    columns = [np.where(too_small, np.nan, fitted) for fitted in fit_nodes(folds.held, held.layout)]
    fits = NodeFits(*inherit(columns, folds.trees))
    inflation = validation.training.design_effect
    terms = (
        (fits.effect - fits.corrected) ** 2,
        inflation * (validation.training.window.size_ratio / validation.folds) * fits.variance,
        -((fits.corrected + held.root_effect) ** 2),
        inflation * fits.corrected_variance,
    )
    scores = np.stack([folds.sum_over_leaves(leaves, term) for term in terms], axis=-1)
    return validation.choose(path, Scores(scores, np.zeros(len(path.penalties)), 0.0))


PAPER = Criterion(
    Defaults(
        pilot="ce",
        vce="hc1",
        cluster_vce="cr1",
        min_rows=50,
        max_leaves=15,
        gate=1.0,
        span=(0.5, 2.0),
    ),
    SplitRule(
        EmseGain(),
        sandwich=True,
        borrowed_rows=0.0,
        shares_of_all_rows=True,
        keeps_curvature=True,
        min_moved=4.0,
    ),
    gated=False,
    terms=TERMS,
    candidates=partial(a_tree_per_bandwidth, _evaluate),
)
