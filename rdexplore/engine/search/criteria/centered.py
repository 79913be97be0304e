"""The centered criterion: the paper's EMSE less the squared average effect."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Bools, Floats
from rdexplore.engine.bandwidth.plans import Plan
from rdexplore.engine.compiled.jit import implements
from rdexplore.engine.compiled.leaf_fit import LeafFit, NodeFits, fit_nodes
from rdexplore.engine.compiled.rules import Child, Scoring, leaf_cost, split_gain
from rdexplore.engine.compiled.tree import Tree
from rdexplore.engine.estimation.settings import Defaults
from rdexplore.engine.search.candidates import TERMS, Candidate
from rdexplore.engine.search.criteria.interface import Criterion
from rdexplore.engine.search.crossval import CrossValidation, Scores, a_tree_per_bandwidth
from rdexplore.engine.search.grower import Grower, SplitRule
from rdexplore.engine.search.held_out import HeldOut, inherit


class ContrastGain(NamedTuple):
    """The gain of a split as its children's squared difference, less its noise."""

    noise_penalty: float  # 1 charges a split for the variance that it adds; 0 does not


@implements(leaf_cost, ContrastGain)
def _leaf_cost(gain: ContrastGain, moments: Floats, fit: LeafFit, scoring: Scoring) -> float:
    return 0.0  # the gain is of the children's contrast alone


# The squared gap overstates the true one by its variance, and estimating two effects in place of
# one adds that variance again, scaled to the estimation half's size.
@implements(split_gain, ContrastGain)
def _split_gain(
    gain: ContrastGain, left: Child, right: Child, parent_cost: float, scoring: Scoring
) -> float:
    balance = left.share * right.share / (left.share + right.share)
    variance = scoring.design_effect * (left.variance + right.variance)
    noise = (1.0 + scoring.size_ratio) * variance * gain.noise_penalty
    return balance * ((left.effect - right.effect) ** 2 - noise)


# A tree's error is Σ p_j Ṽ_j - Var(τ_j) + bias², up to a constant. Var(τ_j) is estimated by the
# covariance, over leaves, of two independent estimates of τ_j: the growing rows' and the held-out
# rows'. A covariance ignores the average effect, which is what "centered" means.
def held_out_scores(
    folds: HeldOut, leaves: Bools, grower: Grower, part: float, size_ratio: float
) -> Floats:
    """They lack the bias term. Each tree grew on `part` of the rows; the rest were held out."""
    own, held = folds.fits_both_ways(grower.moments.layout, part)
    agreement = folds.sum_over_leaves(leaves, own.effect * held)
    agreement -= folds.sum_over_leaves(leaves, own.effect) * folds.sum_over_leaves(leaves, held)
    variance = folds.sum_over_leaves(leaves, own.corrected_variance)
    variance *= grower.scoring.design_effect * size_ratio
    single = np.add.reduceat(leaves, folds.roots, axis=1) == 1
    nothing = np.zeros_like(variance)
    return np.stack([nothing, variance, np.where(single, 0.0, -agreement), nothing], axis=-1)


def squared_bias(
    tree: Tree, moments: Floats, leaves: Bools, grower: Grower
) -> tuple[Floats, float]:
    """The squared bias of each pruned tree, and the standard error of the root's part.

    It is the root's squared bias, plus the spread of the leaves' biases round the root's, as far
    as that exceeds its own sampling variance.
    """
    fits = NodeFits(*inherit(fit_nodes(moments, grower.moments.layout), tree))
    noise = np.maximum(fits.corrected_variance - fits.variance, 0.0)
    noise *= grower.scoring.design_effect
    excess = (fits.effect - fits.corrected) ** 2 - noise
    spread = np.where(leaves, tree.share * excess, 0.0).sum(axis=1) - excess[0]
    squared = grower.moments.root_bias**2
    error = float(np.sqrt(4 * squared * noise[0] + 2 * noise[0] ** 2))  # of a squared normal
    return squared + np.maximum(spread, 0.0), error


def _evaluate(validation: CrossValidation, plan: Plan, bandwidth: float) -> Candidate:
    path = validation.grow_path(bandwidth, plan.estimator)
    part = validation.part
    folds, leaves = validation.grow_folds(path, path.grower.moments)
    size_ratio = validation.training.window.size_ratio * part
    scores = held_out_scores(folds, leaves, path.grower, part, size_ratio)
    bias = squared_bias(path.tree, path.moments, path.leaves(), path.grower)
    return validation.choose(path, Scores(scores, *bias))


CENTERED = Criterion(
    Defaults(
        pilot="mse",
        vce="hc3",
        cluster_vce="cr1",
        min_rows=20,
        max_leaves=32,
        gate=0.1,
        span=(0.75, 1.75),
    ),
    SplitRule(
        ContrastGain(noise_penalty=1.0),
        sandwich=False,
        # Enough to keep a small leaf with a constant outcome from looking infinitely precise.
        borrowed_rows=5.0,
        shares_of_all_rows=False,
        keeps_curvature=False,
    ),
    gated=True,
    terms=TERMS[:3],
    candidates=partial(a_tree_per_bandwidth, _evaluate),
)
