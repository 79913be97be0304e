"""R and Stata scripts that redo each leaf with rdrobust.

No text of the user's enters them: their lines refer to the fixed column names of the exported rows.
"""

from typing import Any

from rdexplore.api.fit import GroupedFit
from rdexplore.base.version import __version__

ROWS_FILE = "rdexplore_rows.csv"
# Of rdrobust, without clusters and with them: earlier ones lack the errors "cr1" to "cr3".
_R_VERSIONS, _STATA_VERSIONS = ("2.0", "4.0"), ("9.0", "11.0")


def _preamble(fit: GroupedFit, comment: str, versions: tuple[str, str]) -> list[str]:
    design, method = fit.design, fit.kind.method(fit.numbers)
    which = "Robust" if method.bias_corrected else "Conventional"
    lines = [
        f"Written by rdexplore {__version__}.",
        f"Checks each {fit.numbers.role} with rdrobust, from the exported {ROWS_FILE}.",
        f"Needs rdrobust {versions[design.cluster is not None]} or later"
        + (", for its clustered errors." if design.cluster is not None else "."),
        f"Compare the {which} row's estimate and standard error. rdexplore's intervals can be a",
        "little wider, because they use a t quantile where rdrobust uses a normal one.",
        "rd_x is the distance to the cutoff, signed so that the treated side is at zero and above.",
    ]
    if any(row.widening > 1 for row in fit.numbers.group_rows):
        lines.append("A scan tree's are wider again, to allow for its search.")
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
            "The estimates will agree, but the standard errors can differ by a third or more.",
            "rdrobust adds up a variance from each side, as if no cluster had rows on both.",
            "rdexplore takes one over both sides, as a single regression would. A shock that a",
            "cluster's two sides share cancels in the jump, so rdrobust's is then the larger.",
        ]
    if method.vce == "homoskedastic":
        lines.append("rdrobust has no homoskedastic errors, so only the estimates will agree.")
    return [f"{comment} {line}" for line in lines]


def _leaf_calls(fit: GroupedFit) -> list[tuple[int, str, dict[str, Any], dict[str, str]]]:
    """Per leaf: its number, the expected numbers, rdrobust's settings, and its extra columns."""
    design, groups = fit.design, fit.numbers
    effects = [groups.groups[node].effect for node in groups.leaf_nodes]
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
                "b": float(row.bias_bandwidth),
                "p": fit.order,
                "q": fit.order + 1,
                "kernel": fit.estimator.kernel,
                "vce": effect.vce.replace("homoskedastic", "hc1"),
            },
            columns,
        )
        for row, effect in zip(fit.tidy().itertuples(), effects, strict=True)
        if effect
    ]


def r_script(fit: GroupedFit) -> str:
    lines = [
        *_preamble(fit, "#", _R_VERSIONS),
        "library(rdrobust)",
        f'rows <- read.csv("{ROWS_FILE}")',
    ]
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
    lines = [*_preamble(fit, "*", _STATA_VERSIONS), load]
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
