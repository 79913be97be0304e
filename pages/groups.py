"""The effect along columns that the user names: each in turn, crossed, or as slopes."""

import dataclasses

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import answer, on_show
from rdexplore.dashboard.panels.registry import NAMED_PANELS
from rdexplore.dashboard.state.named_requests import KIND_ON_SHOW, SubgroupsRequest

workspace = shell.open_page("groups", ())
study = on_show.needs_study(
    workspace, "Your groups use the same data and design as everything else."
)
with st.container(horizontal=True, vertical_alignment="center"):
    ways = {kind: panel.way for kind, panel in NAMED_PANELS.items()}
    kind = Fields(workspace).switch(KIND_ON_SHOW, "How", ways)
    panel = NAMED_PANELS[kind]
    st.caption(panel.purpose, width="stretch")

current = workspace.current(kind)
if current:
    at_a_glance = st.container()
    st.subheader("Change the columns", anchor=False)
    settings = st.container()
else:
    settings = st.container()
    at_a_glance = st.container()

with settings:
    request = None
    try:
        request = panel.form(workspace)
    except rd.RDExploreError as error:
        shell.show_error(error)
    opens_on_it = request == SubgroupsRequest.usual(study) and current is None
    asked = shell.study_button(panel.button, type="primary")
    if request and request.named:
        if asked or (opens_on_it and workspace.first_time("table", request.basis)):
            visitor.tab().do(workspace.start_named, request)
            st.rerun()
    elif request and asked:
        st.warning("First choose a column above.", icon=":material/edit:")
    if failure := workspace.error(kind):
        shell.show_error(failure)
result = workspace.on_show([kind]).get(kind)
if result is None:
    st.stop()

# It loads the engine, so an empty page must not wait for it.
from rdexplore.dashboard.panels import downloads  # noqa: E402

fit = result.value
fields = Fields(workspace, f"{kind} ")
as_asked = bool(current and request and request.is_answered_by(result.request, fit))
if current and not as_asked and not workspace.is_fitting(kind):
    with settings:
        on_show.asked_otherwise(panel.button)
with at_a_glance:
    on_show.provenance(workspace, result)
    answer.show_short_answers(workspace, result, fit.wording)
    notes = fit.wording.notes()
    shell.show_notes([note for note in notes if note.severity != "remark"], fit.labels)
    panel.show(fields, result)
    downloads.show_table_downloads(workspace, result)
    st.info(for_markdown(fit.verdict()), icon=":material/lightbulb:")
    shell.show_notes([note for note in notes if note.severity == "remark"], fit.labels)
if request and as_asked and answer.offers_denoising(workspace, result):
    options = dataclasses.replace(request.options, denoise=not fit.options.denoise)
    visitor.tab().do(workspace.start_named, dataclasses.replace(request, options=options))
    st.rerun()
if panel.show_more:
    panel.show_more(fields, result)
answer.show_other_outcomes(fields, result)
