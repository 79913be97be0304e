"""The verdict, the tree, and its leaves compared."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown, number, p_text
from rdexplore.dashboard import shell, views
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
shell.show_warnings(fit.warnings, most=1)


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
        if fit.n_leaves > 1:
            views.clickable_diagram(workspace, fit)
            st.caption(
                "Click a box to select it. Orange effects are above the overall one, blue ones "
                "below."
            )
        else:
            views.chart(rd.figures.rd_plot(fit), "The RD plot of everyone")
            if fit.design.features:
                st.caption(
                    "One leaf does not prove that the effect is the same for all: small "
                    "differences need many rows to show."
                )


browse()
if dataset.file.kind == "sample" and (truth := EXAMPLES[dataset.file.name].truth):
    st.caption(f"This sample is simulated. {truth}")

if fit.n_leaves > 1:
    st.subheader("The leaves against the overall effect", anchor=False)
    together = fields.toggle(
        "simultaneous",
        "Intervals that hold for all leaves at once",
        help="Wider (Šidák) intervals. Use them if you will single out the most striking leaf.",
    )
    views.chart(rd.figures.forest_plot(fit, together), "Each leaf's effect and interval")
views.leaf_table(fit)

if fit.n_leaves > 1:
    st.subheader("Compare two leaves", anchor=False)
    names = {leaf.leaf: f"Leaf {leaf.leaf}: {leaf.rule}" for leaf in fit.tidy().itertuples()}
    left, right = st.columns(2)
    with left:
        first = fields.select("first", "This leaf", names)
    with right:
        second = fields.select(
            "second",
            "Minus this leaf",
            {leaf: name for leaf, name in names.items() if leaf != first},
        )
    contrasts = workspace.remember("contrasts", result.key, fit.contrasts).set_index(
        ["leaf_a", "leaf_b"]
    )
    gap = contrasts.loc[min(first, second), max(first, second)]
    sign = 1 if first < second else -1
    low, high = (number(end, gap["se"]) for end in sorted(sign * gap[["ci_low", "ci_high"]]))
    finding = (
        "They differ"
        if gap["p_adjusted"] < 1 - fit.options.confidence
        else "They do not clearly differ"
    )
    st.markdown(
        f"Leaf {first} minus leaf {second} is **{number(sign * gap['estimate'], gap['se'])}** "
        f"(interval {low} to {high}). {finding}: {p_text(gap['p_adjusted'])}, allowing for every "
        "pair you could compare."
    )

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
