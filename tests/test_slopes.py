"""Slopes, against rdhte, groups, statsmodels and the truth."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows

import rdexplore as rd
from rdexplore.base import limits
from rdexplore.engine.estimation import clusters
from rdexplore.reports import scripts

FIXED = rd.GroupOptions(bandwidth=0.7)


@pytest.mark.parametrize(
    ("roles", "options", "settings"),
    [
        ({}, {}, {}),
        ({"weights": "w"}, {"order": 2, "vce": "hc2"}, {"weights": "w", "p": 2, "vce": "hc2"}),
        ({}, {"kernel": "uniform", "vce": "hc0"}, {"kernel": "uni", "vce": "hc0"}),
    ],
)
def test_they_equal_rdhte(data, roles, options, settings):
    from rdhte import rdhte

    theirs = rdhte("y", "x", covs_hte="age*useless", h=0.7, data=data, **settings)
    terms, options = (
        ["age", "useless", ("age", "useless")],
        rd.GroupOptions(bandwidth=0.7, **options),
    )
    ours = rd.fit_slopes(data, make_design(**roles), terms, options).tidy()
    assert ours["term"].tolist() == ["(constant)", "age", "useless", "age × useless"]
    assert ours["estimate"].tolist() == pytest.approx(list(theirs.coef_bc), rel=1e-6)
    assert ours["se"].tolist() == pytest.approx(list(theirs.se_rb), rel=1e-6)
    assert ours["conventional_estimate"].tolist() == pytest.approx(list(theirs.coef), rel=1e-6)


@pytest.mark.parametrize(
    "roles",
    [
        {},
        {"treatment": "t"},
        {"cluster": "school"},
        {"adjust": ["w", "age"]},
        {"treatment": "t", "adjust": ["useless"], "cluster": "school", "weights": "w"},
        {"donut": 0.02, "treated": ">"},
    ],
    ids=str,
)
def test_the_slope_in_a_dummy_is_the_difference_of_its_groups(roles):
    data = make_rows(fuzzy="treatment" in roles).assign(old=lambda rows: rows["age"] > 40)
    slopes, groups = (
        each(data, make_design(**roles), ["old"]) for each in (rd.fit_slopes, rd.fit_groups)
    )
    found = slopes.predict(pd.DataFrame({"old": [False, True]}))
    np.testing.assert_allclose(
        found[["estimate", "se"]], groups.tidy()[["estimate", "se"]], rtol=1e-6
    )
    pair, slope = groups.contrasts().iloc[0], slopes.tidy().iloc[1]
    assert [slope["estimate"], slope["se"]] == pytest.approx(
        [pair["difference"], pair["se"]], rel=1e-6
    )
    assert slope["df"] == pytest.approx(groups.heterogeneity_test().denominator_df, rel=0.35)
    assert slopes.heterogeneity_test().p_value == pytest.approx(slope["p_value"])


@pytest.mark.parametrize("term", ["age", "of_the_school"])
def test_with_fixed_effects_they_are_a_regression_with_dummies(term):
    import statsmodels.api as sm

    data = make_rows(1500).assign(of_the_school=lambda rows: np.sin(rows["school"]))
    design = make_design(adjust=["school"], categorical=["school"])
    ours = rd.fit_slopes(data, design, [term], rd.GroupOptions(bandwidth=1.0)).tidy()
    x, above, w = data["x"], data["x"] >= 0, data[term]
    columns = [above, above * w, *([w] if term == "age" else [])]
    columns += [
        each * side * x**power for each in (1, w) for side in (above, ~above) for power in (1, 2)
    ]
    terms = np.column_stack([*columns, pd.get_dummies(data["school"])]).astype(float)
    twin = sm.WLS(data["y"].to_numpy(), terms, 1 - x.abs()).fit(cov_type="HC2")
    assert ours["estimate"].tolist() == pytest.approx(twin.params[:2])
    assert ours["se"].tolist() == pytest.approx(twin.bse[:2])


@pytest.mark.slow
def test_a_fuzzy_slope_covers_where_take_up_varies_with_the_feature():
    covered, rejected = [], []
    for seed in range(80):
        rng = np.random.default_rng(seed)
        data = pd.DataFrame(
            {"x": rng.uniform(-1, 1, 3000), "z": rng.random(3000), "idle": rng.random(3000)}
        )
        luck = rng.random(3000)
        data["t"] = luck < 0.05 + (data["x"] >= 0) * (0.5 + 0.4 * data["z"])
        data["y"] = data["x"] + (1 + 2 * data["z"]) * data["t"] + luck + rng.normal(0, 0.5, 3000)
        design = rd.Design("y", "x", 0, treatment="t")
        slope = rd.fit_slopes(data, design, ["z"], FIXED).tidy().iloc[1]
        covered.append(slope["ci_low"] < 2 < slope["ci_high"])
        idle = rd.fit_slopes(data, design, ["idle", ("idle", "idle")], FIXED)
        rejected.append(idle.heterogeneity_test().p_value < 0.05)
    assert np.mean(covered) > 0.89
    assert np.mean(rejected) < 0.11


def test_a_weak_first_stage_of_a_slope_is_a_caution():
    data, rng = make_rows(), np.random.default_rng(1)
    data["g"] = rng.random(6000) < 0.3
    data["t"] = rng.random(6000) < 0.3 + 0.6 * (data["x"] >= 0) * ~data["g"]
    fit = rd.fit_slopes(data, make_design(treatment="t"), ["g"])
    groups = rd.fit_groups(data, make_design(treatment="t"), "g").tidy()
    assert fit.tidy()["first_stage_f"][1] < 10 < groups["first_stage_f"][0]
    assert "the slope in 'g' has a weak first stage" in fit.verdict()


def test_a_first_stages_strength_does_not_depend_on_a_terms_origin():
    data, design = make_rows(fuzzy=True), make_design(treatment="t")
    near, far = (
        rd.fit_slopes(data.assign(age=data["age"] + shift), design, ["age", ("age", "age")]).tidy()
        for shift in (-40, 500)
    )
    assert near["first_stage_f"][2] == pytest.approx(far["first_stage_f"][2], rel=1e-4)
    assert near["first_stage_f"][1:].min() > 30


def test_rows_without_a_term_are_left_out_and_counted(data):
    gaps = data.assign(age=data["age"].mask(data.index < 500))
    fit = rd.fit_slopes(gaps, make_design(), ["age"], FIXED)
    pd.testing.assert_frame_equal(
        fit.tidy(), rd.fit_slopes(data[500:], make_design(), ["age"], FIXED).tidy()
    )
    assert "500 observations without some term" in rd.methods_text(fit)
    assert fit.predict(gaps)["estimate"].isna().sum() == 500
    with pytest.warns(rd.RDExploreWarning, match="beyond the fitted range"):
        fit.predict(pd.DataFrame({"age": [99]}))


def test_the_plots_points_follow_its_line_though_the_terms_go_together():
    data = make_rows(20_000).assign(older=lambda rows: rows["age"] + 5 * rows["useless"])
    data["y"] = 0.1 * data["older"] * data["t"] + 0.05 * data["w"]
    fit = rd.fit_slopes(data, make_design(), ["age", "older"])
    _, line, points = rd.figures.slope_plot(fit, "age").data
    assert np.ptp(line.y) < 0.1
    assert points.y == pytest.approx(np.interp(points.x, line.x, line.y), abs=0.3)


@pytest.mark.parametrize("fuzzy", [False, True])
def test_the_regression_in_the_scripts_gives_the_conventional_estimates(fuzzy):
    data = make_rows(fuzzy=fuzzy)
    design = make_design(treatment="t" if fuzzy else None, weights="w")
    fit = rd.fit_slopes(data, design, ["age", ("age", "useless")])
    rows, lines = fit.per_row(), scripts.stata_script(fit).splitlines()
    rows = rows.query(lines[lines.index("keep rd_*") + 1].removeprefix("keep if ")).copy()
    for line in (each for each in lines if each.startswith("generate double ")):
        rows = rows.eval(line.removeprefix("generate double ").replace("^", "**"), engine="python")
    root = np.sqrt(rows[["k"]].to_numpy(float))
    shared = rows.filter(regex="^(rd_w_|below|above)").assign(one=1)
    terms, instruments = (
        np.hstack([rows.filter(like=name), shared]).astype(float) * root
        for name in ("effect_", "jump_")
    )
    found = np.linalg.solve(instruments.T @ terms, instruments.T @ (rows["rd_y"] * root[:, 0]))
    assert fit.tidy()["conventional_estimate"].tolist() == pytest.approx(found[:3], rel=1e-5)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ([("region", "region")], "'region = north × region = south' has one value"),
        (["age", "twice"], "'twice' is collinear with 'age'"),
        (["age", "age"], "'age' is collinear with 'age'"),
        (["old", ("old", "old")], "'old × old' is collinear"),
        (["one"], "'one' has one value near the cutoff"),
        ([("old", "young")], "'old × young' has one value"),
        (["x"], "'x' is the running variable"),
        ([], "terms must name"),
        ([()], "terms must name"),
        (["age"] * 21, "the limit is 20"),
        (["rare"], "Cannot estimate slopes in rare"),
    ],
)
def test_bad_terms_are_named(data, terms, words):
    rows = data.assign(
        twice=2 * data["age"] + 1, one=1, old=data["age"] > 40, young=data["age"] <= 40
    )
    with pytest.raises(rd.RDExploreError, match=words):
        rd.fit_slopes(rows.assign(rare=rows["x"].between(0, 0.01)), make_design(), terms)


@pytest.mark.parametrize("power", [0.5, 1.0])
def test_many_estimates_get_the_cluster_weights_that_each_would_alone(power):
    rng = np.random.default_rng(0)
    weights = rng.uniform(0, 1, 300) * (rng.random(300) < 0.9)
    terms = rng.normal(size=(6, 300))
    basis = np.linalg.inv(np.linalg.cholesky((terms * weights) @ terms.T)) @ terms
    members = np.unique(rng.geometric(0.03, 300), return_inverse=True)[1]
    fit = clusters.Regression(basis, weights, members, members.max() + 1)
    row_weights = rng.normal(size=(3, 300))
    alone = [clusters.score_weights(fit, each, power) for each in row_weights]
    np.testing.assert_allclose(clusters.score_weights_of_many(fit, row_weights, power), alone)


def test_slopes_that_would_not_fit_in_memory_are_refused(data, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SLOPE_VALUES", 60_000)
    options = rd.GroupOptions(bandwidth=0.7)
    assert len(rd.fit_slopes(data, make_design(), ["age"], options).tidy()) == 2
    with pytest.raises(rd.RDExploreError, match="2 terms would not fit in memory"):
        rd.fit_slopes(data, make_design(), ["age", "useless"], options)
