"""The forms for what the user names: a subgroup table, crossed groups, or slopes."""

import dataclasses
import itertools
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

import rdexplore as rd
from rdexplore.base.rounding import shortest_decimals
from rdexplore.base.text import exact, for_markdown, shorten
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.state.records import Result
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.by import USUAL, Term, checked_by, checked_features, term_name

_MOST_VALUES_AS_THEY_ARE = 8


class Request(NamedTuple):
    """What the form asks for."""

    kind: str
    named: dict[Any, Any]  # the columns with their cuts, or the terms; empty until some are chosen
    options: rd.GroupOptions


def _suggested_cut(column: pd.Series) -> str:
    """A round number near the median, for a column with too many values to be groups."""
    values = column.dropna()
    if values.nunique() <= _MOST_VALUES_AS_THEY_ARE:
        return ""
    if column.dtype.kind == "M":
        return str(values.quantile(0.5).date())
    low, high = values.astype(float).quantile([0.45, 0.55], "lower")
    return exact(shortest_decimals(np.array([low]), np.array([high]))[0] if low < high else low)


def _offered(workspace: Workspace) -> dict[str, str]:
    """The design's features first."""
    design, labels = workspace.design, column_labels(workspace.data)
    assert design is not None
    names = dict.fromkeys([*design.features, *labels])
    taken = (design.outcome, design.running, design.treatment, design.weights)
    return {name: labels[name] for name in names if name not in taken}


def _is_ordered(workspace: Workspace, name: str) -> bool:
    assert workspace.design is not None
    return workspace.data[name].dtype.kind in "iufM" and name not in workspace.design.categorical


def _typed_cuts(fields: Fields, name: str, default: str, **settings: Any) -> list[str] | None:
    label = f"Cut {for_markdown(shorten(name, 30))} at"
    typed = fields.text(f"cuts {name}", label, default, width=220, **settings)
    return re.split(r"[,;]?\s+|;", typed) if typed else None


def _options(fields: Fields, per_group: bool) -> rd.GroupOptions:
    assert fields.workspace.options is not None
    options = fields.workspace.options.for_all_rows()
    if per_group and not options.given_bandwidth:
        own = fields.toggle("group_bandwidths", "A bandwidth per group")
        options = dataclasses.replace(options, group_bandwidths=own)
    return options


def subgroups(workspace: Workspace) -> Request:
    design, fields = workspace.design, Fields(workspace, "subgroups ")
    assert design is not None
    names = fields.several(
        "by",
        "Features, each in turn",
        _offered(workspace),
        design.features,
        placeholder="Choose columns",
        wrap=True,
    )
    by: dict[str, Any] = dict.fromkeys(names, USUAL)
    with (
        st.expander("Cut points and bandwidths"),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        for name in (each for each in names if _is_ordered(workspace, each)):
            hint = "Type terciles, quartiles, or your own points with spaces between them."
            typed = _typed_cuts(fields, name, "", placeholder="median", help=hint)
            by[name] = USUAL if not typed else typed if typed[1:] else typed[0]
        options = _options(fields, bool(names))
    return Request("subgroups", checked_features(by, design) if by else {}, options)


def crossed(workspace: Workspace) -> Request:
    design, fields = workspace.design, Fields(workspace, "groups ")
    assert design is not None
    names = fields.several(
        "by",
        "Group the rows by",
        _offered(workspace),
        placeholder="Choose a column, or several to cross",
        max_selections=4,
        wrap=True,
    )
    by: dict[str, Any] = dict.fromkeys(names)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name in (each for each in names if _is_ordered(workspace, each)):
            by[name] = _typed_cuts(
                fields,
                name,
                _suggested_cut(workspace.data[name]),
                placeholder="Each value is a group",
                help="Separate several with spaces. A value at a cut goes to the lower group.",
            )
        options = _options(fields, bool(names))
    return Request("groups", checked_by(by, design) if by else {}, options)


def slopes(workspace: Workspace) -> Request:
    design, fields, data = workspace.design, Fields(workspace, "slopes "), workspace.data
    assert design is not None
    offered: dict[Term, str] = {
        (name,): label
        for name, label in _offered(workspace).items()
        if data[name].dtype.kind in "biuf" and name not in design.categorical
    }
    chosen = [
        each for each in fields.saved("terms", ()) if {(name,) for name in each} <= set(offered)
    ]
    columns = dict.fromkeys(name for term in chosen for name in term)
    products = [*itertools.combinations_with_replacement(columns, 2), *chosen]
    terms = fields.several(
        "terms",
        "Terms of the effect",
        {term: term_name(term) for term in products if term[1:]} | offered,
        placeholder="Choose numeric columns; their products are then offered too",
        wrap=True,
    )
    return Request("slopes", dict.fromkeys(terms), _options(fields, False))


def start(workspace: Workspace, request: Request) -> None:
    dataset, design, (kind, named, options) = workspace.dataset, workspace.design, request
    assert dataset is not None
    assert design is not None
    # The design's own features were named before any search.
    usual = request == usual_table(workspace)._replace(options=options)
    looked = not usual and workspace.picked_later(kind, named)

    def work(progress: Any) -> Any:
        given = list(named) if kind == "slopes" else named
        fit = getattr(rd, f"fit_{kind}")(dataset.table.data, design, given, options, progress)
        fit.exploratory = looked
        return fit

    key = (dataset.key, design, options, tuple(named.items()), looked)
    workspace.start(kind, "Estimating", key, work, dataset, needs=None)


def usual_table(workspace: Workspace) -> Request:
    assert workspace.design is not None
    assert workspace.options is not None
    named = dict.fromkeys(workspace.design.features, USUAL)
    return Request("subgroups", named, workspace.options.for_all_rows())


def is_of(request: Request, result: Result) -> bool:
    """Whether the result is of those columns, cut in that way."""
    fit, asked = result.value, tuple(request.named.items())
    own = tuple(dict.fromkeys(fit.terms).items() if request.kind == "slopes" else fit.by.items())
    as_they_are = tuple((name, None if how == USUAL else how) for name, how in asked)
    return own == as_they_are or asked == result.key[3]  # type: ignore[index]
