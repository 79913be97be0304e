"""`rdexplore fit` and `rdexplore simulate`."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

import pandas as pd

import rdexplore as rd
from rdexplore.base.files import write_file
from rdexplore.cli.console import ProgressLine, print_json, printable, say
from rdexplore.errors import RDExploreError
from rdexplore.fitting.warmup import wait_until_ready
from rdexplore.reading.request import ReadOptions


def _given(arguments: argparse.Namespace, kind: Any) -> dict[str, Any]:
    values = {
        field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(kind)
    }
    return {name: value for name, value in values.items() if value is not None}


def _options(arguments: argparse.Namespace) -> rd.TreeOptions | rd.ForestOptions:
    own, other = (
        (rd.ForestOptions, rd.TreeOptions)
        if arguments.forest
        else (rd.TreeOptions, rd.ForestOptions)
    )
    misplaced = set(_given(arguments, other)) - set(_given(arguments, own))
    if arguments.forest:
        misplaced |= {
            name for name in ("checks", "stability", "stages") if getattr(arguments, name)
        }
    if misplaced:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in sorted(misplaced))
        raise RDExploreError(
            f"{flags} can only be used {'without' if arguments.forest else 'with'} --forest."
        )
    return own(**_given(arguments, own))


def _names(lists: list[str], data: pd.DataFrame) -> list[str]:
    """Split at commas, unless the whole text is a column's name."""
    parts = ([text] if text in data.columns else text.split(",") for text in lists)
    return [name.strip() for names in parts for name in names if name.strip()]


def _check_outputs(source: str | None, *targets: str | None) -> None:
    """Refuse before the work, rather than lose it afterwards."""
    taken = {Path(source).expanduser().resolve()} if source else set()
    for target in filter(None, targets):
        path = Path(target).expanduser().resolve()
        if path in taken:
            raise RDExploreError(f"Writing '{target}' would overwrite the input or another output.")
        if path.is_dir() or not path.parent.is_dir():
            raise RDExploreError(
                f"Cannot write '{target}': it is a folder, or its folder does not exist."
            )
        taken.add(path)


def fit(arguments: argparse.Namespace) -> None:
    options = _options(arguments)
    _check_outputs(arguments.file, arguments.report, arguments.save, arguments.rows)
    reading = _given(arguments, ReadOptions) | {"types": dict(arguments.types or [])}
    table = rd.inspect_table(arguments.file, **reading)
    data = table.data
    for note in table.notes:
        say(f"Note: {note}")
    for caution in table.cautions:
        say(f"Warning: {caution}")
    lists: dict[str, Any] = {
        role: _names(getattr(arguments, role), data)
        for role in ("features", "categorical", "adjust")
    }
    design = rd.Design(**_given(arguments, rd.Design) | lists)
    for advice in rd.check_design(data, design):
        say(f"Warning: {advice.message}")
    along = [_names([text], data) for text in arguments.along]
    if any(len(names) not in (1, 2) or not set(names) <= set(design.features) for names in along):
        raise RDExploreError("--along takes one or two of the features, separated by a comma.")

    result: rd.TreeFit | rd.ForestFit
    with ProgressLine() as progress:
        wait_until_ready(progress)
        if isinstance(options, rd.ForestOptions):
            result = rd.fit_forest(data, design, options, progress)
            stages = checks = stability = None
        else:
            result = rd.fit_tree(data, design, options, progress)
            stages = (
                rd.fit_stage_trees(data, design, options, progress) if arguments.stages else None
            )
            checks = rd.run_checks(result, progress) if arguments.checks else None
            seeds = arguments.stability
            stability = None if seeds is None else rd.check_stability(result, seeds, progress)
    for warning in result.warnings:
        say(f"Warning: {warning}")

    extras: dict[str, pd.DataFrame] = {}
    if checks is not None:
        extras["checks"] = checks.verdicts()[["check", "group", "status", "verdict"]]
    if stability is not None:
        extras["stability"] = stability.features
    for names in along:
        profile = (
            rd.effect_along(result, names[0])
            if len(names) == 1
            else rd.effect_surface(result, names[0], names[1])
        )
        extras[f"along {', '.join(names)}"] = profile
    trees = stages._asdict() if stages else {}
    if arguments.report:
        report = rd.html_report(
            result, source=Path(arguments.file).name, checks=checks, stability=stability
        )
        write_file(arguments.report, report)
    if arguments.save:
        result.save(arguments.save)
    if arguments.rows:
        from rdexplore.reports.tables import rows_table, to_csv

        write_file(arguments.rows, to_csv(rows_table(result, data)))
    if arguments.json:
        print_json(
            result.findings() | {name: tree.findings() for name, tree in trees.items()} | extras
        )
        return
    blocks = [each.summary() for each in (result, *trees.values())]
    blocks += [
        f"{name[0].upper()}{name[1:]}\n{extra.to_string(index=False)}"
        for name, extra in extras.items()
    ]
    print(printable("\n\n".join(blocks)))


def simulate(arguments: argparse.Namespace) -> None:
    _check_outputs(arguments.checkpoint, arguments.output)
    kinds = {"sharp": [False], "fuzzy": [True], "both": [False, True]}[arguments.kind]
    say(f"Finished replications go to {arguments.checkpoint}; the same command resumes from there.")
    with ProgressLine() as progress:
        wait_until_ready(progress)
        results = rd.simulate(
            arguments.designs,
            arguments.sizes,
            arguments.methods,
            fuzzy=kinds,
            replications=arguments.replications,
            seed=arguments.seed,
            checkpoint=arguments.checkpoint,
            n_jobs=arguments.n_jobs,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    if arguments.output:
        write_file(arguments.output, results.to_csv(index=False))
    if arguments.json:
        print_json(results)
    else:
        from rdexplore.reports.tables import readable_study

        print(readable_study(results).to_string(index=False))
