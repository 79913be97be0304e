"""Code that reproduces or checks a fit.

Users' text enters Python only as a literal written by `ascii`. It never enters R or Stata, whose
lines refer to the fixed column names of the exported rows.
"""

import dataclasses
import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rdexplore.base.version import __version__
from rdexplore.results.fit import Fit
from rdexplore.results.groups import Groups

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
    keywords = "".join(f", {name}={value!a}" for name, value in origin.read_options.items())
    path = f"path = sys.argv[1] if len(sys.argv) > 1 else {origin.name!a}\n"
    reading = {
        "file": f"{path}data = rd.read_table(path{keywords})",
        "analysis": f"{path}data = rd.load(path).data()",
        "sample": f"data, _ = rd.load_sample({origin.name!a})",
    }[origin.kind]
    if origin.kind != "file" and keywords:  # the user changed a column's type
        reading += f"\ndata = rd.read_table(data.to_parquet(){keywords})"
    names = fit.other_outcome_names if origin.kind != "analysis" else []  # it lacks their rows
    others = f"\nfit = fit.with_outcomes(data, {names!a})" * bool(names)
    usage = "" if origin.kind == "sample" else " Usage: python SCRIPT [DATA_FILE]"
    return f'''"""Reproduces an analysis made with rdexplore {__version__}.{usage}"""

import sys

import rdexplore as rd

{reading}
design = {_constructor(fit.script_design)}
options = {_constructor(fit.options)}
fit = {fit.script_call()}{others}

sys.stdout.reconfigure(encoding="utf-8")
print(fit.summary(), end="\\n\\n")
print(fit.{fit.main_table}().to_csv(index=False), end="")
'''


def _preamble(fit: Groups, comment: str) -> list[str]:
    which = "Robust" if fit.estimator.bias_corrected else "Conventional"
    lines = [
        f"Written by rdexplore {__version__}.",
        f"Checks each {fit.nouns[0]} with rdrobust, from the exported {ROWS_FILE}.",
        f"Compare the {which} row's estimate and standard error. rdexplore's intervals are a",
        "little wider, because they use a t quantile where rdrobust uses a normal one.",
    ]
    if fit.design.where or fit.design.donut or fit.design.transform or fit.design.cutoff_column:
        lines.append(
            "The rows already have the design's filter, donut, logarithm and cutoffs applied."
        )
    if fit.design.cluster is not None:
        lines += [
            "Standard errors may differ somewhat: rdexplore takes one cluster-robust covariance",
            "over both sides of the cutoff, where rdrobust takes one per side.",
        ]
    if fit.estimator.vce == "homoskedastic":
        lines.append("rdrobust has no homoskedastic errors, so only the estimates will agree.")
    return [f"{comment} {line}" for line in lines]


def _leaf_calls(fit: Groups) -> list[tuple[int, str, dict[str, Any], dict[str, str]]]:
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


def r_script(fit: Groups) -> str:
    lines = [*_preamble(fit, "#"), "library(rdrobust)", f'rows <- read.csv("{ROWS_FILE}")']
    for leaf, expected, settings, columns in _leaf_calls(fit):
        arguments = [f"{name} = {value!r}".replace("'", '"') for name, value in settings.items()]
        arguments += [f"{role} = d${name}" for role, name in columns.items()]
        lines += [
            f"\n# Leaf {leaf}: {expected}",
            f'd <- subset(rows, half == "estimation" & leaf == {leaf})',
            f"print(with(rdrobust(d$rd_y, d$rd_x, {', '.join(arguments)}), cbind(coef, se)))",
        ]
    return "\n".join(lines) + "\n"


def stata_script(fit: Groups) -> str:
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
            f"\n* Leaf {leaf}: {expected}",
            f'rdrobust rd_y rd_x if half == "estimation" & leaf == {leaf}, {listed} all',
        ]
    return "\n".join(lines) + "\n"
