"""Tables for reading, for spreadsheets and for LaTeX."""

from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.text import (
    estimate_and_interval,
    for_latex,
    for_spreadsheet,
    number,
    p_text,
    percent,
    strength_text,
)
from rdexplore.results.fit import Fit
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.groups import Groups
from rdexplore.results.overall import OverallEffect
from rdexplore.results.scan import Scan
from rdexplore.results.tree_fit import TreeFit
from rdexplore.results.wording import percent_text, untreated_label


@singledispatch
def readable_effects(fit: Fit) -> pd.DataFrame:
    """The fit's effects as text, rounded to what the standard errors support."""
    raise TypeError(f"No table is registered for {type(fit).__name__}")


@readable_effects.register
def _of_groups(fit: Groups) -> pd.DataFrame:
    rows = []
    for node, row in zip(fit.leaf_nodes, fit.tidy().to_dict("records"), strict=True):
        failure = fit.groups[node].failure
        who = row["rule"] if node else fit.label(0)
        rows.append(
            {fit.nouns[0].capitalize(): str(row["leaf"])}
            | {"Who": f"{who} (no estimate: {failure})" if failure else who}
            | _readable_effect(row, fit.options.confidence)
        )
    return pd.DataFrame(rows)


def readable_overall(overall: OverallEffect) -> pd.DataFrame:
    widths = f"{overall.bandwidth:.4g}; {overall.bias_bandwidth:.4g} for the bias"
    extra = {"Conventional": number(overall.conventional_estimate, overall.se), "Bandwidth": widths}
    return pd.DataFrame([_readable_effect(overall.row(), overall.confidence) | extra])


def readable_scan(scan: Scan) -> pd.DataFrame:
    rows = []
    for row in scan.tidy().to_dict("records"):
        gap, interval = estimate_and_interval(row | {"estimate": row["difference"]})
        shown = {
            "Strongest split": row["split"],
            "Difference": gap,
            f"{percent(scan.confidence)} interval": interval,
            "Adjusted p": _p_cell(row["p_adjusted"]),
            "Detectable": number(row["detectable"], row["detectable"]),
        }
        if row["untested"]:
            shown = dict.fromkeys(shown, "") | {"Strongest split": f"not tested: {row['untested']}"}
        rows.append({"Feature": row["feature"]} | shown)
    return pd.DataFrame(rows)


def readable_splits(fit: TreeFit) -> pd.DataFrame:
    rows = []
    for row in fit.splits().to_dict("records"):
        gap, interval = estimate_and_interval(row | {"estimate": row["difference"]})
        rows.append(
            {
                "Within": fit.grouping.rules[row["node"]],
                "Split": f"{row['feature']} {row['right']} minus {row['left']}",
                "Difference": gap,
                f"{percent(fit.options.confidence)} interval": interval,
                "Adjusted p": _p_cell(row["p_adjusted"]),
                "Confirmed": "yes" if row["confirmed"] else "no",
            }
        )
    return pd.DataFrame(rows)


def _p_cell(p_value: float) -> str:
    return p_text(p_value).removeprefix("p ").removeprefix("= ").replace("not available", "n/a")


def _readable_effect(row: Any, confidence: float) -> dict[str, str]:
    estimate, interval = estimate_and_interval(row)
    shown = {
        "Effect": estimate,
        "SE": number(row["se"], row["se"]),
        f"{percent(confidence)} interval": interval,
        "p": _p_cell(row["p_value"]),
    }
    shown |= {"In percent": percent_text(row).removeprefix(", or ")} if "percent" in row else {}
    shown[untreated_label("first_stage" in row)] = number(row["untreated_mean"], row["se"])
    shown |= {"Share": f"{row['share']:.0%}"} if "share" in row else {}
    shown |= {"Rows below": f"{row['n_below']:,}", "Rows above": f"{row['n_above']:,}"}
    if "first_stage" in row:
        shown["First stage"] = number(row["first_stage"], row["first_stage_se"])
        shown["F"] = strength_text(row["first_stage_f"]) + " (weak)" * row["weak_first_stage"]
        shown["Anderson-Rubin"] = row["ar_set"]
    return shown


@readable_effects.register
def _of_forest(fit: ForestFit) -> pd.DataFrame:
    return pd.DataFrame(fit.effects_in_words().items(), columns=["Group", "Effect"])


def to_csv(table: pd.DataFrame) -> str:
    """Full precision, with no cell that a spreadsheet would run as a formula."""

    def inert(cell: Any) -> Any:
        return for_spreadsheet(cell) if isinstance(cell, str) else cell

    columns = [
        each if each.dtype.kind in "biufMm" else each.astype(object).map(inert)
        for _, each in table.items()
    ]
    safe = pd.concat(columns, axis=1).set_axis([inert(str(name)) for name in table.columns], axis=1)
    return str(safe.to_csv(index=False, lineterminator="\r\n"))


def leaves_latex(fit: Groups) -> str:
    """A table environment that needs the booktabs package."""
    table, lines = readable_effects(fit), fit.settings()

    def row(cells: Any) -> str:
        escaped = (
            for_latex(cell) if place == 1 else for_latex(cell).replace("-", "$-$")
            for place, cell in enumerate(cells)
        )
        return " & ".join(escaped) + r" \\"

    described = ". ".join(
        f"{label}: {lines[label]}" for label in ("Estimator", "Bandwidth", "Standard errors")
    )
    notes = " ".join([f"{lines['Design']}. {described}.", *fit.warnings])
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}",
            r"\begin{table}\centering\small",
            rf"\caption{{{for_latex(notes)}}}",
            rf"\begin{{tabular}}{{rp{{4cm}}{'r' * (table.shape[1] - 2)}}}",
            r"\toprule",
            " & ".join(map(for_latex, table.columns)) + r" \\",
            r"\midrule",
            *map(row, table.to_numpy()),
            r"\bottomrule",
            r"\end{tabular}",
            "\\end{table}\n",
        ]
    )


def rows_table(fit: Fit, data: pd.DataFrame | None = None) -> pd.DataFrame:
    """What the fit says about every row, followed by the row itself."""
    own, positions = fit.per_row(), np.flatnonzero(fit.sample.kept)
    original = fit.data().set_axis(positions) if data is None else data.reset_index(drop=True)
    original = original.rename(
        columns=lambda name: f"{name} (original)" if str(name).lower() in own else name
    )
    return pd.concat([own, original], axis=1)


def readable_study(results: pd.DataFrame) -> pd.DataFrame:
    """`simulate`'s table as text, with Monte Carlo standard errors in brackets."""

    def with_error(name: str) -> list[str]:
        pairs = zip(results[name], results[f"{name}_se"], strict=True)
        return [
            "" if np.isnan(mean) else f"{number(mean, se)} ({number(se, se)})" for mean, se in pairs
        ]

    def published(name: str, form: str) -> list[str]:
        return [
            "" if np.isnan(each) else format(each, form) for each in results[f"published_{name}"]
        ]

    table = pd.DataFrame(
        {
            "Design": results["design"] + results["fuzzy"].map({True: ", fuzzy", False: ""}),
            "N": results["n"].map("{:,}".format),
            "Method": results["method"],
            "MSE": with_error("mse"),
            "Published MSE": published("mse", ",g"),
            "Bias": with_error("bias"),
            "Coverage": with_error("coverage"),
            "Published coverage": published("coverage", ".2f"),
            "AR coverage": with_error("ar_coverage"),
            "Leaves": with_error("leaves"),
            "Splits": with_error("splits"),
            "Test rejects": with_error("rejects"),
            "Failed": results["failed"].map(lambda count: str(count or "")),
        }
    )
    return table.loc[:, (table != "").any()]
