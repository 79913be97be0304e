"""The result page's parts that only a tree has."""

import functools
from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.records import Result
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.wording.effects import effect_text
from rdexplore.wording.names import NOT_TO_QUOTE, name_of


@st.fragment  # a click redraws only this part
def browse(workspace: Workspace, result: Result) -> None:
    fit, stability = result.value, workspace.derived("stability", result)
    diagram, detail = st.columns([1.35, 1], gap="medium")
    with detail.container(key="detail", gap="xsmall"):
        node = views.node_selector(workspace, fit, label_visibility="collapsed")
        row = fit.numbers.node_rows[node]
        who = f"**{for_markdown(shown_rule(row.subject.rule))}** ({row.share:.0%} of rows)"
        if row.subject.pooled:
            who = f"**{name_of(row.subject)}** ({NOT_TO_QUOTE})"
        st.markdown(f"{who}: {for_markdown(effect_text(row))}")
        figure = rd.figures.rd_plot(fit, node)
        figure.layout.height = 320
        views.chart(figure, "The group's RD plot")
        if fit.design.fuzzy:
            st.caption("The effect is this jump, divided by the jump in take-up.")
        st.page_link(shell.page("leaves"), label="Who is in this group")
    with diagram:
        _clickable(
            workspace,
            rd.figures.tree_diagram(fit, workspace.node, stability),
            len(fit.numbers.groups),
        )
        st.caption(
            (
                "Click a box for its RD plot. The deeper its purple, the higher the effect."
                " A split is confirmed if the estimation half shows it too; otherwise its "
                "boxes are pale. "
            )
            + ("Percentages are of the other seeds that make the same split." if stability else "")
        )


def _clickable(workspace: Workspace, figure: Any, nodes: int) -> None:
    def clicked() -> None:
        for point in st.session_state["diagram"]["selection"]["points"]:
            if point["curve_number"] == 0 and point["point_index"] < nodes:
                workspace.node = point["point_index"]

    selection: dict[str, Any] = {"on_select": clicked, "selection_mode": "points"}
    views.chart(figure, "The tree", key="diagram", config={"displayModeBar": False}, **selection)


def stage_trees(workspace: Workspace, result: Result) -> None:
    fit, dataset = result.value, result.dataset
    assert dataset is not None
    st.subheader("Take-up and intent to treat, separately", anchor=False)
    st.caption(
        "The effect is a ratio of two jumps, so groups in which both are larger can look alike. "
        "Each jump can have its own tree."
    )
    stages = workspace.derived("stages", result)
    if stages is None and st.button("Fit the two trees"):
        work = functools.partial(rd.fit_stage_trees, dataset.table.data, fit.design, fit.options)
        workspace.start("stages", "Fitting the two trees", (result.key,), work, dataset)
        st.rerun()
    if stages is not None:
        for tab, stage in zip(st.tabs(["First stage", "Intent to treat"]), stages, strict=True):
            with tab:
                st.markdown(for_markdown(stage.verdict()))
                shell.show_warnings(stage.warnings, most=1)
                views.chart(rd.figures.tree_diagram(stage), f"The tree of {stage.design.outcome}")
