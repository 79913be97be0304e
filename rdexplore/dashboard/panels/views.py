"""Charts, tables and the choice of a node, as several pages show them."""

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

import rdexplore as rd
from rdexplore.base.text import (
    for_markdown,
    shorten,
)
from rdexplore.dashboard.forms import binding
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.wording.names import NOUNS, name_of

if TYPE_CHECKING:
    from rdexplore.api.fit import Fit
    from rdexplore.wording.printed import PrintedTable

_NO_TOOLBAR = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]}


def chart(figure: go.Figure, alt: str, **settings: Any) -> None:
    settings = {"config": _NO_TOOLBAR, "key": alt} | settings
    st.plotly_chart(figure, alt=alt, **settings)


def panels(workspace: Workspace, result: StudyResult, first_stage: bool) -> None:
    for layout in ("wide", "narrow"):
        draw = partial(rd.figures.leaf_panels, result.value, first_stage, layout == "narrow")
        figure = workspace.remember(
            f"{layout} {result.request.name}", (result.request, first_stage), draw
        )
        chart(figure, f"Every {result.value.numbers.role}'s RD plot", key=f"{layout}-panels")


def table(frame: pd.DataFrame, alt: str, **settings: Any) -> None:
    st.dataframe(frame, hide_index=True, placeholder="", alt=alt, **settings)


def effects(fit: "Fit[Any]") -> None:
    """Show a paper's table of the fit, turned to suit a screen."""
    from rdexplore.wording.paper.table import abreast

    frame, notes = abreast(fit.columns()[0])
    table(frame, "The effects", height="content", row_height=28)
    st.caption(for_markdown(notes))


def printed(paper_table: "PrintedTable") -> None:
    from rdexplore.wording.notebook import table_html

    st.html(f'<div style="overflow-x:auto">{table_html(paper_table)}</div>')


def node_labels(fit: "Fit[Any]", nodes: list[int]) -> dict[int, str]:
    subjects = {node: fit.numbers.subject(node) for node in nodes}
    names = {node: name_of(subject, fit.labels) for node, subject in subjects.items()}
    for node, subject in subjects.items():
        if subject.role in NOUNS:
            names[node] += f": {shorten(shown_rule(subject.rule, fit.labels), 150)}"
    return names


def node_selector(workspace: Workspace, result: StudyResult, **settings: Any) -> int:
    """The keyboard's way to pick a node; it shares its choice with the diagram."""
    labels = node_labels(result.value, result.value.numbers.node_order)
    node = workspace.node if workspace.node in labels else 0
    pick = partial(workspace.pick, result.request)
    return int(binding.select("node", "Group", labels, node, pick, result.request, **settings))
