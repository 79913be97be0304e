"""How much of the tree is owed to the seed."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import on_show, views
from rdexplore.dashboard.state.requests import (
    StabilityRequest,
)

job = StabilityRequest.job_for("tree")
workspace = shell.open_page("stability", ("tree", job))
result = on_show.honest_result(
    workspace, "whether other random halves of the data give the same tree"
)
fit = result.value
fields = Fields(workspace, "stability ")
if not fit.design.features:
    st.info("This fit has no features, so there is no tree that could vary.")
    st.stop()

st.markdown(
    "A seed decides which rows grow the honest tree. A real pattern comes back under most seeds; "
    "a fluke does not. The scan tree has no seed."
)
with st.container(horizontal=True, vertical_alignment="bottom"):
    seeds = fields.stepper("seeds", "Seeds to try", 50, 2, 1_000, width=160)
    if st.button("Refit with each seed", type="primary"):
        workspace.start_follow_up(StabilityRequest(result.request, seeds), result)
        st.rerun()

stability = workspace.follow_up(StabilityRequest, result)
running = workspace.is_following_up(StabilityRequest, result)
first = workspace.first_time("stability page", result.request) and not fit.numbers.grown_for
if stability is None and not (running and workspace.jobs.awaits(job)) and (first or running):
    # It may have been waiting for a quiet moment.
    workspace.start_follow_up(StabilityRequest.usual(result.request, fit), result)
    st.rerun()
if stability is not None:
    st.info(for_markdown(stability.verdict()), icon=":material/lightbulb:")
    st.subheader("How the estimates move with the seed", anchor=False)
    views.chart(rd.figures.stability_plot(stability, "estimates"), "Each seed's estimates")
    st.caption(
        "For each of the honest tree's leaves, what every seed's tree says of its rows, in order "
        "of size. The seeds are not named, since picking one by its result would undo honesty."
    )
if stability is not None and len(stability.splits):
    left, right = st.columns(2)
    with left:
        st.subheader("How often each feature is used", anchor=False)
        views.chart(rd.figures.stability_plot(stability), "How often each feature is used")
    with right:
        st.subheader("Tree sizes", anchor=False)
        views.chart(rd.figures.stability_plot(stability, "sizes"), "Tree sizes")
    cut = stability.splits.dropna(subset="cut")["feature"].value_counts().index.tolist()
    if cut:
        st.subheader("Cut points", anchor=False)
        feature = fields.select("feature", "Feature", {name: fit.labels.of(name) for name in cut})
        views.chart(
            rd.figures.stability_plot(stability, "cuts", feature), "Where the feature is cut"
        )
