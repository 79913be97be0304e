"""What must not matter: the rows' order, units, labels, and which side is the treated one."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows

import rdexplore as rd

RNG = np.random.default_rng(0)
# Tied scores, outcomes and features leave the most to the rows' order.
DATA = make_rows(10_500, fuzzy=True).assign(
    x=lambda rows: np.floor(rows["x"] * 25) + 0.5,
    y=lambda rows: rows["y"].round(),
    site=RNG.integers(0, 600, 10_500),
    town=RNG.integers(0, 12, 10_500),
)
DESIGNS = {
    "plain": ({}, {}),
    "covariates": ({"adjust": ["w", "region"], "cluster": "school"}, {}),
    "denoised": ({"treatment": "t", "weights": "w"}, {"denoise": True}),
    "absorbed": ({"adjust": ["site"], "categorical": ["site"], "cluster": "town", "donut": 3}, {}),
}


def answers(data, roles, options):
    design, options = make_design(features=["age", "region"], **roles), rd.GroupOptions(**options)
    groups = rd.fit_groups(data, design, {"age": [40]}, options)
    scan = groups.scan().tidy().sort_values("feature")
    tables = [
        groups.overall_effect().tidy(),
        groups.tidy(),
        scan.rename(columns={"difference": "estimate"}),
    ]
    return pd.concat(tables, ignore_index=True)[["estimate", "se"]]


@pytest.fixture(scope="module", params=DESIGNS)
def case(request):
    return *DESIGNS[request.param], answers(DATA, *DESIGNS[request.param])


@pytest.mark.parametrize("change", ["shuffled", "sorted", "units", "labels", "mirrored"])
def test_answers_without_a_seed_do_not_move(case, change):
    roles, options, before = case
    data, scale = DATA, 1
    if change == "shuffled":
        data = DATA.sample(frac=1, random_state=1)
    elif change == "sorted":
        data = DATA.sort_values(["x", "y"])
    elif change == "units":
        origin = 0 if "treatment" in roles else 100  # rdrobust's fuzzy bandwidth moves with it
        data, scale = (
            DATA.assign(y=origin + 8 * DATA["y"], x=50 + 4 * DATA["x"], w=3 * DATA["w"]),
            8,
        )
        roles = roles | {"cutoff": 50, "donut": 4 * roles.get("donut", 0)}
    elif change == "labels":
        names = {name: (999 - DATA[name]).astype(str) + "a" for name in ("school", "site", "town")}
        data = DATA.assign(region=DATA["region"].replace({"east": "z", "west": "a"}), **names)
    else:
        data, roles = DATA.assign(x=-DATA["x"]), roles | {"treated": "<="}
    pd.testing.assert_frame_equal(answers(data, roles, options) / scale, before, rtol=1e-5)


@pytest.mark.slow
def test_nor_does_a_tree_without_features():
    design, shuffled = make_design(features=[], adjust=["w"]), DATA.sample(frac=1, random_state=3)
    pd.testing.assert_frame_equal(*(rd.fit_tree(rows, design).tidy() for rows in (DATA, shuffled)))


def test_everyones_checks_do_not_move_with_the_rows_order():
    design = make_design(adjust=["site"], categorical=["site"], cluster="school")
    before, after = (
        rd.run_checks(rd.fit_groups(rows, design, "region")).tests.query("node == 0")
        for rows in (DATA, DATA.sample(frac=1, random_state=2))
    )
    pd.testing.assert_frame_equal(after, before, rtol=1e-6)


def test_a_sorted_panel_has_all_its_cuts():
    person = np.arange(32_000) // 4
    data = make_rows(32_000).assign(x=RNG.uniform(-1, 1, 8000)[person], wave=np.arange(32_000) % 4)
    scan = rd.scan_features(data, make_design(features=["wave"]), rd.GroupOptions(bandwidth=0.8))
    assert scan.cuts()["cut"].tolist() == [0, 1, 2]


@pytest.mark.slow
@pytest.mark.parametrize("adjust", [[], ["useless"]])
def test_the_way_that_a_processor_sorts_ties_plays_no_part(adjust, monkeypatch):
    data, design = make_rows(24_000).round({"x": 2}), make_design(adjust=adjust)
    argsort = np.argsort

    def ties_last_first(values, axis=-1, kind=None):
        if kind is not None or np.ndim(values) != 1:
            return argsort(values, axis, kind)
        return len(values) - 1 - argsort(values[::-1], kind="stable")

    def answers():
        whole = rd.analyse(data, design, checks=False)
        forest = rd.fit_forest(data, design, rd.ForestOptions(n_trees=50))
        estimates = [each.tidy()["estimate"] for each in (whole.tree, whole.scan_tree)]
        return np.hstack([*estimates, whole.overall.estimate, forest.pooled_effect()["estimate"]])

    usual = answers()
    monkeypatch.setattr(np, "argsort", ties_last_first)
    np.testing.assert_allclose(answers(), usual, rtol=1e-8)
