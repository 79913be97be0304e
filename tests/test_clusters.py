"""CR2 and CR3 against their definitions, written with whole matrices, and against the truth."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows, rdrobust_numbers
from scipy import linalg

import rdexplore as rd
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.validation.intake import make_sample


def everyone(data, vce, **roles):
    options = rd.TreeOptions(bandwidth=0.8, vce=vce, folds=2)
    return rd.fit_tree(data, make_design(features=[], cluster="school", **roles), options).overall()


@pytest.mark.parametrize(("vce", "power"), [("cr2", 0.5), ("cr3", 1)])
@pytest.mark.parametrize("clusters", [8, 400])
def test_errors_and_degrees_of_freedom_follow_the_definition(vce, power, clusters):
    data = make_rows(900).assign(school=lambda rows: rows.index**2 % 997 % clusters)
    rows = data[data["x"].abs() < 0.8]
    above, root = (rows["x"] >= 0).to_numpy(), np.sqrt((1 - rows["x"].abs() / 0.8) * rows["w"])
    powers, root = np.vander(rows["x"], 3, increasing=True), root.to_numpy()
    terms = np.hstack([powers * above[:, None], powers * ~above[:, None]]) * root[:, None]
    solve = np.linalg.pinv(terms)
    leftover = np.eye(len(rows)) - terms @ solve
    scores = []  # each cluster's, as a linear function of the outcomes
    for own in rows.groupby("school").indices.values():
        enlarge = linalg.fractional_matrix_power(leftover[np.ix_(own, own)], -power)
        scores.append((solve[0] - solve[3])[own] @ enlarge @ leftover[own] * root)
    scores, y = np.array(scores), rows["y"].to_numpy()
    noise = pd.Series((leftover @ (y * root) / root) ** 2).groupby(above).transform("mean")
    law = scores * noise.to_numpy() @ scores.T
    found = everyone(data, vce, weights="w")
    assert found["se"] == pytest.approx(np.linalg.norm(scores @ y), rel=1e-9)
    assert found["df"] == pytest.approx(np.trace(law) ** 2 / np.sum(law**2), rel=1e-8)


@pytest.mark.parametrize("vce", ["cr2", "cr3"])
@pytest.mark.parametrize("treatment", [None, "t"])
def test_clusters_on_one_side_each_give_rdrobusts_errors(fuzzy_data, vce, treatment):
    data = fuzzy_data.assign(school=fuzzy_data["school"] % 12 + 12 * (fuzzy_data["x"] >= 0))
    fuzzy = data["t"] if treatment else None
    numbers, _ = rdrobust_numbers(
        data["y"], data["x"], 0.8, vce=vce, cluster=data["school"], fuzzy=fuzzy
    )
    found = everyone(data, vce, treatment=treatment)
    assert found[["conventional_se", "se"]].tolist() == pytest.approx(numbers[2:], rel=1e-6)


def test_a_side_with_one_cluster_has_no_error_to_report(data):
    data = data.assign(school=data["school"].where(data["x"] < 0, -1))
    rows = make_sample(data, make_design(cluster="school")).rows
    with pytest.raises(NotEstimable, match="one side has too few clusters"):
        estimate_effect(rows, 0.8, Estimator(cluster_vce="cr3"))


def test_one_very_large_cluster_needs_no_large_matrix():
    data = make_rows(60_000)
    data["school"] = data["school"].where(data.index % 2 == 0, -1)
    everyone(data.head(500), "cr2")
    tracemalloc.start()
    assert everyone(data, "cr2")["se"] > 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * len(data)


def test_equal_clusters_give_cr1_one_degree_of_freedom_fewer_than_their_number():
    x = np.tile(np.linspace(-1, 1, 40), 12)
    data = pd.DataFrame({"x": x, "y": np.sin(np.arange(480)), "school": np.arange(480) // 40})
    assert everyone(data, "cr1")["df"] == pytest.approx(11)
