"""The verdict, the tree, and its leaves compared."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import answer, group_views, shell, views
from rdexplore.dashboard.fields import Fields
from rdexplore.reading.examples import EXAMPLES

workspace = shell.open_page("tree", ("tree", "stages"))
result = views.tree_result(
    workspace, "the groups it found, and whether their effects really differ"
)
fit, dataset, fields = result.value, result.dataset, Fields(workspace, "tree ")
assert dataset is not None
data = dataset.table.data

st.info(for_markdown(fit.verdict()), icon=":material/lightbulb:")
shell.show_warnings(fit.all_warnings(), most=1)


@st.fragment  # a click redraws only this part
def browse() -> None:
    diagram, detail = st.columns([3, 1.1], gap="medium")
    with detail.container(key="detail"):
        node = views.node_selector(workspace, fit)
        row = fit.nodes().loc[node]
        if node:
            st.markdown(f"**{for_markdown(row['rule'])}**  \n{row['share']:.0%} of all rows")
        views.effect_card(row, fit.options.confidence)
        st.page_link(shell.page("leaves"), label="See its RD plot")
    with diagram:
        views.clickable_diagram(workspace, fit)
        st.caption(
            "Click a box to select it. Orange effects are above the overall one, blue ones below."
        )


if fit.n_leaves > 1:
    browse()
elif overall := fit.known_overall():
    plot, card = st.columns([3, 1.1], gap="medium")
    with plot:
        views.chart(rd.figures.overall_plot(overall), "The RD plot of all rows")
    with card:
        views.effect_card(overall.row(), overall.confidence, "Overall effect")
if dataset.file.kind == "sample" and (truth := EXAMPLES[dataset.file.name].truth_for(fit.design)):
    st.caption(f"This sample is simulated. {truth}")

if answer.offers_denoising(workspace, result):
    views.start_tree(workspace)
    st.rerun()

if scan := fit.shown_scan():
    st.subheader("Feature by feature, from all rows", anchor=False)
    answer.show_scan(fields, scan)
st.page_link(shell.page("groups"), label="Compare groups of your own", icon=":material/group:")

if fit.n_leaves > 1:
    st.subheader("The leaves side by side", anchor=False)
    group_views.side_by_side(fields, fit)
    st.subheader("Which splits the estimation half confirms", anchor=False)
    answer.show_splits(fit)
    st.subheader("Compare two leaves", anchor=False)
    group_views.compare_two(fields, result)

if fit.design.fuzzy:
    st.subheader("Take-up and intent to treat, separately", anchor=False)
    st.caption(
        "The effect is a ratio of two jumps, so groups in which both are larger can look alike. "
        "Each jump can have its own tree."
    )
    stages = workspace.derived("stages", result)
    if stages is None and st.button("Fit the two trees"):
        workspace.start(
            "stages",
            "Fitting the two trees",
            (result.key,),
            lambda progress: rd.fit_stage_trees(data, fit.design, fit.options, progress),
            dataset,
        )
        st.rerun()
    if stages is not None:
        for tab, stage in zip(st.tabs(["First stage", "Intent to treat"]), stages, strict=True):
            with tab:
                st.markdown(for_markdown(stage.verdict()))
                shell.show_warnings(stage.warnings, most=1)
                views.chart(rd.figures.tree_diagram(stage), f"The tree of {stage.design.outcome}")
