"""The compiled core against slow twins that work from the rows."""

import itertools

import numpy as np
import pytest
from helpers import make_design, make_rows

from rdexplore.base.arrays import FeatureColumn, kernel_weights
from rdexplore.engine.adjustment.covariates import fit_adjustment, shrinkage
from rdexplore.engine.compiled.binning import MAX_BINS, learn_bins
from rdexplore.engine.compiled.leaf_fit import fit_nodes, held_out_steps
from rdexplore.engine.compiled.pruning import candidate_penalties, collapse_penalties, leaves_at
from rdexplore.engine.compiled.tree import LEAF, depth_first, find_leaves, node_moments
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.sampling.draws import deal_folds
from rdexplore.engine.search.criteria import CENTERED, PAPER
from rdexplore.engine.search.grower import Training, TreeLimits
from rdexplore.engine.search.window import make_window
from rdexplore.validation.intake import make_sample

H = 0.7


def make_grower(estimator, paper, fuzzy=False, leaves=8, **roles):
    data = make_rows(4000, fuzzy=fuzzy)
    data.loc[::9, "age"] = np.nan
    sample = make_sample(data, make_design(treatment="t" if fuzzy else None, **roles))
    training = np.arange(len(data)) % 2 == 0
    window = make_window(sample.rows, sample.columns, (training, ~training), np.inf, 1)
    limits = TreeLimits(30, max_depth=9, max_leaves=leaves, min_first_stage_f=5, level=1)
    rule = (PAPER if paper else CENTERED).split_rule
    return Training(window, rule, limits, design_effect=1.0).grower(H, estimator)


def members(grower, tree, node):
    return np.isin(find_leaves(tree, grower.window.binned.codes), depth_first(tree, node))


@pytest.mark.parametrize(
    ("order", "fuzzy", "weights"), list(itertools.product(range(4), (False, True), (None, "w")))
)
def test_moments_give_the_same_effects_and_sandwich_as_the_rows(order, fuzzy, weights):
    estimator = Estimator(order, vce="hc1")
    grower = make_grower(estimator, True, fuzzy, weights=weights)
    tree, moments = grower.grow(grower.rows)
    training, table = grower.window.training, grower.moments
    assert len(tree.left) > 1
    for node, fast in enumerate(np.transpose(fit_nodes(moments, table.layout))):
        slow = estimate_effect(
            training.take(members(grower, tree, node)[: len(training)]), H, estimator
        )
        offset = table.root_effect - grower.window.effect_origin
        expected = [
            slow.conventional.value - offset,
            slow.conventional.se**2,
            slow.reported.value - offset,
            slow.reported.se**2,
        ]
        assert fast == pytest.approx(expected, rel=1e-5, abs=1e-7)


def test_histogram_subtraction_gives_the_same_moments_as_routing_rows():
    grower = make_grower(Estimator(), False)
    tree, moments = grower.grow(grower.rows)
    assert (tree.left == LEAF).sum() == 8
    assert moments == pytest.approx(
        node_moments(tree, grower.moments.values, grower.rows, grower.window.binned), abs=1e-8
    )


def test_a_splits_gain_is_the_drop_in_the_papers_emse_computed_from_rows():
    estimator = Estimator(vce="hc1")
    grower = make_grower(estimator, True)
    tree, _ = grower.grow(grower.rows)
    window = grower.window

    def cost(node):
        inside = members(grower, tree, node)
        effect = estimate_effect(window.training.take(inside[: len(window.training)]), H, estimator)
        plain, corrected = effect.conventional, effect.reported
        squared = (corrected.value + window.effect_origin) ** 2
        return inside.mean() * (
            (plain.value - corrected.value) ** 2 + plain.se**2 - squared + corrected.se**2
        )

    for node in np.flatnonzero(tree.left != LEAF):
        expected = cost(node) - cost(tree.left[node]) - cost(tree.left[node] + 1)
        assert tree.gain[node] == pytest.approx(expected, rel=1e-6)


def test_the_scan_finds_the_cut_that_refitting_every_candidate_finds():
    estimator = Estimator(vce="hc1")
    grower = make_grower(estimator, False, leaves=2, features=["age"])
    tree, _ = grower.grow(grower.rows)
    rows = grower.window.training.take(slice(len(grower.rows)))
    codes, weights = (
        grower.window.binned.codes[0, : len(rows)],
        kernel_weights(rows, H, "triangular"),
    )
    missing, gains = grower.window.bins[0].count - 1, {}
    for cut, missing_left in itertools.product(range(5, missing - 5), (False, True)):
        left = (codes <= cut) | (missing_left & (codes == missing))
        a, b = (
            estimate_effect(rows.take(side), H, estimator).conventional for side in (left, ~left)
        )
        share = weights[left].sum() / weights.sum()
        gains[cut, missing_left] = (
            share * (1 - share) * ((a.value - b.value) ** 2 - 2 * (a.se**2 + b.se**2))
        )
    cut, missing_left = max(gains, key=gains.get)
    assert tree.left_bins[0] == 2 ** (cut + 1) - 1 + missing_left * 2**missing
    assert tree.gain[0] == pytest.approx(gains[cut, missing_left], rel=0.05)


def test_the_held_out_step_is_one_newton_step():
    grower = make_grower(Estimator(), False, leaves=1)
    held, grown = grower.rows[::5], np.delete(grower.rows, np.s_[::5])
    tree, moments = grower.grow(grown)
    values, at, training = grower.moments.values, grower.moments.layout, grower.window.training
    expected = 0.0
    for side in (0, 1):
        own, other = (rows[training.assigned[rows] == side] for rows in (grown, held))
        basis = [
            np.vander(training.distance[rows] / H, 2, increasing=True) for rows in (own, other)
        ]
        gram = (basis[0].T * values[own, 1]) @ basis[0]
        beta = np.linalg.solve(gram, basis[0].T @ values[own, at.y])
        score = basis[1].T @ (values[other, at.y] - values[other, 1] * (basis[1] @ beta))
        expected += (2 * side - 1) * np.linalg.solve(gram, score)[0]
    held_moments = node_moments(tree, values, held, grower.window.binned)
    assert held_out_steps(moments, held_moments, fit_nodes(moments, at), at)[0] == pytest.approx(
        expected
    )


def test_weakest_link_pruning_gives_the_best_subtree_at_every_penalty():
    grower = make_grower(Estimator(), False, leaves=14)
    tree, _ = grower.grow(grower.rows)
    collapse = collapse_penalties(tree)

    def best(node, penalty):
        if tree.left[node] == LEAF:
            return 0.0, {node}
        (first, left), (second, right) = (best(tree.left[node] + side, penalty) for side in (0, 1))
        value = tree.gain[node] - penalty + first + second
        return (value, left | right) if value > 0 else (0.0, {node})

    penalties = candidate_penalties(collapse)
    assert len(penalties) > 4
    for penalty, leaves in zip(penalties, leaves_at(tree, collapse, penalties), strict=True):
        assert set(np.flatnonzero(leaves)) == best(0, penalty)[1]


def test_folds_keep_clusters_whole_and_are_even():
    training = make_grower(Estimator(), False, cluster="school").window.training
    fold = deal_folds(training, 10, seed=0)
    pairs = np.unique(np.column_stack([training.cluster, fold]), axis=0)
    assert len(pairs) == len(np.unique(training.cluster))
    assert np.ptp(np.bincount(pairs[:, 1])) <= 1


@pytest.mark.parametrize("seed", range(12))
def test_bins_separate_values_in_order_at_any_scale(seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(2, 3000).round(rng.integers(0, 6)) * 10.0 ** rng.integers(-30, 30)
    bins = learn_bins(FeatureColumn(values))
    codes = bins.encode(FeatureColumn(np.sort(values)))
    assert 3 < bins.count <= MAX_BINS
    assert (np.diff(codes.astype(int)) >= 0).all()
    assert (codes[0], codes[-1]) == (0, bins.count - 2)


def test_the_sparse_adjustment_equals_dense_ridge_regression():
    rng = np.random.default_rng(0)
    dense, weight = (
        np.column_stack([np.ones(900), rng.normal(size=(900, 2))]),
        rng.uniform(0.5, 1.5, 900),
    )
    groups = [(rng.integers(0, count, 900), count) for count in (120, 7)]
    response = (
        dense @ [1, 2, 3]
        + sum(rng.normal(size=count)[codes] for codes, count in groups)
        + rng.normal(size=900)
    )
    slopes, effects = fit_adjustment(dense, groups, response, weight)
    residual = response - dense @ np.linalg.solve(
        (dense.T * weight) @ dense, (dense.T * weight) @ response
    )
    ridge = [shrinkage(residual, codes, count, weight) for codes, count in groups]
    terms = np.hstack([dense, *(np.eye(count)[codes] for codes, count in groups)])
    penalty = np.diag(np.repeat([0, *ridge], [3, 120, 7]))
    expected = np.linalg.solve((terms.T * weight) @ terms + penalty, (terms.T * weight) @ response)
    assert np.concatenate([slopes, *effects]) == pytest.approx(expected, abs=1e-7)
