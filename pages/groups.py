"""The effect in groups that the user chooses."""

import dataclasses

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms import groups_form
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import answer, group_views, views

workspace = shell.open_page("groups", ("groups",))
views.needs_design(workspace, "Your groups use the same data and design as everything else.")
result = workspace.results.get("groups")
if result is None:
    st.markdown(
        "Is it different for women, or for the young? Groups that you choose need no search, so "
        "all rows estimate them."
    )
by, options = None, None
try:
    by, options = groups_form.choose(workspace)
except rd.RDExploreError as error:
    shell.show_error(error)
if st.button("Estimate these groups", type="primary", disabled=by is None) and by and options:
    groups_form.start(workspace, by, options)
    st.rerun()
if result is None:
    st.stop()

fit, fields = result.value, Fields(workspace, "groups ")
views.provenance(workspace, result, options if by == fit.by else None, "groups" in workspace.jobs)
answer.show_short_answers(workspace, result, fit.wording)
st.info(for_markdown(fit.verdict()), icon=":material/lightbulb:")
shell.show_notes(fit.wording.notes())
if options and by == fit.by and answer.offers_denoising(workspace, result):
    groups_form.start(workspace, fit.by, dataclasses.replace(options, denoise=True))
    st.rerun()
group_views.side_by_side(fields, fit)
group_views.compare_two(fields, result)
first_stage = fit.design.fuzzy and fields.toggle("first stage", "Show the first stages")
views.panels(workspace, result, first_stage)
answer.show_other_outcomes(fields, result)
