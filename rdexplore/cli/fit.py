"""`rdexplore fit`."""

import argparse
import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import rdexplore as rd
from rdexplore.api import warmup
from rdexplore.base.arguments import as_fit
from rdexplore.base.files import write_file
from rdexplore.base.progress import Progress
from rdexplore.base.text import capitalised, joined
from rdexplore.cli.console import ProgressLine, print_json, print_result, say
from rdexplore.cli.outputs import Outputs, check_outputs
from rdexplore.errors import RDExploreError
from rdexplore.findings.design_notes import before_fitting
from rdexplore.findings.notes import Note, distinct
from rdexplore.reading.request import ReadOptions
from rdexplore.specification.by import USUAL
from rdexplore.specification.labels import Labels
from rdexplore.specification.where import parse_after, parse_condition
from rdexplore.validation.intake import make_sample
from rdexplore.wording.notes import remark_texts, warning_texts

_ALONG_KEY = (
    "Along a feature, 'estimate' and its interval average the fit, which pools rows from outside "
    "the group. The 'own_' columns are from the group's rows alone."
)
_OF_THE_HONEST_TREE = (
    "The tables of --along and --checks are of the honest tree's leaves, but the verdict is of the "
    "scan tree's."
)
_OF_A_TREE = ("few rows", "few clusters")  # notes that speak of its two halves
_FILES = ("report", "latex", "word", "save", "rows")
_EXPORTS = (*_FILES, "along", "other_outcomes", "placebos", "out", "out_rows", "robustness")
# Per analysis: the flag that asks for it, its options, and the extras that it can give.
_ANALYSES: dict[str, tuple[str, Any, tuple[str, ...]]] = {
    "tree": ("", rd.TreeOptions, (*_EXPORTS, "checks", "no_checks", "stability", "stages")),
    "forest": ("--forest", rd.ForestOptions, _EXPORTS),
    "by": ("--by", rd.GroupOptions, (*_EXPORTS, "checks")),
    "subgroups": ("--subgroups", rd.GroupOptions, (*_EXPORTS, "checks")),
    "slopes": ("--slopes", rd.GroupOptions, (*_EXPORTS, "checks")),
    "scan": ("--scan", rd.GroupOptions, ()),
}


def _given(arguments: argparse.Namespace, kind: Any) -> dict[str, Any]:
    values = {
        field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(kind)
    }
    given = {name: value for name, value in values.items() if value is not None}
    return given | {"bandwidth": None} if given.get("bandwidth") == "none" else given


def _analysis(arguments: argparse.Namespace) -> str:
    """The one analysis asked for, once no flag is left that it would ignore."""
    asked = [name for name in _ANALYSES if getattr(arguments, name, None)] or ["tree"]
    asked = [name for name in asked if name != "by" or not arguments.subgroups]
    if len(asked) > 1:
        raise RDExploreError(f"Choose one of {' and '.join(_ANALYSES[flag][0] for flag in asked)}.")
    taken = {
        name: set(_given(arguments, options))
        | {flag for flag in extras if getattr(arguments, flag)}
        for name, (_, options, extras) in _ANALYSES.items()
    }
    for name, (flag, *_) in _ANALYSES.items():
        if misplaced := sorted(taken[name] - taken[asked[0]]):
            flags = ", ".join(f"--{flag.replace('_', '-')}" for flag in misplaced)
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


def _reading(arguments: argparse.Namespace) -> dict[str, Any]:
    types = {"types": dict(arguments.types)} if arguments.types else {}
    return _given(arguments, ReadOptions) | types


def _subgroups(texts: list[str], data: pd.DataFrame) -> dict[str, Any] | None:
    """None stands for the design's features."""
    by = _by(texts, data).items()
    return {name: _how_to_cut(words) for name, words in by} or None


def _how_to_cut(words: Any) -> Any:
    if not words:
        return USUAL
    return words if len(words) > 1 else words[0]


def _terms(texts: list[str], data: pd.DataFrame) -> list[tuple[str, ...]]:
    names = _names(texts, data)
    return [
        (name,) if name in data.columns else tuple(map(str.strip, name.split("*")))
        for name in names
    ]


def _read(arguments: argparse.Namespace) -> tuple[pd.DataFrame, rd.Design]:
    table = rd.inspect_table(arguments.file, **_reading(arguments))
    for note in table.notes:
        say(f"Note: {note}")
    for caution in table.cautions:
        say(f"Warning: {caution}")
    lists: dict[str, Any] = {
        role: _names(getattr(arguments, role), table.data)
        for role in ("features", "categorical", "adjust")
    }
    lists["where"] = list(map(parse_condition, arguments.where))
    lists |= {role: dict(getattr(arguments, role) or ()) for role in ("labels", "value_labels")}
    if arguments.after is not None:
        lists["after"] = parse_after(arguments.after, table.data.columns)
    return table.data, rd.Design(**_given(arguments, rd.Design) | lists)


def run(arguments: argparse.Namespace) -> None:
    analysis = _analysis(arguments)
    options = _ANALYSES[analysis][1](**_given(arguments, _ANALYSES[analysis][1]))
    check_outputs(arguments.file, *(getattr(arguments, name) for name in _FILES))
    if arguments.checks and arguments.no_checks:
        raise RDExploreError("Choose one of --checks and --no-checks.")
    if arguments.full and arguments.json:
        raise RDExploreError("Choose one of --full and --json.")
    if arguments.out_rows and not arguments.out:
        raise RDExploreError("--out-rows can only be used with --out.")
    if arguments.out:
        from rdexplore.reports.writing import made_folder

        made_folder(arguments.out)
    if analysis in ("tree", "forest"):
        warmup.start()  # the engine loads while the file is read
    data, design = _read(arguments)
    sample = make_sample(data, design)
    labels = sample.labels
    early = [
        note
        for note in before_fitting(sample)
        # A serious note's figures depend on the bandwidth, so the result gives it.
        if note.severity != "serious" and (analysis == "tree" or note.code not in _OF_A_TREE)
    ]
    _say_notes(early, labels)
    if analysis == "scan":
        _scan(arguments, data, design, options, early, labels)
        return
    along = [_names([text], data) for text in arguments.along]
    if any(len(names) not in (1, 2) or not set(names) <= set(design.features) for names in along):
        raise RDExploreError("--along takes one or two of the features, separated by a comma.")

    result: Any
    outputs = Outputs()
    stages = None
    checks = None
    stability = None
    robustness = None
    with ProgressLine() as progress:
        if analysis == "by":
            result = rd.fit_groups(data, design, _by(arguments.by, data), options, progress)
        elif analysis == "subgroups":
            result = rd.fit_subgroups(
                data, design, _subgroups(arguments.by, data), options, progress
            )
        elif analysis == "slopes":
            result = rd.fit_slopes(data, design, _terms(arguments.slopes, data), options, progress)
        elif analysis == "forest":
            warmup.wait_until_ready(progress)
            result = rd.fit_forest(data, design, options, progress)
        else:
            warmup.wait_until_ready(progress)
            from rdexplore.analysis.builder import AnalysisBuilder

            builder = AnalysisBuilder.of(sample, options)
            result = builder.run(Progress(progress), not arguments.no_checks)
        if arguments.other_outcomes or arguments.placebos:
            others = _names(arguments.other_outcomes, data)
            result = result.with_outcomes(data, others, _names(arguments.placebos, data))
        with outputs.making("--stages"):
            if arguments.stages:
                stages = rd.fit_stage_trees(data, design, options, progress)
        with outputs.making("--checks"):
            checks = _checks(result, progress) if arguments.checks else None
        with outputs.making("--stability"):
            stability = _stability(result, arguments.stability, progress)
        with outputs.making("--robustness"):
            robustness = rd.check_robustness(result, progress) if arguments.robustness else None
        with outputs.making("--out"):
            if arguments.out:
                _write_folder(arguments, result, progress)
    _say_notes(
        result.wording.notes() if analysis == "tree" else result.findings.notes, labels, early
    )
    if analysis == "tree" and (along or checks) and result.tree not in (None, result.lead):
        say(f"Warning: {_OF_THE_HONEST_TREE}")

    extras: dict[str, pd.DataFrame] = {}
    if checks is not None:
        extras["checks"] = checks.verdicts()[["check", "group", "status", "verdict"]]
    if stability is not None:
        extras["stability"] = stability.features
    if robustness is not None:
        extras["robustness"] = robustness.tidy()
        say(f"Note: {robustness.verdict()}")
    for names in along:
        profile: Any = rd.effect_along if len(names) == 1 else rd.effect_surface
        with outputs.making("--along"):
            extras[f"along {', '.join(names)}"] = profile(as_fit(result, only_honest=True), *names)
    for name in _FILES:
        if path := getattr(arguments, name):
            with outputs.making(f"--{name}"):
                write_file(path, _content(name, result, data, arguments.file, checks, stability))
    _print(arguments, result, stages._asdict() if stages else {}, extras)
    outputs.raise_failures()


def _write_folder(arguments: argparse.Namespace, result: Any, progress: ProgressLine) -> None:
    from rdexplore.reports.folder import write_folder
    from rdexplore.reports.scripts import Origin

    origin = Origin("file", Path(arguments.file).name, _reading(arguments))
    for text in write_folder(
        [result], arguments.out, arguments.out_rows, origin, Progress(progress)
    )[1]:
        say(f"Warning: {text}")


def _content(
    name: str, result: Any, data: pd.DataFrame, source: str, checks: Any, stability: Any
) -> str | bytes:
    if name == "report":
        from rdexplore.reports.html import full_report

        return full_report(result, Path(source).name, checks, stability)
    if name == "rows":
        from rdexplore.reports.tables import rows_table, to_csv

        return to_csv(rows_table(result, data))
    if name == "save":
        return str(result.to_json())
    return rd.latex_tables(result) if name == "latex" else rd.word_document(result)


def _print(
    arguments: argparse.Namespace, result: Any, trees: dict[str, Any], extras: dict[str, Any]
) -> None:
    if arguments.json:
        from rdexplore.reports.as_json import analysis_json, fit_json

        own = {name: fit_json(tree) for name, tree in trees.items()}
        if isinstance(result, rd.GroupFit):
            own["contrasts"] = result.contrasts()
        whole = isinstance(result, rd.Analysis)
        print_json((analysis_json(result) if whole else fit_json(result)) | own | extras)
        return
    from rdexplore.cli.short_answer import short_answer

    blocks = [result.summary() if arguments.full else short_answer(result)]
    blocks += [tree.summary() for tree in trees.values()]
    blocks += [
        f"{capitalised(name)}\n{extra.to_string(index=False)}" for name, extra in extras.items()
    ]
    if any(name.startswith("along") for name in extras):
        blocks.append(_ALONG_KEY)
    print_result("\n\n".join(blocks))


def _checks(result: Any, progress: ProgressLine) -> Any:
    """An analysis's table is of its honest tree's leaves, as `leaves` is."""
    fit = as_fit(result, only_honest=True)
    if isinstance(result, rd.Analysis) and fit is result.lead:
        return result.checks
    return rd.run_checks(fit, progress)


def _stability(result: Any, seeds: int | None, progress: ProgressLine) -> Any:
    if seeds is not None and result.tree is None:
        say("Warning: There is no honest tree whose stability could be checked.")
        return None
    return None if seeds is None else rd.check_stability(result, seeds, progress)


def _say_notes(notes: Iterable[Note], labels: Labels, already: Iterable[Note] = ()) -> None:
    said = {note.concern for note in already}
    new = [note for note in notes if note.concern not in said]
    for label, texts in (
        ("Note", remark_texts(new, labels)),
        ("Warning", warning_texts(new, labels)),
    ):
        for text in texts:
            say(f"{label}: {text}")


def _scan(
    arguments: argparse.Namespace,
    data: pd.DataFrame,
    design: rd.Design,
    options: rd.GroupOptions,
    already: list[Note],
    labels: Labels,
) -> None:
    from rdexplore.findings.of_all_rows import data_facts, overall_findings
    from rdexplore.reports.as_json import notes_json, overall_json
    from rdexplore.wording.notes import caution
    from rdexplore.wording.overall import overall_lines, overall_verdict
    from rdexplore.wording.scan import scan_lines, scan_verdict
    from rdexplore.wording.tables import scan_json

    numbers = rd.overall_effect(data, design, options).drawn
    overall = overall_findings(numbers)
    facts = data_facts(numbers.sample)
    scans = []
    notes = overall.notes
    if design.features:
        scan = rd.scan_features(data, design, options)
        scans = [scan.numbers]
        notes = distinct([*overall.notes, *scan.notes])
    _say_notes(notes, labels, already)
    further = caution((note for note in notes if note not in overall.notes), labels)
    verdict = joined(
        overall_verdict(overall, facts), *(scan_verdict(scan, labels) for scan in scans), further
    )
    if arguments.json:
        tested = scan_json(scans[0], labels) if scans else None
        found = {"overall_effect": overall_json(overall), "scan": tested, "verdict": verdict}
        print_json(found | notes_json(notes, labels))
    else:
        print_result(
            "\n\n".join(
                [
                    verdict,
                    overall_lines(overall, facts),
                    *(scan_lines(scan, labels) for scan in scans),
                ]
            )
        )
