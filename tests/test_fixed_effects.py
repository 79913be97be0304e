"""Small groups' fixed effects are absorbed in every answer, as dummies would be."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import leaf_rows, rdrobust_numbers, with_dummies

import rdexplore as rd
from rdexplore.reports import scripts, tables

DESIGN = rd.Design("y", "x", 0, ["g", "z"], adjust=["site"], categorical=["site"])


def sites(seed=0, n=4000, count=200, lean=0.35):
    """Better sites treat a larger share. The effect is 0 or 2, by a trait of the site."""
    rng = np.random.default_rng(seed)
    site, share = rng.integers(0, count, n), rng.uniform(0.5 - lean, 0.5 + lean, count)
    above = rng.random(n) < share[site]
    data = pd.DataFrame({"x": np.where(above, 1, -1) * rng.random(n), "site": site, "g": site % 2})
    data["z"], data["year"] = rng.normal(size=n), rng.integers(0, 30, n)
    data["t"] = (rng.random(n) < 0.1 + 0.8 * above) * 1.0
    level = 5 * share[site] + data["x"] + data["z"] + rng.normal(size=n)
    return data.assign(y=level + 2 * data["g"] * above, fuzzy=level + 2 * data["g"] * data["t"])


DATA = sites()


@pytest.mark.parametrize("adjust", [["site"], ["site", "z"], ["site", "year"]])
def test_the_overall_effect_is_the_regression_with_dummies(adjust):
    fixed = [each for each in adjust if each != "z"]
    design = replace(DESIGN, adjust=adjust, categorical=fixed)
    found = rd.overall_effect(DATA, design, rd.GroupOptions(bandwidth="auto"))
    twin = with_dummies(DATA, found.bandwidth, fixed, set(adjust) - set(fixed))
    assert found.estimate == pytest.approx(twin.params[0])
    assert "rdrobust" not in found.method
    gap = next(trace for trace in rd.figures.overall_plot(found).data if trace.meta == "gap")
    assert gap.y[1] - gap.y[0] == pytest.approx(found.estimate)


def test_groups_leaves_and_the_scan_are_regressions_with_dummies():
    options = rd.GroupOptions(bandwidth=0.9)
    data = DATA.assign(y=DATA["y"] + 3 * DATA["g"] * (DATA["x"] >= 0))  # so that any seed splits
    groups, tree = rd.fit_groups(data, DESIGN, "g", options), rd.fit_tree(data, DESIGN)
    assert tree.tidy()["rule"].tolist() == ["g = 0", "g = 1"]
    for fit in (groups, tree):
        for leaf in fit.tidy().itertuples():
            twin = with_dummies(leaf_rows(fit, data, leaf.leaf), fit.bandwidth, ["site"])
            assert leaf.estimate == pytest.approx(twin.params[0])
    cut = rd.scan_features(data, DESIGN, options).cuts("g").iloc[0]
    pair = groups.contrasts().iloc[0]
    assert cut["difference"] == pytest.approx(-pair["estimate"])
    assert cut["se"] == pytest.approx(pair["se"], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("roles", [{}, {"cluster": "site"}, {"outcome": "fuzzy", "treatment": "t"}])
def test_sites_that_lean_to_one_side_fake_no_effect_in_any_answer(roles):
    design, errors, covered = replace(DESIGN, **roles), [], []
    for seed in range(12):
        data = sites(seed)
        forest = rd.fit_forest(data, design, rd.ForestOptions(n_trees=50, bandwidth=0.9))
        found = pd.concat(
            [
                rd.overall_effect(data, design).tidy(),
                rd.fit_groups(data, design, "g").tidy(),
                rd.fit_tree(data, design).predict(pd.DataFrame({"g": [0, 1], "z": 0})),
                forest.predict(pd.DataFrame({"g": [0, 1], "z": 0})),
            ]
        )
        truth = [1, 0, 2, 0, 2, 0, 2]
        errors.append((found["estimate"] - truth) / found["se"])
        covered += list((found["ci_low"] < truth) & (found["ci_high"] > truth))
    assert np.abs(np.mean(errors, axis=0)).max() < 3 / np.sqrt(12)
    assert np.mean(covered) > 0.88


@pytest.mark.slow
def test_a_forests_differences_are_not_pulled_in_where_sites_lean_far():
    gaps = []
    for seed in range(6):
        data = sites(seed, lean=0.48)
        data["y"] += 8 * data["g"] * (data["x"] >= 0)
        forest = rd.fit_forest(data, DESIGN, rd.ForestOptions(n_trees=50, bandwidth=0.9))
        exact = rd.fit_groups(data, DESIGN, "g", rd.GroupOptions(bandwidth=0.9)).tidy()
        found = forest.predict(pd.DataFrame({"g": [0, 1], "z": 0}))
        gaps.append([np.diff(each["estimate"]).item() for each in (found, exact)])
    found, exact = np.mean(gaps, axis=0)
    assert found == pytest.approx(exact, abs=0.25)  # a gap of 10, with a standard error of 0.3


def test_a_few_large_groups_stay_rdrobusts_covariates():
    found = rd.overall_effect(sites(count=8), DESIGN)
    assert found.method.startswith("rdrobust")
    assert "with covariates" in found.method


@pytest.mark.parametrize("kind", ["tree", "groups", "forest"])
def test_every_output_works_and_reopens(kind):
    design = replace(DESIGN, outcome="fuzzy", treatment="t", cluster="site", adjust=["site", "z"])
    fit = {
        "tree": lambda: rd.fit_tree(
            DATA, design, rd.TreeOptions(denoise=True, leaf_bandwidths=True)
        ),
        "groups": lambda: rd.fit_groups(DATA, design, "g", rd.GroupOptions(group_bandwidths=True)),
        "forest": lambda: rd.fit_forest(DATA, design, rd.ForestOptions(n_trees=50)),
    }[kind]().with_outcomes(DATA, ["y"])
    again = rd.load(fit.to_json().encode())
    assert again.summary() == fit.summary()
    pd.testing.assert_frame_equal(again.per_row(), fit.per_row())
    checks = None if kind == "forest" else rd.run_checks(fit)
    assert "absorbs the fixed effects" in rd.html_report(fit, checks=checks)
    assert rd.effect_along(fit, "g")["own_estimate"].tolist() == pytest.approx([0, 2], abs=1.2)


def test_the_exported_rows_give_rdrobust_each_groups_estimate():
    fit = rd.fit_groups(DATA, DESIGN, "g", rd.GroupOptions(bandwidth=0.4))
    rows = pd.read_csv(io.StringIO(tables.to_csv(tables.rows_table(fit, DATA)))).dropna()
    for leaf in fit.tidy().itertuples():
        own = rows[rows["leaf"] == leaf.leaf]
        assert rdrobust_numbers(own["rd_y"], own["rd_x"], leaf.bandwidth)[0][1] == pytest.approx(
            leaf.estimate
        )
    assert "only the estimates will agree" in scripts.r_script(fit)


def admissions(own_score):
    rng = np.random.default_rng(0)
    school = np.repeat(np.arange(400), np.where(np.arange(400) < 40, 200, 10))
    data = pd.DataFrame({"school": school, "x": rng.normal(size=len(school)).round(3)})
    middle = data.groupby("school")["x"].transform(lambda scores: np.sort(scores)[len(scores) // 2])
    data["c"] = middle if own_score else rng.normal(0, 0.3, 400).round(3)[school]
    return data.assign(y=(school < 40) + 0.5 * rng.normal(size=len(school)))


def test_cutoffs_that_are_rows_own_scores_get_advice_that_works():
    data, design = admissions(own_score=True), rd.Design("y", "x", "c", cluster="school")
    assert re.search(
        "Caution: the cutoffs are rows' own", rd.overall_effect(data, design).verdict()
    )
    for remedy in ({"adjust": ["school"], "categorical": ["school"]}, {"donut": 1e-6}):
        found = rd.overall_effect(data, replace(design, **remedy))
        assert "own score" not in found.summary()
        assert abs(found.estimate) < 2.5 * found.se
    assert "own score" not in rd.overall_effect(admissions(own_score=False), design).summary()
    assert "own score" not in rd.overall_effect(*rd.load_sample("school_cutoffs")).summary()
