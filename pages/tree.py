"""The answer: how large the effect is, whether it differs, for whom, and whether to trust it."""

import streamlit as st

from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import answer, on_show, tree_views
from rdexplore.dashboard.state.requests import (
    StagesRequest,
)
from rdexplore.reading.examples import EXAMPLES

workspace = shell.open_page("tree", ("tree", StagesRequest.job_for("tree")))
trees = on_show.trees_result(workspace, "how large the effect is, whether it differs, and for whom")

design = trees.study.design
dataset = trees.dataset
fields = Fields(workspace, "tree ")
wording = answer.checked_analysis(workspace, trees).wording
notes = wording.notes()

on_show.tree_switch(workspace, trees)
with st.container():
    answer.show_work_left_behind(workspace, trees)
answer.show_short_answers(workspace, trees.shown, wording)
sample = EXAMPLES[dataset.file.name] if dataset.file.kind == "sample" else None
shell.show_notes([note for note in notes if note.severity != "remark"], wording.labels, most=1)
tree_views.browse(workspace, trees)

tree_views.verdict(workspace, trees, wording)
shell.show_notes([note for note in notes if note.severity == "remark"], wording.labels)
truth = sample.truth_for(design) if sample else None
if truth:
    st.caption(f"This sample is simulated. {truth}")
if answer.offers_denoising(workspace, trees):
    workspace.start_trees()
    st.rerun()

if trees.shown.value.n_leaves > 1:
    tree_views.leaves_in_full(fields, trees.shown)
answer.show_other_outcomes(fields, trees)
if design.fuzzy:
    tree_views.stage_trees(fields, trees)
