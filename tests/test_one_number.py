"""A quantity has one value, in whichever output it stands."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    leaf_rows,
    make_design,
    make_rows,
    quiet_rdrobust,
    rdrobust_numbers,
    slow_but_the_first,
)

import rdexplore as rd
from rdexplore.base.text import number, p_text
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.tables import readable_scan, readable_splits

REPORTED = ["estimate", "se", "ci_low", "ci_high", "p_value"]


@pytest.mark.parametrize(
    "roles",
    [{}, {"treatment": "t"}, {"weights": "w"}, {"adjust": ["age", "w"]}, {"donut": 0.15}],
    ids=str,
)
@pytest.mark.parametrize("own", [False, True])
def test_a_group_is_rdrobust_on_its_rows(roles, own):
    data = make_rows(fuzzy="treatment" in roles)
    fit = rd.fit_groups(data, make_design(**roles), "region", rd.GroupOptions(group_bandwidths=own))
    overall = fit.overall_effect()
    for group in fit.tidy().itertuples():
        rows = leaf_rows(fit, data, group.leaf)
        names = {"treatment": "fuzzy", "weights": "weights", "adjust": "covs"}
        given = {names[role]: rows[column] for role, column in roles.items() if role in names}
        if own:  # which is the overall effect of those rows
            alone = rd.overall_effect(rows, make_design(**roles))
            expected = [alone.estimate, alone.se]
            if "donut" not in roles:
                theirs = quiet_rdrobust(rows["y"], rows["x"], **given)
                assert expected == pytest.approx(theirs.Estimate.to_numpy()[0, [1, 3]], rel=1e-6)
        else:
            widths = overall.bandwidth, overall.bias_bandwidth
            assert (group.bandwidth, group.bias_bandwidth) == pytest.approx(widths)
            expected = rdrobust_numbers(rows["y"], rows["x"], *widths, **given)[0][[1, 3]]
        assert [group.estimate, group.se] == pytest.approx(expected, rel=1e-6)
    assert 0 <= fit.heterogeneity_test().p_value <= 1


def random_study(seed):
    """Two or three groups, under a random choice of options."""
    rng = np.random.default_rng(seed)
    roles = {}
    for each in (
        {"treatment": "t"},
        {"cluster": "school"},
        {"weights": "w"},
        {"donut": 0.03},
        {"adjust": ["useless"]},
        {"adjust": ["school"], "categorical": ["school"]},
    ):
        roles |= each if rng.random() < 0.35 else {}
    data = make_rows(5000, seed, "treatment" in roles).assign(coin=rng.random(5000) < 0.5)
    gap = rng.choice([-1.5, 1.5]) * data["coin"] + rng.choice([0, 2]) * (data["region"] == "east")
    data["y"] = data["x"] ** 2 + (1 + gap) * data["t"] + 0.6 * rng.normal(size=5000)
    options = rd.TreeOptions(
        order=int(rng.integers(1, 3)),
        kernel=rng.choice(["triangular", "uniform"]).item(),
        confidence=rng.choice([0.9, 0.95]).item(),
    )
    return data, make_design(features=["coin", "region", "age"], **roles), options


@pytest.mark.parametrize("seed", [0, 1, 2, 3, *slow_but_the_first(range(4, 24))])
def test_every_quantity_is_the_same_in_every_output(seed):
    data, design, options = random_study(seed)
    analysis, shared = rd.analyse(data, design, options, checks=False), options.for_all_rows()
    tree, overall = analysis.scan_tree, rd.overall_effect(data, design, shared)
    tree = tree if tree.n_leaves > 1 else tree.split(0, "coin")
    named = rd.fit_groups(data.assign(leaf=tree.membership()["leaf"]), design, "leaf", shared)

    everyone = overall.tidy().iloc[0][REPORTED].tolist()
    for row in (
        tree.nodes().loc[0],
        tree.pooled_effect(),
        named.pooled_effect(),
        tree.prune(0).tidy().iloc[0],
        analysis.tree.overall_effect().tidy().iloc[0],
    ):
        assert row[REPORTED].tolist() == pytest.approx(everyone)

    own = ["estimate", "se", "n_below", "n_above", "bandwidth", "untreated_mean"]
    np.testing.assert_allclose(tree.tidy()[own], named.tidy()[own], rtol=1e-7)
    by_coin = rd.fit_groups(data, design, "coin", shared).tidy()
    shown = by_coin["se"].mask(by_coin["weak_first_stage"]) if design.fuzzy else by_coin["se"]
    np.testing.assert_allclose(rd.effect_along(tree, "coin")["own_se"], shown, rtol=1e-7)

    scans = (
        tree.scan(),
        tree.candidates(),
        analysis.tree.scan(),
        rd.scan_features(data, design, shared),
    )
    for scan in scans:
        assert scan.p_value == pytest.approx(tree.heterogeneity_test().p_value)
        pd.testing.assert_frame_equal(scan.tidy(), tree.candidates().tidy(), rtol=1e-6)

    for fit in (tree, analysis.tree):
        assert_splits_agree_with_their_leaves(fit)
    for split, row in zip(tree.splits().itertuples(), tree.findings.own.splits, strict=True):
        test = tree.candidates(split.node)
        listed = test.tidy().set_index("feature").loc[split.feature]
        assert listed[["difference", "ci_low", "ci_high", "p_adjusted"]].tolist() == pytest.approx(
            [split.difference, split.adjusted_low, split.adjusted_high, split.p_adjusted]
        )
        columns = ["Difference", f"{options.confidence:.0%} interval"]
        shown = readable_splits([row], options.confidence, UNLABELLED).iloc[0][columns].tolist()
        assert shown in readable_scan(test.numbers, UNLABELLED)[columns].to_numpy().tolist()
        assert f"{number(split.difference, split.se)}, adjusted" in tree.summary()
    assert p_text(tree.heterogeneity_test().p_value) in tree.wording.cards()[1].support
    assert rd.load(analysis.to_json().encode()).summary() == analysis.summary()


def assert_splits_agree_with_their_leaves(fit):
    nodes, pairs = fit.nodes(), fit.contrasts().set_index(["leaf_a", "leaf_b"])
    for split in fit.splits().itertuples():
        left, right = nodes[nodes["parent"] == split.node].itertuples()
        assert split.difference == pytest.approx(right.estimate - left.estimate)
        assert split.confirmed == (split.adjusted_low * split.adjusted_high > 0)
        if pd.notna(left.leaf) and pd.notna(right.leaf):
            pair = pairs.loc[left.leaf, right.leaf]
            for name in ("difference", "se", "adjusted_low", "adjusted_high", "p_adjusted"):
                assert pair[name] == pytest.approx(getattr(split, name))
    clear = pairs["p_adjusted"] < 1 - fit.options.confidence
    assert (clear == (pairs["adjusted_low"] * pairs["adjusted_high"] > 0)).all()


def test_both_trees_put_the_categories_of_lower_effect_first():
    for sign, fitting in itertools.product((1, -1), (rd.fit_tree, rd.fit_scan_tree)):
        data = make_rows()
        data["y"] = data["useless"] + sign * 2 * (data["region"] == "south") * data["t"]
        fit = fitting(data, make_design(features=["region"]))
        assert fit.n_leaves == 2
        assert fit.tidy()["estimate"].is_monotonic_increasing


@pytest.mark.parametrize("constant", [0, 1])
def test_a_group_whose_treatment_never_varies_has_no_first_stage(constant):
    for seed in range(16):
        data, rng = make_rows(3000, seed, fuzzy=True), np.random.default_rng([seed, 1])
        data["g"] = rng.integers(0, 2, len(data))
        data["t"] = data["t"].where(data["g"] == 1, constant)
        assert rd.fit_scan_tree(data, make_design(features=["g"], treatment="t")).of_eligibility


def test_the_p_value_of_eligibility_is_not_printed_for_the_treatments_effect():
    data, rng = make_rows().assign(g=lambda rows: rows.index % 2), np.random.default_rng(1)
    data["t"] = 1 * (rng.random(6000) < (data["x"] >= 0) * np.where(data["g"], 0.9, 0.04))
    data["y"] = data["copy"] = 2 * data["t"] + data["useless"]
    fit = rd.fit_scan_tree(data, make_design(features=["g"], treatment="t"))
    assert fit.of_eligibility
    last = fit.with_outcomes(data, ["copy"]).outcomes_table().iloc[-1]
    assert last["y"] == last["copy"] != "< 0.001"
    quoted = [row.effect.estimate for row in fit.findings.own.confirmed]
    assert quoted == pytest.approx(fit.tidy()["reduced_form"].tolist())


def test_a_change_by_hand_keeps_the_other_outcomes(data):
    tree = rd.fit_scan_tree(data, make_design())
    changed = tree.with_outcomes(data, ["w"]).prune(0).split(0, "useless", np.array(0.3))
    expected = tree.prune(0).split(0, "useless", 0.3).with_outcomes(data, ["w"])
    pd.testing.assert_frame_equal(changed.outcomes, expected.outcomes)
    reopened = rd.load(changed.to_json().encode())
    with pytest.warns(rd.RDExploreWarning, match="lacks the other outcomes"):
        assert reopened.prune(0).outcomes is None


@pytest.mark.parametrize("cut", ["yes", "No", True])
def test_a_yes_or_no_feature_is_cut_as_it_is_printed(data, cut):
    data = data.assign(g=data["useless"] > 0)
    tree = rd.fit_scan_tree(data, make_design(features=["g"])).prune(0)
    assert tree.split(0, "g", cut).tidy()["rule"].tolist() == ["g = no", "g = yes"]


def test_a_single_clustered_leaf_keeps_its_error_along_a_feature(data):
    design = make_design(outcome="w", cluster="school", adjust=["school"], categorical=["school"])
    tree = rd.fit_scan_tree(data, replace(design, features=["age"])).prune(0)
    assert rd.effect_along(tree, "age", 3)["se"].tolist() == pytest.approx(
        [tree.tidy()["se"][0]] * 3
    )
