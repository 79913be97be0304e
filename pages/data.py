"""Choose the data and describe the design."""

from functools import partial

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms import design_form, filter_form, options_form, remedies, source_panel
from rdexplore.dashboard.panels import preview
from rdexplore.findings.design_notes import before_fitting

first_visit = visitor.workspace().dataset is None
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
        "which that effect differs, with intervals that the search does not spoil."
    )
    source_panel.choose_source(workspace)
    preview.load_plotting_code()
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
with st.expander(
    "Prepare the data: filter, logarithm, donut, covariates, weights", icon=":material/filter_alt:"
):
    roles["where"] = filter_form.conditions(workspace)
    roles |= design_form.further_roles(workspace)
with st.expander("Advanced options", icon=":material/settings:"):
    chosen = options_form.method_options(workspace)
source_panel.show_table(workspace, dataset)

workspace.design = workspace.options = None
if not all(roles[role] for role in ("outcome", "running", "cutoff")):
    with picture:
        preview.before_the_cutoff(workspace, roles)
else:
    try:
        design = rd.Design(**roles)
        sample = workspace.remember(
            "sample", (dataset.key, design), partial(dataset.sample, design)
        )
        workspace.design = design
        workspace.options = options_form.make_options(chosen)
    except rd.RDExploreError as error:
        with picture:
            shell.show_error(error)
    else:
        advice = workspace.remember("advice", (dataset.key, design), lambda: before_fitting(sample))
        with picture:
            preview.with_the_cutoff(sample)
        with notices:
            shell.show_notes(advice, most=6)
            remedies.offer(workspace, design, advice)
        if warnings := [each for each in advice if each.severity != "remark"]:
            action.caption(
                f":red[:material/warning:] Read the {'warnings' if warnings[1:] else 'warning'} "
                "below first."
            )

shell.show_design(workspace)
if workspace.design is not None and workspace.design.cutoff_column:
    with picture:
        design_form.offer_cutoff_roles(workspace, workspace.design)
if action.button(
    "Find the groups", type="primary", width="stretch", disabled=workspace.options is None
):
    workspace.start_trees()
    st.switch_page(shell.page("tree"))
