"""A Python script that reproduces a fit. Users' text enters only as literals written by `ascii`."""

import dataclasses
import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rdexplore.analysis.whole import Analysis
from rdexplore.api.fit import BranchingFit, Fit, other_outcome_names
from rdexplore.api.forest import ForestFit
from rdexplore.api.groups import GroupFit
from rdexplore.api.scan_tree import ScanTreeFit
from rdexplore.api.tree import TreeFit
from rdexplore.base.version import __version__
from rdexplore.fitting.by_hand import as_given


@dataclass(frozen=True)
class Origin:
    """Where the data came from: a "file", a "sample" or a saved "analysis", by name."""

    kind: str
    name: str
    read_options: Mapping[str, Any] = field(default_factory=dict)


def _constructor(value: Any) -> str:
    """Every field is spelt out, so that a later change of default cannot change the result."""
    arguments = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    lines = [
        f"    {name}={(each.isoformat() if isinstance(each, datetime.datetime) else each)!a},\n"
        for name, each in arguments.items()
    ]
    return f"rd.{type(value).__name__}(\n{''.join(lines)})"


def python_script(fit: Fit | Analysis, origin: Origin) -> str:
    usage = "" if origin.kind == "sample" else " Usage: python SCRIPT [DATA_FILE]"
    table = {ForestFit: "ranked_groups", Analysis: "lead.tidy"}.get(type(fit), "tidy")
    body = "\n".join(_python_lines(fit, origin))
    return f'''"""Reproduces an analysis made with rdexplore {__version__}.{usage}"""

import sys

import rdexplore as rd

{body}

sys.stdout.reconfigure(encoding="utf-8")
print(fit.summary(), end="\\n\\n")
print(fit.{table}().to_csv(index=False, lineterminator="\\n"), end="")
'''


def _python_lines(fit: Fit | Analysis, origin: Origin) -> list[str]:
    lead = fit.lead if isinstance(fit, Analysis) else fit
    grown_for = lead.numbers.grown_for if isinstance(lead, BranchingFit) else None
    design, saved, others = fit.design, origin.kind == "analysis", other_outcome_names(lead)
    if saved and grown_for:
        return [
            _path_line(origin),
            "# The saved file lacks the outcome that the tree was grown for, so it cannot be grown",
            "# again. Opening the file estimates its leaves afresh from the saved rows.",
            "fit = rd.load(path)",
        ]
    if grown_for:
        design = dataclasses.replace(
            design, outcome=grown_for.outcome, transform=grown_for.transform
        )
    lines = [
        *_reading_lines(origin),
        f"design = {_constructor(design)}",
        f"options = {_constructor(fit.options)}",
        *_fitting_lines(fit),
    ]
    if grown_for:
        lines.append(
            f"fit = fit.for_outcome(data, {fit.design.outcome!a}, {fit.design.transform!a})"
        )
    if others and saved:
        lines.append(
            "# The saved file lacks the other outcomes' values, so they are left out here."
        )
    elif others:
        lines.append(f"fit = fit.with_outcomes(data, {others!a})")
    return lines


def _path_line(origin: Origin) -> str:
    return f"path = sys.argv[1] if len(sys.argv) > 1 else {origin.name!a}"


def _reading_lines(origin: Origin) -> list[str]:
    keywords = "".join(f", {name}={value!a}" for name, value in origin.read_options.items())
    if origin.kind == "file":
        return [_path_line(origin), f"data = rd.read_table(path{keywords})"]
    lines = [f"data, _ = rd.load_sample({origin.name!a})"]
    if origin.kind == "analysis":
        lines = [_path_line(origin), "data = rd.load(path).data()"]
    if keywords:  # the user changed a column's type
        lines.append(f"data = rd.read_table(data.to_parquet(){keywords})")
    return lines


def _fitting_lines(fit: Fit | Analysis) -> list[str]:
    if isinstance(fit, Analysis):
        return _analysis_lines(fit)
    if isinstance(fit, GroupFit):
        lines = [f"fit = rd.fit_groups(data, design, {fit.numbers.plain_by()!a}, options)"]
        return [*lines, "fit.exploratory = True"] if fit.exploratory else lines
    lines = [f"fit = rd.fit_{fit.numbers.kind}(data, design, options)"]
    if isinstance(fit, TreeFit) and fit.exploratory:
        grown_at = fit.numbers.candidate.bandwidth
        lines.append(f"fit = fit.alternative({grown_at!r}, {fit.n_leaves}, {fit.order})")
    if isinstance(fit, ScanTreeFit):
        lines += _lines_by_hand(fit, "fit")
    return lines


def _analysis_lines(analysis: Analysis) -> list[str]:
    lines = [f"fit = rd.analyse(data, design, options, checks={'checks' not in analysis.reasons})"]
    if changes := analysis.scan_tree and _lines_by_hand(analysis.scan_tree, "tree"):
        lines += ["tree = fit.scan_tree", *changes, "fit = fit.with_scan_tree(tree)"]
    return [*lines, f"fit = fit.led_by({analysis.lead.numbers.kind!r})"]


def _lines_by_hand(fit: ScanTreeFit, name: str) -> list[str]:
    """Every split is made again, so that the nodes' numbers owe nothing to the order of changes."""
    tree = fit.numbers
    if not tree.changed_by_hand:
        return []
    lines = [
        "# Changed by hand. Splits that the search had made keep their intervals.",
        f"{name} = {name}.prune(0)",
    ]
    for split in tree.splits:
        feature = tree.sample.features[split.cut.feature]
        cut = as_given(split.cut, feature)
        lines.append(f"{name} = {name}.split({split.node}, {feature.name!a}, {cut!a})")
    return lines
