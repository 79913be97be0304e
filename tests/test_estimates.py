"""Reported numbers against rdrobust and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from helpers import joint_regression, leaf_rows, make_design, make_rows, rdrobust_numbers
from scipy import stats

import rdexplore as rd

REPORTED = ["conventional_estimate", "estimate", "conventional_se", "se"]


def assert_leaves_match_rdrobust(fit, data, **settings):
    assert fit.n_leaves > 1
    for _, leaf in fit.tidy().iterrows():
        rows = leaf_rows(fit, data, leaf["leaf"])
        columns = {"fuzzy": fit.design.treatment, "weights": fit.design.weights}
        columns = {role: rows[name] for role, name in columns.items() if name}
        numbers, counts = rdrobust_numbers(
            rows["y"], rows["x"], leaf["bandwidth"], **settings, **columns
        )
        assert leaf[REPORTED].tolist() == pytest.approx(numbers, rel=1e-6)
        assert [leaf["n_below"], leaf["n_above"]] == counts


@pytest.mark.parametrize("vce", ["hc1", "hc3"])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kernel", ["triangular", "epanechnikov", "uniform"])
@pytest.mark.parametrize("fuzzy", [False, True])
def test_each_leaf_equals_rdrobust_on_its_estimation_rows(
    data, fuzzy_data, fuzzy, kernel, order, vce
):
    rows = fuzzy_data if fuzzy else data
    options = rd.TreeOptions(kernel=kernel, order=order, vce=vce, n_bandwidths=2)
    fit = rd.fit_tree(rows, make_design(treatment="t" if fuzzy else None), options)
    assert_leaves_match_rdrobust(fit, rows, kernel=kernel, p=order, vce=vce)


@pytest.mark.parametrize(("order", "vce"), [(0, "hc0"), (3, "hc2")])
@pytest.mark.parametrize("criterion", ["centered", "paper"])
def test_the_other_orders_and_errors_equal_rdrobust(data, order, vce, criterion):
    options = rd.TreeOptions(order=order, vce=vce, criterion=criterion, bandwidth=0.8)
    fit = rd.fit_tree(data, make_design(), options).alternative(leaves=4)
    assert_leaves_match_rdrobust(fit, data, p=order, vce=vce)


@pytest.mark.parametrize("treatment", [None, "t"])
def test_sampling_weights_equal_rdrobust(data, fuzzy_data, treatment):
    rows = fuzzy_data if treatment else data
    assert_leaves_match_rdrobust(
        rd.fit_tree(rows, make_design(weights="w", treatment=treatment)), rows
    )


def test_leaf_bandwidths_are_each_leafs_own_pilot(data):
    from rdrobust import rdbwselect

    fit = rd.fit_tree(data, make_design(), rd.TreeOptions(leaf_bandwidths=True))
    assert_leaves_match_rdrobust(fit, data)
    for leaf in fit.tidy().itertuples():
        rows = leaf_rows(fit, data, leaf.leaf, "training")
        assert leaf.bandwidth == pytest.approx(
            rdbwselect(rows["y"], rows["x"]).bws.iloc[0, 0], rel=1e-6
        )


@pytest.mark.parametrize(("pilot", "selector"), [("mse", "mserd"), ("ce", "cerrd")])
def test_the_pilot_is_rdrobusts_on_the_training_half(data, pilot, selector):
    from rdrobust import rdbwselect

    fit = rd.fit_tree(data, make_design(), rd.TreeOptions(pilot=pilot))
    rows = data[fit.membership()["half"] == "training"]
    expected = rdbwselect(rows["y"], rows["x"], bwselect=selector).bws.iloc[0, 0]
    assert fit.pilot_bandwidth == pytest.approx(expected, rel=1e-6)


def test_the_pilot_follows_the_sampling_weights(data):
    from rdrobust import rdbwselect

    fit = rd.fit_tree(data, make_design(features=[], weights="w"))
    expected = rdbwselect(data["y"], data["x"], weights=data["w"]).bws.iloc[0, 0]
    assert fit.pilot_bandwidth == pytest.approx(expected, rel=1e-6)


def test_averaging_neighbours_keeps_a_large_samples_pilot_near_rdrobusts():
    from rdrobust import rdbwselect

    drawn = rd.simulate_data("3", 100_000, heterogeneity=0)
    fit = rd.fit_tree(drawn.data, rd.Design("y", "x", 0))
    expected = rdbwselect(drawn.data["y"], drawn.data["x"]).bws.iloc[0, 0]
    assert fit.bandwidth == pytest.approx(expected, rel=0.2)


def test_no_features_gives_the_plain_estimate_on_all_rows(data):
    fit = rd.fit_tree(data, make_design(features=[]), rd.TreeOptions(bandwidth=0.4))
    numbers, _ = rdrobust_numbers(data["y"], data["x"], 0.4)
    assert fit.tidy().loc[0, REPORTED].tolist() == pytest.approx(numbers, rel=1e-9)
    assert set(fit.membership()["half"]) == {"estimation"}
    assert fit.one_leaf_reason == "no features"


def test_clustered_errors_and_contrasts_agree_with_statsmodels(data):
    fit = rd.fit_tree(data, make_design(cluster="school"), rd.TreeOptions(vce="cr1"))
    leaves, member = fit.tidy(), fit.membership()
    for leaf in leaves.itertuples():
        model = joint_regression(leaf_rows(fit, data, leaf.leaf), fit.bandwidth, cov_type="cluster")
        assert (leaf.estimate, leaf.se) == pytest.approx((model.params[0], model.bse[0]), rel=1e-8)
    rows = data[member["half"] == "estimation"]
    model = joint_regression(rows, fit.bandwidth, groups=member["leaf"], cov_type="cluster")
    expected = model.cov_params()[: fit.n_leaves, : fit.n_leaves]
    scale = np.sqrt(expected.diagonal())
    # The small-sample factors are per leaf here, so the correlations are what must agree.
    correlation = expected / np.outer(scale, scale)
    for pair in fit.contrasts().itertuples():
        a, b = leaves.iloc[pair.leaf_a - 1], leaves.iloc[pair.leaf_b - 1]
        between = correlation[pair.leaf_a - 1, pair.leaf_b - 1] * a["se"] * b["se"]
        assert between != 0
        assert pair.estimate == pytest.approx(a["estimate"] - b["estimate"])
        assert pair.se**2 == pytest.approx(a["se"] ** 2 + b["se"] ** 2 - 2 * between)


def test_the_joint_test_is_welchs_analysis_of_variance(fit):
    from statsmodels.stats.oneway import anova_generic

    leaves = fit.tidy()
    size = leaves["df"].to_numpy() + 1
    expected = anova_generic(
        leaves["estimate"].to_numpy(), leaves["se"].to_numpy() ** 2 * size, size
    )
    test = fit.heterogeneity_test()
    assert (test.statistic, test.denominator_df) == pytest.approx(
        (expected.statistic, expected.df[1])
    )
    assert test.p_value == pytest.approx(expected.pvalue, rel=1e-6, abs=0)


def test_intervals_use_the_t_quantile_and_the_confidence_level(data):
    from statsmodels.stats.multitest import multipletests

    fit = rd.fit_tree(data, make_design(), rd.TreeOptions(confidence=0.9, bandwidth=None))
    leaves, pairs = fit.tidy(), fit.contrasts()
    margin = stats.t.ppf(0.95, leaves["df"]) * leaves["se"]
    assert leaves["ci_high"].to_numpy() == pytest.approx(leaves["estimate"] + margin)
    assert leaves["p_value"].to_numpy() == pytest.approx(
        2 * stats.t.sf(leaves["estimate"].abs() / leaves["se"], leaves["df"])
    )
    each = (
        2
        * stats.t.cdf(
            (leaves["simultaneous_high"] - leaves["estimate"]) / leaves["se"], leaves["df"]
        )
        - 1
    )
    assert each.prod() == pytest.approx(0.9)
    assert pairs["p_adjusted"].to_numpy() == pytest.approx(
        multipletests(pairs["p_value"], method="holm")[1]
    )


def test_first_stage_reduced_form_and_anderson_rubin_ends(fuzzy_fit, fuzzy_data):
    leaf, rows = fuzzy_fit.tidy().iloc[0], leaf_rows(fuzzy_fit, fuzzy_data, 1)

    def jump(values):
        return rdrobust_numbers(values, rows["x"], fuzzy_fit.bandwidth)[0][[1, 3]]

    assert leaf[["first_stage", "first_stage_se"]].tolist() == pytest.approx(jump(rows["t"]))
    assert leaf[["reduced_form", "reduced_form_se"]].tolist() == pytest.approx(jump(rows["y"]))
    assert leaf["first_stage_f"] == pytest.approx(
        (leaf["first_stage"] / leaf["first_stage_se"]) ** 2
    )
    for end in leaf[["ar_low", "ar_high"]]:
        value, se = jump(rows["y"] - end * rows["t"])
        assert abs(value / se) == pytest.approx(stats.t.ppf(0.975, leaf["df"]))


def test_a_weak_first_stage_warns_and_has_an_unbounded_set():
    data = make_rows(2000)
    data["t"] = np.random.default_rng(1).random(len(data)) < 0.5
    with pytest.warns(rd.RDExploreWarning, match="weak first stage.*'t'"):
        fit = rd.fit_tree(data, make_design(treatment="t"))
    leaf = fit.tidy().iloc[0]
    assert leaf["weak_first_stage"]
    assert (leaf["ar_low"], leaf["ar_high"]) == (-np.inf, np.inf)
    assert "Anderson-Rubin" in fit.verdict()


@pytest.mark.parametrize("criterion", ["centered", "paper"])
def test_the_parametric_estimator_is_ordinary_least_squares(data, criterion):
    options = rd.TreeOptions(estimator="parametric", order=2, vce="hc3", criterion=criterion)
    fit = rd.fit_tree(data, make_design(), options)
    assert fit.n_leaves > 1
    for leaf in fit.tidy().itertuples():
        model = joint_regression(leaf_rows(fit, data, leaf.leaf), np.inf, cov_type="HC3")
        assert (leaf.estimate, leaf.se) == pytest.approx((model.params[0], model.bse[0]))


@pytest.mark.parametrize("fuzzy", [False, True])
def test_parametric_homoskedastic_errors_are_each_sides_classical_ones(data, fuzzy_data, fuzzy):
    import statsmodels.api as sm

    data = fuzzy_data if fuzzy else data
    options = rd.TreeOptions(estimator="parametric", vce="homoskedastic", criterion="paper")
    fit = rd.fit_tree(data, make_design(treatment="t" if fuzzy else None), options)
    leaf, rows = fit.tidy().iloc[0], leaf_rows(fit, data, 1)
    above = (rows["x"] >= 0) * 1.0
    instruments = np.column_stack([above, np.ones(len(rows)), rows["x"], above * rows["x"]])
    regressors = np.column_stack([rows["t"], instruments[:, 1:]])
    two_stage = np.linalg.solve(instruments.T @ regressors, instruments.T @ rows["y"])[0]
    stage = np.linalg.lstsq(instruments, rows["t"])[0][0]
    sides = [rows[above == side] for side in (0, 1)]
    models = [
        sm.OLS(each["y"] - two_stage * each["t"], sm.add_constant(each["x"])).fit()
        for each in sides
    ]
    assert leaf["estimate"] == pytest.approx(two_stage)
    assert leaf["se"] == pytest.approx(np.hypot(*(model.bse.iloc[0] for model in models)) / stage)


def test_stage_trees_are_sharp_trees_of_take_up_and_of_the_outcome(fuzzy_data):
    stages = rd.fit_stage_trees(fuzzy_data, make_design(treatment="t"))
    pd.testing.assert_frame_equal(
        stages.first_stage.tidy(), rd.fit_tree(fuzzy_data, make_design(outcome="t")).tidy()
    )
    assert_leaves_match_rdrobust(stages.intent_to_treat, fuzzy_data)
    assert stages.first_stage.overall()["estimate"] == pytest.approx(0.7, abs=0.15)


@pytest.mark.parametrize("treated", [">=", ">", "<=", "<"])
def test_rows_at_the_cutoff_follow_the_rule_and_effects_are_treated_minus_untreated(treated):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": np.repeat(np.arange(-12, 13), 40)})
    data["y"] = 3 * data.eval(f"x {treated} 0") + 0.1 * data["x"] + rng.normal(0, 0.01, len(data))
    leaf = (
        rd.fit_tree(data, rd.Design("y", "x", 0, treated=treated), rd.TreeOptions(bandwidth=6))
        .tidy()
        .iloc[0]
    )
    assert leaf["estimate"] == pytest.approx(3, abs=0.02)
    assert (leaf["n_below"], leaf["n_above"]) == (
        (200, 240) if treated in (">=", "<") else (240, 200)
    )
