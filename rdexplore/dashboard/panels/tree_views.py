"""The result page's parts that only the trees have."""

import functools
from typing import TYPE_CHECKING, Any

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown, joined
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import explorer, group_views, on_show, one_leaf, views
from rdexplore.dashboard.state.requests import (
    StabilityRequest,
    StagesRequest,
)
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.trees import Trees
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.wording.effects import effect_text
from rdexplore.wording.names import NOT_TO_QUOTE, jump_name, name_of

if TYPE_CHECKING:
    from rdexplore.analysis.wording import AnalysisWording


@shell.fragment  # a click redraws only this part
def browse(workspace: Workspace, drawn: Trees) -> None:
    trees = on_show.still_on_show(workspace, drawn.shown)
    fit = trees.shown.value
    node = 0
    if fit.n_leaves > 1:
        diagram, detail = st.columns([1.35, 1], gap="medium")
        with detail.container(key="detail", gap="xsmall"):
            node = views.node_selector(workspace, trees.shown, label_visibility="collapsed")
            _detail(fit, node)
        with diagram:
            _diagram(workspace, trees.shown, node)
    else:
        one_leaf.show(Fields(workspace, "tree "), trees)
    if trees.value.scan_tree:
        explorer.show(workspace, trees, node)


def _detail(fit: Any, node: int) -> None:
    row = fit.numbers.node_rows[node]
    who = f"**{for_markdown(shown_rule(row.subject.rule, fit.labels))}** ({row.share:.0%} of rows)"
    if row.subject.pooled:
        who = f"**{name_of(row.subject, fit.labels)}** ({NOT_TO_QUOTE})"
    st.markdown(f"{who}: {for_markdown(effect_text(row))}")
    figure = rd.figures.rd_plot(fit, node)
    figure.layout.height = 320
    views.chart(figure, "The group's RD plot")
    if fit.design.fuzzy:
        jump = jump_name(fit.design)
        st.caption(f"The effect is this {jump}, divided by the {jump} in take-up.")


def _diagram(workspace: Workspace, result: StudyResult, node: int) -> None:
    fit = result.value
    stability = workspace.follow_up(StabilityRequest, result)

    def clicked(key: str) -> None:
        for point in st.session_state[key]["selection"]["points"]:
            if point["curve_number"] == 0 and point["point_index"] < len(fit.numbers.groups):
                workspace.pick(result.request, point["point_index"])

    for key in ("wide-tree", "narrow-tree"):
        views.chart(
            rd.figures.tree_diagram(fit, node, stability, key == "narrow-tree"),
            "The tree",
            key=key,
            config={"displayModeBar": False},
            on_select=functools.partial(clicked, key),
            selection_mode="points",
        )
    splits = fit.numbers.split_rows
    legend = ["Click a box for its RD plot. The deeper its purple, the higher the effect."]
    if not all(split.confirmed for split in splits):
        legend.append("Grey boxes come from a split that could be chance.")
    if any(split.by_hand for split in splits):
        legend.append("Dotted branches were made by hand.")
    if stability:
        legend.append("Percentages are of the other seeds that make the same split.")
    st.caption(" ".join(legend))


def verdict(workspace: Workspace, trees: Trees, wording: "AnalysisWording") -> None:
    size, groups, other, doubts = wording.verdict_parts()
    if trees.unfinished and workspace.is_fitting("tree"):
        other = "A second search is on its way."
    else:
        other = joined(other, *wording.missing_trees())
    paragraphs = filter(None, (size, groups, joined(other, doubts)))
    st.info("\n\n".join(map(for_markdown, paragraphs)), icon=":material/lightbulb:")


def leaves_in_full(fields: Fields, result: StudyResult) -> None:
    from rdexplore.wording.tables import readable_splits

    fit = result.value
    box = fields.fold("in full", "The leaves side by side, and their differences", "table_rows")
    if not box.open:
        return
    with box:
        group_views.side_by_side(fields, fit)
        st.markdown(f"**{fit.wording.splits_title()}**")
        splits = readable_splits(fit.numbers.split_rows, fit.options.confidence, fit.labels)
        views.table(splits, "Each split's difference")
        group_views.compare_two(fields, result)


def stage_trees(fields: Fields, trees: Trees) -> None:
    workspace = fields.workspace
    box = fields.fold("stages", "Take-up and intent to treat, separately", "call_split")
    if not box.open:
        return
    box.caption(
        "The effect is a ratio of two jumps, so groups in which both are larger can look alike. "
        "Each jump can have its own honest tree."
    )
    stages = workspace.follow_up(StagesRequest, trees)
    if stages is None and box.button("Fit the two trees"):
        workspace.start_follow_up(StagesRequest(trees.request), trees)
        st.rerun()
    if stages is not None:
        for tab, stage in zip(box.tabs(["First stage", "Intent to treat"]), stages, strict=True):
            with tab:
                st.markdown(for_markdown(stage.verdict()))
                shell.show_warnings(stage.warnings, most=1)
                views.chart(
                    rd.figures.tree_diagram(stage), f"The tree of {stage.findings.data.outcome}"
                )
