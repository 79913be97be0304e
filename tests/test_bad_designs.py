"""Designs that cannot work are refused by name; awkward ones work."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows, rdrobust_numbers

import rdexplore as rd

DATA = make_rows(2000)


def with_cell(column, value):
    changed = DATA.astype({column: object}) if isinstance(value, str) else DATA.copy()
    changed.loc[6, column] = value
    return changed


@pytest.mark.parametrize(
    ("data", "roles", "message"),
    [
        (DATA, {"cutoff": 5}, r"cutoff 5 is outside the data: 'x' runs from -0\.99.* to 0\.99"),
        (DATA.assign(x=DATA["x"].clip(0)), {}, "No rows are below the cutoff 0: 'x'"),
        (
            DATA.assign(x=np.sign(DATA["x"])),
            {},
            "'x'.*too few distinct running values.*lower order",
        ),
        (DATA.head(12), {}, "'x'.*too few rows"),
        (DATA.head(0), {}, "no rows"),
        (DATA.assign(y=3), {}, "outcome 'y' is constant"),
        (DATA.assign(y=np.nan), {}, "'y' is missing in 2,000"),
        (with_cell("y", np.inf), {}, "'y' has 1 infinite value, the first in row 7"),
        (with_cell("age", -np.inf), {}, "'age' has 1 infinite value"),
        (with_cell("x", 1e200), {}, "'x' has 1 impossibly large value"),
        (with_cell("age", "unknown"), {}, "'age' holds numbers, except.*'unknown' in row 7"),
        (
            DATA,
            {"outcome": "region", "features": []},
            "'region' is the outcome, so it must hold numbers",
        ),
        (DATA, {"features": ["agee"]}, "no column 'agee'. Did you mean 'age'"),
        (DATA, {"features": ["x"]}, "'x' is both the running variable and a feature"),
        (DATA, {"treatment": "y"}, "'y' is both the outcome and the treatment"),
        (DATA.assign(t=1), {"treatment": "t"}, "treatment 't' is constant"),
        (DATA.assign(t=DATA["x"]), {"treatment": "t"}, "'t'.*does not jump"),
        (DATA.assign(school=1), {"cluster": "school"}, "'school' has only one cluster"),
        (DATA.assign(school=DATA.index % 2), {"cluster": "school"}, "'school' has 2 clusters"),
        (with_cell("w", -1), {"weights": "w"}, "'w' have 1 negative value"),
        (
            DATA.assign(band=np.floor(DATA["x"] * 50)),
            {"adjust": ["band"], "categorical": ["band"]},
            "fixed effect have rows on both sides",
        ),
        (DATA, {"cutoff": None}, "cutoff must be"),
        (DATA, {"cutoff": np.nan}, "cutoff must be"),
        (DATA, {"cutoff": "2020-01-01"}, "'x' holds numbers, so the cutoff must be a number"),
        (DATA, {"treated": "above"}, "treated must be one of"),
        (DATA.assign(age=[[1]] * len(DATA)), {}, "'age' holds lists"),
        (pd.concat([DATA, DATA["y"]], axis=1), {}, "Several columns are called 'y'"),
        (DATA.to_numpy(), {}, "must be a pandas DataFrame"),
        (DATA, {"features": [f"z{i}" for i in range(1001)]}, "limit is 1,000"),
        (make_rows(10_001), {"categorical": ["useless"]}, "'useless' has 10,001 categories"),
    ],
)
def test_a_design_that_cannot_work_names_the_column_and_cause(data, roles, message):
    with pytest.raises(rd.RDExploreError, match=message):
        rd.fit_tree(data, make_design(**roles))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 4}, "order must be a whole number from 0 to 3"),
        ({"bandwidth": -1}, "positive number"),
        ({"bandwidth": []}, "positive number"),
        ({"bandwidth": 1e-6}, "too few rows inside the bandwidth"),
        ({"kernel": "gaussian"}, "kernel must be one of"),
        ({"folds": 10**9}, "folds must be"),
        ({"confidence": 95}, "confidence must be a number from 0.5"),
        ({"seed": -1}, "seed must be"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"estimator": "parametric", "bandwidth": 0.3}, "has no bandwidth"),
        ({"vce": "homoskedastic"}, "belong to the parametric estimator"),
        ({"leaf_bandwidths": True, "bandwidth": 0.3}, "would replace the bandwidth"),
        ({"estimator": "parametric", "vce": "homoskedastic"}, "clusters .'school'. contradict"),
    ],
)
def test_options_that_make_no_sense_are_refused_with_the_reason(options, message):
    with pytest.raises(rd.RDExploreError, match=message):
        rd.fit_tree(DATA, make_design(cluster="school"), rd.TreeOptions(**options))


def test_other_calls_refuse_what_they_cannot_use(fit):
    for call, message in (
        (lambda: rd.fit_forest(DATA, make_design(features=[])), "needs at least one feature"),
        (lambda: rd.fit_forest(DATA, make_design(), rd.TreeOptions()), "rd.ForestOptions"),
        (lambda: rd.fit_stage_trees(DATA, make_design()), "need a fuzzy design"),
        (lambda: fit.predict(DATA[["useless"]]), "no column 'age'"),
        (lambda: fit.predict(DATA.assign(age="old")), "'age' is a numeric feature"),
        (lambda: rd.effect_along(fit, "w"), "not one of this fit's features"),
        (lambda: rd.figures.rd_plot(fit, 99), "node must be"),
    ):
        with pytest.raises(rd.RDExploreError, match=message):
            call()


@pytest.mark.parametrize(
    ("changes", "roles", "topic"),
    [
        ({"x": (DATA["x"] * 12).round() + 0.5}, {}, "mass points"),
        ({"x": DATA["x"].mask(DATA.index < 3, 0)}, {}, "rows at the cutoff"),
        ({"useless": DATA.index}, {}, "identifier"),
        ({"useless": np.exp(DATA["x"])}, {}, "restating feature"),
        ({"useless": DATA["y"] * 2}, {}, "restating feature"),
        ({"region": np.where(DATA["x"] > 0, "in", "out")}, {}, "restating feature"),
        ({"useless": 1}, {}, "constant feature"),
        ({"t": 1 - DATA["t"]}, {"treatment": "t"}, "treated side"),
        ({}, {"treatment": "t"}, "sharp design"),
        ({"t": DATA.index % 2}, {"treatment": "t"}, "no first stage"),
        ({"school": DATA.index % 9}, {"cluster": "school"}, "few clusters"),
        ({"y": DATA["y"].where(DATA.index < 250)}, {}, "few rows"),
    ],
)
def test_a_doubtful_design_gets_advice_before_fitting(changes, roles, topic):
    assert [
        each.topic for each in rd.check_design(DATA.assign(**changes), make_design(**roles))
    ] == [topic]


def test_mass_points_are_counted_in_all_rows_of_a_long_sorted_file():
    data = make_rows(40_000).sort_values("x")
    data["x"] = np.floor(data["x"] * 50) + 0.5
    advice = {each.topic: each.message for each in rd.check_design(data, make_design())}
    assert "40,000 rows share 100 distinct values" in advice["mass points"]


def test_a_sound_design_gets_no_advice():
    assert rd.check_design(DATA, make_design(cluster="school")) == []


BIG = make_rows(6000, seed=3)
CHANCE = np.random.default_rng(0).random(len(BIG))


@pytest.mark.parametrize(
    "changes",
    [
        {"x": np.floor(BIG["x"] * 12)},
        {"x": BIG["x"].mask(BIG["x"].between(0, 0.15), 0)},
        {"x": BIG["x"] * 0.01},
        {"x": BIG["x"] * 5e8},
        {"y": (BIG["y"] > 2).astype(int)},
        {"y": BIG["y"].where(CHANCE < 0.05, 0)},
        {"useless": 1.0, "age": np.nan},
        {"region": [f"r{int(each * 500)}" for each in CHANCE]},
        {"region": BIG["region"].mask((BIG["x"] > 0) & (CHANCE < 0.3), "only above")},
        {"y": BIG["y"].where(BIG.index < 300)},
    ],
    ids=[
        "integer",
        "heaped",
        "narrow",
        "wide",
        "binary",
        "zeros",
        "constant",
        "levels",
        "one-sided",
        "300-rows",
    ],
)
def test_awkward_data_still_equals_rdrobust(changes):
    data = BIG.assign(**changes)
    fit = rd.fit_tree(data, make_design())
    member, notes = fit.membership(), fit.findings.notes
    with_few_events = [each.subject.numbers for each in notes if each.code == "few events"]
    for leaf in fit.tidy().itertuples():
        rows = data[(member["half"] == "estimation") & (member["leaf"] == leaf.leaf).fillna(False)]
        numbers, _ = rdrobust_numbers(rows["y"], rows["x"], fit.bandwidth)
        assert leaf.estimate == pytest.approx(numbers[1], rel=1e-6)
        if (leaf.leaf,) in with_few_events:
            assert leaf.se > numbers[3]
        else:
            assert leaf.se == pytest.approx(numbers[3], rel=1e-6)
    forest = rd.fit_forest(data, make_design(), rd.ForestOptions(n_trees=50))
    assert np.isfinite(forest.predict(data)).all().all()


def test_one_sided_take_up():
    data = make_rows(8000, fuzzy=True)
    data["t"] *= data["x"] >= 0
    data["y"] = data["x"] + 2 * data["t"] + 0.3 * data["useless"]
    overall = rd.fit_tree(data, make_design(treatment="t", features=["age"])).overall()
    assert overall["estimate"] == pytest.approx(2, abs=0.2)
    assert overall["first_stage"] == pytest.approx(0.85, abs=0.1)


@pytest.mark.parametrize("below", [BIG["y"], 0.0])
def test_a_constant_side_never_passes_without_a_warning(below):
    data = BIG.assign(y=np.where(BIG["x"] >= 0, 1.0, below))
    with pytest.warns(
        rd.RDExploreWarning, match="'y' is constant (above|on both sides of) the cutoff"
    ):
        leaves = rd.fit_tree(data, make_design()).tidy()
    assert np.isfinite(leaves[["estimate", "se", "p_value"]]).all().all()


@pytest.mark.parametrize("kind", ["numpy_nullable", "pyarrow", "category", "object"])
def test_any_dtype_and_a_repeated_index_give_the_same_fit_and_stay_unchanged(kind):
    data = BIG.assign(
        age=BIG["age"].mask(CHANCE < 0.1), y=BIG["y"].mask(CHANCE > 0.99), flag=CHANCE < 0.5
    )
    design = make_design(features=["age", "region", "flag"], cluster="school")
    if kind == "category":
        other = data.astype(dict.fromkeys(["region", "school", "y"], "category"))
    else:
        other = data.astype(object) if kind == "object" else data.convert_dtypes(dtype_backend=kind)
    other.index = np.arange(len(other)) % 7
    copy = other.copy(deep=True)
    fit = rd.fit_tree(other, design)
    pd.testing.assert_frame_equal(fit.tidy(), rd.fit_tree(data, design).tidy())
    pd.testing.assert_frame_equal(other, copy)
    assert fit.membership().index.equals(other.index)


def test_changing_the_frame_afterwards_does_not_change_the_fit():
    data = BIG.copy()
    fit, expected = rd.fit_tree(data, make_design()), rd.fit_tree(BIG, make_design())
    data.loc[:, ["y", "age"]] = 0.0
    pd.testing.assert_frame_equal(
        fit.alternative(leaves=2).tidy(), expected.alternative(leaves=2).tidy()
    )


@pytest.mark.parametrize(
    "cutoff", ["2020-06-01", pd.Timestamp("2020-06-01").date(), np.datetime64("2020-06-01")]
)
@pytest.mark.parametrize(
    "form",
    [
        lambda dates: dates,
        lambda dates: dates.dt.date,
        lambda dates: dates.astype(str),
        lambda dates: dates.dt.tz_localize("Asia/Tokyo"),
    ],
)
def test_a_date_can_be_the_running_variable(cutoff, form):
    days = np.floor(BIG["x"] * 200)
    dated = BIG.assign(x=form(pd.Timestamp("2020-06-01") + pd.to_timedelta(days, unit="D")))
    options = rd.TreeOptions(bandwidth=90)
    expected = rd.fit_tree(BIG.assign(x=days), make_design(), options).tidy()
    pd.testing.assert_frame_equal(
        rd.fit_tree(dated, make_design(cutoff=cutoff), options).tidy(), expected
    )


def test_a_single_precision_value_of_the_cutoff_is_at_the_cutoff():
    x = (7.1 + np.floor(BIG["x"] * 20) / 10).round(1)
    options, design = rd.TreeOptions(bandwidth=0.95), make_design(cutoff=7.1, features=[])
    exact, single = (
        rd.fit_tree(BIG.assign(x=each), design, options).overall()
        for each in (x, x.astype(np.float32))
    )
    assert single["n_above"] == exact["n_above"]
    assert single["estimate"] == pytest.approx(exact["estimate"], rel=1e-4)
