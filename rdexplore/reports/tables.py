"""Tables for reading, for spreadsheets and for LaTeX."""

from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.text import estimate_and_interval, for_latex, for_spreadsheet, number, percent
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.tree_fit import TreeFit
from rdexplore.results.wording import settings


def readable_leaves(fit: TreeFit) -> pd.DataFrame:
    """`tidy()` as text, rounded to what the standard errors support."""
    rows = []
    for row in fit.tidy().to_dict("records"):
        estimate, interval = estimate_and_interval(row)
        shown: dict[str, Any] = {
            "Leaf": str(row["leaf"]),
            "Who": row["rule"],
            "Effect": estimate,
            "SE": number(row["se"], row["se"]),
            f"{percent(fit.options.confidence)} interval": interval,
            "p": "< 0.001" if row["p_value"] < 0.001 else f"{row['p_value']:.3f}",
            "Share": f"{row['share']:.0%}",
            "Rows below": f"{row['n_below']:,}",
            "Rows above": f"{row['n_above']:,}",
        }
        if fit.design.fuzzy:
            shown["First stage"] = number(row["first_stage"], row["first_stage_se"])
            shown["F"] = number(row["first_stage_f"]) + (
                " (weak)" if row["weak_first_stage"] else ""
            )
            shown["Anderson-Rubin"] = row["ar_set"]
        rows.append(shown)
    return pd.DataFrame(rows)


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


def leaves_latex(fit: TreeFit) -> str:
    """A table environment that needs the booktabs package."""
    table, lines = readable_leaves(fit), settings(fit)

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


def rows_table(fit: TreeFit | ForestFit, data: pd.DataFrame | None = None) -> pd.DataFrame:
    """What the fit says about every row, followed by the row itself.

    For a tree: its half and leaf, and the `rd_` columns that the estimates used. For a forest:
    its out-of-bag prediction.
    """
    positions = np.flatnonzero(fit.sample.kept)
    if isinstance(fit, ForestFit):
        own = fit.oob_predictions().reset_index(drop=True)
    else:
        own = fit.membership().reset_index(drop=True).join(_as_estimated(fit).set_axis(positions))
    original = fit.data().set_axis(positions) if data is None else data.reset_index(drop=True)
    original = original.rename(
        columns=lambda name: f"{name} (original)" if str(name).lower() in own else name
    )
    return pd.concat([own, original], axis=1)


def _as_estimated(fit: TreeFit) -> pd.DataFrame:
    """`rd_x` is centred, with the treated side at zero and above, as rdrobust expects."""
    rows = fit.halves.rows
    nudge = 1e-12 * fit.bandwidth  # keeps an untreated row at the cutoff on the untreated side
    running = np.where(rows.assigned, rows.distance, -np.maximum(rows.distance, nudge))
    columns = {
        "rd_y": rows.outcome,
        "rd_x": running,
        "rd_t": rows.treatment,
        "rd_cluster": rows.cluster,
        "rd_weight": rows.weight,
    }
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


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
