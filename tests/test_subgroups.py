"""The subgroup table."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows, rdrobust_numbers
from statsmodels.stats.multitest import multipletests

import rdexplore as rd


@pytest.fixture(scope="module")
def table(data):
    return rd.fit_subgroups(data, make_design())


def test_each_group_is_rdrobust_and_numbers_are_cut_at_the_median_near_the_cutoff(table, data):
    overall, groups = table.overall_effect(), table.tidy()
    assert groups["feature"].tolist() == ["age"] * 2 + ["region"] * 4 + ["useless"] * 2
    (cut,) = table.by["useless"]
    near = data[data["x"].abs() < overall.bandwidth]
    assert (near["useless"] <= cut).sum() == (len(near) + 1) // 2
    rows = data[data["useless"] > cut]
    expected = rdrobust_numbers(rows["y"], rows["x"], overall.bandwidth, overall.bias_bandwidth)
    assert groups.iloc[-1][["estimate", "se"]].tolist() == pytest.approx(expected[0][[1, 3]])


@pytest.mark.parametrize("roles", [{}, {"cluster": "school", "adjust": ["w"]}, {"treatment": "t"}])
@pytest.mark.parametrize("options", [{}, {"bandwidth": 0.6}, {"group_bandwidths": True}])
def test_a_difference_is_that_of_the_same_groups_named_alone(roles, options):
    data, design = make_rows(fuzzy="treatment" in roles), make_design(**roles)
    by, options = {"useless": [0.2], "region": None}, rd.GroupOptions(**options)
    found = rd.fit_subgroups(data, design, by, options).differences()
    two, four = (rd.fit_groups(data, design, {name: by[name]}, options) for name in by)
    pair = two.contrasts().iloc[0]
    assert found.loc[0, ["difference", "se", "p_value"]].tolist() == pytest.approx(
        [pair["difference"], pair["se"], pair["p_value"]]
    )
    assert found.loc[1, "p_value"] == pytest.approx(four.heterogeneity_test().p_value)
    assert np.isnan(found.loc[1, "difference"])


def test_p_values_and_their_intervals_allow_for_the_other_features(data):
    noise = {f"z{each}": np.random.default_rng(each).normal(size=len(data)) for each in range(6)}
    fit = rd.fit_subgroups(data.assign(**noise), make_design(), ["age", *noise])
    found = fit.differences()
    assert found["p_adjusted"].tolist() == pytest.approx(
        multipletests(found["p_value"], method="holm")[1]
    )
    assert (found["adjusted_low"] < found["ci_low"]).all()
    assert (
        (found["p_adjusted"] < 0.05) == (found["adjusted_low"] * found["adjusted_high"] > 0)
    ).all()
    assert fit.heterogeneity_test().p_value == found["p_adjusted"].min()
    assert "The effect differs by age: it is" in fit.verdict()
    assert "no clear difference by z0" in fit.verdict()


@pytest.mark.parametrize(("lacking", "shown"), [(30, False), (1500, True)])
def test_rows_without_a_value_move_no_test(data, lacking, shown):
    gaps = data.assign(useless=data["useless"].mask(data.index < lacking))
    gaps.loc[: lacking - 1, "y"] += 5 * (gaps["x"] >= 0)
    options, by = rd.GroupOptions(bandwidth=0.5), {"useless": [0]}
    fit = rd.fit_subgroups(gaps, make_design(), by, options)
    without = rd.fit_subgroups(gaps[lacking:], make_design(), by, options)
    assert fit.heterogeneity_test().p_value == pytest.approx(without.heterogeneity_test().p_value)
    assert ("useless is missing" in fit.tidy()["rule"].tolist()) == shown
    assert f"no comparison: useless ({lacking:,})" in rd.latex_tables(fit)


@pytest.mark.slow
@pytest.mark.parametrize("groups", [2, 4])
def test_the_detectable_difference_shows_four_times_in_five(groups):
    found = []
    for seed in range(100):
        data = make_rows(1200, seed).assign(
            y=lambda rows: rows["useless"], g=np.arange(1200) % groups
        )
        asked = make_design(features=[]), {"g": None, "w": "median"}, rd.GroupOptions(bandwidth=1)
        fit = rd.fit_subgroups(data, *asked)
        best, size = fit.tidy()["se"][:groups].argmin(), fit.differences()["detectable"][0]
        data["y"] += size * (data["g"] == best) * data["t"]
        found.append(rd.fit_subgroups(data, *asked).differences()["p_adjusted"][0] < 0.05)
    assert 0.68 < np.mean(found) < 0.92


def test_a_detectable_difference_among_several_groups_says_whose_it_is(data):
    limit = "for the best measured group against the rest"
    for cuts, several in (("terciles", True), ("median", False)):
        fit = rd.fit_subgroups(data, make_design(), {"useless": cuts, "w": "median"})
        assert ("larger one in a small group" in fit.verdict()) == several
        assert (limit in fit.summary()) == several


def test_a_flag_names_its_subgroup_with_the_users_capitals(data):
    rows = data.assign(State=np.where(data["age"] > 40, "NY", "NJ"))
    rows["useless"] += (rows["State"] == "NY") * (rows["x"] >= 0)
    told = rd.run_checks(rd.fit_subgroups(rows, make_design(), ["State"])).verdict()
    assert "(also where State is NY)" in told


def test_a_table_of_five_features_is_not_broken_in_two(data):
    names = [
        "High school grade percentile",
        "Credits attempted in year 1",
        "age at entry",
        "a",
        "b",
    ]
    rows = data.assign(**{name: np.roll(data["w"], place) for place, name in enumerate(names)})
    assert "(continued)" not in rd.latex_tables(rd.fit_subgroups(rows, make_design(), names))


def test_quantiles_dates_and_ties(data):
    rows = data.assign(
        born=pd.Timestamp("1990-01-01") + pd.to_timedelta(data["age"], "D"),
        mostly=np.minimum(data["age"], 25),
    )
    asked = {"born": "median", "w": "Terciles", "useless": "quartiles", "mostly": "median"}
    fit = rd.fit_subgroups(rows, make_design(), asked)
    assert fit.differences()["groups"].tolist() == [2, 3, 4, 2]
    assert fit.by["mostly"] == (24,)
    assert fit.tidy()["rule"][0].startswith("born ≤ 1990-02-")


def test_several_outcomes_share_one_adjustment(table, data):
    rows = data.assign(other=data["w"] + 0.4 * (data["age"] > 40) * data["t"])
    both = table.with_outcomes(rows, ["other"])
    compared = both.outcomes.dropna(subset="p_adjusted")
    alone = [table.differences(), table.for_outcome(rows, "other").differences()]
    expected = multipletests(pd.concat(alone)["p_value"], method="holm")[1]
    assert compared["p_adjusted"].tolist() == pytest.approx(expected)
    assert "all 6 comparisons, over 2 outcomes" in both.summary()
    assert rd.load(both.to_json().encode()).summary() == both.summary()


def take_up_by_age(seed=0):
    data, rng = make_rows(12_000, seed), np.random.default_rng(seed + 1)
    data["t"] = (data["x"] >= 0) & (rng.random(12_000) < np.where(data["age"] > 40, 0.3, 0.8))
    return data.assign(y=2 * data["t"] + rng.normal(size=12_000)), make_design(treatment="t")


def test_a_fuzzy_verdict_says_who_takes_the_treatment_up():
    data, design = take_up_by_age()
    named = rd.fit_groups(data, design, {"age": [40]})
    low, high = named.tidy()["first_stage"][::-1]
    table = rd.fit_subgroups(data, design, {"age": [40], "region": None})
    for fit in (
        named,
        table,
        rd.fit_scan_tree(data, design),
        rd.analyse(data, design, checks=False),
    ):
        jumps = fit.verdict().split("Take-up differs (p < 0.001): at the cutoff, t jumps by ")[1]
        assert "where age is above 40, and by" in jumps
        assert [float(jumps.split()[each]) for each in (0, 8)] == pytest.approx(
            [low, high], abs=0.005
        )
    assert (table.differences()["p_take_up"] < 0.05).tolist() == [True, False]
    same = rd.fit_subgroups(data, design, ["region"])
    assert "Take-up" not in same.verdict()
    assert "Take-up shows no clear difference" in same.summary()


@pytest.mark.parametrize(
    ("features", "words"),
    [
        (["one"], "'one' has one value near the cutoff"),
        ({"region": "median"}, "'region' holds no numbers, so it has no median"),
        ({"age": "half"}, "cut point of 'age'"),
        ([], "needs features"),
        (["y"], "'y' is the outcome"),
        (["absent"], "absent"),
        (3, "features must name"),
    ],
)
def test_bad_features_are_named(data, features, words):
    with pytest.raises(rd.RDExploreError, match=words):
        rd.fit_subgroups(data.assign(one=1), make_design(), features)


def test_exported_tables_hold_the_differences(data):
    nothing = rd.analyse(data.assign(y=data["w"]), make_design(), checks=False)
    assert nothing.lead.n_leaves == 1
    assert "A search of all rows for groups" in rd.latex_tables(nothing)
    groups = rd.fit_groups(data, make_design(), {"age": [40]})
    cells = groups.wording.table().frame()["(1)"]
    assert float(cells["age > 40 minus age ≤ 40"]) == pytest.approx(
        groups.contrasts()["difference"][0], abs=0.01
    )


@pytest.mark.slow
def test_a_rare_outcome_that_misses_a_small_group_is_no_difference():
    def p_value(seed):
        rng = np.random.default_rng(seed)
        x, kind = rng.uniform(-1, 1, 6000), rng.choice([*"abc"], 6000, p=[0.48, 0.48, 0.04])
        data = pd.DataFrame({"x": x, "kind": kind, "y": (x < 0) & (rng.random(6000) < 0.06)})
        design = rd.Design("y", "x", 0, ["kind"])
        table = rd.fit_subgroups(data, design).heterogeneity_test().p_value
        if not seed:
            assert table == rd.fit_groups(data, design, "kind").heterogeneity_test().p_value
        return table

    assert sum(p_value(seed) < 0.05 for seed in range(60)) <= 5
