"""Many trees averaged: a smooth effect for each unit."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown, number
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import answer, forest, on_show, views
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.wording.names import name_of

workspace = shell.open_page("forest", ("forest",))
result = workspace.on_show(["forest"]).get("forest")
if result is None:
    st.markdown(
        "A forest averages hundreds of trees. It gives no simple rules, but follows a gradual "
        "change in the effect better than one tree can."
    )
options = forest.controls(workspace)
if result is None:
    st.stop()

fit = result.value
on_show.provenance(workspace, result)
if workspace.current("forest") and fit.options != options and not workspace.is_fitting("forest"):
    on_show.asked_otherwise(forest.BUTTON)
st.info(for_markdown(fit.verdict()), icon=":material/lightbulb:")
shell.show_notes(fit.wording.notes(), fit.labels)
if options and answer.offers_denoising(workspace, result):
    forest.start_forest(workspace)
    st.rerun()

left, right = st.columns(2)
with left:
    st.subheader(
        "Did it find anything?",
        anchor=False,
        help="A smaller forest, grown on half of the rows, ranks the other half. Each group then "
        "gets an ordinary RD estimate.",
    )
    if len(fit.ranked_groups()):
        views.chart(rd.figures.ranked_groups_plot(fit), "Effects in held-out groups")
    else:
        st.markdown("It formed no groups that could be compared.")
with right:
    st.subheader(
        "Which features matter",
        anchor=False,
        help="The differences that each feature's splits show in rows that did not choose them. "
        "Shares sum to 100% even when there is little to find.",
    )
    if fit.confirmed:
        views.chart(rd.figures.importance_plot(fit), "Feature importance")
    else:
        st.markdown("No difference is confirmed, so no feature can be said to matter.")
        with st.expander("What the trees split on anyway"):
            views.chart(rd.figures.importance_plot(fit), "Feature importance")

if fit.design.fuzzy:  # with the Anderson-Rubin sets, to which a warning may point
    views.effects(fit)
    pooled = fit.findings.pooled
    if pooled.weak or pooled.contradicted:
        who = name_of(pooled.subject, fit.labels)
        st.caption(f"{who}: the Anderson-Rubin set is {anderson_rubin_text(pooled)}.")

st.subheader("The effect for one unit", anchor=False)
inputs, card = st.columns([3, 1.1], gap="medium")
try:
    with inputs:
        unit = forest.unit_form(result)
    with card:
        forest.show_prediction(fit, unit)
except rd.RDExploreError as error:
    with card:
        shell.show_error(error)

left, right = st.columns(2)
with left:
    st.subheader(
        "Predicted effects in your data",
        anchor=False,
        help="Out of bag: each row is predicted by the trees that never saw it.",
    )
    histogram = workspace.remember(
        "predictions",
        result.request,
        lambda: rd.figures.prediction_histogram(fit, fit.oob_predictions()),
    )
    views.chart(histogram, "Out-of-bag predictions")
with right:
    st.subheader(f"Bandwidth {number(fit.bandwidth)}, order {fit.order}", anchor=False)
    views.chart(rd.figures.emse_plot(fit), "Out-of-bag error by bandwidth")
answer.show_other_outcomes(Fields(workspace, "forest "), result)
