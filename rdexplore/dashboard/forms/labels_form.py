"""The editor of what columns and their values are called."""

from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown, shorten
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.state import labels
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.labels import LONGEST_LABEL, UNLABELLED, Labels
from rdexplore.validation.sample import Sample

_MOST_COLUMNS = 40


def show(workspace: Workspace) -> None:
    fields = Fields(workspace, "label ")
    box = fields.fold("open", "Labels: what sentences, tables and figures call things", "label")
    sample = workspace.setup.sample if workspace.setup else None
    if not box.open:
        return
    with box:
        if sample is None:
            st.caption("First give the outcome, the running variable and the cutoff.")
            return
        st.caption("These change the words of your results at once, and never a number.")
        given = workspace.choices.get(labels.KEY, UNLABELLED)
        typed = given
        for name in _columns_in_use(workspace, sample.design)[:_MOST_COLUMNS]:
            typed = _with_row(fields, sample, name, typed)
        if typed != given:
            try:
                workspace.set_labels(typed)
            except rd.RDExploreError as error:
                shell.show_error(error)


def _columns_in_use(workspace: Workspace, design: rd.Design) -> list[str]:
    names = list(design.columns)
    for result in workspace.history.fits:
        if result.belongs_to(workspace.study):
            names += [feature.name for feature, _ in result.value.fits[0].numbers.compared_by]
            names += result.other_outcomes
    return [name for name in dict.fromkeys(names) if name in workspace.data]


def _with_row(fields: Fields, sample: Sample, name: str, so_far: Labels) -> Labels:
    workspace = fields.workspace
    design = sample.design
    plain = {}
    if name not in (design.outcome, design.running, design.cluster, design.weights):
        plain = labels.value_names(design, workspace.data, name)
    shown = for_markdown(shorten(name, 40))
    limit: dict[str, Any] = {"max_chars": LONGEST_LABEL}
    with st.container(horizontal=True):
        usual = sample.labels.of(name)
        label = fields.text(f"of {name}", f"Call {shown}", placeholder=usual, width=300, **limit)
        typed = {
            value: fields.text(
                f"of {(name, value)}",
                f"{shown} = {for_markdown(shorten(value, 20))}",
                placeholder=now,
                width=160,
                **limit,
            )
            for value, now in plain.items()
        }
    columns = {**so_far.columns, name: label}
    values = {**so_far.values, name: {value: own for value, own in typed.items() if own}}
    return Labels(
        {column: own for column, own in columns.items() if own},
        {column: own for column, own in values.items() if own},
    )
