"""The answer: how large the effect is, whether it differs, for whom, and whether to trust it."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import answer, group_views, tree_views, views
from rdexplore.reading.examples import EXAMPLES

workspace = shell.open_page("tree", ("tree", "stages"))
result = views.tree_result(workspace, "how large the effect is, whether it differs, and for whom")
fit, dataset, fields = result.value, result.dataset, Fields(workspace, "tree ")
assert dataset is not None

answer.show_short_answers(workspace, result)
sample = EXAMPLES[dataset.file.name] if dataset.file.kind == "sample" else None
if sample and sample.lesson and fit.design == sample.design:
    st.warning(sample.lesson, icon=":material/school:")
notes = fit.findings.answer_notes
shell.show_notes([each for each in notes if each.severity != "remark"], most=1)
if fit.n_leaves > 1:
    tree_views.browse(workspace, result)
elif overall := fit.findings.overall:
    plot, card = st.columns([3, 1.1], gap="medium")
    with plot:
        views.chart(rd.figures.overall_plot(fit.overall_effect()), "The RD plot of all rows")
    with card:
        views.effect_card(overall.row, "Overall effect")
        st.page_link(shell.page("groups"), label="Compare your own groups", icon=":material/group:")

st.info(for_markdown(fit.verdict()), icon=":material/lightbulb:")
shell.show_notes([each for each in notes if each.severity == "remark"])
if sample and (truth := sample.truth_for(fit.design)):
    st.caption(f"This sample is simulated. {truth}")
if answer.offers_denoising(workspace, result):
    views.start_tree(workspace)
    st.rerun()

if fit.findings.scan:
    st.subheader("Feature by feature, from all rows", anchor=False)
    answer.show_scan(fields, fit.scan())
if fit.n_leaves > 1:
    st.subheader("The leaves side by side", anchor=False)
    group_views.side_by_side(fields, fit)
    st.subheader("Which splits the estimation half confirms", anchor=False)
    answer.show_splits(fit)
    st.subheader("Compare two leaves", anchor=False)
    group_views.compare_two(fields, result)
answer.show_other_outcomes(fields, result)
if fit.design.fuzzy:
    tree_views.stage_trees(workspace, result)
