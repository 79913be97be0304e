"""What the forms of a subgroup table, crossed groups and slopes share."""

import dataclasses
from typing import Any

import rdexplore as rd
from rdexplore.base.text import for_markdown, shorten
from rdexplore.dashboard.forms.fields import RequestFields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.state.study import Study
from rdexplore.dashboard.state.workspace import Workspace


def study_of(workspace: Workspace) -> Study:
    assert workspace.study is not None
    return workspace.study


def offered_columns(workspace: Workspace) -> dict[str, str]:
    """The design's features come first."""
    design = study_of(workspace).design
    labels = column_labels(workspace.data)
    names = dict.fromkeys([*design.features, *labels])
    taken = (design.outcome, design.running, design.treatment, design.weights)
    return {name: labels[name] for name in names if name not in taken}


def is_ordered(workspace: Workspace, name: str) -> bool:
    coded = name in study_of(workspace).design.categorical
    return workspace.data[name].dtype.kind in "iufM" and not coded


def cuts_box(fields: RequestFields, name: str, default: str, **settings: Any) -> str:
    label = f"Cut {for_markdown(shorten(name, 30))} at"
    return fields.text(f"cuts {name}", label, default, width=220, **settings)


def typed_cuts(workspace: Workspace, name: str, typed: str) -> list[Any] | None:
    what = f"A cut point of '{name}'"
    return workspace.notation.points(typed, what, workspace.data[name]) or None


def chosen_options(fields: RequestFields, per_group: bool) -> rd.GroupOptions:
    options = study_of(fields.workspace).options.for_all_rows()
    if per_group and not options.given_bandwidth:
        own = fields.toggle("group_bandwidths", "A bandwidth per group")
        options = dataclasses.replace(options, group_bandwidths=own)
    return options
