"""The sidebar: the current study, the earlier ones, and starting over."""

import dataclasses

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import counted, for_markdown, shorten
from rdexplore.dashboard import visitor
from rdexplore.dashboard.state.history import MOST_KEPT, History
from rdexplore.dashboard.state.read_options import phrases
from rdexplore.dashboard.state.study import Setup, Study
from rdexplore.dashboard.state.visits import VISITS
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.design import point_text

_LIMIT = (
    f"The last {MOST_KEPT} studies are kept, or fewer of a large file, and any with work by hand. "
    "Those that were never fitted go first."
)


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
    going = workspace.setup and workspace.history.next_to_go(workspace.setup)
    if going:
        st.caption("One more study will push out an earlier one. To keep one, export its analysis.")
    key = f"earlier {workspace.form_version}"
    with st.popover("Earlier studies", icon=":material/history:", key=key, width="stretch"):
        st.caption(_LIMIT)
        for setup in earlier:
            lines = [_description(setup), _result(workspace.history, setup.study)]
            lines += ["**It is the next to go.**"] if setup is going else []
            with st.container(horizontal=True, vertical_alignment="center"):
                st.caption("  \n".join(lines), width="stretch")
                if st.button("Go back", key=f"go back {hash(setup.key)}"):
                    visitor.tab().do(workspace.go_back, setup)
                    st.rerun()


def _result(history: History, study: Study | None) -> str:
    fit = next((fit for fit in history.fits if fit.belongs_to(study)), None)
    if fit is None:
        return "Not fitted"
    card = fit.value.wording.cards()[0]
    caution = ", with a caution" if card.alarming else ""
    work = ". It has work by hand." if history.has_work_by_hand(study) else ""
    return for_markdown(f"Effect: {card.headline}{caution}{work}")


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
    file = setup.dataset.file
    title = dataclasses.replace(file, name=shorten(file.name, 60)).title
    reading = "; ".join(phrases(setup.dataset.read_options))
    beneath = (for_markdown(shorten(line, 120)) for line in (reading, *lines) if line)
    return "  \n".join([f"**{for_markdown(title)}**", *beneath])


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
