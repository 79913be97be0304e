"""The scan of all rows: its numbers, its error rates, and what it says it could not see."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows

import rdexplore as rd
from rdexplore.engine.scan.null_law import JointLaw

FIXED = rd.GroupOptions(bandwidth=0.6)


def flat(n, seed, **columns):
    data = make_rows(n, seed).assign(**columns)
    noise = np.random.default_rng([seed, 1]).normal(size=n)
    return data.assign(y=data["x"] + data["t"] + noise)


@pytest.mark.parametrize("roles", [{}, {"treatment": "t", "weights": "w"}])
def test_each_cut_in_one_step_is_the_contrast_of_two_groups_fitted_from_their_rows(
    fuzzy_data, roles
):
    data = fuzzy_data.assign(age=fuzzy_data["age"].mask(fuzzy_data.index % 9 == 0))
    design = make_design(features=["age", "region"], **roles)
    scan = rd.scan_features(data, design, rd.GroupOptions(bandwidth=None))
    cuts, options = scan.cuts().set_index("split"), rd.GroupOptions(bandwidth=scan.bandwidth)
    point = cuts["cut"].dropna().iloc[2]
    for split, group in (
        (f"age > {point:g}", (data["age"] > point).mask(data["age"].isna(), 2) * 1.0),
        ("age is missing", data["age"].isna()),
        ("region = south", data["region"] == "south"),
    ):
        pair = rd.fit_groups(data.assign(g=group), design, "g", options).contrasts().iloc[0]
        assert cuts.loc[split, "difference"] == pytest.approx(-pair["estimate"], rel=1e-8)
        assert 1 - 1e-8 < cuts.loc[split, "se"] / pair["se"] < 1.1


@pytest.mark.parametrize("roles", [{}, {"treatment": "t", "weights": "w"}, {"adjust": ["w"]}])
def test_at_a_typed_bandwidth_a_cut_is_the_contrast_of_its_two_groups(fuzzy_data, roles):
    design = make_design(features=["age", "region"], **roles)
    cuts = rd.scan_features(fuzzy_data, design, FIXED).cuts().set_index("split")
    point = cuts["cut"].dropna().iloc[2]
    pair = rd.fit_groups(fuzzy_data, design, {"age": [point]}, FIXED).contrasts().iloc[0]
    cut = cuts.loc[f"age > {point:g}"]
    assert [cut["difference"], cut["se"]] == pytest.approx([pair["difference"], pair["se"]])


def test_it_finds_the_features_that_matter_and_their_cuts(data):
    scan = rd.scan_features(data, make_design())
    table = scan.tidy().set_index("feature")
    assert table["split"][["age", "region"]].tolist() == ["age > 40", "region = south"]
    assert (table.loc[["age", "region"], "ci_low"] < 2).all()
    assert (table.loc[["age", "region"], "ci_high"] > 2).all()
    assert scan.p_value < 1e-6 < 0.05 < table.loc["useless", "p_adjusted"]
    shuffled = rd.scan_features(data.sample(frac=1, random_state=0), make_design()).tidy()
    pd.testing.assert_frame_equal(shuffled, scan.tidy(), rtol=1e-3)


def test_the_null_law_matches_a_direct_simulation():
    rng = np.random.default_rng(0)
    first, second = rng.random((2, 2000))
    groups = [first > np.arange(1, 10)[:, None] / 10, (first + second > 1)[None]]
    scores = [each - each.mean(axis=1, keepdims=True) for each in groups]
    scores = [each / np.linalg.norm(each, axis=1, keepdims=True) for each in scores]
    joint = JointLaw()
    laws, noise = joint.add_block(scores), rng.normal(size=(2000, 8000))
    beyond = [
        np.abs(each @ noise).max(axis=0) > law.critical_z(joint.own_level(0.05))
        for each, law in zip(scores, laws, strict=True)
    ]
    assert np.any(beyond, axis=0).mean() == pytest.approx(0.05, abs=0.008)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["flat", "clustered", "rare"])
def test_false_alarms_are_rare_and_intervals_agree_with_p_values(kind):
    alarms = []
    for seed in range(100):
        data, rng = flat(3000, seed), np.random.default_rng([seed, 2])
        if kind == "rare":
            data["y"] = rng.random(len(data)) < 0.02
        if kind == "clustered":
            data["school"] %= 60
            data["useless"] = rng.random(60)[data["school"]]
            data["y"] += rng.normal(size=60)[data["school"]] * data["t"]
        design = make_design(cluster="school" if kind == "clustered" else None)
        table = rd.scan_features(data, design, FIXED).tidy()
        excludes_zero = (table["ci_low"] > 0) | (table["ci_high"] < 0)
        assert (excludes_zero == (table["p_adjusted"] < 0.05)).all()
        alarms.append(excludes_zero.any())
    assert np.mean(alarms) <= 0.08


def test_a_small_group_that_a_rare_outcome_happens_to_miss_does_not_stand_out():
    """Its sandwich is zero, so only a floor on it keeps the others' effect from showing."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(-1, 1, 20_000), "z": np.arange(20_000) < 150})
    data["y"] = (rng.random(20_000) < 0.06 * (data["x"] >= 0)) & ~data["z"]
    design = make_design(features=["z"])
    assert rd.fit_groups(data, design, "z", FIXED).contrasts()["p_value"].item() > 0.05
    assert rd.scan_features(data, design, FIXED).p_value > 0.2


@pytest.mark.slow
def test_a_difference_of_the_detectable_size_is_found_four_times_in_five():
    found, design = [], make_design(features=["age", "coin"])
    for seed in range(150):
        data = flat(3000, seed, coin=np.arange(3000) % 2)
        size = rd.scan_features(data, design, FIXED).tidy().set_index("feature")["detectable"]
        data["y"] += size["coin"] * data["coin"] * data["t"]
        found.append("coin" in rd.scan_features(data, design, FIXED).differing_features())
    assert 0.7 <= np.mean(found) <= 0.9


ROWS = flat(6000, 0)


@pytest.mark.parametrize(
    ("changes", "roles", "reason"),
    [
        ({"z": ROWS.index < 100}, {}, "too few rows in a group"),
        ({"z": 1}, {}, "it does not vary near the cutoff"),
        ({"z": ROWS["school"].astype(str) + "a"}, {}, "too many rare categories"),
        (
            {"z": ROWS.index % 2, "school": ROWS.index % 14},
            {"cluster": "school"},
            "too few clusters",
        ),
        (
            {"z": ROWS.index % 2, "t": ROWS["t"].where(ROWS.index % 2 == 0, ROWS["w"] > 1.6) * 1.0},
            {"treatment": "t"},
            "a weak first stage in a group",
        ),
    ],
)
def test_an_untested_feature_gets_its_true_reason_also_in_a_trees_verdict(changes, roles, reason):
    options = rd.GroupOptions(bandwidth=None if "treatment" in roles else "auto")
    fit = rd.fit_scan_tree(ROWS.assign(**changes), make_design(features=["z"], **roles), options)
    assert fit.scan().tidy()["untested"].item() == reason
    assert np.isnan(fit.scan().p_value)
    assert f"Not tested: z ({reason})" in fit.scan().verdict()
    assert fit.of_eligibility or f"Not tested: z ({reason})" in fit.verdict()
    assert fit.of_eligibility or "no clear difference" not in fit.verdict()


def test_a_tree_stopped_by_its_clusters_says_so_while_the_scan_finds_the_difference():
    data = ROWS.assign(z=ROWS.index // 15 % 2, school=ROWS.index % 15)
    data["y"] += 2 * data["z"] * data["t"]
    fit = rd.fit_tree(data, make_design(features=["z"], cluster="school"))
    assert fit.one_leaf_reason == "too few clusters"
    assert "too few clusters: school has 15" in fit.verdict()
    assert "The effect differs (p < 0.001): where z = yes" in fit.scan().verdict()


def test_the_verdict_names_people(fit):
    assert "where age is above 40 and region is south" in fit.verdict()
    assert "leaf" not in fit.verdict()


@pytest.mark.slow
@pytest.mark.release
def test_a_thousand_features_are_scanned():
    rng = np.random.default_rng(0)
    features = pd.DataFrame(rng.random((1500, 1000))).add_prefix("z")
    data = pd.concat([flat(1500, 5), features], axis=1)
    data["y"] += 4 * data["t"] * (data["z7"] > 0.5)
    assert rd.scan_features(
        data, make_design(features=list(features)), FIXED
    ).differing_features() == ["z7"]


def test_the_band_is_the_tables_intervals(data):
    scan = rd.scan_features(data, make_design())
    band, curve = rd.figures.scan_cuts_plot(scan, "age").data
    cuts = scan.cuts("age")
    assert (list(curve.x), list(curve.y)) == (cuts["cut"].tolist(), cuts["difference"].tolist())
    assert list(band.y) == [*cuts["ci_high"], *cuts["ci_low"][::-1]]
