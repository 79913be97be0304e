"""Tables for spreadsheets, and the Monte Carlo study's for reading."""

from typing import Any

import numpy as np
import pandas as pd

from rdexplore.analysis.whole import Analysis
from rdexplore.api.fit import Fit
from rdexplore.api.result import Result
from rdexplore.base.arguments import as_fit
from rdexplore.base.text import for_spreadsheet, number
from rdexplore.diagnostics.checks import Checks
from rdexplore.wording.cautions import general_caution


def to_csv(table: pd.DataFrame) -> str:
    """Write every digit, and no cell that a spreadsheet would run as a formula."""

    def inert(cell: Any) -> Any:
        return for_spreadsheet(cell) if isinstance(cell, str) else cell

    columns = [
        column if column.dtype.kind in "biufMm" else column.astype(object).map(inert)
        for _, column in table.items()
    ]
    safe = pd.concat(columns, axis=1).set_axis([inert(str(name)) for name in table.columns], axis=1)
    return str(safe.to_csv(index=False, lineterminator="\r\n"))


def rows_table(subject: Result, data: pd.DataFrame | None = None) -> pd.DataFrame:
    """What the fit says about every row, followed by the row itself."""
    fit = as_fit(subject, only_honest=True)
    own = fit.per_row()
    positions = np.flatnonzero(fit.numbers.sample.kept)
    if isinstance(subject, Analysis) and subject.scan_tree:
        own["scan_tree_leaf"] = subject.scan_tree.membership()["leaf"].array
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
            "" if np.isnan(value) else format(value, form) for value in results[f"published_{name}"]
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


def checks_within_groups(checks: Checks) -> pd.DataFrame:
    """List by status the groups' checks that raise no flag."""
    verdicts = checks.applicable()
    others = verdicts[(verdicts["node"] != 0) & (verdicts["status"] != "flagged")]
    table = others.groupby(["title", "status"], sort=False)["who"].agg("; ".join).reset_index()
    return table.set_axis(["Check", "Status", "Group"], axis=1)


def frames_of(fit: Fit[Any]) -> dict[str, pd.DataFrame]:
    """Give the fit's own tables of numbers, by what they hold."""
    frames = {name: getattr(fit, method)() for name, method in fit.kind.frames.items()}
    if fit.kind.frames.get("differences") == "contrasts":
        # Earlier programs read these, which are of the first group minus the second.
        other_sign = ["estimate", "ci_low", "ci_high"]
        frames["differences"] = frames["differences"].drop(columns=other_sign)
    return frames


def estimates_table(fit: Fit[Any]) -> pd.DataFrame:
    """Set the groups or slopes, their differences, the test and the overall effect in one table."""
    frames = frames_of(fit)
    parts = {"group": frames.get("effects"), "coefficient": frames.get("coefficients")}
    if "differences" in frames:
        parts["difference"] = frames["differences"].rename(columns={"difference": "estimate"})
    test = fit.findings.test.result
    if test.reason is None:
        caution = general_caution(fit.findings.notes, fit.labels)
        parts["test of no difference"] = pd.DataFrame(
            {"p_value": [test.p_value], "caution": caution}
        )
    if fit.findings.overall:
        parts["overall"] = fit.overall_effect().tidy()
    filled = {
        row: part.convert_dtypes() for row, part in parts.items() if part is not None and len(part)
    }
    table = pd.concat(filled, names=["row", None]).reset_index("row").reset_index(drop=True)
    return table[[*table.columns.drop("caution"), "caution"]]
