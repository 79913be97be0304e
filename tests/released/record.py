"""Record a release, once, from its own commit: cd tests && python -m released.record

The folder that this writes is never changed afterwards.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import rdexplore as rd
from rdexplore.reports.scripts import Origin, python_script

from . import interface


def analyses():
    """Name: the sample, changes to its design, and the options."""
    tree, forest = rd.TreeOptions, rd.ForestOptions
    fixed = {"adjust": ["household_income", "siblings"], "categorical": ["siblings"]}
    fuzzy = {"cluster": "distance_km"}
    prepared = {"where": [("year", ">=", 2002)], "donut": 0.02, "transform": "log"}
    periods = {"after": "period", "features": ["female"]}
    labelled = {
        "adjust": ["middle_school"],
        "categorical": ["middle_school"],
        "labels": {"final_exam": "Exam"},
        "value_labels": {"female": {True: "Girls", False: "Boys"}},
    }
    return {
        "sharp": ("schools", {"cluster": None}, tree()),
        "one_leaf": ("senate", {}, tree(seed=3)),
        "no_features": ("senate", {"features": []}, tree()),
        "fuzzy_clusters": ("scholarship", fuzzy, tree(seed=1)),
        "adjusted": ("schools", fixed, tree()),
        "weighted": ("schools", {"weights": "parent_age", "features": ["area"]}, tree(order="cv")),
        "paper": ("schools", {}, tree(criterion="paper")),
        "paper_fuzzy": ("scholarship", {}, tree(criterion="paper", pruning="1se", pilot="mse")),
        "optimised": ("schools", {}, tree(bandwidth="optimize", leaf_bandwidths=True)),
        "parametric": ("scholarship", {}, tree(estimator="parametric", order=2)),
        "centered": ("schools", {}, tree(criterion="centered")),
        "denoised": ("schools", {}, tree(denoise=True)),
        "prepared": ("school_cutoffs", prepared, tree()),
        "forest": ("schools", {}, forest(n_trees=50)),
        "forest_fuzzy": ("scholarship", fuzzy, forest(n_trees=50, variance="jackknife")),
        "scan_tree": ("schools", {}, rd.GroupOptions()),
        "scan_tree_fuzzy": ("scholarship", fuzzy, rd.GroupOptions()),
        "scan_tree_adjusted": ("schools", fixed, rd.GroupOptions(denoise=True)),
        "analysis": ("school_cutoffs", prepared, tree()),
        "analysis_by_hand": ("scholarship", {}, tree()),
        "groups": ("scholarship", {}, rd.GroupOptions(group_bandwidths=True)),
        "subgroups": ("schools", {}, rd.GroupOptions()),
        "subgroups_fuzzy": ("scholarship", fuzzy, rd.GroupOptions()),
        "slopes": ("scholarship", {}, rd.GroupOptions()),
        "analysis_after": ("unemployment", periods, tree()),
        "subgroups_labelled": ("schools", labelled, rd.GroupOptions()),
    }


def fitted(name, data, design, options):
    if name == "analysis_by_hand":
        analysis = rd.analyse(data, design, options)
        return analysis.with_scan_tree(analysis.scan_tree.split(0, "age")).led_by("scan_tree")
    kind = name.partition("_")[0]
    if kind in NAMED:
        return getattr(rd, f"fit_{kind}")(data, design, NAMED[kind], options)
    fitters = {"forest": rd.fit_forest, "scan": rd.fit_scan_tree, "analysis": rd.analyse}
    return fitters.get(kind, rd.fit_tree)(data, design, options)


SAVED = ("fuzzy_clusters", "adjusted", "prepared", "forest", "scan_tree", "analysis_by_hand")
SAVED += ("groups", "subgroups", "slopes", "subgroups_labelled")
NAMED = {"groups": {"age": [20]}, "subgroups": None, "slopes": ["age", "first_generation"]}
SAVED_ROWS = 2_500


def write_json(path, value):
    path.write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def record(folder):
    (folder / "scripts").mkdir(parents=True)
    (folder / "saved").mkdir()
    pages = sorted(path.stem for path in (interface.ROOT / "pages").glob("*.py"))
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        seen = {
            "names": rd.__all__,
            "errors": interface.error_classes(),
            "signatures": interface.signatures(),
            "flags": interface.flags(),
            "routes": pages,
            "results": {
                name: interface.members(each) for name, each in interface.results().items()
            },
            "json": interface.json_keys(),
        }
    write_json(folder / "interface.json", seen)
    for name, (sample, changes, options) in analyses().items():
        data, design = rd.load_sample(sample)
        design = replace(design, **changes)
        script = python_script(fitted(name, data, design, options), Origin("sample", sample))
        (folder / "scripts" / f"{name}.script").write_text(script, encoding="utf-8")
        printed = subprocess.check_output([sys.executable, "-c", script])
        (folder / "scripts" / f"{name}.printed").write_bytes(printed)
        if name in SAVED:
            fit = fitted(name, data.head(SAVED_ROWS), design, options)
            fit.save(folder / "saved" / f"{name}.json")
            write_json(folder / "saved" / f"{name}.tables", interface.numbers_of(fit))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(__file__).resolve().with_name(rd.__version__))
