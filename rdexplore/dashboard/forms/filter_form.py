"""The form that keeps only some rows: a line per condition, and an empty one for the next."""

import re
from typing import Any

import pandas as pd
import streamlit as st

import rdexplore as rd
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.where import OF_NONE, OF_SEVERAL, checked_where, value_text
from rdexplore.validation.columns import is_category, is_text, level_names
from rdexplore.validation.row_filter import selected_rows

_OF_CATEGORIES = {"in": "is one of", "not in": "is none of"}
_OF_NUMBERS = {">=": "is at least", "<=": "is at most", ">": "is above", "<": "is below"}
_OF_NUMBERS |= {"between": "is between", "==": "is", "!=": "is not"}
_OF_GAPS = {"not missing": "is not missing", "missing": "is missing"}
_MOST_OFFERED = 500


def conditions(workspace: Workspace) -> list[Any]:
    fields, data = Fields(workspace, "where "), workspace.data
    for place, (name, comparison, value) in enumerate(workspace.choices.pop("where", ())):
        values = [value_text(each) for each in (value if comparison in OF_SEVERAL else [value])]
        own = {
            "column": name,
            "comparison": comparison,
            f"values of {name}": values,
            "text": "; ".join(values),
        }
        workspace.choices |= {f"where {key} {place}": each for key, each in own.items()}
    found, place = [], 0
    while True:
        first, second, third = st.columns(3)
        with first:
            label = f"And where ({place + 1})" if place else "Keep only rows where"
            name = fields.select(
                f"column {place}", label, column_labels(data), placeholder="Choose a column"
            )
        if name is None and fields.saved(f"column {place + 1}") is None:
            break
        if name is not None:
            found += _condition(fields, place, data[name], (second, third))
        place += 1
    if found:
        _show_rows_left(data, found)
    return found


def _condition(fields: Fields, place: int, column: pd.Series, slots: tuple[Any, Any]) -> list[Any]:
    """No condition while its value is still empty."""
    worded = is_text(column) or is_category(column) or column.dtype.kind == "b"
    offered = (
        _OF_CATEGORIES | _OF_GAPS | _OF_NUMBERS
        if worded
        else _OF_NUMBERS | _OF_CATEGORIES | _OF_GAPS
    )
    with slots[0]:
        comparison = fields.select(f"comparison {place}", f"Comparison {place + 1}", offered)
    if comparison in OF_NONE:
        return [(column.name, comparison)]
    label = f"Value {place + 1}"
    value: Any
    with slots[1]:
        if worded and comparison in _OF_CATEGORIES:
            key = f"values of {column.name} {place}"
            common = level_names(column.value_counts().index[:_MOST_OFFERED])
            known = sorted({*common, *fields.saved(key, ())})
            value = fields.several(key, label, {each: each for each in known})
        else:
            several = comparison in OF_SEVERAL
            example = ["2020-03-31", "2020-12-31"] if column.dtype.kind == "M" else ["20", "30"]
            value = fields.text(
                f"text {place}", label, placeholder="; ".join(example[: 1 + several])
            )
            value = (
                re.split(r"\s*;\s*|,?\s+(?:and\s+)?(?!\d\d:)", value)
                if several and value
                else value
            )
    return [(column.name, comparison, value)] if value else []


def _show_rows_left(data: pd.DataFrame, found: list[Any]) -> None:
    try:
        left = int(selected_rows(data, checked_where(found)).sum())
    except rd.RDExploreError as error:
        shell.show_error(error)
    else:
        st.markdown(f"**{left:,}** of {len(data):,} rows are left.")
