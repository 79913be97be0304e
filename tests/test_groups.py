"""The user's own groups, against rdhte and rdrobust."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, rdrobust_numbers, run_script

import rdexplore as rd
from rdexplore.reports import scripts

FIXED = rd.GroupOptions(bandwidth=0.5)


@pytest.mark.parametrize(
    ("roles", "options", "settings"),
    [
        ({}, {"bandwidth": None}, {"bwjoint": True}),
        ({}, {"bandwidth": None, "group_bandwidths": True}, {}),
        ({"weights": "w"}, {"bandwidth": 0.5, "order": 2}, {"h": 0.5, "p": 2, "weights": "w"}),
        ({}, {"bandwidth": 0.5, "vce": "hc2"}, {"h": 0.5, "vce": "hc2"}),
    ],
)
def test_sharp_groups_equal_rdhte(data, roles, options, settings):
    from rdhte import rdhte

    expected = rdhte("y", "x", covs_hte="region", data=data, **settings)
    table = rd.fit_groups(data, make_design(**roles), "region", rd.GroupOptions(**options)).tidy()
    assert table["rule"].tolist() == [f"region = {level}" for level in expected.W_lev]
    assert table["conventional_estimate"].tolist() == pytest.approx(
        expected.coef.tolist(), rel=1e-6
    )
    assert table["estimate"].tolist() == pytest.approx(expected.coef_bc.tolist(), rel=1e-6)
    assert table["se"].tolist() == pytest.approx(expected.se_rb, rel=1e-6)


def test_crossed_fuzzy_groups_equal_rdrobust_and_have_a_trees_columns(fuzzy_data, fuzzy_fit):
    data = fuzzy_data.assign(
        rich=fuzzy_data["w"] > 1.5, age=fuzzy_data["age"].mask(lambda a: a > 55)
    )
    by = {"age": [45, 30], "rich": None}
    fit = rd.fit_groups(data, make_design(treatment="t", features=[]), by, FIXED)
    table = fit.tidy()
    assert list(table) == list(fuzzy_fit.tidy())
    ages = ["age ≤ 30", "30 < age ≤ 45", "age > 45", "age is missing"]
    assert table["rule"].tolist() == [f"{a} and rich = {b}" for a in ages for b in ("no", "yes")]
    part = pd.cut(data["age"], [0, 30, 45, 99], labels=False).fillna(3)
    for (_, rows), group in zip(data.groupby([part, "rich"]), table.itertuples(), strict=True):
        numbers, counts = rdrobust_numbers(rows["y"], rows["x"], 0.5, fuzzy=rows["t"])
        assert [group.estimate, group.se] == pytest.approx(numbers[[1, 3]], rel=1e-6)
        assert [group.n_below, group.n_above] == counts
        assert set(fit.membership()["leaf"][rows.index]) == {group.leaf}
    assert "where age is" in fit.verdict()


@pytest.mark.parametrize("options", [FIXED, rd.GroupOptions(group_bandwidths=True)])
def test_a_group_without_an_estimate_says_why_and_stops_nothing(data, options):
    data = data.assign(region=data["region"].mask(data["x"] > 0.9, "above only"))
    fit = rd.fit_groups(data, make_design(), ["region"], options)
    assert fit.tidy()["estimate"].isna().tolist() == [True, False, False, False, False]
    assert fit.warnings[0].startswith("region = above only: no estimate, because one side")
    assert fit.heterogeneity_test().df == 3
    assert "1 group has no estimate" in fit.verdict()
    assert fit.contrasts()["p_adjusted"].count() == 6
    checks = rd.run_checks(fit)
    assert set(checks.verdicts().query("node == 1")["status"]) == {"not computed"}
    assert "no estimate, because one side" in rd.html_report(fit, checks=checks)
    assert scripts.r_script(fit).count("leaf == ") == 4
    assert "nan" not in rd.latex_tables(fit)


def test_groups_reopen_and_their_script_reproduces_them(data, tmp_path, monkeypatch):
    data = data.assign(born=pd.Timestamp("2000") + pd.to_timedelta(data["school"], "D"))
    design = make_design(features=["age"], cluster="school", adjust=["w"])
    fit = rd.fit_groups(data, design, {"born": ["2000-07-01"], "region": None})
    fit.save(tmp_path / "saved.json")
    script = scripts.python_script(fit, scripts.Origin("analysis", "saved.json"))
    for again in (rd.load(tmp_path / "saved.json"), run_script(script, tmp_path, monkeypatch)):
        assert again.summary() == fit.summary()
        pd.testing.assert_frame_equal(again.tidy(), fit.tidy())
    assert fit.tidy()["rule"][0] == "born ≤ 2000-07-01 and region = east"


def test_fixed_effects_do_not_pull_the_groups_together():
    rng, family = np.random.default_rng(0), np.arange(8000) // 2
    x, z = rng.uniform(-1, 1, 8000), rng.integers(0, 2, 4000)[family]
    y = x + (x >= 0) * 4 * z + rng.normal(0, 2, 4000)[family] + rng.normal(0, 0.5, 8000)
    design = rd.Design("y", "x", 0, adjust=["family"], categorical=["family"])
    data = pd.DataFrame({"x": x, "y": y, "z": z, "family": family})
    table = rd.fit_groups(data, design, "z", rd.GroupOptions(bandwidth=1)).tidy()
    assert (abs(table["estimate"] - [0, 4]) < 2.5 * table["se"]).all()
    assert table["se"].max() < 0.2


@pytest.mark.slow
def test_ten_clusters_a_group_cover():
    covered = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        school = rng.integers(0, 20, 1000)
        x = rng.uniform(-0.5, 0.5, 20)[school] + rng.normal(0, 0.3, 1000)
        y = (
            rng.normal(size=20)[school]
            + rng.normal(size=20)[school] * (x > 0)
            + rng.normal(size=1000)
        )
        data = pd.DataFrame({"x": x, "y": y, "school": school, "g": school % 2})
        design = rd.Design("y", "x", 0, cluster="school")
        covered += list(
            rd.fit_groups(data, design, "g", rd.GroupOptions(bandwidth=1)).tidy()["p_value"] > 0.05
        )
    assert np.mean(covered) >= 0.93


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ([], "by must name"),
        (3, "by must name"),
        ("regoin", "Did you mean 'region'"),
        ("y", "'y' is the outcome"),
        ("useless", "makes 6,000 groups.*cut points"),
        (["school", "age"], "limit is 256"),
        ({"region": [1]}, "holds categories"),
        ({"age": []}, "one or more numbers"),
        ({"age": ["old"]}, "A cut point of 'age' must be"),
        ({"age": ["2020-01-01"]}, "holds numbers"),
    ],
)
def test_groups_that_make_no_sense_are_refused(data, by, message):
    with pytest.raises(rd.RDExploreError, match=message):
        rd.fit_groups(data, make_design(), by)


def test_a_cut_outside_the_data_is_warned_of(data):
    with pytest.warns(rd.RDExploreWarning, match="so cutting it at 400 divides no rows"):
        fit = rd.fit_groups(data, make_design(), {"age": [40, 400]})
    assert fit.n_leaves == 2
    assert not rd.fit_groups(data, make_design(), {"age": [40]}).warnings


def test_too_many_categories_are_not_told_to_take_cut_points(data):
    named = data.assign(name=[f"pupil {each % 300}" for each in range(len(data))])
    with pytest.raises(rd.RDExploreError, match="Merge some of its categories"):
        rd.fit_groups(named, make_design(), "name")
