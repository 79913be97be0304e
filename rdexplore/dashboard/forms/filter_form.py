"""The form's conditions: those that keep only some rows, and the one that marks the rows after."""

import contextlib

import pandas as pd
import streamlit as st

import rdexplore as rd
from rdexplore.dashboard.forms.fields import DesignFields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.state import after_line, filter_lines
from rdexplore.dashboard.state.study import Setup
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.where import OF_NONE, OF_SEVERAL, checked_where
from rdexplore.validation.columns import level_names
from rdexplore.validation.row_filter import selected_rows

_MOST_OFFERED = 500


def before_and_after(workspace: Workspace) -> None:
    fields = DesignFields(workspace, f"{after_line.ROLE} ")
    data = workspace.data
    first, second, third = st.columns(3)
    with first:
        name = fields.select(
            "column 0",
            "Before and after: the programme runs where",
            column_labels(data),
            "Not used",
            help="For when something else changes at the same cutoff, and you have rows from "
            "before the programme too. Every effect is then the change in the jump.",
        )
    if name not in data:
        return
    with second:
        comparison = fields.select(
            "comparison 0", "Its comparison", after_line.comparisons(data[name])
        )
    if comparison != after_line.YES:
        with third:
            _value(fields, 0, data[name], comparison, "Its value")


def show(workspace: Workspace) -> None:
    """There is a line per condition, and an empty one for the next."""
    fields = DesignFields(workspace, "where ")
    data = workspace.data
    setup = workspace.setup
    assert setup is not None
    for place in range(filter_lines.count(setup.form) + 1):
        first, second, third = st.columns(3)
        with first:
            label = f"And where ({place + 1})" if place else "Keep only rows where"
            name = fields.select(f"column {place}", label, column_labels(data), "Not used")
        if name in data:
            with second:
                offered = filter_lines.comparisons(data[name])
                comparison = fields.select(
                    f"comparison {place}", f"Comparison {place + 1}", offered
                )
            with third:
                _value(fields, place, data[name], comparison, f"Value {place + 1}")
    if not setup.missing_columns:
        _show_rows_left(setup)


def _value(
    fields: DesignFields, place: int, column: pd.Series, comparison: str, label: str
) -> None:
    if comparison in OF_NONE:
        return
    if filter_lines.picks_values(column, comparison):
        key = f"values of {column.name} {place}"
        common = level_names(column.value_counts().index[:_MOST_OFFERED])
        known = sorted({*common, *fields.saved(key, ())})
        fields.several(key, label, {value: value for value in known})
    else:
        example = ["2020-03-31", "2020-12-31"] if column.dtype.kind == "M" else ["20", "30"]
        hint = "; ".join(example) if comparison in OF_SEVERAL else example[0]
        fields.text(f"text {place}", label, placeholder=hint)


def _show_rows_left(setup: Setup) -> None:
    table = setup.dataset.table
    with contextlib.suppress(rd.RDExploreError):  # the form shows it, above its button
        if where := checked_where(filter_lines.conditions(setup.form, table)):
            left = int(selected_rows(table.data, where).sum())
            st.markdown(f"**{left:,}** of {len(table.data):,} rows are left.")
