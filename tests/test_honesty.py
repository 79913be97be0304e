"""The estimation half's outcomes decide nothing, and arbitrary choices change nothing."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design

import rdexplore as rd
from rdexplore.engine.forest import bagging
from rdexplore.engine.search.grower import Grower


def splits(fit):
    return fit.tidy()["rule"].tolist()


@pytest.mark.parametrize(
    ("roles", "options"),
    [
        ({}, {}),
        ({}, {"criterion": "paper"}),
        ({}, {"criterion": "centered"}),
        ({"treatment": "t", "cluster": "school", "adjust": ["w"]}, {"denoise": True}),
        ({"treatment": "t"}, {}),
        ({"cluster": "school", "weights": "w"}, {"pruning": "1se"}),
        ({"treatment": "t", "adjust": ["school", "w"], "categorical": ["school"]}, {}),
        ({}, {"bandwidth": "optimize"}),
        ({}, {"order": "cv", "leaf_bandwidths": True, "n_bandwidths": 3}),
        ({}, {"estimator": "parametric"}),
    ],
)
def test_noise_in_the_estimation_half_leaves_the_search_bit_identical(fuzzy_data, roles, options):
    design, options = make_design(**roles), rd.TreeOptions(**options)
    first = rd.fit_tree(fuzzy_data, design, options)
    held, rng = first.membership()["half"] == "estimation", np.random.default_rng(5)
    spoiled = fuzzy_data.copy()
    spoiled.loc[held, "y"] = rng.normal(1e4, 1e3, held.sum())
    spoiled.loc[held, "t"] = rng.integers(0, 2, held.sum())
    second = rd.fit_tree(spoiled, design, options)
    assert first.n_leaves > 1
    assert splits(second) == splits(first)
    assert second.tidy()["bandwidth"].tolist() == first.tidy()["bandwidth"].tolist()
    pd.testing.assert_frame_equal(second.emse_curve(), first.emse_curve(), check_exact=True)
    assert (second.tidy()["se"] > 10 * first.tidy()["se"]).all()


def test_whole_clusters_go_to_one_half_in_the_asked_share(data):
    fit = rd.fit_tree(data, make_design(cluster="school"), rd.TreeOptions(training_share=0.3))
    halves = fit.membership()["half"].groupby(data["school"])
    assert (halves.nunique() == 1).all()
    assert (halves.first() == "training").mean() == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("treatment", [None, "t"])
@pytest.mark.parametrize("change", ["constant", "outcome units", "running units", "mirror"])
def test_the_default_splits_ignore(data, fuzzy_data, change, treatment, seed):
    data = fuzzy_data if treatment else data
    changed, roles, expected = {
        "constant": (data.assign(y=data["y"] + 50 * data["t"]), {}, lambda tau: tau + 50),
        "outcome units": (data.assign(y=1e9 + 7 * data["y"]), {}, lambda tau: 7 * tau),
        "running units": (data.assign(x=500 + 1e3 * data["x"]), {"cutoff": 500}, lambda tau: tau),
        "mirror": (data.assign(x=-data["x"]), {"treated": "<="}, lambda tau: tau),
    }[change]
    options = rd.TreeOptions(seed=seed)
    before = rd.fit_tree(data, make_design(treatment=treatment), options)
    after = rd.fit_tree(changed, make_design(treatment=treatment, **roles), options)
    assert before.n_leaves > 1
    assert splits(after) == splits(before)
    assert after.tidy()["estimate"].to_numpy() == pytest.approx(
        expected(before.tidy()["estimate"]), abs=1e-4
    )


@pytest.mark.parametrize("fitter", ["tree", "forest"])
def test_threads_and_the_order_of_features_change_nothing(data, fitter):
    data = data.assign(twin=data["age"])

    def predictions(features, n_jobs):
        design = make_design(features=features)
        if fitter == "tree":
            return rd.fit_tree(data, design, rd.TreeOptions(n_jobs=n_jobs)).tidy()
        return rd.fit_forest(data, design, rd.ForestOptions(n_trees=60, n_jobs=n_jobs)).predict(
            data
        )

    names = ["age", "twin", "region", "useless"]
    pd.testing.assert_frame_equal(
        predictions(names, 1), predictions(names[::-1], 3), check_exact=True
    )


def test_another_seed_draws_other_halves(data, fit):
    other = rd.fit_tree(data, make_design(), rd.TreeOptions(seed=1))
    assert (other.membership()["half"] == fit.membership()["half"]).mean() == pytest.approx(
        0.5, abs=0.05
    )


def test_a_rows_out_of_bag_prediction_hardly_moves_with_its_clusters_outcomes(data):
    design, options = (
        make_design(cluster="school"),
        rd.ForestOptions(n_trees=100, bandwidth=0.5, max_depth=0),
    )
    own = data["school"] == data["school"].iloc[data["x"].abs().argmin()]
    spoiled = data.assign(y=data["y"] + 100 * own)
    before, after = (
        rd.fit_forest(each, design, options).oob_predictions()["estimate"]
        for each in (data, spoiled)
    )
    assert (after - before)[own].abs().max() < 1e-8
    assert (after - before)[~own].abs().median() > 0.1


def test_a_forests_trees_estimate_on_clusters_that_did_not_grow_them(data, monkeypatch):
    grown, estimating = [], []
    grow, node_moments = Grower.grow, bagging.node_moments

    def watch_growing(self, rows, **settings):
        grown.append(set(self.window.binned.cluster[rows]))
        return grow(self, rows, **settings)

    def watch_estimating(tree, values, rows, binned):
        if len(tree.left) > 1:
            estimating.append((grown[-1], set(binned.cluster[rows])))
        return node_moments(tree, values, rows, binned)

    monkeypatch.setattr(Grower, "grow", watch_growing)
    monkeypatch.setattr(bagging, "node_moments", watch_estimating)
    options = rd.ForestOptions(n_trees=50, bandwidth=0.5, n_jobs=1)
    rd.fit_forest(data, make_design(cluster="school"), options)
    assert len(estimating) > 100
    assert all(held and not held & own for own, held in estimating)
