"""R and Stata scripts that redo each leaf with rdrobust.

No text of the user's enters them: their lines refer to the fixed column names of the exported rows.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from rdexplore.api.fit import Fit
from rdexplore.base.version import __version__
from rdexplore.reports.scripts import changes

ROWS_FILE = "rdexplore_rows.csv"
# Of rdrobust, without clusters and with them: earlier ones lack the errors "cr1" to "cr3".
_R_VERSIONS = ("2.0", "4.0")
_STATA_VERSIONS = ("9.0", "11.0")


def _only_conventional(fit: Fit[Any]) -> bool:
    """Fixed effects are absorbed anew at the bias's bandwidth, which one column cannot show."""
    numbers = fit.numbers
    two_bandwidths = any(row.bias_bandwidth != row.bandwidth for row in numbers.group_rows)
    return numbers.rows.fixed is not None and two_bandwidths


def _preamble(fit: Fit[Any], comment: str, versions: tuple[str, str], rows_file: str) -> list[str]:
    design = fit.design
    method = fit.kind.method(fit.numbers)
    which = "Robust" if method.bias_corrected and not _only_conventional(fit) else "Conventional"
    oldest, oldest_with_clusters = versions
    needs = f"Needs rdrobust {oldest} or later."
    if design.cluster is not None:
        needs = f"Needs rdrobust {oldest_with_clusters} or later, for its clustered errors."
    lines = [
        f"Written by rdexplore {__version__}.",
        f"Checks each {fit.numbers.role} with rdrobust, from the exported {rows_file}.",
        needs,
        f"Compare the {which} row's estimate and standard error. rdexplore's intervals can be a",
        "little wider, because they use a t quantile where rdrobust uses a normal one.",
        "rd_x is the distance to the cutoff, signed so that the treated side is at zero and above.",
    ]
    if design.after is not None:
        lines += [
            "Each effect is one call of rdrobust, where rd_after is 1, less another where it is 0.",
            "Their variances are added, which is right only if no cluster has rows in both.",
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
    groups = [group for grouping in fit.numbers.groupings() for _, group in grouping.estimated()]
    if any(any(group.added_noise) for group in groups):
        lines.append("Errors were raised in groups with few events, so rdrobust's are smaller.")
    if any(group.shocks.own > 1 for group in groups):
        lines.append(
            "Standard errors were raised for shocks to cohorts, so rdrobust's are smaller."
        )
    if fit.warnings:
        lines.append("Some of these numbers carry a caution; see the notes of their tables.")
    if method.vce == "homoskedastic":
        lines.append("rdrobust has no homoskedastic errors, so only the estimates will agree.")
    return [f"{comment} {line}" for line in lines]


class _Call(NamedTuple):
    """One call of rdrobust, for one group."""

    comment: str  # its name, and the numbers to expect
    suffix: str  # of the columns that differ from one grouping to the next
    leaf: int
    settings: dict[str, Any]
    columns: dict[str, str]


def _calls(fit: Fit[Any]) -> Iterator[_Call]:
    design = fit.design
    groupings = fit.numbers.groupings()
    for place, groups in enumerate(groupings, 1):
        suffix = "" if groups is fit.numbers else f"_{place}"
        roles = {
            "fuzzy": (design.treatment, f"rd_t{suffix}"),
            "cluster": (design.cluster, "rd_cluster"),
            "weights": (design.weights, "rd_weight"),
        }
        columns = {role: name for role, (chosen, name) in roles.items() if chosen is not None}
        for leaf, (row, group) in enumerate(groups.estimated(), 1):
            if group.effect is None:
                continue
            settings = {
                "c": 0,
                "h": float(row.bandwidth),
                "b": float(row.bias_bandwidth),
                "p": fit.order,
                "q": fit.order + 1,
                "kernel": fit.estimator.kernel,
                "vce": group.effect.vce.replace("homoskedastic", "hc1"),
            }
            name = f"Feature {place}, group" if suffix else groups.role.capitalize()
            comment = f"{name} {leaf}: expect {row.effect.estimate:.6g}, SE {row.effect.se:.6g}"
            if _only_conventional(fit):
                comment = f"{name} {leaf}: expect {row.conventional.value:.6g}"
            yield _Call(comment, suffix, leaf, settings, columns)


def r_script(fit: Fit[Any], rows_file: str = ROWS_FILE) -> str:
    load = f'rows <- read.csv("{rows_file}")'
    if own_script := fit.kind.r_script(fit.numbers, load):
        return own_script
    lines = [*_preamble(fit, "#", _R_VERSIONS, rows_file), "library(rdrobust)", load]
    if fit.design.after is not None:
        lines += changes.R_FUNCTIONS
    for comment, suffix, leaf, settings, columns in _calls(fit):
        arguments = [f"{name} = {value!r}".replace("'", '"') for name, value in settings.items()]
        lines += [
            f"\n# {comment}",
            f'd <- subset(rows, half == "estimation" & leaf{suffix} == {leaf})',
        ]
        if fit.design.after is not None:
            lines.append(changes.in_r(f"rd_y{suffix}", columns.get("fuzzy"), arguments))
            continue
        arguments += [f"{role} = d${name}" for role, name in columns.items()]
        call = f"rdrobust(d$rd_y{suffix}, d$rd_x, {', '.join(arguments)})"
        lines.append(f"print(with({call}, cbind(coef, se)))")
    return "\n".join(lines) + "\n"


def stata_script(fit: Fit[Any], rows_file: str = ROWS_FILE) -> str:
    load = (
        f'import delimited using "{rows_file}", varnames(1) asdouble bindquote(strict) '
        "encoding(utf-8) clear"
    )
    if own_script := fit.kind.stata_script(fit.numbers, load):
        return own_script
    lines = [*_preamble(fit, "*", _STATA_VERSIONS, rows_file), load]
    if fit.design.after is not None:
        lines += changes.STATA_PROGRAM
    for comment, suffix, leaf, settings, columns in _calls(fit):
        options = settings | {role: name for role, name in columns.items() if role != "cluster"}
        if "cluster" in columns:
            options["vce"] = f"{settings['vce'].replace('cr1', 'cluster')} rd_cluster"
        treatment = None if fit.design.after is None else options.pop("fuzzy", None)
        listed = " ".join(f"{name}({value})" for name, value in options.items())
        own = f'half == "estimation" & leaf{suffix} == {leaf}'
        lines.append(f"\n* {comment}")
        if fit.design.after is None:
            lines.append(f"rdrobust rd_y{suffix} rd_x if {own}, {listed} all")
        else:
            lines += changes.in_stata(f"rd_y{suffix}", treatment, own, listed)
    return "\n".join(lines) + "\n"
