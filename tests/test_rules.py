"""The rules between the formulas: what is allowed for, what is refused, and what is carried on."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows
from scipy import stats

import rdexplore as rd
from rdexplore.base.text import p_cell
from rdexplore.engine.estimation.absorbed import Absorbed
from rdexplore.reports import scripts

FIXED = rd.GroupOptions(bandwidth=0.8)


def noise(n=6000, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.uniform(-1, 1, n), "y": rng.normal(size=n)})
    return data.assign(area=rng.choice([*"abcdefghijkl"], n), coin=rng.integers(0, 2, n))


def test_categories_picked_by_hand_count_as_every_such_choice():
    stump = rd.fit_scan_tree(noise(), rd.Design("y", "x", 0, ["area"]), FIXED).prune(0)
    # Half of the level goes to this depth, and each cut has two sides. Single categories take half
    # of that, and the five larger sizes share the rest.
    for picked, ways in ((["a"], 12 * 2), ([*"abcd"], math.comb(12, 4) * 10)):
        leaf = stump.split(0, "area", picked).tidy().iloc[1]
        expected = stats.t.isf(0.025 / (4 * ways), leaf["df"])
        assert (leaf["ci_high"] - leaf["estimate"]) / leaf["se"] == pytest.approx(expected)


def test_a_nodes_test_has_its_share_of_the_level(data):
    fit = rd.fit_scan_tree(data, make_design(), FIXED)
    context, tree = fit._context, fit.numbers
    near = context.near_rows((0.8, 0.8), False, tree.search.procedure)
    test = context.test(tree.search, tree.splits, len(tree.groups) - 1)
    share = len(test.node.rows) / len(near.rows)
    assert share < 0.5
    assert test.level == pytest.approx(0.05 * share)
    (strongest, *_), law = test.order, test.law
    alone = float(law.p_value(test.log_weighted_p[strongest]))
    assert test.first_p(strongest) == pytest.approx(min(alone / share, 1))
    at_the_level = float(law.p_value(np.log(law.critical_p(test.level))))
    assert at_the_level == pytest.approx(0.05 * share, rel=0.01)


def test_a_mean_effect_is_widened_as_its_leaf_is():
    fit = rd.fit_scan_tree(noise(), rd.Design("y", "x", 0, ["coin", "area"]), FIXED)
    fit = fit.prune(0).split(0, "coin")
    columns = ["estimate", "ci_low", "ci_high"]
    assert fit.tidy()["widening"].min() > 1.2
    np.testing.assert_allclose(rd.effect_along(fit, "coin")[columns], fit.tidy()[columns])


def test_a_split_by_hand_needs_enough_clusters_in_each_group():
    data = noise().assign(site=lambda rows: rows.index % 60)
    design = rd.Design("y", "x", 0, ["rank"], cluster="site")
    stump = rd.fit_scan_tree(data.assign(rank=data["site"]), design, FIXED).prune(0)
    with pytest.raises(rd.RDExploreError, match="it has 9 clusters, and needs 10"):
        stump.split(0, "rank", 8.5)
    assert stump.split(0, "rank", 9.5).n_leaves == 2


@pytest.mark.parametrize(("vce", "power"), [("cr2", 0.5), ("cr3", 1.0)])
def test_absorbed_errors_allow_for_groups_that_span_clusters(vce, power):
    data = noise(900).assign(site=lambda rows: rows.index % 30, pair=lambda rows: rows.index // 3)
    design = rd.Design("y", "x", 0, cluster="site", adjust=["pair"], categorical=["pair"])
    overall = rd.overall_effect(data, design, rd.GroupOptions(bandwidth=1, vce=vce))
    rows, estimator = overall.drawn.rows, overall.drawn.estimator
    absorbed = Absorbed(rows, 1.0, estimator)
    fit, root, scores = absorbed.fit(2), np.sqrt(absorbed.weights), []
    for site in range(30):
        own = rows.cluster == site
        basis = fit.basis[:, own] * root[own]
        values, vectors = np.linalg.eigh(np.eye(own.sum()) - basis.T @ basis)
        enlarged = (vectors * values**-power) @ vectors.T @ (root * fit.residuals[0])[own]
        scores.append((fit.row_weights / root)[own] @ enlarged)
    for_the_groups = math.sqrt((900 - 1) / (900 - 300))
    assert overall.se == pytest.approx(for_the_groups * np.linalg.norm(scores), rel=1e-6)


def test_a_tree_of_eligibility_is_still_one_when_reopened():
    data, rng = noise(), np.random.default_rng(1)
    data["t"] = rng.random(len(data)) < 0.4 + 0.08 * (data["x"] >= 0)
    data["y"] += 2 * data["coin"] * (data["x"] >= 0)
    fit = rd.fit_scan_tree(data, rd.Design("y", "x", 0, ["coin"], treatment="t"))
    again = rd.load(fit.to_json().encode())
    assert (fit.of_eligibility, again.of_eligibility, again.n_leaves) == (True, True, 2)
    pd.testing.assert_frame_equal(again.splits(), fit.splits())


def test_r_and_stata_redo_each_leaf_from_its_estimation_half_alone(fit):
    for script, call in ((scripts.stata_script, "rdrobust rd_y"), (scripts.r_script, "d <- ")):
        lines = [line for line in script(fit).splitlines() if line.startswith(call)]
        rows = [re.search(r'half == "estimation" & leaf == (\d+)', line) for line in lines]
        assert [int(each[1]) for each in rows] == fit.tidy()["leaf"].tolist()


def test_a_split_below_an_unconfirmed_one_confirms_no_group():
    data = noise()
    data["y"] += 3 * data["coin"] * (data["x"] >= 0)
    stump = rd.fit_scan_tree(data, rd.Design("y", "x", 0, ["coin", "area"]), FIXED).prune(0)
    changed = stump.split(0, "area", [*"abcdef"]).split(1, "coin")
    assert changed.splits()["confirmed"].tolist() == [False, True]
    assert changed.wording.cards()[2].headline == "No group named"


def test_a_leafs_flag_is_not_lost_in_the_sum_of_the_checks():
    data = make_rows(12_000)
    data["useless"] += (data["x"] >= 0) * np.where(data["age"] > 40, 0.6, -0.6)
    checks = rd.run_checks(rd.fit_groups(data, make_design(), {"age": [40]}))
    assert checks.verdicts().query("check == 'balance' and node == 0")["status"].item() == "passed"
    assert "(also where age is above 40)" in checks.verdict()


@pytest.mark.parametrize(
    ("p_value", "text"), [(0.05003, "0.05003"), (0.0496, "0.0496"), (0.2, "0.200")]
)
def test_a_p_value_shows_on_which_side_of_the_level_it_lies(p_value, text):
    assert p_cell(p_value) == text


def test_another_outcomes_cautions_are_saved_as_notes(data):
    data = data.assign(thin=data["y"].mask((data["x"] > 0) & (data.index % 60 != 0)))
    fit = rd.fit_groups(data, make_design(), "region", FIXED).with_outcomes(data, ["thin"])
    again = rd.load(fit.to_json().encode())
    assert "very few rows" in fit.outcomes["caution"].iloc[-1]
    pd.testing.assert_frame_equal(again.outcomes, fit.outcomes)
    assert {each.code for each in again.findings.outcomes[1].notes} >= {"thin side"}
