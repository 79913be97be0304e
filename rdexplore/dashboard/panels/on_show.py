"""Which result a page shows, what it is of, and what stands in its place while there is none."""

from collections.abc import Callable
from typing import NoReturn

import streamlit as st

from rdexplore.base.text import for_markdown, joined, shorten
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms import binding
from rdexplore.dashboard.state.study import Setup, Study
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.trees import Trees
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.wording.specification import design_text

LAST_SEEN = "kind last seen"
_TREES = {
    "tree": (
        "Honest tree",
        "Half of the rows find the groups and the other half measure them, so a seed has a say.",
    ),
    "scan_tree": (
        "Scan tree",
        "All rows find and measure the groups, and wider intervals allow for the search. No seed.",
    ),
}
_OVERRIDDEN = "Exports follow this tree, and say that you chose it."
_CAME_LATE = (
    "The honest tree has arrived, and it gives the answer, so the exports follow it. You are still "
    "looking at the scan tree."
)


def needs_result(workspace: Workspace, purpose: str) -> NoReturn:
    """The empty state of a page that has nothing to show yet. Ends the page."""
    if workspace.is_fitting("tree"):
        st.info(
            f"The trees are being fitted. This page will then show {purpose}.",
            icon=":material/hourglass_top:",
        )
        st.stop()
    st.info(f"Once a tree is fitted, this page shows {purpose}.", icon=":material/info:")
    with st.container(horizontal=True, vertical_alignment="center"):
        ready = workspace.study is not None
        if (ready or workspace.dataset is None) and shell.study_button(
            "Find the groups" if ready else "Try it on a sample", type="primary"
        ):
            if not ready:
                visitor.tab().do(workspace.open_sample, "schools")
            workspace.start_trees()
            st.rerun()
        st.page_link(shell.page("data"), label="Choose data and design")
    st.stop()


def needs_study(workspace: Workspace, why: str) -> Study:
    """End the page unless the data and the design are chosen."""
    if workspace.study is None:
        st.info(f"{why} Choose those first.", icon=":material/info:")
        st.page_link(shell.page("data"), label="Choose data and design")
        st.stop()
    return workspace.study


def trees_result(workspace: Workspace, purpose: str) -> Trees:
    """The visitor's trees, under a line that says what they are of."""
    trees = workspace.trees
    if trees is None:
        needs_result(workspace, purpose)
    provenance(workspace, trees, workspace.start_trees)
    if trees.value.tree and trees.value.tree.exploratory:
        st.warning(
            "This saved tree is exploratory, not the cross-validated one.",
            icon=":material/explore:",
        )
    return trees


def tree_switch(workspace: Workspace, trees: Trees) -> None:
    def switch(kind: str) -> None:
        now = workspace.trees
        if (
            now and now.request == trees.request and now.has_choice
        ):  # another tab may have changed them
            workspace.keep_fit(now.showing(kind))

    if not trees.has_choice:
        return
    kind = trees.shown.request.name
    leading = trees.value.findings.lead.by_rule
    with st.container(horizontal=True, vertical_alignment="center"):
        bound = binding.Binding("tree on show", kind, switch, trees.request)
        bound.draw(
            st.segmented_control,
            "Tree on show",
            list(_TREES),
            default=kind,
            format_func=lambda name: _TREES[name][0] + (" (leads)" if name == leading else ""),
            required=True,
            label_visibility="collapsed",
        )
        overridden = "" if kind == leading or trees.held else _OVERRIDDEN
        st.caption(joined(_TREES[kind][1], overridden), width="stretch")
    picked = bound.value
    if trees.held:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(_CAME_LATE, icon=":material/update:")
            if st.button("Show the honest tree", type="primary"):
                picked = "tree"
                switch(picked)
    if picked != kind:
        st.rerun()


def still_on_show(workspace: Workspace, drawn: StudyResult) -> Trees:
    """Call it in a part that is redrawn alone, to follow another tab's change of the tree."""
    trees = workspace.trees
    if trees is None or trees.shown.request != drawn.request:
        st.rerun()
    return trees


def tree_result(workspace: Workspace, purpose: str) -> StudyResult:
    """The tree on show, under the switch."""
    trees = trees_result(workspace, purpose)
    tree_switch(workspace, trees)
    return trees.shown


def honest_result(workspace: Workspace, purpose: str) -> StudyResult:
    """End the page if there is no honest tree."""
    trees = trees_result(workspace, purpose)
    if trees.value.tree is None:
        why = f"There is no honest tree. {trees.value.reasons['tree']}"
        if trees.unfinished and workspace.is_fitting("tree"):
            why = "It is being grown."
        st.info(f"This page is about the honest tree. {for_markdown(why)}", icon=":material/info:")
        st.stop()
    return trees.part("tree")


def provenance(
    workspace: Workspace, result: StudyResult, refit: Callable[[], None] | None = None
) -> None:
    """Say what the result is of, with a warning if that is not the current study.

    `refit` starts the current study's fit of that kind, if that needs no form.
    """
    workspace.choices[LAST_SEEN] = result.kind
    found = result.value.wording.found
    caption = f"{result.dataset.title}. {design_text(found.data)}."
    if found.donut_cost:
        caption += f" That multiplies the standard error by {found.donut_cost:.2f}."
    with st.container():
        if not result.belongs_to(workspace.study):
            _mark_as_earlier(workspace, result, refit)
        st.caption(for_markdown(caption))


def _mark_as_earlier(
    workspace: Workspace, result: StudyResult, refit: Callable[[], None] | None
) -> None:
    same_file = workspace.dataset and workspace.dataset.file.digest == result.dataset.file.digest
    of = "this file with other settings" if same_file else shorten(result.dataset.file.title, 60)
    coming = workspace.is_fitting(result.kind)
    now = "the new result is on its way" if coming else "has no such result of its own yet"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(
            f"**This is an earlier result**, of {for_markdown(of)}. The study has changed "
            f"since, and {now}.",
            icon=":material/history:",
        )
        can_fit = workspace.study and not coming
        if refit and can_fit and shell.study_button("Fit the current study", type="primary"):
            refit()
            st.rerun()
        offer_to_go_back(workspace, result.study)


def offer_to_go_back(workspace: Workspace, study: Study) -> None:
    if shell.study_button("Go back to it", icon=":material/undo:"):
        visitor.tab().do(workspace.go_back, Setup.of(study))
        st.rerun()


def asked_otherwise(button: str) -> None:
    st.warning(
        f"The choices have changed since this result. Press *{button}* to follow them.",
        icon=":material/history:",
    )
