"""The checks and the balance, as tables of a paper."""

from collections.abc import Sequence

import pandas as pd

from rdexplore.base.text import capitalised, joined, listed, p_cell
from rdexplore.findings.checks import BalanceRow, CheckFinding
from rdexplore.findings.facts import Data
from rdexplore.results.naming.conditions import shown_indicator
from rdexplore.specification.labels import Labels
from rdexplore.validation.columns import date_text
from rdexplore.wording.checks import ALL_PRESENT, TITLES, flag_size
from rdexplore.wording.effects import untreated_label
from rdexplore.wording.names import jump_name, spoken
from rdexplore.wording.paper.cells import fixed
from rdexplore.wording.paper.columns import TableStyle
from rdexplore.wording.printed import Cell, PrintedTable, Row
from rdexplore.wording.specification import distance

_STATUS = {
    "passed": "No flag",
    "flagged": "Flag",
    "inconclusive": "Too imprecise to tell",
    "not computed": "Not computed",
}
_KEY = (
    "The checks of everyone, and any that raise a flag in a group. A p-value allows for its own "
    "check's tests (Holm). The density is tested as in Cattaneo, Jansson and Ma (2020), or by its "
    "counts if the running variable has few values."
)


def checks_table(findings: Sequence[CheckFinding], labels: Labels) -> PrintedTable:
    shown = (found for found in findings if found.node == 0 or found.status == "flagged")
    frame = pd.DataFrame(
        [_cells(found, labels) for found in shown],
        columns=["Check", "Clearest deviation", "p-value", "Finding"],
    )
    return PrintedTable.of("checks", "Checks of the design", frame, _KEY)


def _cells(found: CheckFinding, labels: Labels) -> list[str]:
    name = TITLES[found.check]
    if found.rule:
        name += f", where {spoken(found.rule, labels)}"
    if found.status == "not computed":
        return [name, capitalised(found.reason), "", _STATUS[found.status]]
    if found.nothing_to_test:
        return [name, ALL_PRESENT.removesuffix("."), "", _STATUS[found.status]]
    status = "Could be chance" if found.could_be_chance else _STATUS[found.status]
    if found.negligible:
        status = "Too small to matter"
    size = capitalised(flag_size(found)) if found.clearest else ""
    return [name, size, p_cell(found.p_adjusted), status]


def balance_table(rows: Sequence[BalanceRow], data: Data, bandwidth: float) -> PrintedTable:
    jump = capitalised(jump_name(data.design))
    mean = untreated_label(data.design.fuzzy)
    block = [line for row in rows for line in _balance_lines(row, data.labels)]
    notes = joined(
        "Each column is taken as the outcome, in its own units, at the overall effect's bandwidth "
        f"of {distance(bandwidth, data)}. A category's is a share. Estimates are bias-corrected, "
        "with robust standard errors in parentheses. The adjusted p-value allows for all rows "
        "(Holm).",
        *(
            f"Not tested, because {reason}: {listed(names, most=99)}."
            for reason, names in _untested(rows, data.labels).items()
        ),
    )
    header = ["", mean, jump, "p-value", "Adjusted"]
    return PrintedTable("balance", "Balance at the cutoff", header, [block], notes)


def _balance_lines(row: BalanceRow, labels: Labels) -> list[Row]:
    if row.reason:
        return []
    jump = row.jump
    decimals = TableStyle().decimals([jump])
    name = shown_indicator(row.indicator, labels)
    mean = fixed(row.untreated_mean, decimals)
    if row.dated:
        name += ", in days"
        mean = date_text(round(row.untreated_mean))
    texts = mean, fixed(jump.estimate, decimals), p_cell(jump.p_value), p_cell(row.p_adjusted)
    beneath = Cell(), Cell(f"({fixed(jump.se, decimals)})"), Cell(), Cell()
    return [Row(name, list(map(Cell, texts))), Row("SE", beneath, "beneath")]


def _untested(rows: Sequence[BalanceRow], labels: Labels) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for row in rows:
        if row.reason:
            names.setdefault(row.reason, []).append(shown_indicator(row.indicator, labels))
    return names
