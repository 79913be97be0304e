"""Choose the data and describe the design."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import design_form, shell, source_panel, views
from rdexplore.figures.rd_plots import sample_plot
from rdexplore.validation.advice import advise
from rdexplore.validation.intake import make_sample

first_visit = shell.workspace().dataset is None
workspace = shell.open_page(
    "data", ("file", "tree"), "For whom does the treatment work?" if first_visit else None
)
if workspace.unread is not None:
    with st.expander("Tell rdexplore how to read it"):
        source_panel.reading_options(workspace)

dataset = workspace.dataset
if dataset is None:
    st.markdown(
        "A regression discontinuity gives one average effect. **rdexplore** looks for groups in "
        "which that effect differs. Half of your rows find the groups and the other half measure "
        "them, so the search does not spoil the intervals. Start with a sample:"
    )
    source_panel.choose_source(workspace)
    st.stop()

data = dataset.table.data
heading = (
    f"**{for_markdown(dataset.file.title)}**: {len(data):,} rows, {data.shape[1]:,} columns. "
    "Change data"
)
with st.expander(heading, icon=":material/folder_open:", key=f"source {dataset.file.digest}"):
    source_panel.choose_source(workspace)
shell.show_warnings(dataset.table.cautions)
if dataset.table.cautions:
    st.caption("Change these below, under *Column types* or *How the file was read*.")

form, picture = st.columns(2, gap="medium")
with form:
    roles = design_form.main_roles(workspace)
    action = st.container()
notices = st.container()
with st.expander("Advanced options", icon=":material/settings:"):
    roles |= design_form.advanced_roles(workspace)
    chosen = design_form.method_options(workspace)
source_panel.show_table(workspace, dataset)

workspace.design = workspace.options = None
if not all(roles[role] for role in ("outcome", "running", "cutoff")):
    picture.info(
        "Choose the outcome and the running variable, and type the cutoff, to see the RD plot here."
    )
else:
    try:
        design = rd.Design(**roles)
        sample = workspace.remember(
            "sample", (dataset.key, design), lambda: make_sample(data, design)
        )
        workspace.design = design
        workspace.options = design_form.make_options(chosen)
    except rd.RDExploreError as error:
        with picture:
            shell.show_error(error)
    else:
        advice = workspace.remember("advice", (dataset.key, design), lambda: advise(sample))
        with picture:
            if design.fuzzy:
                outcome_tab, take_up_tab = st.tabs(["Outcome", "Take-up"])
                with take_up_tab:
                    views.chart(sample_plot(sample, treatment=True), "Take-up in the whole sample")
            with outcome_tab if design.fuzzy else st.container():
                views.chart(sample_plot(sample), "The outcome in the whole sample")
            if sample.dropped:
                counts = ", ".join(
                    f"{count:,} for {name}" for name, count in sample.dropped.items()
                )
                st.caption(for_markdown(f"Incomplete rows are left out: {counts}."))
        with notices:
            shell.show_warnings([each.message for each in advice], most=6)
        if advice:
            action.caption(
                f":orange[:material/warning:] Read the {'warnings' if advice[1:] else 'warning'} "
                "below first."
            )

if action.button(
    "Find the groups", type="primary", width="stretch", disabled=workspace.options is None
):
    views.start_tree(workspace)
    st.switch_page(shell.page("tree"))
