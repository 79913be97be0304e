"""The form that describes the design."""

from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.design import point_text
from rdexplore.validation.columns import date_text, days, is_date, named_values

_MOST_ANSWERS = 12
_SIDES = {">=": "At or above it", ">": "Above it", "<=": "At or below it", "<": "Below it"}
_CHOOSE, _NONE = {"placeholder": "Choose a column"}, {"placeholder": "Not used"}


def _cutoff_text(cutoff: Any) -> str:
    return "" if cutoff is None or isinstance(cutoff, str) else point_text(cutoff)


def _range_hint(workspace: Workspace, running: str | None) -> str:
    column = workspace.data[running] if running else None
    if column is None or column.dtype.kind not in "iufM" or column.isna().all():
        return "A number"
    ends = (column.min(), column.max())
    return " to ".join(date_text(days(end)) if is_date(column) else f"{end:.6g}" for end in ends)


def _cutoff(fields: Fields, columns: dict[str, str], running: str | None) -> Any:
    field = st.container()
    own = fields.toggle("own cutoffs", "Each row has its own cutoff")
    with field:
        if own:
            return fields.select("cutoff", "Cutoff column", columns, **_CHOOSE)
        return fields.text(
            "cutoff text",
            "Cutoff",
            _cutoff_text(fields.saved("cutoff")),
            placeholder=_range_hint(fields.workspace, running),
            help="The value of the running variable at which treatment changes (c). Write a date "
            "as 2020-03-31.",
        )


def _treatment_value(fields: Fields, name: str | None) -> str | None:
    """Asked only of a column that is no plain yes or no, and has few values."""
    if name is None:
        return None
    workspace = fields.workspace
    names = workspace.remember(
        "take-up values",
        (workspace.dataset and workspace.dataset.key, name),
        lambda: named_values(workspace.data[name], name)[1][: _MOST_ANSWERS + 1],
    )
    plain = set(names) <= {"0", "1"} or set(names) <= {"yes", "no"}
    if (plain and not fields.saved("treatment_value")) or len(names) > _MOST_ANSWERS:
        return None
    value: str | None = fields.select(
        "treatment_value", "Which value means treated", sorted(names), placeholder="Choose one"
    )
    return value


def offer_cutoff_roles(workspace: Workspace, design: rd.Design) -> None:
    """With a cutoff per row: the other parts that its column can play."""
    name = design.cutoff_column
    as_feature = {"features": [*design.features, name]}
    as_fixed = {"adjust": [*design.adjust, name], "categorical": [*design.categorical, name]}
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Also use the cutoff as", width="content")
        for label, changes, taken in (
            ("A feature", as_feature, design.features),
            ("A fixed effect", as_fixed, design.adjust),
        ):
            st.button(
                label, disabled=name in taken, on_click=workspace.change_choices, args=(changes,)
            )
        if st.button(
            "Groups to compare", help="An effect per cutoff, with a test that they are equal."
        ):
            workspace.change_choices(
                {"own way": "groups", "groups by": [name], f"groups cuts {name}": ""}
            )
            st.switch_page(shell.page("groups"))


def main_roles(workspace: Workspace) -> dict[str, Any]:
    """The fields of a Design that everyone sees."""
    fields, columns = Fields(workspace), column_labels(workspace.data)
    roles: dict[str, Any] = {}
    left, right = st.columns(2)
    with left:
        roles["outcome"] = fields.select(
            "outcome", "Outcome", columns, help="What the treatment may change (Y).", **_CHOOSE
        )
    with right:
        roles["running"] = fields.select(
            "running",
            "Running variable",
            columns,
            help="The score that decides who is treated (X).",
            **_CHOOSE,
        )
    with left:
        roles["cutoff"] = _cutoff(fields, columns, roles["running"])
    with right:
        roles["treated"] = fields.select(
            "treated",
            "Who is treated",
            _SIDES,
            help="Effects are always treated minus untreated, whichever side that is.",
        )
    roles["features"] = fields.several(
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
        roles["treatment"] = fields.select(
            "treatment",
            "Take-up column, if fuzzy",
            columns,
            placeholder="Not used: it is sharp",
            help="Who actually got the treatment (T), when the cutoff only makes it more likely.",
        )
        roles["treatment_value"] = _treatment_value(fields, roles["treatment"])
    with right:
        roles["cluster"] = fields.select(
            "cluster",
            "Clusters",
            columns,
            help="Groups of rows that are not independent, such as schools.",
            **_NONE,
        )
    return roles


def further_roles(workspace: Workspace) -> dict[str, Any]:
    fields, columns = Fields(workspace), column_labels(workspace.data)
    first, second, third = st.columns(3)
    with first:
        categorical = fields.several(
            "categorical",
            "Numbers that are category codes",
            columns,
            help="For example 1 = north, 2 = south: their order means nothing.",
            **_NONE,
        )
    with second:
        adjust = fields.several(
            "adjust",
            "Adjust for",
            columns,
            help="Pre-treatment covariates that remove noise. Categorical ones are fixed effects.",
            **_NONE,
        )
    with third:
        weights = fields.select("weights", "Sampling weights", columns, **_NONE)
    with first:
        logged = fields.toggle(
            "transform",
            "Take the logarithm of the outcome",
            help="Effects are then also given as percentages.",
        )
    with second:
        donut = fields.number(
            "donut",
            "Donut: leave out rows nearer the cutoff than",
            0.0,
            0.0,
            format="%g",
            step=0.1,
            help=(
                "In units of the running variable, or days. It guards against sorting at the "
                "cutoff, and costs precision."
            ),
        )
    roles = {"categorical": categorical, "adjust": adjust, "weights": weights}
    return roles | {"transform": "log" if logged else None, "donut": donut}
