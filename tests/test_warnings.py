"""A number that deserves doubt comes with a warning, and a sound one with none."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import joint_regression, make_design, make_rows

import rdexplore as rd
from rdexplore.api.calls import warn

PLAIN = rd.Design("y", "x", 0)


def said(data, design=PLAIN, **options):
    fit = rd.fit_tree(data, design, rd.TreeOptions(**options))
    assert all(warning.split(": ")[-1] in fit.summary() for warning in fit.warnings)
    return " ".join(fit.warnings)


def series(seed, persistence):
    noise = np.random.default_rng(seed).normal(size=790)
    y = np.convolve(noise, persistence ** np.arange(61), "valid")
    return pd.DataFrame({"day": pd.date_range("2019-01-01", periods=730), "y": y})


@pytest.mark.parametrize("seed", range(5))
def test_sound_designs_get_no_warning(seed):
    rows = make_rows(3000, seed)
    assert said(rows, make_design(features=["useless"], adjust=["age", "region"])) == ""
    assert said(rows.assign(x=np.floor(rows["x"] * 30))) == ""


def test_a_gap_at_the_cutoff(data):
    assert "within 0.400 below or 0.400 above" in said(data[data["x"].abs() > 0.4])
    assert "0.100 above the cutoff" in said(data[~data["x"].between(0, 0.1)])


def test_persistent_noise():
    design = rd.Design("y", "day", "2020-01-01")
    assert all("noise persists" in said(series(seed, 0.7), design) for seed in range(10))
    assert sum("noise persists" in said(series(seed, 0.0), design) for seed in range(20)) <= 1


def test_clustering_by_the_running_variable(data):
    rows = data.assign(x=np.floor(data["x"] * 40), copy=np.floor(data["x"] * 40))
    assert all("Kolesár" in said(rows, rd.Design("y", "x", 0, cluster=c)) for c in ("x", "copy"))
    towns = data.assign(x=data["x"].to_numpy()[data["school"]])
    assert "Kolesár" not in said(towns, rd.Design("y", "x", 0, cluster="school"))


@pytest.mark.parametrize("categorical", [[], ["t"]])
def test_advice_against_an_adjustment_reaches_every_result(data, categorical):
    design = rd.Design("y", "x", 0, adjust=["t"], categorical=categorical)
    assert "'t' nearly restates who is assigned" in said(data, design)
    assert "nearly restates" in rd.fit_groups(data, design, "region").summary()


def test_an_effect_larger_than_the_outcomes_range():
    x = np.random.default_rng(0).uniform(-1, 1, 2000)
    near = np.abs(x) < 0.15
    rows = pd.DataFrame({"x": x, "y": ((x >= 0) == near) * 1.0})
    assert "whole range of 'y'" in said(rows, bandwidth=0.4)


def test_a_fuzzy_interval_that_anderson_rubin_contradicts():
    rng = np.random.default_rng(2)
    x = rng.integers(-40, 40, 100_000) + 0.5
    took = (rng.random(100_000) < 0.15 + 0.08 * (x > 0) + 0.6 / (1 + np.exp(-x / 2.5))) * 1
    rows = pd.DataFrame({"x": x, "t": took, "y": 0.2 * took + 0.5 * rng.normal(size=100_000)})
    assert "Anderson-Rubin interval does not" in said(
        rows, rd.Design("y", "x", 0, treatment="t"), bandwidth=14
    )


def test_predicting_for_rows_unlike_the_fitted_ones(fit, forest, data):
    for each in (fit, forest):
        with warnings.catch_warnings(action="error"):
            each.predict(data)
        with pytest.warns(rd.RDExploreWarning, match="beyond the fitted range, 20 to 60"):
            each.predict(data[:1].assign(age=200))
        with pytest.warns(rd.RDExploreWarning, match="a category that the fit never saw"):
            each.predict(data[:1].assign(region="moon"))


def test_the_summary_says_how_each_column_was_adjusted_for(data):
    summary = rd.fit_tree(data, rd.Design("y", "x", 0, adjust=["age", "region"])).summary()
    assert "age (as a number), region (fixed effect, 4 groups)" in summary


def test_a_forest_that_confirms_nothing_names_no_important_feature(data):
    forest = rd.fit_forest(data, make_design(features=["useless"]), rd.ForestOptions(n_trees=50))
    assert not forest.confirmed
    assert "important" not in forest.summary()
    assert "shows no differences" not in forest.verdict()


def test_each_group_along_a_feature_has_its_own_estimate(fit, data):
    along = rd.effect_along(fit, "region")
    named = rd.fit_groups(data, make_design(), "region").tidy()
    assert along["own_estimate"].tolist() == pytest.approx(named["estimate"].tolist())
    assert along["own_se"].tolist() == pytest.approx(named["se"].tolist())
    earlier = rd.fit_tree(data, make_design(), rd.TreeOptions(bandwidth=None))
    twin = joint_regression(data, earlier.bandwidth, groups=data["region"], cov_type="HC3")
    assert rd.effect_along(earlier, "region")["own_se"].tolist() == pytest.approx(twin.bse[:4])


def test_a_warning_about_several_groups_is_given_once(data):
    design = rd.Design("y", "x", 0, treatment="t", treated="<")
    (warning,) = rd.fit_groups(data, design, "region").warnings
    assert warning.startswith("Overall effect; region = east; region = north; region = south; ")


def test_the_remedy_for_persistent_noise_works():
    design, rejected, warned = rd.Design("y", "day", "2020-01-01", adjust=["before"]), 0, 0
    for seed in range(20):
        fit = rd.fit_tree(series(seed, 0.7).assign(before=lambda rows: rows["y"].shift()), design)
        rejected += fit.tidy()["p_value"][0] < 0.05
        warned += bool(fit.warnings)
    assert max(rejected, warned) <= 3


def test_many_warnings_become_one():
    for messages, count in ((list("abc"), 3), (list("abcd"), 1)):
        with pytest.warns(rd.RDExploreWarning) as caught:
            warn(messages)
        assert len(caught) == count
        assert str(caught[-1].message).endswith(messages[-1])
