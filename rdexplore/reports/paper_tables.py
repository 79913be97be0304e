"""The tables of a paper as plain text cells, for LaTeX and Word to set."""

from typing import Any, NamedTuple

import pandas as pd

from rdexplore.base.text import estimate_and_interval, number, p_text, percent, strength_text
from rdexplore.results.fit import Fit
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.groups import Groups
from rdexplore.results.wording import untreated_label

_ROWS_PER_TABLE, _OUTCOMES_PER_TABLE = 9, 4  # what a page holds

Cell = tuple[str, ...]  # its lines


class PaperTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Cell]]
    notes: str


def paper_tables(fit: Fit, with_warnings: bool = True) -> list[PaperTable]:
    effects, level = _effect_rows(fit), percent(fit.options.confidence)
    on = f"on {fit.design.outcome_label}"
    header = ["Group", "Effect", f"{level} interval", untreated_label(fit.design.fuzzy)]
    rows = [[(name,), *_effect_cells(row)] for name, row in effects]
    notes = " ".join([_notes(fit), *(_brief_warnings(fit) if with_warnings else [])])
    tables = [PaperTable(f"Effects {on}", [*header, "Rows below, above"], rows, notes)]
    if fit.design.fuzzy:
        header = ["Group", "Reduced form", f"{level} Anderson-Rubin", "First stage", "F"]
        rows = [[(name,), *_stage_cells(row)] for name, row in effects]
        notes = (
            f"Jumps at the cutoff in {fit.design.treatment} and in the outcome, "
            "bias-corrected, with "
            "standard errors in brackets. The Anderson-Rubin set holds however weak the first "
            "stage."
        )
        tables.append(PaperTable(f"First stages and reduced forms {on}", header, rows, notes))
    tables += _outcome_tables(fit.outcomes_table()) if fit.outcomes is not None else []
    return [
        table._replace(
            title=table.title + " (continued)" * bool(start),
            rows=table.rows[start : start + _ROWS_PER_TABLE],
            notes=table.notes * (start + _ROWS_PER_TABLE >= len(table.rows)),
        )
        for table in tables
        for start in range(0, len(table.rows), _ROWS_PER_TABLE)
    ]


def _effect_rows(fit: Fit) -> list[tuple[str, Any]]:
    overall = fit.known_overall()
    rows = [("Everyone, from all rows", overall.row())] if overall else []
    if isinstance(fit, ForestFit):
        return rows + [(row["group"], row) for row in fit.ranked_groups().to_dict("records")]
    assert isinstance(fit, Groups)
    if fit.leaf_nodes == [0]:
        return rows or [(fit.label(0), fit.overall())]
    return rows + [(row["rule"], row) for row in fit.tidy().to_dict("records")]


def _with_error(value: float, se: float) -> Cell:
    return number(value, se), f"({number(se, se)})"


def _effect_cells(row: Any) -> list[Cell]:
    share = (f"{row['percent']:+,.1f}%",) if row.get("percent", 1e9) < 1e6 else ()
    return [
        (*_with_error(row["estimate"], row["se"]), *share),
        (estimate_and_interval(row)[1],),
        (number(row["untreated_mean"], row["se"]),),
        (f"{row['n_below']:,}", f"{row['n_above']:,}"),
    ]


def _stage_cells(row: Any) -> list[Cell]:
    return [
        _with_error(row["reduced_form"], row["reduced_form_se"]),
        (row["ar_set"],),
        _with_error(row["first_stage"], row["first_stage_se"]),
        (strength_text(row["first_stage_f"]),),
    ]


def _outcome_tables(table: pd.DataFrame) -> list[PaperTable]:
    notes = "Standard errors in brackets. No p-value is adjusted for the number of outcomes."
    tables = []
    for start in range(1, table.shape[1], _OUTCOMES_PER_TABLE):
        part = table.iloc[:, start : start + _OUTCOMES_PER_TABLE]
        rows = [
            [(who,), *(tuple(cell.replace(" (", "\n(").split("\n")) for cell in cells)]
            for who, cells in zip(table.iloc[:, 0], part.to_numpy(), strict=True)
        ]
        tables.append(PaperTable("Effects on each outcome", ["Group", *part.columns], rows, notes))
    return tables


def _notes(fit: Fit) -> str:
    lines, overall, test = fit.settings(), fit.known_overall(), fit.heterogeneity_test()
    notes = [
        f"{lines['Design']}.",
        "Bias-corrected estimates, with robust standard errors in brackets. Rows are those inside "
        "the bandwidth.",
    ]
    if overall:
        notes.append(f"First row: {overall.method}; bandwidth {overall.bandwidth:.4g}.")
    if len(_effect_rows(fit)) > bool(overall):
        used = "all rows" if isinstance(fit, Groups) and not fit.is_split else "held-out rows"
        width = f"{fit.ranking.bandwidth:.4g}" if isinstance(fit, ForestFit) else lines["Bandwidth"]
        notes.append(
            f"Groups: {used}; {lines['Estimator']}; bandwidth {width}; standard errors "
            f"{lines['Standard errors']}."
        )
    notes += [f"Adjusted for {lines['Adjusted for']}."] if "Adjusted for" in lines else []
    notes += [] if test.reason else [f"Test of equal effects: {p_text(test.p_value)}."]
    return " ".join(notes)


def _brief_warnings(fit: Fit) -> list[str]:
    """A page has room for a few."""
    found = fit.all_warnings()
    return (
        found
        if len(found) <= 3
        else [*found[:2], f"The report has {len(found) - 2} more warnings."]
    )
