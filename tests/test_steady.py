"""The default criterion: its bandwidth curve, its tested splits, and its round cuts."""

import numpy as np
import pytest
from helpers import make_design, make_rows, rdrobust_numbers

import rdexplore as rd
from rdexplore.engine.bandwidth.profile import Profile
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.records import Estimator
from rdexplore.validation.intake import make_sample


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sample", ["senate", "schools", "scholarship"])
def test_bias_rises_variance_falls_and_the_choice_is_the_best_that_is_trusted(sample, seed):
    fit = rd.fit_tree(*rd.load_sample(sample), rd.TreeOptions(seed=seed))
    curve = fit.emse_curve().query("skipped == ''")
    assert curve["squared_bias"].is_monotonic_increasing
    assert curve["variance"].is_monotonic_decreasing
    assert curve["trusted"].is_monotonic_decreasing
    assert not curve["trusted"].iloc[-1]
    assert curve["bandwidth"][curve.query("trusted")["emse"].idxmin()] == fit.bandwidth
    assert fit.bandwidth_at_edge is None
    shaded = [each for each in rd.figures.emse_plot(fit).layout.shapes if each.type == "rect"]
    assert [each.x0 for each in shaded] == [fit.bandwidth]


def test_the_profile_follows_the_real_estimators_variance_and_bias():
    data = make_rows(20_000).sort_values("x", key=abs)
    data["y"] = np.random.default_rng(1).normal(size=len(data))
    noisy = make_sample(data, make_design(weights="w")).rows
    cubic = make_sample(data.assign(y=data["x"] ** 3), make_design(weights="w")).rows
    widths = np.array([0.2, 0.6, 3.0])
    variance, bias = Profile(noisy, Estimator()).at(widths)
    assert variance == pytest.approx(
        [estimate_effect(noisy, h, Estimator()).reported.se ** 2 for h in widths], rel=0.25
    )
    assert bias == pytest.approx(
        [abs(estimate_effect(cubic, h, Estimator()).reported.value) for h in widths], rel=0.02
    )


def test_a_stronger_bend_narrows_the_choice_and_a_biased_bandwidth_is_never_chosen():
    data = make_rows(20_000)
    bent = data.assign(y=data["y"] + 60 * data["x"] ** 3)
    options = rd.TreeOptions(bandwidth=[0.1, 0.4, 0.8])
    assert rd.fit_tree(data, make_design(), options).bandwidth >= 0.4
    assert rd.fit_tree(bent, make_design(), options).bandwidth == 0.1


def test_splits_below_the_root_are_not_fooled_by_clusters():
    sizes = {"steady": [], "centered": []}
    for seed in range(12):
        data, rng = make_rows(12_000, seed), np.random.default_rng([seed, 1])
        school, old = data["school"] % 300, data["age"] > 40
        # Only the old have shocks, so the root's design effect understates theirs.
        shock = rng.normal(0, 1, 300)[school] * old * data["t"]
        data = data.assign(school=school, old=old, trait=rng.random(300)[school])
        data["y"] = data["useless"] * 0.3 + 3 * old * data["t"] + shock
        design = make_design(features=["old", "trait"], cluster="school")
        for criterion, found in sizes.items():
            options = rd.TreeOptions(criterion=criterion, bandwidth=0.8, pruning="min")
            found.append(rd.fit_tree(data, design, options).pruning_path()["leaves"].max())
    assert np.mean(sizes["steady"]) < 2.3 < np.mean(sizes["centered"])


def test_a_round_cut_wins_only_where_the_data_cannot_tell():
    def cuts(at, size):
        found = []
        for seed in range(10):
            data = make_rows(8000, seed)
            data["y"] = data["useless"] + size * (data["w"] > at) * data["t"]
            options = rd.TreeOptions(max_depth=1, bandwidth=1)
            found.append(rd.fit_tree(data, make_design(features=["w"]), options).nodes()["cut"][0])
        return np.array(found)

    assert np.mean(cuts(2, 1) == 2) >= 0.7
    assert (abs(cuts(1.87, 20) - 1.87) < 0.05).all()


def test_each_split_has_its_held_out_difference(fit, data):
    from statsmodels.stats.multitest import multipletests

    splits, root = fit.splits(), fit.splits().iloc[0]
    held = fit.membership()["half"] == "estimation"
    left, right = (
        rdrobust_numbers(rows["y"], rows["x"], fit.bandwidth)[0]
        for rows in (data[held & fit.numbers.rows_in(node)] for node in (1, 2))
    )
    assert root["difference"] == pytest.approx(right[1] - left[1])
    assert root["se"] == pytest.approx(np.hypot(right[3], left[3]))
    assert splits["p_adjusted"].tolist() == pytest.approx(
        multipletests(splits["p_value"], method="holm")[1]
    )
    assert len(splits) == fit.n_leaves - 1
    assert splits["confirmed"].all()
