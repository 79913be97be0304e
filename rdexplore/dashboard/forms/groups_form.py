"""The form that defines the user's own groups."""

import dataclasses
import re
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import rdexplore as rd
from rdexplore.base.rounding import shortest_decimals
from rdexplore.base.text import exact, for_markdown, shorten
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.by import By, checked_by

_MOST_VALUES_AS_THEY_ARE = 8


def _suggested_cut(column: pd.Series) -> str:
    """A round number near the median, for a column with too many values to be groups."""
    values = column.dropna()
    if values.nunique() <= _MOST_VALUES_AS_THEY_ARE:
        return ""
    if column.dtype.kind == "M":
        return str(values.quantile(0.5).date())
    low, high = values.astype(float).quantile([0.45, 0.55], "lower")
    return exact(shortest_decimals(np.array([low]), np.array([high]))[0] if low < high else low)


def choose(workspace: Workspace) -> tuple[By | None, rd.GroupOptions]:
    """The groups, or None while there are none; and their options."""
    design, fields, data = workspace.design, Fields(workspace, "groups "), workspace.data
    assert design is not None
    assert workspace.options is not None
    labels = column_labels(data)
    offered = [*design.features, *(name for name in labels if name not in design.features)]
    taken = (design.outcome, design.running, design.treatment, design.weights)
    names = fields.several(
        "by",
        "Group the rows by",
        {name: labels[name] for name in offered if name not in taken},
        placeholder="Choose a column, or several to cross",
        max_selections=4,
        wrap=True,
    )
    by: dict[str, Any] = dict.fromkeys(names)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name in names:
            if data[name].dtype.kind in "iufM" and name not in design.categorical:
                typed = fields.text(
                    f"cuts {name}",
                    f"Cut {for_markdown(shorten(name, 30))} at",
                    _suggested_cut(data[name]),
                    placeholder="Each value is a group",
                    help="Separate several with spaces. A value at a cut goes to the lower group.",
                    width=220,
                )
                by[name] = re.split(r"[,;]?\s+|;", typed) if typed else None
        options = workspace.options.for_all_rows()
        if names and not options.given_bandwidth:
            own = fields.toggle("group_bandwidths", "A bandwidth per group")
            options = dataclasses.replace(options, group_bandwidths=own)
    return checked_by(by, design) if by else None, options


def start(workspace: Workspace, by: By, options: rd.GroupOptions) -> None:
    dataset, design, looked = workspace.dataset, workspace.design, workspace.picked_later(by)
    assert dataset is not None
    assert design is not None

    def work(progress: Any) -> Any:
        fit = rd.fit_groups(dataset.table.data, design, by, options, progress)
        fit.exploratory = looked
        fit.verdict()  # worked out here, so that the page need not wait for it
        return fit

    key = (dataset.key, design, options, tuple(by.items()), looked)
    workspace.start("groups", "Estimating your groups", key, work, dataset, needs=None)
