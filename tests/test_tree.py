"""What a fitted tree finds, and what its options do."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import leaf_rows, make_design, make_rows, true_effect

import rdexplore as rd
from rdexplore.engine.search.gate import _undercount


def follows_rule(data, rule):
    """Read a rule as a person would."""
    chosen = pd.Series(True, data.index)
    for clause in rule.split(" and "):
        clause, missing = re.subn(r" or missing$", "", clause.strip("()"))
        name = next(name for name in ("age", "region", "useless") if name in clause)
        if "missing" in clause:
            holds = data[name].isna() != ("not" in clause)
        elif name == "region":
            holds = data[name].isin(re.findall("north|east|south|west", clause))
        else:
            holds = data.eval(clause.replace("≤", "<="))
        chosen &= holds | (bool(missing) & data[name].isna())
    return chosen


def test_the_tree_recovers_simulated_groups(fit, data):
    assert set(fit.nodes()["feature"]) == {"age", "region", ""}
    assert np.mean((fit.predict(data)["estimate"] - true_effect(data)) ** 2) < 0.15
    assert fit.heterogeneity_test().p_value < 1e-6
    assert "confirm that the effect differs" in fit.verdict()
    assert fit.tidy()["share"].sum() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_each_rule_describes_exactly_the_rows_of_its_leaf(seed):
    data, rng = make_rows(seed=seed), np.random.default_rng(seed)
    for name in ("age", "region"):
        data[name] = data[name].mask(rng.random(len(data)) < 0.15)
    fit = rd.fit_tree(data, make_design(), rd.TreeOptions(gate=1)).alternative(leaves=20)
    leaves = fit.membership()["leaf"]
    assert fit.n_leaves > 8
    assert fit.dropped == {}
    assert fit.predict(data)["leaf"].equals(leaves)
    for leaf in fit.tidy().itertuples():
        assert follows_rule(data, leaf.rule).equals(leaves == leaf.leaf), leaf.rule


def test_missingness_itself_can_be_the_group(data):
    hidden = data["useless"] > 0.5
    changed = data.assign(
        y=data["y"] + 9 * hidden * data["t"], useless=data["useless"].mask(hidden)
    )
    fit = rd.fit_tree(changed, make_design(), rd.TreeOptions(max_depth=1))
    assert set(fit.tidy()["rule"]) == {"useless is missing", "useless is not missing"}


def test_marked_codes_and_booleans_split_by_name(data):
    coded = data.assign(
        code=data["region"].map({"north": 1, "south": 2, "east": 3, "west": 4}),
        old=data["age"] > 40,
    )
    fit = rd.fit_tree(coded, make_design(features=["code", "old"], categorical=["code"]))
    clauses = {clause for rule in fit.tidy()["rule"] for clause in rule.split(" and ")}
    assert {"code = 2", "code in {1, 3, 4}", "old = yes", "old = no"} <= clauses
    as_floats = pd.DataFrame({"code": [2.0], "old": [1]})
    assert fit.predict(as_floats)["estimate"].iloc[0] == pytest.approx(5, abs=0.7)


def test_text_is_a_category_even_when_it_spells_whole_numbers_or_yes_and_no(data):
    codes = data["region"].map({"north": "1", "south": "2", "east": "3", "west": "4"})
    worded = data.assign(code=codes, old=np.where(data["age"] > 40, "Yes", "No"))
    fit = rd.fit_tree(worded, make_design(features=["code", "old"]))
    assert {"= 2", "= Yes"} <= set(fit.nodes()["branch"])
    assert len(fit.predict(pd.DataFrame({"code": ["9"], "old": ["Maybe"]}))) == 1


def test_unseen_categories_and_new_missing_values_follow_the_larger_child(fit):
    new = pd.DataFrame(
        {"age": [30, 30, 30], "region": ["north", "atlantis", None], "useless": 0},
        index=["a", "b", "b"],
    )
    predicted = fit.predict(new)
    assert predicted["leaf"].nunique() == 1
    assert predicted.index.tolist() == ["a", "b", "b"]
    assert fit.predict(new.iloc[:0]).empty


def test_incomplete_rows_are_dropped_and_counted_per_column(fuzzy_data):
    data = fuzzy_data.astype({"school": float})
    for name, rows in {"y": range(5), "x": range(3, 10), "t": [20], "school": [30, 31]}.items():
        data.loc[rows, name] = np.nan
    fit = rd.fit_tree(data, make_design(treatment="t", cluster="school"))
    member = fit.membership()
    assert fit.dropped == {"y": 5, "x": 7, "t": 1, "school": 2}
    assert member.index[member["half"] == "dropped"].tolist() == [*range(10), 20, 30, 31]
    assert member["leaf"].isna().sum() == 13
    assert "13 dropped" in fit.summary()


def test_limits_on_rows_depth_and_leaves_hold(data):
    def largest(**options):
        return rd.fit_tree(data, make_design(), rd.TreeOptions(gate=1, **options)).alternative(
            leaves=99
        )

    fit = largest(min_rows=60)
    assert (
        fit.tidy()[["n_below", "n_above", "n_below_training", "n_above_training"]].min().min() >= 60
    )
    near = leaf_rows(fit, data, 1, "training").query("-@fit.bandwidth < x < 0")
    assert fit.tidy().loc[0, "n_below_training"] == len(near)
    assert largest(max_depth=2).nodes()["depth"].max() == 2
    assert largest(max_leaves=5).n_leaves == 5


def test_one_leaf_says_why(data):
    def reason(rows, features, **options):
        fit = rd.fit_tree(rows, make_design(features=features), rd.TreeOptions(**options))
        assert fit.heterogeneity_test().reason
        assert fit.contrasts().empty
        return fit.one_leaf_reason

    assert reason(data, ["useless"]) == "no evidence"
    assert reason(data, ["useless"], gate=1, pruning="1se", criterion="centered") == "pruned"
    assert reason(data.head(120), ["age"]) == "too few rows"
    assert reason(data, ["age"], max_depth=0) == "limits"


def test_the_lowest_emse_is_chosen_and_its_terms_add_up(data):
    fit = rd.fit_tree(data, make_design(), rd.TreeOptions(criterion="centered"))
    curve, path = fit.emse_curve(), fit.pruning_path()
    assert len(curve) == 10
    assert curve.loc[curve["emse"].idxmin(), ["bandwidth", "leaves"]].tolist() == [
        fit.bandwidth,
        fit.n_leaves,
    ]
    assert curve[["squared_bias", "variance", "heterogeneity"]].sum(
        axis=1
    ).to_numpy() == pytest.approx(curve["emse"])
    assert path.loc[path["chosen"], "emse"].item() == pytest.approx(path["emse"].min())


def test_the_emse_terms_estimate_what_they_stand_for():
    ratios = []
    for seed in range(12):
        data = make_rows(seed=seed)
        fit = rd.fit_tree(data, make_design(), rd.TreeOptions(bandwidth=0.5))
        terms, leaves = fit.emse_curve().iloc[0], fit.tidy()
        variance = (leaves["share"] * leaves["se"] ** 2).sum()
        ratios.append(
            [-terms["heterogeneity"] / true_effect(data).var(), terms["variance"] / variance]
        )
    assert np.mean(ratios, axis=0) == pytest.approx([1, 1], abs=0.12)


def test_the_one_standard_error_rule_takes_the_smallest_tree_within_one(data):
    options = rd.TreeOptions(gate=1, pruning="1se", criterion="paper", bandwidth=0.6)
    path = rd.fit_tree(data, make_design(), options).pruning_path()
    best = path.loc[path["emse"].idxmin()]
    assert (
        path.query("chosen")["leaves"].item()
        == path.loc[path["emse"] <= best["emse"] + best["emse_se"], "leaves"].min()
    )


def test_a_bandwidth_that_cannot_be_fitted_is_marked_and_skipped(data):
    fit = rd.fit_tree(data, make_design(), rd.TreeOptions(bandwidth=[0.5, 1e-4, 0.004]))
    assert [bool(each) for each in fit.emse_curve()["skipped"]] == [True, True, False]
    assert fit.bandwidth == 0.5


def test_the_optimiser_does_about_as_well_as_a_fine_grid():
    drawn = rd.simulate_data("1", 10_000, useless_features=0)

    def lowest(bandwidth):
        fit = rd.fit_tree(
            drawn.data,
            drawn.design,
            rd.TreeOptions(bandwidth=bandwidth, max_depth=0, criterion="centered"),
        )
        return fit.emse_curve()["emse"].min()

    assert lowest("optimize") <= 1.05 * lowest(np.geomspace(0.02, 1, 60))


def test_cross_validation_picks_the_order_that_the_curve_needs():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 5000)
    data = pd.DataFrame(
        {"x": x, "y": 9 * x * np.abs(x) + rng.normal(0, 0.1, 5000), "z": rng.random(5000)}
    )
    fit = rd.fit_tree(
        data, make_design(features=["z"]), rd.TreeOptions(order=[0, 1, 2], bandwidth=0.9)
    )
    assert fit.order == 2
    assert fit.emse_curve()["order"].tolist() == [0, 1, 2]


def test_thousands_of_fixed_effects_and_a_covariate_remove_noise_not_the_effect():
    data, rng = make_rows(60_000), np.random.default_rng(1)
    data["town"] = rng.integers(0, 2000, len(data))
    data["y"] += rng.normal(0, 5, 2000)[data["town"]] + 4 * data["w"]
    plain = rd.fit_tree(data, make_design(), rd.TreeOptions(bandwidth=0.6))
    design = make_design(adjust=["town", "w"], categorical=["town"])
    adjusted = rd.fit_tree(data, design, rd.TreeOptions(bandwidth=0.6))
    assert adjusted.overall()["se"] < 0.3 * plain.overall()["se"]
    assert np.mean((adjusted.predict(data)["estimate"] - true_effect(data)) ** 2) < 0.05


def test_another_tree_is_exploratory_and_equals_a_fit_at_that_bandwidth(fit, data):
    width = fit.emse_curve().query("not chosen")["bandwidth"].iloc[-1]
    other = fit.alternative(bandwidth=width, leaves=1)
    fixed = rd.fit_tree(data, make_design(), rd.TreeOptions(bandwidth=width, max_depth=0))
    assert other.tidy()["estimate"].item() == pytest.approx(fixed.tidy()["estimate"].item())
    assert other.exploratory
    assert "Exploratory" in other.summary()
    assert not fit.alternative().exploratory


@pytest.mark.parametrize("fitter", [rd.fit_tree, rd.fit_forest])
def test_progress_rises_to_one_and_can_cancel(data, fitter):
    seen = []
    fitter(data, make_design(), None, lambda done, step: seen.append(done))
    assert len(seen) > 20
    assert seen == sorted(seen)
    assert seen[-1] == 1
    with pytest.raises(rd.Cancelled):
        fitter(data, make_design(), None, lambda done, step: done < 0.5)


@pytest.mark.slow
def test_the_library_prints_nothing_and_never_imports_streamlit():
    code = (
        "import sys, rdexplore as rd; [getattr(rd, name) for name in rd.__all__];"
        "data, design = rd.load_sample('senate'); data['margin'] = data['margin'].round();"
        "rd.run_checks(rd.fit_tree(data, design)); assert 'streamlit' not in sys.modules"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout == ""


def test_copies_of_rows_in_a_cluster_add_no_precision_to_the_search(data):
    copies = data.loc[data.index.repeat(8)].reset_index(names="original")
    options = rd.TreeOptions(bandwidth=0.5, max_depth=0)
    variances = [
        rd.fit_tree(rows, make_design(cluster=cluster), options).emse_curve()["variance"].item()
        for rows, cluster in ((data, None), (copies, "original"))
    ]
    assert variances[1] == pytest.approx(variances[0], rel=0.2)


def root_gate(data, **roles):
    options = rd.TreeOptions(bandwidth=0.6, folds=2)
    return rd.fit_tree(data, make_design(**roles), options).numbers.search.gate.p_value


def test_the_gate_is_not_fooled_by_shocks_that_a_features_clusters_share():
    passed = 0
    for seed in range(20):
        data, rng = make_rows(seed=seed), np.random.default_rng(100 + seed)
        data["school"] %= 100
        data["flag"] = rng.random(len(data)) < 0.5
        # Opposite shocks in the two groups cancel at the root, so its design effect is 1.
        shock = rng.normal(0, 2, 100)[data["school"]] * (2 * data["flag"] - 1)
        data["y"] = data["useless"] + shock * data["t"]
        passed += root_gate(data, features=["flag"], cluster="school") < 0.1
    assert passed <= 5


@pytest.mark.slow
def test_the_gate_counts_a_numbers_cuts_in_full():
    passed = [
        root_gate(rows.assign(y=rows["age"] % 7), features=["useless"]) < 0.1
        for rows in (make_rows(4000, seed) for seed in range(150))
    ]
    assert np.mean(passed) <= 0.1
    assert _undercount(1e-4, 14.0) == pytest.approx(2.3, abs=0.1)


def test_no_leaf_rests_on_a_few_clusters_or_a_weak_first_stage(data, fuzzy_data):
    few = data.assign(
        school=data["school"].where(data["age"] <= 40, data["school"] % 8), old=data["age"] > 40
    )
    assert rd.fit_tree(few, make_design(features=["old"], cluster="school")).n_leaves == 1
    rows = fuzzy_data.assign(old=fuzzy_data["age"] > 40)
    design = make_design(features=["old"], treatment="t")
    leaves = [
        rd.fit_tree(rows, design, rd.TreeOptions(min_first_stage_f=f)).n_leaves for f in (20, 1e4)
    ]
    assert leaves == [2, 1]


def test_shares_follow_the_sampling_weights(data):
    data = data.assign(w=data["w"] * data["age"])
    fit = rd.fit_tree(data, make_design(weights="w"))
    expected = data["w"].groupby(fit.membership()["leaf"]).sum() / data["w"].sum()
    assert fit.tidy()["share"].to_numpy() == pytest.approx(expected)


def test_groups_that_the_estimation_half_does_not_bear_out_are_not_confirmed(fit, data):
    held = fit.membership()["half"] == "estimation"
    again = rd.fit_tree(data.assign(y=data["y"].mask(held, data["w"])), make_design())
    assert again.n_leaves == fit.n_leaves
    assert "do not confirm" in again.verdict()


def test_a_covariate_also_takes_noise_out_of_the_treatment(fuzzy_data):
    dosed = fuzzy_data.assign(t=fuzzy_data["t"] + fuzzy_data["w"])
    plain, adjusted = (
        rd.fit_tree(dosed, make_design(treatment="t", adjust=each), rd.TreeOptions(bandwidth=0.5))
        for each in ([], ["w"])
    )
    assert adjusted.overall()["first_stage_se"] < 0.6 * plain.overall()["first_stage_se"]
