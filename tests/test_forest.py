import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows, rdrobust_numbers, true_effect

import rdexplore as rd


def test_the_forest_finds_the_simulated_effects(forest, data):
    for predicted in (forest.predict(data), forest.oob_predictions()):
        assert np.mean((predicted["estimate"] - true_effect(data)) ** 2) < 0.1
        assert true_effect(data).between(predicted["ci_low"], predicted["ci_high"]).mean() > 0.85
    importance = forest.feature_importance().set_index("feature")["importance"]
    assert importance["useless"] < 0.02 < 0.25 < min(importance["age"], importance["region"])
    assert forest.heterogeneity_test().p_value < 1e-4
    assert forest.ranked_groups()["estimate"].is_monotonic_increasing


@pytest.mark.parametrize("variance", ["averaged", "subsample", "jackknife"])
@pytest.mark.parametrize("roles", [{}, {"treatment": "t"}, {"cluster": "school"}, {"weights": "w"}])
def test_a_forest_of_stumps_is_the_ordinary_rd_estimate(roles, variance):
    data = make_rows(fuzzy="treatment" in roles)
    if "cluster" in roles:
        data["y"] += np.random.default_rng(2).normal(0, 3, 400)[data["school"]] * data["t"]
    options = rd.ForestOptions(n_trees=1500, max_depth=0, bandwidth=0.5, variance=variance)
    forest = rd.fit_forest(data, make_design(**roles), options)
    point, overall = forest.predict(data.head(1)).iloc[0], forest.overall()
    assert point["estimate"] == pytest.approx(overall["estimate"], abs=0.15 * overall["se"])
    assert point["se"] == pytest.approx(overall["se"], rel=0.12)
    assert "same effect" in forest.heterogeneity_test().reason


def test_with_few_rows_a_forest_of_stumps_has_the_ordinary_interval():
    options = rd.ForestOptions(n_trees=1000, max_depth=0, bandwidth=0.5)
    ratios = []
    for seed in range(6):
        drawn = rd.simulate_data("flat", 300, seed=seed, useless_features=1)
        forest = rd.fit_forest(drawn.data, drawn.design, options)
        point, overall = forest.predict(drawn.data.head(1)).iloc[0], forest.overall()
        ratios.append(
            (point["ci_high"] - point["ci_low"]) / (overall["ci_high"] - overall["ci_low"])
        )
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)


def test_ranked_groups_are_ordinary_rd_estimates_on_held_out_rows(forest, data):
    rows = data[forest.numbers.ranking.group == 2]
    numbers, _ = rdrobust_numbers(rows["y"], rows["x"], forest.numbers.ranking.bandwidth)
    assert forest.ranked_groups().iloc[-1][["estimate", "se"]].tolist() == pytest.approx(
        numbers[[1, 3]]
    )


def test_the_ranking_never_sees_the_outcomes_of_the_rows_it_ranks(forest, data):
    ranked = forest.numbers.ranking.group >= 0
    spoiled = data.assign(y=data["y"].mask(ranked, data["useless"]))
    again = rd.fit_forest(spoiled, make_design(), forest.options)
    assert (again.numbers.ranking.group == forest.numbers.ranking.group).all()


def test_a_fuzzy_forest_chooses_its_order_and_reports_first_stages(fuzzy_data):
    options = rd.ForestOptions(n_trees=100, order=[1, 2], n_bandwidths=2)
    forest = rd.fit_forest(fuzzy_data, make_design(treatment="t"), options)
    curve, predicted = forest.emse_curve(), forest.predict(fuzzy_data)
    assert curve.loc[curve["emse"].idxmin(), ["bandwidth", "order"]].tolist() == [
        forest.bandwidth,
        forest.order,
    ]
    assert np.mean((predicted["estimate"] - true_effect(fuzzy_data)) ** 2) < 0.2
    assert predicted["first_stage_f"].median() > 20


def test_the_effect_along_a_feature_averages_the_predictions(fit, forest, data):
    for fitted in (fit, forest):
        near = data[data["x"].abs() < 0.2]
        expected = fitted.predict(near)["estimate"].groupby(near["region"]).mean()
        along = rd.effect_along(fitted, "region", within=0.2).set_index("group")
        pd.testing.assert_series_equal(
            along["estimate"], expected, check_names=False, check_index_type=False
        )
        assert along["ci_low"]["south"] > along["ci_high"]["north"]


def test_a_trees_average_has_the_error_of_a_weighted_sum_of_leaves(fit, data):
    near = data[(data["x"].abs() < fit.bandwidth) & (data["region"] == "east")]
    shares = fit.predict(near)["leaf"].value_counts(normalize=True)
    expected = np.sqrt(((shares * fit.tidy().set_index("leaf")["se"]) ** 2).sum())
    assert rd.effect_along(fit, "region").set_index("group")["se"]["east"] == pytest.approx(
        expected
    )


def test_the_two_feature_surface_follows_the_truth(forest):
    surface = rd.effect_surface(forest, "age", "region", groups=4)
    clear = surface[(surface["position_1"] - 40).abs() > 10]
    truth = 1 + 2 * (clear["position_1"] > 40) + 2 * (clear["group_2"] == "south")
    assert len(surface) == 16
    assert clear["estimate"].to_numpy() == pytest.approx(truth, abs=0.5)


def test_a_covariate_narrows_a_forests_intervals(data):
    noisy = data.assign(y=data["y"] + 5 * data["w"])
    options = rd.ForestOptions(n_trees=100, bandwidth=0.5)
    plain, adjusted = (
        rd.fit_forest(noisy, make_design(adjust=adjust), options).predict(data)
        for adjust in ([], ["w"])
    )
    assert adjusted["se"].median() < 0.3 * plain["se"].median()
    assert np.mean((adjusted["estimate"] - true_effect(data)) ** 2) < 0.1


def test_a_ranking_that_held_out_rows_reverse_is_no_evidence(forest, data):
    reversed_there = data.assign(y=data["y"].mask(forest.numbers.ranking.group >= 0, -data["y"]))
    again = rd.fit_forest(reversed_there, make_design(), forest.options)
    assert again.heterogeneity_test().p_value > 0.99


def test_a_forests_average_follows_the_sampling_weights(data):
    data = data.assign(w=(data["age"] / 20) ** 3)
    forest = rd.fit_forest(data, make_design(weights="w"), rd.ForestOptions(n_trees=50))
    near = data[(data["x"].abs() < 0.2) & (data["region"] == "east")]
    expected = np.average(forest.predict(near)["estimate"], weights=near["w"])
    assert rd.effect_along(forest, "region", within=0.2)["estimate"][0] == pytest.approx(expected)


def test_the_default_intervals_are_narrower_where_trees_differ_and_still_cover():
    drawn, fresh = (rd.simulate_data("3", n, seed=n) for n in (10_000, 1000))
    averaged, subsample = (
        rd.fit_forest(
            drawn.data, drawn.design, rd.ForestOptions(n_trees=200, variance=each)
        ).predict(fresh.data)
        for each in ("averaged", "subsample")
    )
    assert averaged["estimate"].equals(subsample["estimate"])
    widths = [(each["ci_high"] - each["ci_low"]).median() for each in (averaged, subsample)]
    assert widths[0] < 0.9 * widths[1]
    assert (
        pd.Series(fresh.true_effect).between(averaged["ci_low"], averaged["ci_high"]).mean() > 0.9
    )


def test_fixed_effects_do_not_pull_a_forests_effects_together():
    rng, family = np.random.default_rng(0), np.arange(8000) // 2
    x, z = rng.uniform(-1, 1, 8000), rng.integers(0, 2, 4000)[family]
    y = x + (x >= 0) * 4 * z + rng.normal(0, 2, 4000)[family] + rng.normal(0, 0.5, 8000)
    design = rd.Design("y", "x", 0, ["z"], adjust=["family"], categorical=["family"])
    data = pd.DataFrame({"x": x, "y": y, "z": z, "family": family})
    forest = rd.fit_forest(data, design, rd.ForestOptions(bandwidth=1, n_trees=200))
    found = forest.predict(pd.DataFrame({"z": [0, 1]}))
    assert (abs(found["estimate"] - [0, 4]) < 2.5 * found["se"]).all()
    assert found["se"].max() < 0.2
