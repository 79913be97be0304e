"""The effect along columns that the user names: each in turn, crossed, or as slopes."""

import dataclasses

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms import groups_form
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import answer, group_views, views

# Per kind: its name, what it is for, its form, its button, and its figures and tables.
WAYS = {
    "subgroups": (
        "Each in turn",
        "Is it different for women? For the young? Each feature's groups are compared in turn.",
        groups_form.subgroups,
        "Make the table",
        group_views.subgroups,
    ),
    "groups": (
        "Crossed",
        "Is it different for young women? Each combination of the columns is a group.",
        groups_form.crossed,
        "Estimate these groups",
        group_views.crossed,
    ),
    "slopes": (
        "Slopes",
        "Does it grow with age? The effect is a line in each term, holding the others fixed.",
        groups_form.slopes,
        "Estimate the slopes",
        group_views.slopes,
    ),
}

workspace = shell.open_page("groups", ())
study = views.needs_study(workspace, "Your groups use the same data and design as everything else.")
with st.container(horizontal=True, vertical_alignment="center"):
    kind = Fields(workspace).switch("own way", "How", {key: way[0] for key, way in WAYS.items()})
    _, purpose, form, button, show = WAYS[kind]
    st.caption(purpose, width="stretch")

request = None
try:
    request = form(workspace)
except rd.RDExploreError as error:
    shell.show_error(error)
ready, current = bool(request and request.named), workspace.current(kind)
opens_on_it = request == groups_form.usual_table(workspace) and current is None
asked = shell.study_button(button, type="primary")
if (
    request
    and ready
    and (asked or (opens_on_it and workspace.first_time("table", study.basis(kind))))
):
    visitor.tab().do(groups_form.start, workspace, request)
    st.rerun()
if asked and request:
    st.warning("First choose a column above.", icon=":material/edit:")
if failure := workspace.error(kind):
    shell.show_error(failure)
if (result := workspace.on_show([kind]).get(kind)) is None:
    st.stop()

fit, fields = result.value, Fields(workspace, f"{kind} ")
as_asked = bool(current and request and groups_form.is_of(request, result))
views.provenance(workspace, result)
if current and not as_asked and not workspace.is_fitting(kind):
    views.asked_otherwise(button)
answer.show_short_answers(workspace, result, fit.wording)
st.info(for_markdown(fit.verdict()), icon=":material/lightbulb:")
shell.show_notes(fit.wording.notes())
if request and as_asked and answer.offers_denoising(workspace, result):
    quieter = request._replace(
        options=dataclasses.replace(request.options, denoise=not fit.options.denoise)
    )
    visitor.tab().do(groups_form.start, workspace, quieter)
    st.rerun()
show(fields, result)
answer.show_other_outcomes(fields, result)
