import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import (
    leaf_rows,
    make_design,
    make_rows,
    odd_data_and_design,
    quiet_rdrobust,
    rdrobust_numbers,
    run_script,
    true_effect,
    with_dummies,
)

import rdexplore as rd
from benchmarks.scan_tree_designs import hard, varied
from rdexplore.engine.estimation.records import Estimate
from rdexplore.reports.gallery import draw, gallery
from rdexplore.reports.scripts import Origin, python_script, r_script

FIXED = rd.GroupOptions(bandwidth=0.8)


@pytest.fixture(scope="module")
def tree(data):
    return rd.fit_scan_tree(data, make_design())


def plain_rows(n, seed, effect=lambda data: 1.0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.uniform(-1, 1, n), "z": rng.random(n)})
    data = data.assign(coin=rng.integers(0, 2, n), area=rng.choice([*"abcdefghijkl"], n))
    data["truth"] = effect(data)
    return data.assign(y=data["x"] + (data["x"] >= 0) * data["truth"] + rng.normal(size=n))


PLAIN = rd.Design("y", "x", 0, ["z", "coin", "area"])


def test_it_finds_the_true_groups_and_their_effects(tree, data):
    assert tree.n_leaves == 4
    assert set(tree.splits()["feature"]) == {"age", "region"}
    found = tree.predict(data)
    assert true_effect(data).between(found["ci_low"], found["ci_high"]).all()
    assert (found["leaf"] == tree.membership()["leaf"]).all()
    assert (tree.membership()["half"] == "estimation").all()
    assert tree.nodes().loc[tree.tidy()["node"], "leaf"].tolist() == [1, 2, 3, 4]
    assert "useless" not in tree.verdict()


@pytest.mark.parametrize(
    ("roles", "options", "settings"),
    [
        ({}, {}, {}),
        ({"treatment": "t"}, {}, {"fuzzy": "t"}),
        ({"weights": "w"}, {"order": 2, "kernel": "uniform"}, {"weights": "w"}),
        ({"donut": 0.05}, {"bandwidth": None, "group_bandwidths": True}, {}),
    ],
)
def test_a_leaf_is_rdrobusts_estimate_on_its_rows(roles, options, settings):
    data = make_rows(fuzzy="treatment" in roles)
    fit = rd.fit_scan_tree(data, make_design(**roles), rd.GroupOptions(**options))
    assert fit.n_leaves > 1
    for leaf in fit.tidy().itertuples():
        rows = leaf_rows(fit, data, leaf.leaf)
        given = {name: rows[column] for name, column in settings.items()}
        given |= {"p": fit.order, "kernel": fit.options.kernel}
        widths = leaf.bandwidth, leaf.bias_bandwidth
        numbers, counts = rdrobust_numbers(rows["y"], rows["x"], *widths, **given)
        assert (leaf.estimate, leaf.se) == pytest.approx((numbers[1], numbers[3]), rel=1e-6)
        assert [leaf.n_below, leaf.n_above] == counts


def test_with_fixed_effects_a_leaf_is_the_regression_with_dummies(data):
    design = make_design(adjust=["school"], categorical=["school"], cluster="school")
    fit = rd.fit_scan_tree(data, design, FIXED)
    assert fit.n_leaves == 4
    expected = with_dummies(leaf_rows(fit, data, 2), 0.8, ["school"]).params[0]
    assert fit.tidy()["estimate"][1] == pytest.approx(expected)


@pytest.mark.parametrize("features", [["useless"], []])
def test_with_one_leaf_it_is_the_overall_effect(data, features):
    fit = rd.fit_scan_tree(data, make_design(features=features))
    theirs, leaf = quiet_rdrobust(data["y"], data["x"]), fit.tidy().iloc[0]
    assert (fit.n_leaves, leaf["widening"]) == (1, 1)
    assert [leaf["ci_low"], leaf["ci_high"]] == pytest.approx(theirs.ci.iloc[2].tolist())
    assert fit.predict(data.head(1))["estimate"].item() == fit.overall_effect().estimate
    assert f"b = {float(theirs.bws.iloc[1, 0])!r}"[:12] in r_script(fit)
    assert 'vce = "nn"' in r_script(fit)
    assert "for comparison only" not in fit.summary()


def test_finding_nothing_says_what_could_have_been_found():
    fit = rd.fit_scan_tree(plain_rows(3000, 0), PLAIN)
    for words in ("We searched three features, and found no", "could easily have been missed"):
        assert words in fit.verdict()
    assert fit.heterogeneity_test().p_value == fit.candidates().p_value > 0.05


@pytest.mark.slow
def test_the_detectable_difference_is_found_about_four_times_in_five():
    design, found = rd.Design("y", "x", 0, ["coin", "z"]), []
    for seed in range(120):
        data = plain_rows(1500, seed)
        size = rd.fit_scan_tree(data, design, FIXED).candidates().cuts("coin")["detectable"].item()
        data["y"] += size * data["coin"] * (data["x"] >= 0)
        found.append(rd.fit_scan_tree(data, design, FIXED).n_leaves > 1)
    assert 0.7 < np.mean(found) < 0.9


def test_with_few_rows_each_cuts_detectable_difference_follows_its_own_error():
    design = rd.Design("y", "x", 0, ["z"])
    for seed in range(12):
        tree = rd.fit_scan_tree(plain_rows(600, seed), design)
        cuts = tree.candidates().cuts("z")
        # The second step alone needs 2.8 standard errors, and the first seldom much more.
        assert (cuts["detectable"] / cuts["se"]).between(2.8, 3.8).all()


def test_it_owes_nothing_to_the_rows_order_or_the_outcomes_unit(tree, data):
    shuffled = rd.fit_scan_tree(data.sample(frac=1, random_state=1), make_design())
    pd.testing.assert_frame_equal(shuffled.tidy(), tree.tidy())
    scaled = rd.fit_scan_tree(data.assign(y=1e6 + 50 * data["y"]), make_design()).tidy()
    assert scaled["rule"].tolist() == tree.tidy()["rule"].tolist()
    np.testing.assert_allclose(scaled["ci_high"], 50 * tree.tidy()["ci_high"], rtol=1e-4)


@pytest.mark.parametrize("gap", [1.2, 30])
def test_categories_group_by_their_effects(gap):
    data = plain_rows(12_000, 1, lambda data: gap * data["area"].isin([*"acfhk"]))
    fit = rd.fit_scan_tree(data, PLAIN)
    assert "area in {a, c, f, h, k}" in fit.tidy()["rule"].tolist()
    with pytest.warns(rd.RDExploreWarning):
        unseen = fit.predict(pd.DataFrame({"area": ["new", None, "b"]}))
    assert unseen["leaf"].nunique() == 1  # they follow the larger group


@pytest.mark.slow
def test_a_grouping_that_barely_wins_pays_for_all_groupings():
    """Its critical value is above 5 and a plain cut's near 3, whose factor is about 2."""
    samples = (varied("40 categories", 1.0, 5000, seed) for seed in range(50))
    fits = (rd.fit_scan_tree(each.data, each.design) for each in samples)
    splits = [fit.numbers.splits[0] for fit in fits if fit.n_leaves > 1]
    grouped = [each.evidence.inflation for each in splits if 5 < len(each.cut.levels) < 35]
    assert len(grouped) > 2
    assert min(grouped) > 2.4


def test_a_cut_is_refined_only_where_the_data_can_place_it():
    for step in (0.35, 0.5):
        data = plain_rows(20_000, 2, lambda data, step=step: 3.0 * (data["z"] > step))
        assert rd.fit_scan_tree(data, PLAIN).nodes()["cut"][0] == pytest.approx(step, abs=0.011)


def test_a_stand_in_is_not_named():
    fit = rd.fit_scan_tree(*rd.load_sample("schools"))
    assert set(fit.splits()["feature"]) == {"area", "internet_at_home"}
    assert "household_income" not in fit.verdict()


def test_missing_values_can_be_a_group():
    data = plain_rows(6000, 3, lambda data: 2.0 * data["coin"])
    data["z"] = data["z"].mask(data["coin"] == 1)
    rules = rd.fit_scan_tree(data, rd.Design("y", "x", 0, ["z"])).tidy()["rule"]
    assert rules.tolist() == ["z is not missing", "z is missing"]


def test_a_difference_in_curvature_is_not_taken_for_one_in_the_effect():
    data = plain_rows(8000, 4)
    data["y"] += 6 * data["coin"] * np.sign(data["x"]) * data["x"] ** 2
    fit = rd.fit_scan_tree(data, PLAIN, FIXED)
    assert fit.n_leaves == 1
    assert "coin shows before bias correction but not after it" in fit.verdict()


@pytest.mark.slow
def test_false_splits_are_rare_and_true_ones_are_covered():
    splits, covered = [], []
    for seed in range(150):
        splits.append(rd.fit_scan_tree(plain_rows(1200, seed), PLAIN, FIXED).n_leaves > 1)
        data = plain_rows(1200, seed, lambda data: 2.5 * data["z"])
        found = rd.fit_scan_tree(data, PLAIN, FIXED).predict(data)
        truth = data["truth"].groupby(found["leaf"]).transform("mean")
        covered.append(truth.between(found["ci_low"], found["ci_high"]).mean())
    assert np.mean(splits) <= 0.08
    assert np.mean(covered) >= 0.93


@pytest.mark.slow
def test_a_splits_interval_excludes_zero_just_when_its_test_rejects():
    for seed in range(25):
        fit = rd.fit_scan_tree(
            plain_rows(2000, seed, lambda data: 0.7 * data["coin"]), PLAIN, FIXED
        )
        top = fit.candidates(0).tidy().iloc[0]
        assert (
            (top["ci_low"] * top["ci_high"] > 0) == (top["p_adjusted"] < 0.05) == (fit.n_leaves > 1)
        )
        assert fit.candidates(0).tidy()["p_adjusted"].is_monotonic_increasing


def test_a_narrow_win_widens_intervals_and_a_clear_one_does_not(tree):
    assert tree.tidy()["widening"].max() < 1.1
    fits = (
        rd.fit_scan_tree(plain_rows(2000, seed, lambda data: 0.7 * data["coin"]), PLAIN, FIXED)
        for seed in range(25)
    )
    narrow = next(each for each in fits if 0.01 < each.heterogeneity_test().p_value < 0.05)
    leaves = narrow.tidy()
    gap = narrow.numbers.after_search(Estimate(0.0, 1.0, np.inf), {1: -1, 2: 1})
    assert leaves["widening"].min() > 1.2
    assert ((leaves["ci_high"] - leaves["estimate"]) / leaves["se"]).min() > 1.2 * 1.96
    assert gap.inflation > leaves["widening"].max()
    assert ((leaves["p_value"] < 0.05) == (leaves["ci_low"] * leaves["ci_high"] > 0)).all()


def weak_rows(gap):
    data, rng = plain_rows(3000, 5, lambda data: gap * data["coin"]), np.random.default_rng(6)
    return data.assign(t=rng.random(3000) < 0.4 + 0.08 * (data["x"] >= 0))


def test_with_weak_first_stages_it_tests_eligibility_and_says_so():
    design, data = rd.Design("y", "x", 0, ["z", "coin"], treatment="t"), weak_rows(2.0)
    assert np.isnan(rd.scan_features(data, design, rd.GroupOptions(bandwidth=None)).p_value)
    for options in (None, FIXED):
        assert "effect of eligibility differs" in rd.scan_features(data, design, options).verdict()
    fit, sharp = rd.fit_scan_tree(data, design, FIXED), rd.Design("y", "x", 0, ["z", "coin"])
    plain, leaves = rd.fit_scan_tree(data, sharp, FIXED), fit.tidy()
    assert fit.of_eligibility
    np.testing.assert_allclose(
        leaves[["reduced_form", "reduced_form_low", "reduced_form_high"]],
        plain.tidy()[["estimate", "ci_low", "ci_high"]],
    )
    assert fit.splits()["difference"].item() == pytest.approx(plain.splits()["difference"].item())
    told = fit.verdict(), rd.latex_tables(fit), rd.methods_text(fit), fit.candidates().verdict()
    assert all("effect of eligibility" in each for each in told)
    assert f"{leaves['reduced_form'][1]:.2f}" in rd.figures.tree_diagram(fit).data[0].text[2]
    nothing = rd.fit_scan_tree(weak_rows(0.0), design, FIXED)
    assert "no group with a clearly different effect of eligibility" in nothing.verdict()


def test_a_strong_first_stage_compares_effects_although_take_up_differs():
    data, rng = plain_rows(8000, 7), np.random.default_rng(8)
    data["t"] = (data["x"] >= 0) & (rng.random(8000) < 0.5 + 0.4 * data["coin"])
    data["y"] = 3 * data["t"] + rng.normal(size=8000)
    fit = rd.fit_scan_tree(data, rd.Design("y", "x", 0, ["coin"], treatment="t"))
    assert (fit.of_eligibility, fit.n_leaves) == (False, 1)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda data: data.head(70), "too few rows"),
        (lambda data: data.assign(z=1.0, coin=1, area="a"), "does not vary near the cutoff"),
        (lambda data: data.assign(y=2.0 * (data["x"] >= 0) + data["x"]), "outcome does not vary"),
    ],
)
def test_what_cannot_be_tested_is_called_untested(change, reason):
    fit = rd.fit_scan_tree(change(plain_rows(2000, 9)), PLAIN)
    assert fit.heterogeneity_test().reason
    assert "could not be tested" in fit.verdict()
    assert reason in fit.verdict()
    assert "no clear difference" not in fit.verdict()


def test_a_bandwidth_without_rows_is_refused_by_name(data):
    with pytest.raises(rd.RDExploreError, match=r"Cannot estimate an effect from .*'x'"):
        rd.fit_scan_tree(data, make_design(), rd.GroupOptions(bandwidth=1e-9))


def test_another_outcome_keeps_the_groups_and_their_widening(tree, data):
    more = data.assign(other=data["y"].mask(data["useless"] > 2) + data["w"])
    other = tree.split(tree.tidy()["node"][0], "useless").for_outcome(more, "other")
    assert other.n_leaves == 5
    assert other.tidy()["widening"].max() > 2
    assert "grown for y, not for this outcome" in other.verdict()
    with pytest.raises(rd.RDExploreError, match="grown for 'y'"):
        other.prune(0)
    pd.testing.assert_frame_equal(rd.load(other.to_json().encode()).tidy(), other.tidy())
    assert tree.with_outcomes(more, ["other"]).outcomes_table().shape == (6, 3)


def test_it_is_a_result_like_the_others(tree):
    assert set(rd.run_checks(tree).verdicts()["node"]) == {0, *tree.tidy()["node"]}
    assert all(len(draw(tree, each).data) for each in gallery(tree))
    assert len(tree.contrasts()) == 6
    assert rd.effect_along(tree, "age")["estimate"].iloc[-1] > 3
    assert len(rd.describe_node(tree, 1)) > 2
    assert "parametric bootstrap" in rd.methods_text(tree, appendix=True)
    assert "Reguly" not in rd.methods_text(tree)
    assert "allowing for the search" in rd.html_report(tree)
    assert rd.word_document(tree).startswith(b"PK")
    assert pickle.loads(pickle.dumps(tree)).summary() == tree.summary()
    study = rd.simulate(["2"], [5000], ["scan-tree"], replications=4, n_jobs=1).iloc[0]
    assert (study["failed"], study["mse"] < 0.002) == (0, True)


def test_it_can_be_cancelled(data):
    with pytest.raises(rd.Cancelled):
        rd.fit_scan_tree(data, make_design(), progress=lambda done, _: done < 0.3)


def share_found(kind, gap, samples, n=5000):
    draws = (hard(kind, gap, n, seed) for seed in range(samples))
    splits = (rd.fit_scan_tree(each.data, each.design).splits()["feature"] for each in draws)
    return np.mean([("c1" in set(each)) if gap else len(each) > 0 for each in splits])


def test_a_score_per_cluster_can_be_searched():
    assert share_found("a score per cluster", 8.0, 12) > 0.6


def test_a_feature_that_differs_only_in_curvature_hides_no_other():
    assert share_found("curvature along another feature", 0.25, 12, 20_000) > 0.9


@pytest.mark.slow
def test_unequal_clusters_seldom_split_falsely():
    assert share_found("unequal clusters", 0.0, 150) <= 0.06


# By hand


def test_a_split_by_hand_makes_a_new_tree_with_wider_intervals(tree, data):
    node = tree.tidy()["node"][0]
    changed = tree.split(node, "useless", 0.25)
    assert (tree.n_leaves, changed.n_leaves) == (4, 5)
    leaves = changed.tidy()
    assert leaves["by_hand"].tolist() == [True, True, False, False, False]
    assert leaves["rule"][1].endswith("useless > 0.25")
    assert leaves["widening"][:2].min() > 2
    assert leaves["ci_low"][2:].tolist() == tree.tidy()["ci_low"][1:].tolist()
    rows = leaf_rows(changed, data, 2)
    overall = tree.overall_effect()
    widths = overall.bandwidth, overall.bias_bandwidth
    expected = rdrobust_numbers(rows["y"], rows["x"], *widths)[0][1]
    assert leaves["estimate"][1] == pytest.approx(expected)
    assert "the split made by hand shows no clear difference" in changed.verdict()
    assert "Bonferroni" in rd.methods_text(changed, appendix=True)
    pd.testing.assert_frame_equal(changed.prune(node).tidy(), tree.tidy())


def test_by_default_a_split_is_at_the_candidates_strongest_cut(tree):
    node = tree.tidy()["node"][0]
    best = tree.candidates(node).tidy().set_index("feature").loc["useless"]
    assert tree.split(node, "useless").nodes()["cut"][node] == best["cut"]
    assert tree.candidates(node).verdict().startswith("Where ")


def test_a_pruned_split_that_is_put_back_keeps_its_intervals(tree):
    stump = tree.prune(0)
    assert stump.tidy()["estimate"].item() == tree.overall_effect().estimate
    assert "pruned by hand, to 1 group" in stump.verdict()
    again = stump.split(0, tree.nodes()["feature"][0])
    pd.testing.assert_frame_equal(again.tidy(), tree.prune(2).prune(1).tidy())
    assert not again.tidy()["by_hand"].any()


@pytest.mark.slow
def test_the_best_looking_split_of_nothing_is_still_covered():
    covered, unwidened = [], []
    for seed in range(100):
        fit = rd.fit_scan_tree(plain_rows(1500, seed), PLAIN, FIXED).prune(0)
        cuts = fit.candidates().cuts("z")
        best = cuts.loc[(cuts["difference"] / cuts["se"]).abs().idxmax()]
        leaves = fit.split(0, "z", best["cut"] + 1e-9).tidy()
        covered.append((leaves["ci_low"] < 1).all() and (leaves["ci_high"] > 1).all())
        unwidened.append(((leaves["estimate"] - 1).abs() < 1.96 * leaves["se"]).all())
    assert np.mean(covered) >= 0.97
    assert np.mean(unwidened) < 0.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((99, "age"), "node must be a whole number from 0 to 6"),
        ((0, "height"), "'height' is not one of this fit's features"),
        ((0, "age", 1000), "it has 0 rows on one side of the cutoff"),
        ((0, "age", "old"), "The cut of 'age'"),
        ((0, "age", "2020-01-01"), "must be a number"),
        ((0, "age", float("nan")), "The cut of 'age'"),
        ((0, "age", [30, 40]), "The cut of 'age'"),
        ((0, "region", ["south", "moon"]), "has no category 'moon'"),
        ((0, "region", [None]), "has no category 'None'"),
    ],
)
def test_a_split_that_cannot_be_made_says_why(tree, arguments, message):
    with pytest.raises(rd.RDExploreError, match=message):
        tree.split(*arguments)


def test_changes_by_hand_survive_saving_and_reach_the_script(tmp_path, monkeypatch):
    data, design = odd_data_and_design()
    moments = pd.Timestamp("2020-01-01") + pd.to_timedelta(data["w"] * 1e5, unit="s").dt.round("s")
    data = data.assign(when=moments, gaps=data["useless"].mask(data["school"] % 3 == 0))
    data[design.outcome] += 3 * data["t"] * (data["w"] > 1.7)
    design = rd.Design(design.outcome, design.running, 0, [*design.features, "when", "gaps"])
    data.to_parquet(tmp_path / "rows.parquet")
    fit = rd.fit_scan_tree(data, design).prune(1)
    assert "when" in set(fit.splits()["feature"])
    fit = fit.split(1, design.features[1], ["north", "east"])
    fit = fit.split(len(fit.nodes()) - 1, "gaps", [])
    fit = fit.split(len(fit.nodes()) - 2, "when", "2020-01-02 03:00")
    script = python_script(fit, Origin("file", "rows.parquet"))
    for again in (rd.load(fit.to_json().encode()), run_script(script, tmp_path, monkeypatch)):
        pd.testing.assert_frame_equal(again.tidy(), fit.tidy())
        assert again.summary() == fit.summary()
