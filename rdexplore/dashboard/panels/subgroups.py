"""The subgroup table's form and its view."""

import streamlit as st

import rdexplore as rd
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
from rdexplore.dashboard.panels.interface import NamedPanel
from rdexplore.dashboard.state.named_requests import (
    NamedRequest,
    SubgroupsRequest,
)
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.by import (
    QUANTILES,
    USUAL,
    checked_features,
)


def subgroups_form(workspace: Workspace) -> NamedRequest:
    design = study_of(workspace).design
    fields = RequestFields(workspace, "subgroups ")
    names = fields.several(
        "by",
        "Features, each in turn",
        offered_columns(workspace),
        design.features,
        placeholder="Choose columns",
        wrap=True,
    )
    typed = dict.fromkeys(names, "")
    with (
        st.expander("Cut points and bandwidths"),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        for name in (column for column in names if is_ordered(workspace, column)):
            hint = "Type terciles, quartiles, or your own points with semicolons between them."
            typed[name] = cuts_box(
                fields, name, "", placeholder="median near the cutoff", help=hint
            )
        options = chosen_options(fields, bool(names))
    by = {
        name: text if text.lower() in QUANTILES else typed_cuts(workspace, name, text) or USUAL
        for name, text in typed.items()
    }
    return SubgroupsRequest.of(
        study_of(workspace), checked_features(by, design) if by else {}, options
    )


def show_subgroups(fields: Fields, result: StudyResult) -> None:
    fit = result.value
    views.chart(rd.figures.subgroup_plot(fit), "Each subgroup's effect and interval")
    views.effects(fit)


def show_rd_plot(fields: Fields, result: StudyResult) -> None:
    fit = result.value
    node = fields.select("node", "RD plot of", views.node_labels(fit, fit.numbers.leaf_nodes))
    views.chart(rd.figures.rd_plot(fit, node), "The subgroup's RD plot")


PANEL = NamedPanel(
    title="Subgroup table",
    table_title="Groups",
    way="Each in turn",
    purpose="Is it different for women? For the young? Each feature's groups are compared in turn.",
    button="Make the table",
    form=subgroups_form,
    show=show_subgroups,
    show_more=show_rd_plot,
)
