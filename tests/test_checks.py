"""Each check passes on sound data, and flags the fault it is meant for."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import leaf_rows, make_design, make_rows, quiet_rdrobust, rdrobust_numbers

import rdexplore as rd
from rdexplore.diagnostics.manipulation import density_jump

DATA = make_rows(12_000, seed=1, noise=0.3)
X, CHANCE = DATA["x"], np.random.default_rng(0).random(len(DATA))
PUSHED = DATA[~(X.between(-0.15, 0) & (CHANCE < 0.5))]


def verdicts(data, **roles):
    fit = rd.fit_tree(data, make_design(**roles), rd.TreeOptions(bandwidth=0.3))
    return rd.run_checks(fit).verdicts()


def test_sound_data_passes_everywhere():
    found = verdicts(DATA)
    assert set(found.query("node == 0")["status"]) == {"passed"}
    assert set(found["status"]) == {"passed", "inconclusive"}  # in its two smallest leaves
    assert found["group"].nunique() >= 4


@pytest.mark.parametrize(
    ("check", "data"),
    [
        ("manipulation", PUSHED),
        (
            "manipulation",
            DATA[~(X.between(-0.05, 0) & (CHANCE < 0.6))].assign(
                x=lambda rows: np.floor(rows["x"] * 20) / 20
            ),
        ),
        ("balance", DATA.assign(useless=DATA["useless"] + (X > 0))),
        ("placebo", DATA.assign(y=DATA["y"] + 3 * (X > 0.3))),
        ("donut", DATA.assign(y=DATA["y"] + 5 * X.between(0, 0.012))),
        ("bandwidth", DATA.assign(y=DATA["y"] + 3 * np.sin(14 * X))),
    ],
)
def test_a_planted_fault_is_flagged(check, data):
    assert verdicts(data).query("check == @check and node == 0")["status"].item() == "flagged"


def test_the_numbers_are_rddensitys_and_rdrobusts(fit, data):
    from rddensity import rddensity
    from statsmodels.stats.multitest import multipletests

    checks = rd.run_checks(fit)
    assert checks.of("manipulation")["p_value"].item() == pytest.approx(
        rddensity(data["x"].to_numpy()).test["p_jk"], rel=1e-3
    )
    overall = fit.overall_effect()

    def theirs(rows, outcome="y", cutoff=0, h=overall.bandwidth):
        b = h * overall.bias_bandwidth / overall.bandwidth
        found = quiet_rdrobust(rows[outcome], rows["x"], c=cutoff, h=h, b=b, vce="hc3")
        return np.array([found.coef.iloc[2, 0], found.se.iloc[2, 0]])

    balance = checks.of("balance").set_index("item").loc["age"]
    assert balance["estimate"] / balance["se"] == pytest.approx(np.divide(*theirs(data, "age")))
    placebo, donut, wider = (checks.of(name).iloc[-1] for name in ("placebo", "donut", "bandwidth"))
    for test, expected in (
        (placebo, theirs(data[data["x"] >= 0], cutoff=placebo["position"])),
        (donut, theirs(data[data["x"].abs() > donut["position"]])),
        (wider, theirs(data, h=wider["position"])),
    ):
        assert test[["estimate", "se"]].tolist() == pytest.approx(expected)
    assert wider["estimate"] - wider["size"] == pytest.approx(overall.estimate)
    rows, own = leaf_rows(fit, data, 1), checks.of("bandwidth", fit.numbers.leaf_nodes[0]).iloc[-1]
    expected = rdrobust_numbers(rows["y"], rows["x"], own["position"])[0][[1, 3]]
    assert own[["estimate", "se"]].tolist() == pytest.approx(expected)
    family = checks.tests.query("check == 'balance' and node > 0").dropna(subset="p_value")
    assert family["p_adjusted"].to_numpy() == pytest.approx(
        multipletests(family["p_value"], method="holm")[1]
    )


def test_a_check_that_cannot_be_computed_says_why():
    found = verdicts(DATA, features=[]).set_index("check")
    assert (
        found.loc["balance", "verdict"] == "Cannot be computed, because the design has no features."
    )


def test_stability_counts_what_refits_find(fit, data):
    stability = rd.check_stability(fit, seeds=5)
    sizes = [
        rd.fit_tree(data, make_design(), rd.TreeOptions(seed=seed)).n_leaves for seed in range(5)
    ]
    assert stability.runs["leaves"].tolist() == sizes
    assert stability.features.set_index("feature")["used"]["age"] == 1
    assert stability.splits.query("feature == 'age'")["cut"].median() == 40
    with pytest.raises(rd.Cancelled):
        rd.check_stability(fit, 5, lambda done, step: done < 0.5)


def test_a_made_up_cutoff_uses_its_own_sides_rows_when_the_low_side_is_treated():
    bumped = DATA.assign(y=DATA["y"] + 3 * (X > 0.3))
    fit = rd.fit_tree(bumped, make_design(treated="<"), rd.TreeOptions(bandwidth=0.3))
    tests = rd.run_checks(fit).of("placebo")
    assert tests.loc[tests["p_value"].idxmin(), "position"] == pytest.approx(0.3)


def status(data, check, **roles):
    return verdicts(data, features=[], **roles).set_index("check").loc[check, "status"]


def test_our_density_statistic_is_rddensitys():
    from rddensity import rddensity

    x = PUSHED["x"].to_numpy()
    theirs = rddensity(x, h=[0.3, 0.4], bino_flag=False).test["t_jk"]
    assert density_jump(x, np.ones(len(x)), None, [0.3, 0.4])[0] == pytest.approx(theirs, rel=0.01)
    copies = density_jump(x.repeat(3), np.ones(3 * len(x)), np.arange(3 * len(x)) // 3, [0.3, 0.4])
    assert copies[0] == pytest.approx(theirs, rel=0.01)


def test_a_score_that_belongs_to_the_cluster_is_counted_once():
    town, flagged = np.repeat(np.arange(600), 10), 0
    for seed in range(10):
        rows = make_rows(6000, seed)
        rows = rows.assign(x=rows["x"].to_numpy()[town], town=town)
        flagged += status(rows, "manipulation", cluster="town") == "flagged"
    assert flagged <= 1


def test_the_density_is_of_the_weighted_population():
    sampled = DATA[(X > 0) | (CHANCE < 0.4)].assign(w=lambda rows: np.where(rows["x"] > 0, 1, 2.5))
    for rows in (sampled, sampled.assign(x=np.floor(sampled["x"] * 20) / 20)):
        assert status(rows, "manipulation") == "flagged"
        assert status(rows, "manipulation", weights="w") == "passed"


def test_attrition_is_the_jump_in_having_no_outcome():
    assert status(DATA.assign(y=DATA["y"].mask(CHANCE < 0.2)), "attrition") == "passed"
    rows = DATA.assign(y=DATA["y"].mask(0.1 + 0.3 * (X >= 0) > CHANCE))
    fit = rd.fit_tree(rows, make_design(), rd.TreeOptions(bandwidth=0.3))
    test = rd.run_checks(rd.load(fit.to_json().encode())).of("attrition").iloc[0]
    expected = rdrobust_numbers(rows["y"].isna() * 1.0, X, 0.3)[0][[1, 3]]
    assert test[["estimate", "se"]].tolist() == pytest.approx(expected)
    assert status(rows, "attrition", cluster="school", weights="w") == "flagged"


@pytest.mark.parametrize(
    "roles",
    [{}, {"adjust": ["w"], "treatment": "t"}, {"adjust": ["school"], "categorical": ["school"]}],
)
def test_everyones_checks_are_the_same_under_any_seed_and_for_any_groups(fuzzy_data, roles):
    design = make_design(**roles)
    fits = [rd.fit_tree(fuzzy_data, design, rd.TreeOptions(seed=seed)) for seed in (1, 2)]
    fits.append(rd.fit_groups(fuzzy_data, design, "region"))
    first, *others = (rd.run_checks(fit).tests.query("node == 0") for fit in fits)
    for other in others:
        pd.testing.assert_frame_equal(other, first)
    wider = first.query("check == 'bandwidth'").iloc[-1]
    assert wider["estimate"] - wider["size"] == pytest.approx(fits[0].overall_effect().estimate)


def test_checks_that_could_not_see_a_fault_do_not_pass():
    rng = np.random.default_rng(0)
    weak = DATA.assign(t=rng.integers(0, 2, len(DATA)))
    assert [status(weak, each, treatment="t") for each in ("donut", "bandwidth")] == [
        "inconclusive"
    ] * 2
    small = rd.fit_tree(DATA.head(200).assign(y=rng.normal(size=200)), make_design())
    checks = rd.run_checks(small)
    found = checks.verdicts().set_index("check")
    assert set(found.loc[["manipulation", "balance", "placebo"], "status"]) == {"inconclusive"}
    assert found.loc["balance", "verdict"].startswith("Too imprecise to tell")
    assert small.wording.cards(checks.in_sum)[3].headline == "Cannot tell"


def size_in(data, check, pattern, **roles):
    verdict = verdicts(data, **roles).query("check == @check and node == 0")["verdict"].item()
    return float(re.search(pattern, verdict)[1])


@pytest.mark.parametrize("treated", [">=", "<"])
@pytest.mark.parametrize("kind", ["plain", "weighted", "discrete"])
def test_a_manipulation_flag_says_how_many_more_rows_and_on_which_side(treated, kind):
    rows = make_rows(45_000, seed=2)
    rows = rows[(rows["x"] < 0) | (rows.index % 3 > 0)].assign(one=1.0)
    if kind == "discrete":
        rows["x"] = np.floor(rows["x"] * 20) / 20
    roles = {"treated": treated, "features": [], "weights": "one" if kind == "weighted" else None}
    found = size_in(rows, "manipulation", r"(\d+)% higher just below", **roles)
    assert found == pytest.approx(50, abs=20)


def test_the_card_says_whose_imbalance_it_quotes():
    fit = rd.fit_tree(*rd.load_sample("unemployment"))
    card = fit.wording.cards(rd.run_checks(fit).in_sum)[3]
    assert re.match(
        r"Manipulation: Everyone \(a fitted density \d+% higher just above\); female = yes and ",
        card.support,
    )


def test_other_flags_say_how_large_the_fault_is():
    shifted = DATA.assign(useless=DATA["useless"] - 0.6 * (X > 0))
    assert size_in(
        shifted, "balance", r"'useless' is (\S+) standard deviations lower"
    ) == pytest.approx(0.57, abs=0.2)
    bumped = DATA.assign(y=DATA["y"] + 3 * (X > 0.3))
    assert size_in(bumped, "placebo", r"by (\S+), with the cutoff at 0.3") == pytest.approx(
        3, abs=0.5
    )
    lacking = DATA.assign(y=DATA["y"].mask(0.1 + 0.3 * (X >= 0) > CHANCE))
    assert size_in(lacking, "attrition", r"(\S+) percentage points higher") == pytest.approx(
        30, abs=8
    )


@pytest.mark.parametrize("condition", [("y", "not missing"), ("y", ">", -99)])
@pytest.mark.parametrize("fixed", [[], ["school"]])
def test_a_filter_on_the_outcome_does_not_hide_attrition(condition, fixed):
    rows = DATA.assign(y=DATA["y"].mask((0.1 + 0.3 * (X >= 0) > CHANCE) | (DATA["school"] == 3)))
    plain, filtered = (
        rd.run_checks(
            rd.fit_groups(rows, make_design(where=where, adjust=fixed, categorical=fixed), "region")
        ).of("attrition")[["estimate", "se"]]
        for where in ([("age", ">", 25)], [("age", ">", 25), condition])
    )
    pd.testing.assert_frame_equal(filtered, plain)


def test_the_columns_that_make_your_groups_are_checked_for_balance():
    rows = DATA.assign(m=DATA["useless"] + (X >= 0) > 0.5)
    tests = rd.run_checks(rd.fit_groups(rows, make_design(features=["age"]), "m")).of("balance")
    assert tests.set_index("item")["flagged"].to_dict() == {"age": False, "m": True}


def test_a_leafs_quick_test_of_the_density_is_nearly_rddensitys(data):
    quick, theirs = (
        rd.run_checks(rd.fit_groups(data, make_design(), "region", rd.GroupOptions(bandwidth=each)))
        .tests.query("check == 'manipulation'")["estimate"]
        .tolist()
        for each in ("auto", None)
    )
    assert quick[0] == theirs[0]
    assert quick[1:] != theirs[1:]
    assert quick == pytest.approx(theirs, abs=0.02)
