"""What real scores do is named before the fit and in the verdict, and sound data is left alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd
from benchmarks.safeguard_designs import one_series, units_by_day
from rdexplore.findings.design_notes import before_fitting
from rdexplore.validation.intake import make_sample

PLAIN = rd.Design("y", "x", 0)


def notices(data, design=PLAIN):
    found = before_fitting(make_sample(data, design))
    return {each.code: dict(each.facts) for each in found}


def panel(seed=0, units=600, years=8, lasting=1.0):
    rng = np.random.default_rng(seed)
    town = np.tile(np.arange(units), years)
    data = pd.DataFrame({"year": np.repeat(np.arange(years), units), "town": town})
    data["x"] = rng.uniform(-1, 1, units)[town]
    data["rank"] = data["x"].rank(method="dense").astype(int)
    return data.assign(y=lasting * rng.normal(size=units)[town] + rng.normal(size=len(town)))


def test_a_panel_without_clusters_is_told_which_column_is_its_unit():
    found = notices(panel())["shared noise"]
    assert found["unit"] == "town"
    assert found["factor"] == pytest.approx(np.sqrt(1 + 8), rel=0.2)
    assert "cluster by 'town'" in rd.overall_effect(panel(), PLAIN).verdict()


def test_a_copy_of_the_score_is_no_unit():
    assert notices(panel().drop(columns="town"))["shared noise"]["unit"] is None


def test_clusters_or_independent_rows_raise_no_notice():
    assert "shared noise" not in notices(panel(), rd.Design("y", "x", 0, cluster="town"))
    assert not any("shared noise" in notices(panel(seed, lasting=0)) for seed in range(20))


def test_a_balanced_panel_is_balanced_in_its_years():
    design = rd.Design("y", "x", 0, ["year"], cluster="town")
    for seed in range(4):
        tests = rd.analyse(panel(seed, 300), design).checks.tests
        assert not tests[tests["check"] == "balance"]["flagged"].any()


@pytest.mark.parametrize("digits", [8, 9, 12])
def test_single_precision_saved_as_text_keeps_its_side(digits):
    steps = np.random.default_rng(0).integers(60, 101, 8_000)
    written = [float(f"{each:.{digits}g}") for each in (steps / 1000).astype("float32").tolist()]
    sample = make_sample(pd.DataFrame({"x": written, "y": steps % 7}), rd.Design("y", "x", 0.08))
    assert (sample.rows.assigned == (steps >= 80)).all()


def test_another_rounding_error_is_named_with_the_cutoff_that_mends_it():
    steps = np.random.default_rng(0).integers(60, 101, 8_000)
    data = pd.DataFrame({"x": steps - 1e-6, "y": steps % 7})
    found = notices(data, rd.Design("y", "x", 80))["rounding at the cutoff"]
    assert found["count"] == (steps == 80).sum()
    assert "rounding at the cutoff" not in notices(data, rd.Design("y", "x", found["value"]))


def heaped(shift):
    rng = np.random.default_rng(0)
    x, rounded = rng.uniform(-50, 50, 20_000), rng.random(20_000) < 0.1
    y = rng.normal(size=len(x)) + shift * rounded
    return pd.DataFrame({"x": np.where(rounded, 10 * np.round(x / 10), x), "y": y})


def test_heaps_are_named_with_the_effect_without_them():
    data = heaped(2.0)
    assert sorted(notices(data)["heaps"]["values"]) == list(range(-50, 51, 10))
    without = rd.overall_effect(data[data["x"] % 10 != 0], PLAIN)
    verdict = rd.overall_effect(data, PLAIN).verdict()
    shown = verdict.split("without them the overall effect is ")[1].split()[0]
    assert float(shown) == pytest.approx(without.estimate, abs=0.006)


def test_heaps_that_are_like_the_rest_raise_no_notice():
    assert "heaps" not in notices(heaped(0.0))


def cohorts(seed, shock):
    rng = np.random.default_rng(seed)
    x, g = rng.integers(-20, 20, 10_000), rng.integers(0, 4, 10_000)
    y = 0.5 * (x >= 0) + shock * rng.normal(size=(40, 4))[x, g] + rng.normal(size=len(x))
    return pd.DataFrame({"x": x, "g": np.array(list("abcd"))[g], "y": y})


@pytest.mark.slow
def test_cohort_shocks_seldom_make_groups_or_named_differences():
    design = rd.Design("y", "x", 0, ["g"])
    samples = [cohorts(seed, 0.25) for seed in range(40)]
    assert sum(rd.fit_scan_tree(data, design).n_leaves > 1 for data in samples) <= 6
    pairs = [rd.fit_groups(data, design, "g").contrasts() for data in samples]
    assert sum((each["adjusted_low"] * each["adjusted_high"] > 0).any() for each in pairs) <= 7


def test_raised_errors_are_said_and_saved(tmp_path):
    design = rd.Design("y", "x", 0, ["g"])
    fit = rd.fit_groups(cohorts(0, 0.3), design, "g")
    assert "standard errors were raised" in fit.summary()
    assert "Lee and Card" in rd.methods_text(fit, appendix=True)
    fit.save(tmp_path / "fit.rdx")
    assert rd.load(tmp_path / "fit.rdx").summary() == fit.summary()
    assert "were raised" not in rd.fit_groups(cohorts(0, 0.0), design, "g").summary()


def test_two_large_clusters_reach_the_verdict():
    rng = np.random.default_rng(0)
    sizes, score = np.full(300, 10), rng.uniform(-1, 1, 300)
    sizes[:2], score[:2] = 300, (0.01, -0.02)
    town = np.repeat(np.arange(300), sizes)
    data = pd.DataFrame({"x": score[town], "town": town, "y": rng.normal(size=len(town))})
    design = rd.Design("y", "x", 0, cluster="town")
    assert "uneven clusters" in notices(data, design)
    assert "a few large clusters leave" in rd.overall_effect(data, design).verdict()


def test_cell_means_are_told_from_survey_weights():
    rng = np.random.default_rng(0)
    cells = pd.DataFrame({"x": np.arange(-60, 60), "y": rng.normal(size=120)})
    cells["n"] = rng.integers(50, 90, 120)
    design = rd.Design("y", "x", 0, weights="n")
    assert notices(cells, design)["cell means"]["counted"] == cells["n"].sum()
    assert "cell means" not in notices(cells.assign(x=rng.uniform(-1, 1, 120)), design)
    people = cells.sample(600, replace=True, random_state=0).assign(y=rng.normal(size=600))
    assert "cell means" not in notices(people, design)


def test_a_score_of_eight_digits_is_said_to_be_dates():
    days = pd.date_range("2000-01-01", periods=700).strftime("%Y%m%d").astype(int)
    data = pd.DataFrame({"x": days, "y": np.random.default_rng(0).normal(size=700)})
    assert "dates as numbers" in notices(data, rd.Design("y", "x", 20001215))
    assert "dates as numbers" not in notices(data.assign(x=range(700)), rd.Design("y", "x", 350))


BY_UNIT = {"cluster": "unit", "adjust": ["unit"], "categorical": ["unit"]}


@pytest.mark.parametrize("roles", [{}, {"cluster": "unit"}, BY_UNIT])
def test_shocks_on_each_date_are_named_with_their_remedy(roles):
    data, design = units_by_day(0, shock=0.3, **roles)
    assert "unless you cluster by 'x'" in rd.overall_effect(data, design).verdict()
    (advice,) = (each for each in rd.check_design(data, design) if each.topic == "shared noise")
    assert "on the same date" in advice.message


def test_the_remedy_for_shocks_on_each_date_raises_no_warning():
    assert rd.overall_effect(*units_by_day(0, cluster="x")).warnings == []


def test_a_panel_without_shocks_raises_no_notice():
    assert not any(
        rd.overall_effect(*units_by_day(seed, shock=0, **BY_UNIT)).warnings for seed in range(8)
    )


def test_a_fixed_effect_that_explains_the_dates_shocks_silences_the_notice():
    data, _ = units_by_day(0, shock=0)
    data["weekday"] = data["x"] % 7
    data["y"] += data["weekday"] == 6
    assert "shared noise" in notices(data, rd.Design("y", "x", 0, cluster="unit"))
    design = rd.Design("y", "x", 0, cluster="unit", adjust=["weekday"], categorical=["weekday"])
    assert "shared noise" not in notices(data, design)


@pytest.mark.parametrize("as_dates", [False, True])
@pytest.mark.parametrize("cluster", [None, "unit", "x"])
def test_persistent_noise_is_noticed_whether_days_are_dates_or_numbers(as_dates, cluster):
    data, design = units_by_day(1, persistence=0.8, cluster=cluster)
    if as_dates:
        data["x"] = pd.Timestamp("2020-06-01") + pd.to_timedelta(data["x"], "D")
        design = replace(design, cutoff="2020-06-01")
    assert "serially correlated" in rd.overall_effect(data, design).verdict()


def test_clusters_of_longer_periods_allow_for_persistent_noise():
    data, design = units_by_day(1, persistence=0.8, cluster="week")
    assert "serial correlation" not in notices(data.assign(week=data["x"] // 7), design)


def test_persistent_noise_reaches_the_verdict_of_an_analysis():
    for seed in range(4):
        assert "serially correlated" in rd.analyse(*one_series(seed), checks=False).verdict()


def test_a_smooth_curve_without_noise_is_no_series():
    x = np.linspace(-1, 1, 400)
    assert rd.overall_effect(pd.DataFrame({"x": x, "y": np.exp(x) + (x > 0)}), PLAIN).warnings == []
