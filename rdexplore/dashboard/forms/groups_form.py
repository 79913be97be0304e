"""The forms for what the user names: a subgroup table, crossed groups, or slopes."""

import dataclasses
import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

import rdexplore as rd
from rdexplore.base.rounding import shortest_decimals
from rdexplore.base.text import for_markdown, shorten
from rdexplore.dashboard.forms.fields import RequestFields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.state.reopening import named_in
from rdexplore.dashboard.state.study import Result, Study
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.reading.columns.notation import Notation
from rdexplore.specification.by import (
    QUANTILES,
    USUAL,
    Term,
    checked_by,
    checked_features,
    term_name,
)

_MOST_VALUES_AS_THEY_ARE = 8


class Request(NamedTuple):
    """What the form asks for."""

    kind: str
    named: dict[Any, Any]  # the columns with their cuts, or the terms; empty until some are chosen
    options: rd.GroupOptions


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


def _study(workspace: Workspace) -> Study:
    assert workspace.study is not None
    return workspace.study


def _offered(workspace: Workspace) -> dict[str, str]:
    """The design's features first."""
    design, labels = _study(workspace).design, column_labels(workspace.data)
    names = dict.fromkeys([*design.features, *labels])
    taken = (design.outcome, design.running, design.treatment, design.weights)
    return {name: labels[name] for name in names if name not in taken}


def _is_ordered(workspace: Workspace, name: str) -> bool:
    coded = name in _study(workspace).design.categorical
    return workspace.data[name].dtype.kind in "iufM" and not coded


def _cuts_box(fields: RequestFields, name: str, default: str, **settings: Any) -> str:
    label = f"Cut {for_markdown(shorten(name, 30))} at"
    return fields.text(f"cuts {name}", label, default, width=220, **settings)


def _cuts(workspace: Workspace, name: str, typed: str) -> list[Any] | None:
    what = f"A cut point of '{name}'"
    return workspace.notation.points(typed, what, workspace.data[name]) or None


def _options(fields: RequestFields, per_group: bool) -> rd.GroupOptions:
    options = _study(fields.workspace).options.for_all_rows()
    if per_group and not options.given_bandwidth:
        own = fields.toggle("group_bandwidths", "A bandwidth per group")
        options = dataclasses.replace(options, group_bandwidths=own)
    return options


def subgroups(workspace: Workspace) -> Request:
    design, fields = _study(workspace).design, RequestFields(workspace, "subgroups ")
    names = fields.several(
        "by",
        "Features, each in turn",
        _offered(workspace),
        design.features,
        placeholder="Choose columns",
        wrap=True,
    )
    typed = dict.fromkeys(names, "")
    with (
        st.expander("Cut points and bandwidths"),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        for name in (each for each in names if _is_ordered(workspace, each)):
            hint = "Type terciles, quartiles, or your own points with semicolons between them."
            typed[name] = _cuts_box(fields, name, "", placeholder="median", help=hint)
        options = _options(fields, bool(names))
    by = {
        name: text if text.lower() in QUANTILES else _cuts(workspace, name, text) or USUAL
        for name, text in typed.items()
    }
    return Request("subgroups", checked_features(by, design) if by else {}, options)


def crossed(workspace: Workspace) -> Request:
    design, fields = _study(workspace).design, RequestFields(workspace, "groups ")
    names = fields.several(
        "by",
        "Group the rows by",
        _offered(workspace),
        placeholder="Choose a column, or several to cross",
        max_selections=4,
        wrap=True,
    )
    typed = dict.fromkeys(names, "")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name in (each for each in names if _is_ordered(workspace, each)):
            typed[name] = _cuts_box(
                fields,
                name,
                _suggested_cut(workspace.data[name], workspace.notation),
                placeholder="Each value is a group",
                help="Put semicolons between several. A value at a cut goes to the lower group.",
            )
        options = _options(fields, bool(names))
    by = {name: _cuts(workspace, name, text) for name, text in typed.items()}
    return Request("groups", checked_by(by, design) if by else {}, options)


def slopes(workspace: Workspace) -> Request:
    design, data = _study(workspace).design, workspace.data
    fields = RequestFields(workspace, "slopes ")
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
    kind, named, options = request
    # The design's own features were named before any search.
    table = usual_table(workspace)
    planned = request == table._replace(options=options)
    looked = not planned and workspace.tried_on(_study(workspace).dataset).picked_later(kind, named)

    def asked(study: Study) -> Any:
        def work(progress: Any) -> Any:
            given, data = list(named) if kind == "slopes" else named, study.dataset.table.data
            fit = getattr(rd, f"fit_{kind}")(data, study.design, given, options, progress)
            fit.exploratory = looked
            return fit

        own = None if request == table else (tuple(named.items()), options, looked)
        return (study.basis(kind), own), work

    workspace.fit(kind, "Estimating", asked)


def usual_table(workspace: Workspace) -> Request:
    study = _study(workspace)
    named = dict.fromkeys(study.design.features, USUAL)
    return Request("subgroups", named, study.options.for_all_rows())


def is_of(request: Request, result: Result) -> bool:
    """Whether the result is of those columns, cut in that way."""
    fit, asked = result.value, tuple(request.named.items())
    as_they_are = tuple((name, None if how == USUAL else how) for name, how in asked)
    own = result.key[-1]  # type: ignore[index]
    named = own[0] if own else tuple((name, USUAL) for name in fit.design.features)
    same = asked == named or as_they_are == tuple(named_in(fit).items())
    return same and fit.options == request.options
