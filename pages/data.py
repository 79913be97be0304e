"""Choose the data and describe the design."""

from dataclasses import replace

import streamlit as st

from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms import (
    design_form,
    filter_form,
    labels_form,
    options_form,
    remedies,
    source_panel,
)
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import preview, readiness

first_visit = visitor.workspace().dataset is None
workspace = shell.open_page(
    "data", ("tree",), "For whom does the treatment work?" if first_visit else None
)
source_panel.show_unopened_file(workspace)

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
    f"**{for_markdown(dataset.title)}**: {len(data):,} rows, {data.shape[1]:,} columns. Change data"
)
# A browser takes long over boxes even if they are folded away, so only open folds get theirs.
folds = Fields(workspace)
source = folds.fold(f"source {workspace.form_version}", heading, "folder_open")
with source:
    source_panel.choose_source(workspace, with_samples=source.open)
# In a container, so that the form keeps its place when a notice comes or goes.
with st.container():
    shell.show_warnings(dataset.table.cautions)
    if dataset.table.cautions:
        st.caption("Change these below, under *Column types* or *How the file was read*.")
    readiness.show_what_was_replaced(workspace)
    readiness.show_missing_columns(workspace)

form, picture = st.columns(2, gap="medium")
with form:
    under_the_cutoff = design_form.main_roles(workspace)
    action = st.container()
notices = st.container()
prepare = folds.fold(
    "prepare",
    "Prepare the data: filter, before and after, logarithm, donut, covariates, weights",
    "filter_alt",
)
if prepare.open:
    with prepare:
        filter_form.show(workspace)
        filter_form.before_and_after(workspace)
        design_form.further_roles(workspace)
labels_form.show(workspace)
advanced = folds.fold("advanced", "Advanced options", "settings")
if advanced.open:
    with advanced:
        options_form.show(workspace)
source_panel.show_table(workspace, dataset)

setup = workspace.setup
assert setup is not None
advice = readiness.advice(workspace)
sample = setup.sample and replace(
    setup.sample, design=workspace.labelled(setup.sample.design, dataset)
)
if setup.error:
    with action if setup.sample else under_the_cutoff:  # a wrong option, or a wrong design
        shell.show_error(setup.error)
with action:
    readiness.offer_to_fit(workspace, advice)
with picture:
    preview.show(setup, sample)
    if setup.sample and setup.sample.design.cutoff_column:
        design_form.offer_cutoff_roles(workspace, setup.sample.design)
if sample:
    with notices:
        shell.show_notes(
            [note for note in advice if note.severity != "remark"], sample.labels, most=6
        )
        remedies.offer(workspace, sample.design, advice)
        shell.show_notes([note for note in advice if note.severity == "remark"], sample.labels)
