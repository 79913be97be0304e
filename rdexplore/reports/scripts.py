"""Code that reproduces or checks a fit.

Users' text enters Python only as a literal written by `ascii`. It never enters R or Stata, whose
lines refer to the fixed column names of the exported rows.
"""

import dataclasses
import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rdexplore.api.fit import Fit, GroupedFit, other_outcome_names
from rdexplore.api.forest import ForestFit
from rdexplore.api.groups import GroupFit
from rdexplore.api.tree import TreeFit
from rdexplore.base.version import __version__
from rdexplore.findings.of_fits import group_method

ROWS_FILE = "rdexplore_rows.csv"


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


def python_script(fit: Fit, origin: Origin) -> str:
    usage = "" if origin.kind == "sample" else " Usage: python SCRIPT [DATA_FILE]"
    table = "ranked_groups" if isinstance(fit, ForestFit) else "tidy"
    body = "\n".join(_python_lines(fit, origin))
    return f'''"""Reproduces an analysis made with rdexplore {__version__}.{usage}"""

import sys

import rdexplore as rd

{body}

sys.stdout.reconfigure(encoding="utf-8")
print(fit.summary(), end="\\n\\n")
print(fit.{table}().to_csv(index=False), end="")
'''


def _python_lines(fit: Fit, origin: Origin) -> list[str]:
    grown_for = fit.numbers.grown_for if isinstance(fit, TreeFit) else None
    design, saved, others = fit.design, origin.kind == "analysis", other_outcome_names(fit)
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


def _fitting_lines(fit: Fit) -> list[str]:
    if isinstance(fit, GroupFit):
        lines = [f"fit = rd.fit_groups(data, design, {fit.numbers.plain_by()!a}, options)"]
        return [*lines, "fit.exploratory = True"] if fit.exploratory else lines
    lines = [f"fit = rd.fit_{fit.numbers.kind}(data, design, options)"]
    if isinstance(fit, TreeFit) and fit.exploratory:
        grown_at = fit.numbers.candidate.bandwidth
        lines.append(f"fit = fit.alternative({grown_at!r}, {fit.n_leaves}, {fit.order})")
    return lines


def _preamble(fit: GroupedFit, comment: str) -> list[str]:
    design, method = fit.design, group_method(fit.numbers)
    which = "Robust" if method.bias_corrected else "Conventional"
    lines = [
        f"Written by rdexplore {__version__}.",
        f"Checks each {fit.numbers.role} with rdrobust, from the exported {ROWS_FILE}.",
        f"Compare the {which} row's estimate and standard error. rdexplore's intervals are a",
        "little wider, because they use a t quantile where rdrobust uses a normal one.",
        "rd_x is the distance to the cutoff, signed so that the treated side is at zero and above.",
    ]
    if design.where or design.donut:
        lines.append("Rows that the filter or the donut left out are marked as dropped.")
    if design.transform:
        lines.append("rd_y is on the logarithm's scale.")
    changed = "rd_y and rd_t are" if design.fuzzy else "rd_y is"
    if method.adjustment == "absorbed":
        lines += [
            f"{changed} already adjusted, by each {fit.numbers.role}'s own regression with fixed",
            "effects, and given only for the rows in it. rdrobust does not know what that cost, so",
            "only the estimates will agree; in a fuzzy design, nearly.",
        ]
    elif method.adjustment:
        lines.append(f"{changed} already adjusted for the covariates, so none is passed here.")
    if method.noise_removed:
        lines.append(
            f"{changed} adjusted by noise removal: what the features predict is taken out."
        )
    if design.weights:
        lines.append("rd_weight is the sampling weight, scaled to a mean of one.")
    if not method.bias_corrected:
        lines.append("A uniform kernel that reaches every row gives the parametric estimator.")
    if design.cluster is not None:
        lines += [
            "Standard errors may differ somewhat: rdexplore takes one cluster-robust covariance",
            "over both sides of the cutoff, where rdrobust takes one per side.",
        ]
    if method.vce == "homoskedastic":
        lines.append("rdrobust has no homoskedastic errors, so only the estimates will agree.")
    return [f"{comment} {line}" for line in lines]


def _leaf_calls(fit: GroupedFit) -> list[tuple[int, str, dict[str, Any], dict[str, str]]]:
    """Per leaf: its number, the expected numbers, rdrobust's settings, and its extra columns."""
    design, estimator = fit.design, fit.estimator
    vce = estimator.cluster_vce if design.cluster else estimator.vce.replace("homoskedastic", "hc1")
    roles = {
        "fuzzy": (design.treatment, "rd_t"),
        "cluster": (design.cluster, "rd_cluster"),
        "weights": (design.weights, "rd_weight"),
    }
    columns = {role: name for role, (chosen, name) in roles.items() if chosen is not None}
    return [
        (
            int(row.leaf),
            f"expect {row.estimate:.6g}, SE {row.se:.6g}",
            {
                "c": 0,
                "h": float(row.bandwidth),
                "b": float(row.bandwidth),
                "p": fit.order,
                "q": fit.order + 1,
                "kernel": estimator.kernel,
                "vce": vce,
            },
            columns,
        )
        for row in fit.tidy().dropna(subset="estimate").itertuples()
    ]


def r_script(fit: GroupedFit) -> str:
    lines = [*_preamble(fit, "#"), "library(rdrobust)", f'rows <- read.csv("{ROWS_FILE}")']
    for leaf, expected, settings, columns in _leaf_calls(fit):
        arguments = [f"{name} = {value!r}".replace("'", '"') for name, value in settings.items()]
        arguments += [f"{role} = d${name}" for role, name in columns.items()]
        lines += [
            f"\n# {fit.numbers.role.capitalize()} {leaf}: {expected}",
            f'd <- subset(rows, half == "estimation" & leaf == {leaf})',
            f"print(with(rdrobust(d$rd_y, d$rd_x, {', '.join(arguments)}), cbind(coef, se)))",
        ]
    return "\n".join(lines) + "\n"


def stata_script(fit: GroupedFit) -> str:
    load = (
        f'import delimited using "{ROWS_FILE}", varnames(1) asdouble bindquote(strict) '
        "encoding(utf-8) clear"
    )
    lines = [*_preamble(fit, "*"), load]
    for leaf, expected, settings, columns in _leaf_calls(fit):
        options = settings | {role: name for role, name in columns.items() if role != "cluster"}
        if "cluster" in columns:
            options["vce"] = f"{settings['vce'].replace('cr1', 'cluster')} rd_cluster"
        listed = " ".join(f"{name}({value})" for name, value in options.items())
        lines += [
            f"\n* {fit.numbers.role.capitalize()} {leaf}: {expected}",
            f'rdrobust rd_y rd_x if half == "estimation" & leaf == {leaf}, {listed} all',
        ]
    return "\n".join(lines) + "\n"
