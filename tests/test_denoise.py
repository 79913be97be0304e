"""Noise removal narrows intervals, moves no effect, and never uses a row's own outcome."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows, true_effect

import rdexplore as rd

FEATURES = ["age", "region", "useless", "w"]


def explained(n=6000, seed=0, fuzzy=False):
    """Most of the noise is a bend, a product, a category and a missing value."""
    data = make_rows(n, seed, fuzzy)
    data["y"] += (
        3 * data["useless"].abs() + data["useless"] * data["w"] + 2 * (data["region"] == "east")
    )
    lost = data.index % 10 == 0
    return data.assign(y=data["y"] + 3 * lost, age=data["age"].mask(lost))


@pytest.mark.parametrize("treatment", [None, "t"])
def test_it_narrows_intervals_by_what_the_result_foretold(treatment):
    data, design = (
        explained(fuzzy=bool(treatment)),
        make_design(features=FEATURES, treatment=treatment),
    )
    by = {"age": [40]}
    plain, cleaned = (
        rd.fit_groups(data, design, by, rd.GroupOptions(bandwidth=0.6, denoise=each))
        for each in (False, True)
    )
    narrowing = 1 - cleaned.tidy()["se"].sum() / plain.tidy()["se"].sum()
    assert narrowing > 0.5
    assert plain.denoising_gain() == pytest.approx(narrowing)
    assert f"about {narrowing:.0%} narrower" in plain.summary()
    assert cleaned.denoising_gain() is None
    table = cleaned.tidy().head(2)
    assert (abs(table["estimate"] - [1.5, 3.5]) < 3 * table["se"]).all()


@pytest.mark.parametrize(
    ("fitter", "options"), [(rd.fit_tree, rd.TreeOptions), (rd.fit_forest, rd.ForestOptions)]
)
def test_trees_and_forests_get_nearer_the_truth_and_reopen(fitter, options):
    data, fresh = explained(), make_rows(1000, seed=1)
    fits = [
        fitter(data, make_design(features=FEATURES), options(denoise=each))
        for each in (False, True)
    ]
    plain, cleaned = (
        np.mean((fit.predict(fresh)["estimate"] - true_effect(fresh)) ** 2) for fit in fits
    )
    assert cleaned < 0.4 * plain
    assert rd.load(fits[1].to_json().encode()).summary() == fits[1].summary()


@pytest.mark.parametrize("extra", [0, 20])
def test_what_is_subtracted_from_a_cluster_never_depends_on_its_own_outcomes(extra):
    data = explained(fuzzy=True)
    data = data.join(pd.DataFrame(np.random.default_rng(3).random((6000, extra))).add_prefix("z"))
    design = make_design(
        features=[*FEATURES, *data.filter(like="z")], cluster="school", treatment="t"
    )
    own = data["school"] == data["school"][data["x"].abs().idxmin()]

    def subtracted(rows):
        used = rd.fit_groups(rows, design, "region", rd.GroupOptions(denoise=True)).per_row()
        return rows[["y", "t"]].to_numpy() - used[["rd_y", "rd_t"]].to_numpy()

    change = subtracted(data.assign(y=data["y"] + 500 * own, t=data["t"] + 50 * own)) - subtracted(
        data
    )
    assert np.abs(change[own]).max() < 1e-9 < 0.01 < np.abs(change[~own]).max()


def test_noise_is_removed_from_the_treatment_too():
    """Else what the features predict of take-up would come back, times the effect."""
    data = make_rows(6000)
    data["t"] = data["t"] + 2 * data["useless"]
    data["y"] = 3 * data["t"] + np.random.default_rng(1).normal(0, 0.3, 6000)
    design = make_design(features=["useless"], treatment="t")
    plain, cleaned = (
        rd.overall_effect(data, design, rd.GroupOptions(bandwidth=0.6, denoise=each)).row()
        for each in (False, True)
    )
    assert cleaned["first_stage_se"] < 0.1 * plain["first_stage_se"]
    assert cleaned["se"] < 1.5 * plain["se"]


def test_features_that_explain_nothing_cost_next_to_nothing():
    ratios = []
    for seed in range(20):
        data = make_rows(1500, seed)
        data["y"] = data["t"] + np.random.default_rng([seed, 1]).normal(size=1500)
        options = rd.GroupOptions(bandwidth=0.5)
        ratios.append(rd.fit_groups(data, make_design(), "region", options).denoising_gain())
    assert np.mean(ratios) == pytest.approx(0, abs=0.005)


@pytest.mark.slow
def test_the_few_useful_features_are_found_among_a_thousand():
    rng = np.random.default_rng(0)
    features = pd.DataFrame(rng.normal(size=(2000, 1000))).add_prefix("z")
    data = make_rows(2000).join(features)
    data["y"] = data["t"] + data["z5"] ** 2 + data["z900"] + rng.normal(0, 0.3, 2000)
    plain, cleaned = (
        rd.overall_effect(
            data, make_design(features=list(features)), rd.GroupOptions(bandwidth=0.5, denoise=each)
        )
        for each in (False, True)
    )
    assert cleaned.se < 0.3 * plain.se


@pytest.mark.slow
def test_intervals_still_cover():
    covered = []
    for seed in range(60):
        options = rd.GroupOptions(bandwidth=0.6, denoise=True)
        table = rd.fit_groups(
            explained(1500, seed), make_design(features=FEATURES), "region", options
        ).tidy()
        truth = 1 + 2 * 20 / 41 + 2 * (table["rule"] == "region = south")
        covered += list(truth.between(table["ci_low"], table["ci_high"]))
    assert np.mean(covered) >= 0.92
