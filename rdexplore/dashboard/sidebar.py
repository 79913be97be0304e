"""The sidebar: the current study, the earlier ones, and starting over."""

import dataclasses

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import counted, for_markdown, shorten
from rdexplore.dashboard import visitor
from rdexplore.dashboard.state.study import Setup
from rdexplore.dashboard.state.visits import VISITS
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.design import point_text


def show(workspace: Workspace) -> None:
    with st.sidebar:
        visitor.watch(workspace)
        kept = VISITS.keep(st.session_state["secret"], workspace)
        if workspace.setup:
            st.caption(_description(workspace.setup))
        if not kept:
            st.caption("This is too large for the server to keep through a reload.")
        _earlier_studies(workspace)
        if not workspace.is_empty:
            key = f"over {workspace.form_version}"
            with st.popover("Start over", icon=":material/restart_alt:", key=key, width="stretch"):
                st.markdown("This removes your files, designs and results from the server.")
                st.button(
                    "Clear everything",
                    type="primary",
                    on_click=visitor.start_over,
                    args=(workspace,),
                )


def _earlier_studies(workspace: Workspace) -> None:
    now = workspace.setup and workspace.setup.key
    earlier = [setup for setup in workspace.history.setups[::-1] if setup.key != now]
    if not earlier:
        return
    key = f"earlier {workspace.form_version}"
    with st.popover("Earlier studies", icon=":material/history:", key=key, width="stretch"):
        for setup in earlier:
            by_hand = workspace.history.has_work_by_hand(setup.study)
            work = "  \nIt has work by hand." if by_hand else ""
            with st.container(horizontal=True, vertical_alignment="center"):
                st.caption(_description(setup) + work, width="stretch")
                if st.button("Go back", key=f"go back {hash(setup.key)}"):
                    visitor.tab().do(workspace.go_back, setup)
                    st.rerun()


def _description(setup: Setup) -> str:
    lines = ["The design is unfinished" if setup.form["outcome"] else "No design yet"]
    study = setup.study
    if study is not None:
        design = study.design
        cutoff = design.cutoff_column or point_text(design.cutoff)  # type: ignore[arg-type]
        who = "Eligible" if design.fuzzy else "Treated"
        lines = [
            f"Outcome: {design.outcome_label}",
            f"{who}: {design.running} {design.treated} {cutoff}",
            ", ".join([counted(len(design.features), "feature"), *_extras(design, study.options)]),
        ]
    title = f"**{for_markdown(shorten(setup.dataset.file.title, 60))}**"
    return "  \n".join([title, *(for_markdown(shorten(line, 120)) for line in lines)])


def _extras(design: rd.Design, options: rd.TreeOptions) -> list[str]:
    """Name enough to tell one study of a file from another."""
    usual = dataclasses.replace(options, seed=0, denoise=False) == rd.TreeOptions()
    extras = {
        "before and after": design.after,
        "clustered": design.cluster,
        "adjusted": design.adjust,
        "weighted": design.weights,
        "filtered": design.where,
        "donut": design.donut,
        "noise removed": options.denoise,
        f"seed {options.seed}": options.seed,
        "other options": not usual,
    }
    return [word for word, chosen in extras.items() if chosen]
