"""The form that describes the design."""

from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms.fields import DesignFields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.state.form import value_key
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.validation.columns import date_text, days, is_date, named_values

_MOST_ANSWERS = 12
_SIDES = {">=": "At or above it", ">": "Above it", "<=": "At or below it", "<": "Below it"}
_CHOOSE = {"placeholder": "Choose a column"}
_NOT_USED = "Not used"


def _range_hint(workspace: Workspace, running: str | None) -> str:
    column = workspace.data.get(running)
    if column is None or column.dtype.kind not in "iufM" or column.isna().all():
        return "A number"
    ends = column.min(), column.max()
    if is_date(column):
        return " to ".join(date_text(days(end)) for end in ends)
    rounded = (end if end % 1 == 0 else f"{end:.6g}" for end in ends)
    return " to ".join(workspace.notation.text(float(end)) for end in rounded)


def _cutoff(fields: DesignFields, columns: dict[str, str], running: str | None) -> None:
    field = st.container()
    own = fields.toggle("own cutoffs", "Each row has its own cutoff")
    with field:
        if own:
            fields.select("cutoff column", "Cutoff column", columns, **_CHOOSE)
        else:
            fields.text(
                "cutoff",
                "Cutoff",
                placeholder=_range_hint(fields.workspace, running),
                help="The value of the running variable at which treatment changes (c). Write a "
                "number or a date as your file does.",
            )


def _treatment_value(fields: DesignFields, name: str | None) -> None:
    """It is asked only of a column that is no plain yes or no, and has few values."""
    workspace = fields.workspace
    if name is None or name not in workspace.data:
        return
    names = workspace.remember(
        "take-up values",
        (workspace.dataset and workspace.dataset.key, name),
        lambda: named_values(workspace.data[name], name)[1][: _MOST_ANSWERS + 1],
    )
    plain = set(names) <= {"0", "1"} or set(names) <= {"yes", "no"}
    if fields.saved(value_key(name)) or not (plain or len(names) > _MOST_ANSWERS):
        fields.select(value_key(name), "Which value means treated", sorted(names), "None chosen")


def offer_cutoff_roles(workspace: Workspace, design: rd.Design) -> None:
    """Where each row has its own cutoff, offer the other parts that its column can play."""
    name = design.cutoff_column
    as_feature = {"features": (*design.features, name)}
    as_fixed = {"adjust": (*design.adjust, name), "categorical": (*design.categorical, name)}
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Also use the cutoff as", width="content")
        for label, changes, taken in (
            ("A feature", as_feature, design.features),
            ("A fixed effect", as_fixed, design.adjust),
        ):
            if shell.study_button(label, disabled=name in taken):
                visitor.tab().do(workspace.edit, changes)
                st.rerun()
        if shell.study_button(
            "Groups to compare", help="An effect per cutoff, with a test that they are equal."
        ):
            asked = {"own way": "groups", "groups by": (name,), f"groups cuts {name}": ""}
            visitor.tab().do(workspace.edit_request, asked)
            st.switch_page(shell.page("groups"))


def main_roles(workspace: Workspace) -> Any:
    """The fields that everyone sees. Returns a place for an error, near the cutoff's box."""
    fields = DesignFields(workspace)
    columns = column_labels(workspace.data)
    left, right = st.columns(2)
    with left:
        fields.select(
            "outcome", "Outcome", columns, help="What the treatment may change (Y).", **_CHOOSE
        )
    with right:
        running = fields.select(
            "running",
            "Running variable",
            columns,
            help="The score that decides who is treated (X).",
            **_CHOOSE,
        )
    left, right = st.columns(2)  # anew, so that a phone stacks the boxes in this order
    with left:
        _cutoff(fields, columns, running)
    with right:
        fields.select(
            "treated",
            "Who is treated",
            _SIDES,
            help="Effects are always treated minus untreated, whichever side that is.",
        )
    under_the_cutoff = st.container()
    fields.several(
        "features",
        "Features that might change the effect",
        columns,
        placeholder="Not used: the plain RD estimate",
        wrap=True,
        help="The tree searches these for groups with different effects (Z).",
    )
    st.caption("Features must be fixed **before** treatment, like age or region.")
    left, right = st.columns(2)
    with left:
        treatment = fields.select(
            "treatment",
            "Take-up column, if fuzzy",
            columns,
            "Not used: it is sharp",
            help="Who actually got the treatment (T), when the cutoff only makes it more likely.",
        )
        _treatment_value(fields, treatment)
    with right:
        fields.select(
            "cluster",
            "Clusters",
            columns,
            _NOT_USED,
            help="Groups of rows that are not independent, such as schools.",
        )
    return under_the_cutoff


def further_roles(workspace: Workspace) -> None:
    fields = DesignFields(workspace)
    columns = column_labels(workspace.data)
    first, second, third = st.columns(3)
    with first:
        fields.several(
            "categorical",
            "Numbers that are category codes",
            columns,
            help="For example 1 = north, 2 = south: their order means nothing.",
            placeholder=_NOT_USED,
        )
        fields.toggle(
            "transform",
            "Take the logarithm of the outcome",
            help="Effects are then also given as percentages.",
        )
    with second:
        fields.several(
            "adjust",
            "Adjust for",
            columns,
            help="Pre-treatment covariates that remove noise. Categorical ones are fixed effects.",
            placeholder=_NOT_USED,
        )
        fields.text(
            "donut",
            "Donut: leave out rows nearer the cutoff than",
            placeholder=_NOT_USED,
            help="In units of the running variable, or days. It guards against sorting at the "
            "cutoff, and costs precision.",
        )
    with third:
        fields.select("weights", "Sampling weights", columns, _NOT_USED)
