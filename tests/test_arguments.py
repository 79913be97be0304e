"""Every public argument, given the wrong type or range, works or raises RDExploreError."""

import inspect

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows

import rdexplore as rd

WRONG = ["x", -1, 0, 2.5, np.nan, None, [], [[1]], {"a": 1}, object(), np.arange(3), pd.DataFrame()]
DATA, DESIGN = make_rows(1200, noise=0.1), make_design(features=["age", "region"])
DATA_AND_DESIGN = {"data": DATA, "design": DESIGN}


def failures(function, sound, skip=()):
    found = []
    for name in inspect.signature(function).parameters:
        for value in [] if name in skip else WRONG:
            try:
                function(**sound | {name: value})
            except rd.RDExploreError:
                continue
            except Exception as error:
                found.append(f"{function.__name__}({name}={value!r:.12}): {error!r:.90}")
    return found


@pytest.fixture(scope="module")
def tree():
    return rd.fit_tree(DATA, DESIGN)


def test_of_the_classes():
    found = failures(rd.Design, {"outcome": "y", "running": "x", "cutoff": 0})
    for kind in (rd.TreeOptions, rd.ForestOptions, rd.GroupOptions):
        found += failures(kind, {})
    assert found == []


def test_of_the_functions(tree, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = {"designs": "flat", "sizes": 200, "replications": 2, "n_jobs": 1}
    calls = [
        *((each, DATA_AND_DESIGN) for each in (rd.fit_tree, rd.fit_stage_trees, rd.check_design)),
        *((each, DATA_AND_DESIGN) for each in (rd.overall_effect, rd.scan_features)),
        (rd.fit_forest, DATA_AND_DESIGN | {"options": rd.ForestOptions(n_trees=50)}),
        (rd.fit_groups, DATA_AND_DESIGN | {"by": "region"}),
        (rd.effect_along, {"fit": tree, "feature": "age"}),
        (rd.effect_surface, {"fit": tree, "first": "age", "second": "region"}),
        (rd.describe_node, {"fit": tree, "node": 0}),
        (rd.check_stability, {"fit": tree, "seeds": 2}),
        *((each, {"fit": tree}) for each in (rd.run_checks, rd.html_report)),
        *((each, {}) for each in (rd.load, rd.load_sample, tree.alternative, tree.save)),
        *((each, {}) for each in (tree.predict, tree.scan().cuts)),
        (rd.run_checks(tree).of, {"check": "donut"}),
        (rd.simulate_data, {"n": 50}),
        (rd.honesty_experiment, {"replications": 1}),
    ]
    found = [each for call in calls for each in failures(*call)]
    assert found + failures(rd.simulate, study, skip=["scheduler"]) == []


def test_of_the_readers():
    options = ["sheet", "encoding", "delimiter", "decimal", "header_row", "missing", "types"]
    for name in options:
        for value in WRONG:
            try:
                table = rd.read_table(b"a,b\n1,2\n3,4\n", **{name: value})
            except rd.RDExploreError:
                continue
            assert len(table)


def test_of_the_figures(tree, forest):
    along, surface = rd.effect_along(tree, "age"), rd.effect_surface(tree, "age", "region")
    sound = {"checks": rd.run_checks(tree), "check": "donut", "curves": {"Tree": along}}
    sound |= {"feature": "age", "outcome": "y", "surface": surface, "first": "age"}
    sound |= {"second": "region", "scan": tree.scan(), "rows": "Fresh rows (honest)"}
    sound |= {"predictions": forest.oob_predictions(), "stability": rd.check_stability(tree, 2)}
    sound |= {"experiment": rd.honesty_experiment(2), "fit": tree, "overall": None}
    sound["robustness"] = rd.check_robustness(tree)
    slopes = rd.fit_slopes(tree.data(), tree.design, ["age"])
    found = []
    for name in rd.figures.__all__:
        draw = getattr(rd.figures, name)
        own = sound | {"fit": forest} if draw.__module__.endswith("forest") else sound
        own = own | {"fit": slopes} if name == "slope_plot" else own
        own = own | {"overall": tree.overall_effect()} if name == "overall_plot" else own
        taken = inspect.signature(draw).parameters
        found += failures(draw, {each: own[each] for each in taken if each in own})
    assert found == []
