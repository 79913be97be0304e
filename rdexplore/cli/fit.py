"""`rdexplore fit`."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

import pandas as pd

import rdexplore as rd
from rdexplore.base.files import write_file
from rdexplore.cli.console import ProgressLine, print_json, printable, say
from rdexplore.cli.outputs import check_outputs
from rdexplore.errors import RDExploreError
from rdexplore.fitting.warmup import wait_until_ready
from rdexplore.reading.request import ReadOptions
from rdexplore.specification.where import parse_condition
from rdexplore.validation.advice import OF_THE_NUMBER

_ALONG_KEY = (
    "Along a feature, 'estimate' and its interval average the fit, which pools rows from outside "
    "the group. The 'own_' columns are from the group's rows alone."
)
_FILES = ("report", "latex", "word", "save", "rows")
_EXPORTS = (*_FILES, "along", "other_outcomes")
# Per analysis: the flag that asks for it, its options, and the extras that it can give.
_ANALYSES: dict[str, tuple[str, Any, tuple[str, ...]]] = {
    "tree": ("", rd.TreeOptions, (*_EXPORTS, "checks", "stability", "stages")),
    "forest": ("--forest", rd.ForestOptions, _EXPORTS),
    "by": ("--by", rd.GroupOptions, (*_EXPORTS, "checks")),
    "scan": ("--scan", rd.GroupOptions, ()),
}


def _given(arguments: argparse.Namespace, kind: Any) -> dict[str, Any]:
    values = {
        field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(kind)
    }
    return {name: value for name, value in values.items() if value is not None}


def _analysis(arguments: argparse.Namespace) -> str:
    """The one analysis asked for, once no flag is left that it would ignore."""
    asked = [name for name in _ANALYSES if getattr(arguments, name, None)] or ["tree"]
    if len(asked) > 1:
        raise RDExploreError(f"Choose one of {' and '.join(_ANALYSES[each][0] for each in asked)}.")
    taken = {
        name: set(_given(arguments, options))
        | {each for each in extras if getattr(arguments, each)}
        for name, (_, options, extras) in _ANALYSES.items()
    }
    for name, (flag, *_) in _ANALYSES.items():
        if misplaced := sorted(taken[name] - taken[asked[0]]):
            flags = ", ".join(f"--{each.replace('_', '-')}" for each in misplaced)
            where = f"with {flag}" if flag else f"without {_ANALYSES[asked[0]][0]}"
            raise RDExploreError(f"{flags} can only be used {where}.")
    return asked[0]


def _names(lists: list[str], data: pd.DataFrame) -> list[str]:
    """Split at commas, unless the whole text is a column's name."""
    parts = ([text] if text in data.columns else text.split(",") for text in lists)
    return [name.strip() for names in parts for name in names if name.strip()]


def _by(texts: list[str], data: pd.DataFrame) -> dict[str, list[str] | None]:
    by: dict[str, list[str] | None] = {}
    for text in texts:
        name, equals, points = text.rpartition("=")
        cut = equals and text not in data.columns
        by |= {name: points.split(",")} if cut else dict.fromkeys(_names([text], data))
    return by


def _read(arguments: argparse.Namespace) -> tuple[pd.DataFrame, rd.Design]:
    reading = _given(arguments, ReadOptions) | {"types": dict(arguments.types or [])}
    table = rd.inspect_table(arguments.file, **reading)
    for note in table.notes:
        say(f"Note: {note}")
    for caution in table.cautions:
        say(f"Warning: {caution}")
    lists: dict[str, Any] = {
        role: _names(getattr(arguments, role), table.data)
        for role in ("features", "categorical", "adjust")
    }
    lists["where"] = list(map(parse_condition, arguments.where))
    return table.data, rd.Design(**_given(arguments, rd.Design) | lists)


def run(arguments: argparse.Namespace) -> None:
    analysis = _analysis(arguments)
    options = _ANALYSES[analysis][1](**_given(arguments, _ANALYSES[analysis][1]))
    check_outputs(arguments.file, *(getattr(arguments, name) for name in _FILES))
    data, design = _read(arguments)
    for advice in rd.check_design(data, design):
        if advice.topic not in OF_THE_NUMBER:  # the result repeats those
            say(f"Warning: {advice.message}")
    if analysis == "scan":
        _scan(arguments, data, design, options)
        return
    along = [_names([text], data) for text in arguments.along]
    if any(len(names) not in (1, 2) or not set(names) <= set(design.features) for names in along):
        raise RDExploreError("--along takes one or two of the features, separated by a comma.")

    result: Any
    with ProgressLine() as progress:
        if analysis == "by":
            result = rd.fit_groups(data, design, _by(arguments.by, data), options, progress)
        else:
            wait_until_ready(progress)
            result = getattr(rd, f"fit_{analysis}")(data, design, options, progress)
        if arguments.other_outcomes:
            result = result.with_outcomes(data, _names(arguments.other_outcomes, data))
        stages = rd.fit_stage_trees(data, design, options, progress) if arguments.stages else None
        checks = rd.run_checks(result, progress) if arguments.checks else None
        seeds = arguments.stability
        stability = None if seeds is None else rd.check_stability(result, seeds, progress)
    for warning in result.all_warnings():
        say(f"Warning: {warning}")

    extras: dict[str, pd.DataFrame] = {}
    if checks is not None:
        extras["checks"] = checks.verdicts()[["check", "group", "status", "verdict"]]
    if stability is not None:
        extras["stability"] = stability.features
    for names in along:
        profile: Any = rd.effect_along if len(names) == 1 else rd.effect_surface
        extras[f"along {', '.join(names)}"] = profile(result, *names)
    if arguments.report:
        from rdexplore.reports.html import full_report

        source = Path(arguments.file).name
        write_file(arguments.report, full_report(result, source, checks, stability))
    for path, make in ((arguments.latex, "latex_tables"), (arguments.word, "word_document")):
        if path:
            write_file(path, getattr(rd, make)(result))
    if arguments.save:
        result.save(arguments.save)
    if arguments.rows:
        from rdexplore.reports.tables import rows_table, to_csv

        write_file(arguments.rows, to_csv(rows_table(result, data)))
    trees = stages._asdict() if stages else {}
    if arguments.json:
        own = {name: tree.findings() for name, tree in trees.items()}
        print_json(result.findings() | own | extras)
        return
    blocks = [each.summary() for each in (result, *trees.values())]
    blocks += [
        f"{name[0].upper()}{name[1:]}\n{extra.to_string(index=False)}"
        for name, extra in extras.items()
    ]
    blocks += [_ALONG_KEY] * bool(along)
    print(printable("\n\n".join(blocks)))


def _scan(
    arguments: argparse.Namespace, data: pd.DataFrame, design: rd.Design, options: rd.GroupOptions
) -> None:
    overall = rd.overall_effect(data, design, options)
    scans = [rd.scan_features(data, design, options)] if design.features else []
    for warning in overall.warnings:
        say(f"Warning: {warning}")
    verdict = " ".join(each.verdict() for each in [overall, *scans])  # type: ignore[attr-defined]
    if arguments.json:
        found = {"overall_effect": overall.row(), "scan": scans[0].findings() if scans else None}
        print_json(found | {"verdict": verdict, "warnings": overall.warnings})
    else:
        print(printable("\n\n".join([verdict, overall.lines(), *(each.lines() for each in scans)])))
