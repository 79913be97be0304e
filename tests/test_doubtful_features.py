"""A feature that the treatment moves, or that a search could not cut, is named."""

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd
from benchmarks.safeguard_designs import moved_feature, sound


def moved(fit):
    return {
        dict(each.facts)["column"]: dict(each.facts)
        for each in fit.findings.notes
        if each.code == "moved feature"
    }


def test_a_moved_features_jump_is_that_of_the_balance_check():
    data, design = moved_feature(0, 4_000)
    fit = rd.fit_subgroups(data.assign(h=np.arange(4_000) % 2), design, ["g", "h"])
    assert list(moved(fit)) == ["g"]
    balance = rd.run_checks(fit).of("balance").set_index("item")
    assert moved(fit)["g"]["size"] == pytest.approx(balance["size"]["g"])


def test_a_moved_feature_that_makes_no_group_is_left_to_the_checks():
    data, design = moved_feature(0, 4_000)
    assert not moved(rd.fit_groups(data.assign(h=np.arange(4_000) % 2), design, "h"))


@pytest.mark.slow
def test_sound_features_are_seldom_said_to_move():
    assert sum(bool(moved(rd.fit_subgroups(*sound(seed)))) for seed in range(30)) <= 1


def test_a_parametric_tree_takes_no_curve_in_a_feature_for_a_jump():
    data, design = sound(0, 6_000)
    data["z"] += 3 * data["x"] ** 3
    data["y"] += 3 * (data["z"] > 0) * (data["x"] >= 0)
    fit = rd.fit_tree(data, design, rd.TreeOptions(estimator="parametric"))
    assert "z" in fit.splits()["feature"].tolist()
    assert not moved(fit)


@pytest.fixture(scope="module")
def few_clusters_differ():
    """The effect is far larger in the coast's 6 towns of 120."""
    rng = np.random.default_rng(0)
    town, x = rng.integers(0, 120, 12_000), rng.uniform(-1, 1, 12_000)
    data = pd.DataFrame({"x": x, "town": town, "coast": town < 6, "z": rng.normal(size=len(x))})
    data["y"] = 5 * data["coast"] * (x >= 0) + rng.normal(size=len(x))
    return data, rd.Design("y", "x", 0, ["coast", "z"], cluster="town")


def test_a_lone_honest_tree_names_a_feature_that_it_could_not_cut(few_clusters_differ):
    fit = rd.fit_tree(*few_clusters_differ)
    said = "Not tested by the honest tree: coast (too few clusters in a group)."
    assert fit.n_leaves == 1
    for told in (
        fit.verdict(),
        rd.methods_text(fit),
        rd.latex_tables(fit),
        rd.load(fit.to_json().encode()).verdict(),
    ):
        assert said in told


def test_so_does_a_forest(few_clusters_differ):
    forest = rd.fit_forest(*few_clusters_differ, rd.ForestOptions(n_trees=50))
    for fit in (forest, rd.load(forest.to_json().encode())):
        assert "Not tested by the forest: coast (too few clusters" in fit.verdict()


def test_a_tree_that_could_cut_every_feature_names_none(fit):
    assert "Not tested" not in fit.verdict()


def test_two_moved_features_get_one_warning():
    data, design = moved_feature(0, 4_000)
    fit = rd.fit_subgroups(data.assign(h=data["y"] > 1), design, ["g", "h"])
    (warning,) = fit.warnings
    assert warning.endswith("The same goes for 'h'.")
    assert "Caution: 'g' and 'h' jump at the cutoff" in fit.verdict()
