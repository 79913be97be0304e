"""The scan tree's arithmetic, against slower routes and plain simulation."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows
from scipy import special

from rdexplore.base.arrays import FeatureColumn, Observations, kernel_weights
from rdexplore.engine.comparing.contrasts import comparer_for
from rdexplore.engine.estimation import inference, solver
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.records import Estimate, Estimator
from rdexplore.engine.scan_tree import law
from rdexplore.engine.scan_tree.growing import Evidence, Split, node_test, pruned
from rdexplore.engine.scan_tree.node import NearRows
from rdexplore.engine.scan_tree.offers import Bins, Cut
from rdexplore.engine.scan_tree.shapes import slopes_differ
from rdexplore.engine.scan_tree.widening import Widening
from rdexplore.engine.search.pair import conventional_contrast
from rdexplore.specification.procedure import Procedure
from rdexplore.validation.intake import make_sample

ESTIMATORS = [Estimator(0), Estimator(1), Estimator(2, "uniform"), Estimator(3, "epanechnikov")]


def root_test(estimator, **roles):
    sample = make_sample(make_rows(fuzzy="treatment" in roles), make_design(**roles))
    near_rows = NearRows.of(sample.rows, sample.columns, (0.8, 0.7), estimator, 0.95, Procedure())
    return node_test(near_rows, near_rows.everyone())


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("roles", [{}, {"weights": "w"}])
def test_contrasts_from_sums_are_those_from_the_rows(estimator, roles):
    test = root_test(estimator, **roles)
    node, plain = test.node, replace(estimator, bias_corrected=False)
    for cuts in test.listed:
        member = node.members([cuts.offered])
        pairs = np.stack([~member, member], axis=1).reshape(-1, len(node.rows))
        slow = comparer_for(node.rows, 0.8, plain).compare(pairs)
        np.testing.assert_allclose(cuts.first.effects, slow.effects, rtol=1e-7)
        # HC3's leverage is approximated, and the pooled variance weighs rows by the kernel.
        np.testing.assert_allclose(cuts.first.se, slow.se, rtol=0.04)
        np.testing.assert_allclose(cuts.first.pooled_se, slow.pooled_se, rtol=0.15)
        np.testing.assert_allclose(cuts.first.df, slow.df, rtol=0.12)


@pytest.mark.parametrize("roles", [{}, {"treatment": "t"}, {"cluster": "school"}])
def test_both_steps_compare_the_estimates_of_each_groups_own_rows(roles):
    test = root_test(Estimator(), **roles)
    winner = test.winner(test.order[0])
    right = test.node.members([winner.cuts.offered])[0]
    own = [estimate_effect(test.node.rows.take(each), 0.8, Estimator()) for each in (~right, right)]
    assert winner.cuts.first.effects[0] == pytest.approx([each.conventional.value for each in own])
    assert winner.second.effects[0] == pytest.approx([each.reported.value for each in own])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_honest_trees_quick_contrast_is_that_of_two_estimates(estimator):
    sample = make_sample(make_rows(600), make_design(weights="w"))
    rows, first = sample.rows, sample.columns[0].values > 45
    plain = replace(estimator, vce="hc2", bias_corrected=False)
    slow = inference.contrast(*(estimate_effect(rows.take(g), 1.5, plain) for g in (first, ~first)))
    weights = kernel_weights(rows, 1.5, estimator.kernel)
    quick = conventional_contrast(
        rows.distance, rows.assigned, first, weights, rows.outcome, estimator.order
    )
    assert vars(quick) == pytest.approx(vars(slow), rel=1e-7)


def test_the_solvers_shortcuts_agree_with_numpy_and_know_what_is_singular():
    rng = np.random.default_rng(0)
    for size in (2, 3):
        terms = rng.normal(size=(5, size, 30))
        terms[0, 1] = 2 * terms[0, 0]
        gram = terms @ terms.mT
        np.testing.assert_allclose(solver.inverse(gram)[1:], np.linalg.inv(gram[1:]))
        np.testing.assert_allclose(solver.inverse(gram[1]), np.linalg.inv(gram[1]))
        assert np.isnan(solver.inverse(gram)[0]).all()
        assert not solver.whitening(gram[0])[1]


@pytest.mark.parametrize("level", [0.2, 0.05, 0.005])
def test_the_law_is_the_chance_that_plain_simulation_finds(level):
    rng = np.random.default_rng(1)
    base = rng.random(3000)
    features = [base, base + 0.05 * rng.normal(size=3000), rng.random(3000)]
    members = np.array([each > cut for each in features for cut in np.arange(1, 10) / 10])
    members, multiplicity = np.vstack([members, base > 0.5]), np.append(np.full(27, 9.0), 1.0)
    known = law.Law(4, [(law.draw(members, np.ones(3000)), multiplicity)])
    z = rng.multivariate_normal(np.zeros(28), np.corrcoef(members), 400_000, method="eigh")
    smallest = (2 * special.ndtr(-np.abs(z)) * multiplicity).min(axis=1)
    assert (smallest < known.critical_p(level)).mean() == pytest.approx(level, rel=0.08)
    assert known.p_value(np.log(known.critical_p(level))) == pytest.approx(level)


@pytest.mark.parametrize("count", [4, 5, 6, 9])
def test_all_groupings_of_categories_share_one_level(count):
    bins, multiplicity = Bins.of(FeatureColumn(np.arange(float(count)), count)), {}
    for chosen in itertools.product([0.0, 1.0], repeat=count):
        offer, own = bins.grouping(np.array([*chosen, np.nan, np.nan]), np.ones(count + 2))
        for right, cost in zip(offer.right[:, :count], own, strict=True):
            multiplicity[tuple(right ^ right[0])] = cost
    assert len(multiplicity) == 2 ** (count - 1) - 1 - count
    assert sum(1 / cost for cost in multiplicity.values()) == pytest.approx(1)


def widening_of(splits, sizes, values=None):
    return Widening(splits, sizes, lambda _: values, 3, 0.95)


def test_a_leaf_pays_its_share_of_each_splits_inflation():
    splits = [Split(0, Cut(0), Evidence(0, 0, 0, 1.5)), Split(2, Cut(1), Evidence(0, 0, 0, 2.0))]
    widening, unit = widening_of(splits, [1000, 600, 400, 100, 300]), Estimate(0.0, 1.0, np.inf)
    expected = 1 + 100 * ((1.5**2 - 1) * (1 / 400 - 1 / 1000) + (2.0**2 - 1) * (1 / 100 - 1 / 400))
    assert widening.applied(unit, {3: 1}).inflation ** 2 == pytest.approx(expected)
    assert widening.applied(unit, {3: -1, 4: 1}).inflation == pytest.approx(2.0)
    assert widening.applied(unit, {1: 0.6, 3: 0.1, 4: 0.3}).inflation == pytest.approx(1.0)


def test_a_hand_made_cut_allows_for_every_cut_of_a_number():
    """The largest deviate over all groups of the lowest rows, by plain simulation."""
    rows, rng = 2000, np.random.default_rng(2)
    widening = widening_of([Split(0, Cut(0, 0.5))], [rows, 1, 1], FeatureColumn(rng.random(rows)))
    bound = inference.errors_to_the_end(widening.applied(Estimate(0.0, 1.0, np.inf), {1: 1}), 0.95)
    walks = rng.standard_normal((6000, rows), dtype=np.float32).cumsum(axis=1)
    largest = (np.abs(walks) / np.sqrt(np.arange(1, rows + 1)))[:, 40:].max(axis=1)
    share = 0.05 / (2 * 3 * 2)  # of one split, one feature of three, and one side
    assert share / 4 < (largest > bound).mean() <= share


def test_pruning_keeps_the_other_branches_and_renumbers_them():
    splits = [Split(node, Cut(feature)) for feature, node in enumerate([0, 1, 2, 3, 5])]
    assert pruned(splits, 1) == (splits[0], splits[2], Split(3, Cut(4)))
    assert pruned(splits, 0) == ()
    assert pruned(splits, 10) == tuple(splits)


def test_slopes_differ_when_a_regression_with_interactions_says_so():
    import statsmodels.formula.api as smf

    found = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x, right, weights = rng.uniform(-1, 1, 900), rng.random(900) < 0.4, rng.uniform(0.2, 1, 900)
        y = 2 * right * (x > 0) + 0.07 * seed * right * x + rng.normal(0, 0.7, 900)
        data = pd.DataFrame({"y": y, "x": np.abs(x), "t": x > 0, "g": right * 1.0})
        lines = smf.wls("y ~ 0 + t + t:x + t:g + t:g:x", data, weights=weights).fit(cov_type="HC0")
        wald = lines.wald_test(np.eye(8)[-2:], use_f=False, scalar=True)
        found.append(slopes_differ(Observations(np.abs(x), x > 0, y), weights, right, None))
        assert found[-1] == (wald.pvalue < 0.01)
    assert 2 < sum(found) < 10
