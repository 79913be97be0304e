"""Another outcome keeps the groups and the halves, but not what only suited the first."""

import numpy as np
import pandas as pd
import pytest
from helpers import run_script

import rdexplore as rd
from rdexplore.reports.scripts import Origin, python_script

DESIGN = rd.Design("y", "x", 0, ["z"])


def rows(seed=0):
    """The second outcome bends sharply, and has no jump."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.uniform(-1, 1, 5000), "z": rng.integers(0, 2, 5000)})
    data["y"] = data["x"] + (data["x"] >= 0) * (1 + 2 * data["z"]) + rng.normal(size=5000)
    return data.assign(bent=np.tanh(6 * data["x"]) + 0.2 * rng.normal(size=5000))


@pytest.mark.slow
def test_it_gets_a_bandwidth_that_suits_it():
    tables = [
        rd.fit_tree(data, DESIGN).for_outcome(data, "bent").tidy() for data in map(rows, range(40))
    ]
    assert (pd.concat(tables)["p_value"] > 0.05).mean() >= 0.88


def test_that_bandwidth_owes_nothing_to_the_estimation_half():
    data = rows()
    fit = rd.fit_tree(data, DESIGN)
    spoiled = data.assign(
        bent=data["bent"].mask(fit.membership()["half"] == "estimation", data["y"])
    )
    widths = [fit.for_outcome(each, "bent").bandwidth for each in (data, spoiled)]
    assert widths[0] == widths[1] < 0.7 * fit.bandwidth
    fixed = rd.fit_tree(data, DESIGN, rd.TreeOptions(bandwidth=0.7))
    assert fixed.for_outcome(data, "bent").bandwidth == 0.7


def test_another_tree_of_another_outcome_is_reproduced_by_its_script(tmp_path, monkeypatch):
    data = rows()
    other = rd.fit_tree(data, DESIGN).for_outcome(data, "bent").alternative(leaves=1)
    data.to_parquet(tmp_path / "rows.parquet")
    script = python_script(other, Origin("file", "rows.parquet"))
    assert run_script(script, tmp_path, monkeypatch).summary() == other.summary()


def test_a_forests_thirds_are_compared_both_ways_at_a_bandwidth_that_suits():
    data = rows().assign(opposite=lambda each: -each["y"])
    forest = rd.fit_forest(data, DESIGN, rd.ForestOptions(n_trees=50))
    table = forest.with_outcomes(data, ["opposite", "bent"]).outcomes.set_index("outcome")
    assert (table.loc["opposite", "p_differ"] < 0.001).all()
    assert (table.loc["bent", "p_value"] > 0.005).all()


@pytest.mark.parametrize("reopened", [False, True])
def test_a_row_that_trained_never_estimates_however_outcomes_are_chained(reopened):
    data = rows()
    data = data.assign(
        few=data["y"].where(data.index % 5 < 2), most=data["y"].where(data.index > 0)
    )
    fit = rd.fit_tree(data, DESIGN)
    between = fit.for_outcome(data, "few")
    last = (rd.load(between.to_json().encode()) if reopened else between).for_outcome(data, "most")
    assert last.membership()["half"][1:].equals(fit.membership()["half"][1:])


def test_a_filter_on_the_first_outcome_is_a_caution_for_the_others_too():
    data = rows()
    fit = rd.fit_groups(data, rd.Design("y", "x", 0, where=[("y", ">", 0)]), "z")
    other = fit.for_outcome(data, "bent")
    for each in (other, rd.load(other.to_json().encode())):
        assert "the filter uses the outcome 'y'" in each.verdict()
    both = fit.with_outcomes(data, ["bent"])
    assert "bent. Caution: the filter uses the outcome 'y'" in both.summary()
