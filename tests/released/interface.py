"""What a program written against rdexplore can see, as plain data."""

import argparse
import contextlib
import dataclasses
import functools
import inspect
import io
import json
import re
from pathlib import Path

import pandas as pd

import rdexplore as rd
from docs.reference import OUR_OWN
from rdexplore import errors
from rdexplore.cli import main
from rdexplore.cli.arguments import make_parser

ROOT = Path(__file__).parents[2]


def parameters(function):
    """Name, how it may be passed, and whether it must be."""
    return [
        [each.name, each.kind.name, each.default is each.empty]
        for each in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {name: getattr(rd, name) for name in rd.__all__ if name != "figures"}
    found |= {f"figures.{name}": getattr(rd.figures, name) for name in rd.figures.__all__}
    return {
        name: parameters(each)
        for name, each in found.items()
        if inspect.isfunction(each) or dataclasses.is_dataclass(each)
    }


def flags():
    """Per command, each flag with its choices."""
    parser = make_parser()
    commands = next(a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: sorted(action.choices or [])
            for action in each._actions
            for flag in action.option_strings
        }
        for name, each in ({"": parser} | commands.choices).items()
    }


@functools.cache
def results():
    """One of each thing that the library returns."""
    data, design = rd.load_sample("scholarship")
    tree = rd.fit_tree(data, design)
    forest = rd.fit_forest(data, design, rd.ForestOptions(n_trees=50))
    table = rd.inspect_table(b"a,b\n1,2\n")
    return {
        "analysis": rd.analyse(data, design),
        "scan tree": rd.fit_scan_tree(data, design),
        "tree": tree,
        "paper tree": rd.fit_tree(data, design, rd.TreeOptions(criterion="paper", bandwidth=15)),
        "forest": forest,
        "overall": tree.overall_effect(),
        "scan": tree.scan(),
        "groups": rd.fit_groups(data, design, "first_generation"),
        "subgroups": (subgroups := rd.fit_subgroups(data, design)),
        "slopes": rd.fit_slopes(data, design, ["age"]),
        "robustness": rd.check_robustness(subgroups.overall_effect()),
        "test": tree.heterogeneity_test(),
        "stage trees": rd.fit_stage_trees(data, design, rd.TreeOptions(bandwidth=15)),
        "checks": rd.run_checks(tree),
        "stability": rd.check_stability(tree, 2),
        "advice": rd.check_design(*rd.load_sample("schools"))[0],
        "table": table,
        "simulated": rd.simulate_data("2", 500),
        "honesty": rd.honesty_experiment(2),
        "study": rd.simulate(["2"], [1000], replications=2, n_jobs=1),
        "tree along": rd.effect_along(tree, "age"),
        "forest along": rd.effect_along(forest, "age"),
        "surface": rd.effect_surface(tree, "age", "field"),
        "node": rd.describe_node(tree, 1),
    }


def shape(value, owner=None):
    """A table's columns; for a method, its parameters and the shape of what it returns."""
    if inspect.ismethod(value):
        name, taken = value.__name__, parameters(value)
        returned = None
        if name == "predict":
            returned = value(owner.data().head())
        elif not any(required for *_, required in taken):
            returned = value()
        return {"parameters": taken} | shape(returned)
    if isinstance(value, pd.DataFrame | pd.Series):
        return {"columns": list(value.keys())}
    return {}


def members(value, names=None):
    """The shape of the named members; by default, of those that the reference lists."""
    if isinstance(value, pd.DataFrame):
        return {"": shape(value)}
    if names is None:
        reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
        listed = set(re.findall(r"(?:`\.?|, )([a-z]\w*)", reference)) - OUR_OWN
        if dataclasses.is_dataclass(value):
            listed |= {field.name for field in dataclasses.fields(value)}
        names = [name for name in dir(value) if name in listed and name not in ("count", "index")]
    return {name: shape(getattr(value, name), value) for name in names}


@functools.cache
def json_keys():
    """Every path of keys in what the commands print with --json."""
    fit = f"fit|{ROOT / 'sample_data' / 'scholarship.csv'}|" + "|".join(
        [
            *("--outcome=credits_earned", "--running=family_income", "--cutoff=40"),
            *("--treated=<=", "--treatment=took_scholarship", "--features=first_generation,age"),
            *("--bandwidth=15", "--along=age", "--along=age,first_generation", "--json"),
        ]
    )
    commands = {
        "tree": f"{fit}|--stages|--checks|--stability=2",
        "forest": f"{fit}|--forest|--n-trees=50",
        "subgroups": f"{fit}|--subgroups",
        "slopes": f"{fit}|--slopes=age",
        "simulate": "simulate|--designs=2|--sizes=1000|--replications=2|--n-jobs=1|--json",
    }

    def paths(value, prefix):
        if isinstance(value, list):
            return paths(value[0], prefix) if value else []
        if not isinstance(value, dict):
            return []
        return [
            path
            for key, each in value.items()
            for path in [prefix + key, *paths(each, f"{prefix}{key}/")]
        ]

    found = {}
    for name, command in commands.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main(command.split("|")) == 0
        found[name] = paths(json.loads(printed.getvalue()), "")
    return found


def error_classes():
    return {
        name: [base.__name__ for base in each.__mro__]
        for name, each in vars(errors).items()
        if inspect.isclass(each)
    }


def numbers_of(fit):
    """Every table of a fit, by name."""
    if isinstance(fit, rd.Analysis):
        parts = {"tree": fit.tree, "scan tree": fit.scan_tree, "lead": fit.lead}
        return {
            f"{part}: {name}": table
            for part, each in parts.items()
            for name, table in numbers_of(each).items()
        }
    tables = {"overall": fit.overall().to_frame().T}
    if hasattr(fit, "predict"):
        tables["predict"] = fit.predict(fit.data().head(20))
    tables["test"] = pd.DataFrame([dataclasses.asdict(fit.heterogeneity_test())])
    names = "emse_curve", "nodes", "tidy", "splits", "contrasts", "pruning_path", "ranked_groups"
    for name in (*names, "differences"):
        if hasattr(fit, name):
            tables[name] = getattr(fit, name)()
    for name in ("membership", "data", "oob_predictions", "feature_importance"):
        if hasattr(fit, name):
            tables[name] = getattr(fit, name)().head(20)
    return {name: table.to_csv(index=False, lineterminator="\n") for name, table in tables.items()}
