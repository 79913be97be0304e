"""Crossed groups' form and their view."""

import numpy as np
import pandas as pd
import streamlit as st

from rdexplore.base.rounding import shortest_decimals
from rdexplore.dashboard.forms.fields import Fields, RequestFields
from rdexplore.dashboard.forms.named_form import (
    chosen_options,
    cuts_box,
    is_ordered,
    offered_columns,
    study_of,
    typed_cuts,
)
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.panels.group_views import compare_two, side_by_side
from rdexplore.dashboard.panels.interface import NamedPanel
from rdexplore.dashboard.state.named_requests import (
    CrossedRequest,
    NamedRequest,
)
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.reading.columns.notation import Notation
from rdexplore.specification.by import (
    checked_by,
)

_MOST_VALUES_AS_THEY_ARE = 8


def _suggested_cut(column: pd.Series, notation: Notation) -> str:
    """A round number near the median, for a column with too many values to be groups."""
    values = column.dropna()
    if values.nunique() <= _MOST_VALUES_AS_THEY_ARE:
        return ""
    if column.dtype.kind == "M":
        return str(values.quantile(0.5).date())
    low, high = values.astype(float).quantile([0.45, 0.55], "lower")
    return notation.text(
        shortest_decimals(np.array([low]), np.array([high]))[0] if low < high else low
    )


def crossed_form(workspace: Workspace) -> NamedRequest:
    design = study_of(workspace).design
    fields = RequestFields(workspace, "groups ")
    names = fields.several(
        "by",
        "Group the rows by",
        offered_columns(workspace),
        placeholder="Choose a column, or several to cross",
        max_selections=4,
        wrap=True,
    )
    typed = dict.fromkeys(names, "")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name in (column for column in names if is_ordered(workspace, column)):
            typed[name] = cuts_box(
                fields,
                name,
                _suggested_cut(workspace.data[name], workspace.notation),
                placeholder="Each value is a group",
                help="Put semicolons between several. A value at a cut goes to the lower group.",
            )
        options = chosen_options(fields, bool(names))
    by = {name: typed_cuts(workspace, name, text) for name, text in typed.items()}
    return CrossedRequest.of(study_of(workspace), checked_by(by, design) if by else {}, options)


def show_crossed(fields: Fields, result: StudyResult) -> None:
    side_by_side(fields, result.value)
    compare_two(fields, result)


def show_rd_plots(fields: Fields, result: StudyResult) -> None:
    first_stage = result.value.design.fuzzy and fields.toggle(
        "first stage", "Show the first stages"
    )
    views.panels(fields.workspace, result, first_stage)


PANEL = NamedPanel(
    title="Crossed groups",
    table_title="Groups",
    way="Crossed",
    purpose="Is it different for young women? Each combination of the columns is a group.",
    button="Estimate these groups",
    form=crossed_form,
    show=show_crossed,
    show_more=show_rd_plots,
)
