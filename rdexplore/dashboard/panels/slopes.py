"""The slopes' form and their view."""

import itertools

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard.forms.fields import Fields, RequestFields
from rdexplore.dashboard.forms.named_form import chosen_options, offered_columns, study_of
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.panels.interface import NamedPanel
from rdexplore.dashboard.state.named_requests import (
    NamedRequest,
    SlopesRequest,
)
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.by import (
    Term,
    term_name,
)
from rdexplore.validation.columns import is_date


def slopes_form(workspace: Workspace) -> NamedRequest:
    data = workspace.data
    fields = RequestFields(workspace, "slopes ")
    offered: dict[Term, str] = {
        (name,): label
        for name, label in offered_columns(workspace).items()
        if not is_date(data[name])
    }
    chosen = [
        term for term in fields.saved("terms", ()) if {(name,) for name in term} <= set(offered)
    ]
    columns = dict.fromkeys(name for term in chosen for name in term)
    products = [*itertools.combinations_with_replacement(columns, 2), *chosen]
    terms = fields.several(
        "terms",
        "Terms of the effect",
        {term: term_name(term) for term in products if len(term) > 1} | offered,
        placeholder="Choose columns; their products are then offered too",
        wrap=True,
    )
    return SlopesRequest.of(
        study_of(workspace), dict.fromkeys(terms), chosen_options(fields, False)
    )


def show_slopes(fields: Fields, result: StudyResult) -> None:
    fit = result.value
    columns = {name: fit.labels.of(name) for name in fit.numbers.column_names}
    views.effects(fit)
    column = fields.select("along", "Along", columns, width=300) if len(columns) > 1 else None
    views.chart(rd.figures.slope_plot(fit, column), "The fitted line, over groups' own effects")
    st.caption("If a line fits, the groups' own effects scatter around it.")


PANEL = NamedPanel(
    title="Slopes",
    table_title="Slopes",
    way="Slopes",
    purpose="Does it grow with age? The effect is a line in each term, holding the others fixed.",
    button="Estimate the slopes",
    form=slopes_form,
    show=show_slopes,
)
