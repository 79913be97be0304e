"""Before and after as the form holds it: one line like the filter's, or a yes/no column alone."""

from typing import Any

import pandas as pd

import rdexplore as rd
from rdexplore.dashboard.state import filter_lines
from rdexplore.dashboard.state.filter_lines import Form
from rdexplore.reading.columns.assembly import Table
from rdexplore.validation.row_filter import is_yes_or_no

ROLE = "after"
COLUMN = f"{ROLE} column 0"
YES = "yes"
_COMPARISON = f"{ROLE} comparison 0"


def comparisons(column: pd.Series) -> dict[str, str]:
    """The first is taken until another is chosen."""
    alone = {YES: "is yes, or 1"} if is_yes_or_no(column) else {}
    return alone | filter_lines.comparisons(column)


def line_of(design: rd.Design, table: Table) -> dict[str, Any]:
    if design.after is None or isinstance(design.after, str):
        return {COLUMN: design.after, _COMPARISON: None}
    return filter_lines.lines_of([design.after], table, role=ROLE)


def after_of(form: Form, table: Table) -> Any:
    """An unfinished line is an error, since without it the periods would be pooled unnoticed."""
    name = form[COLUMN]
    if name is None:
        return None
    if (form.get(_COMPARISON) or YES) == YES and is_yes_or_no(table.data[name]):
        return name
    condition = filter_lines.condition(form, table, 0, ROLE)
    if condition is None:
        raise rd.RDExploreError(
            f"Say which values of '{name}' come after the change, under Prepare the data."
        )
    return condition
