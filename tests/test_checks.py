"""Each check passes on sound data, and flags the fault it is meant for."""

import numpy as np
import pytest
from helpers import make_design, make_rows, rdrobust_numbers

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
    assert set(found["status"]) == {"passed"}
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
    balance = checks.of("balance").set_index("item").loc["age"]
    numbers, _ = rdrobust_numbers(data["age"], data["x"], fit.bandwidth)
    assert balance["estimate"] / balance["se"] == pytest.approx(numbers[1] / numbers[3])
    rows = data[fit.membership()["half"] == "estimation"]
    placebo, donut, wider = (checks.of(name).iloc[-1] for name in ("placebo", "donut", "bandwidth"))
    for test, used, h, cutoff in (
        (placebo, rows[rows["x"] >= 0], fit.bandwidth, placebo["position"]),
        (donut, rows[rows["x"].abs() > donut["position"]], fit.bandwidth, 0),
        (wider, rows, wider["position"], 0),
    ):
        assert test[["estimate", "se"]].tolist() == pytest.approx(
            rdrobust_numbers(used["y"], used["x"], h, c=cutoff)[0][[1, 3]]
        )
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
