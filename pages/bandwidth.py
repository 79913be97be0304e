"""How the bandwidth and the tree's size were chosen, and the trees that were not."""

from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

import rdexplore as rd
from rdexplore.base.text import counted, for_markdown, number
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms import binding
from rdexplore.dashboard.panels import effect_views, on_show, views
from rdexplore.figures import style
from rdexplore.wording import effects

workspace = shell.open_page("bandwidth")
result = on_show.honest_result(workspace, "how the honest tree's bandwidth and size were chosen")
fit = result.value
curve = fit.emse_curve()
edge = fit.bandwidth_at_edge
usable = curve[curve["skipped"] == ""]

if not fit.estimator.bias_corrected:
    st.markdown("The parametric estimator uses all rows, so there is no bandwidth to choose.")
elif len(curve) == 1:
    how = "as you set it" if fit.pilot_bandwidth is None else "rdrobust's pilot"
    st.markdown(
        f"The honest tree's bandwidth is **{number(fit.bandwidth)}**, {how}. No other was tried."
    )
elif fit.options.criterion == "steady":
    st.markdown(
        f"The honest tree's bandwidth is **{number(fit.bandwidth)}**, for "
        f"**{counted(fit.n_leaves, 'leaf', 'leaves')}**. A wider one uses more rows, so it has "
        "less variance but more bias. Where the chart is shaded, the bias could be too large "
        "for the intervals to be trusted, so those are never chosen."
    )
else:
    st.markdown(
        f"For the honest tree, cross-validation chose a bandwidth of **{number(fit.bandwidth)}** "
        f"and **{counted(fit.n_leaves, 'leaf', 'leaves')}**. "
        "A wider bandwidth uses more rows, but follows the curves less closely.",
        help="The EMSE is the expected mean squared error of the estimated effects, up to a "
        "constant, so it can be negative.",
    )
    if edge:
        st.info(
            f"The choice is the {edge} bandwidth that could be tried. This criterion's curve is "
            "noisy, and wider bandwidths can spoil the intervals; the default criterion allows "
            "for both.",
            icon=":material/info:",
        )
overall = fit.findings.overall and fit.findings.overall.row
if overall and fit.estimator.bias_corrected:
    st.markdown(
        f"The overall effect, **{effects.size(overall.effect)}**, uses all rows at its own "
        f"bandwidth, **{number(overall.bandwidth)}**. The estimates on this page are the honest "
        "tree's alone."
    )
chosen_row = int(usable.index[usable["chosen"]][0])
picked_key = f"bandwidth {hash(result.request)}"
# The row of the curve, and the number of leaves if one was picked.
st.session_state.setdefault(picked_key, (chosen_row, None))


def pick(row: int, leaves: int | None = None) -> None:
    st.session_state[picked_key] = row, leaves


def clickable(figure: go.Figure, alt: str) -> None:
    # With another key, the point that was last clicked can be clicked again.
    key = f"{alt} {st.session_state[picked_key]}"

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"]:
            row = np.ravel(point.get("customdata", -1))[0]
            if row in usable.index:
                pick(int(row))

    row = curve.loc[st.session_state[picked_key][0]]
    if overall:
        figure.add_shape(
            style.stripe(
                "x", overall.bandwidth, name="Overall effect's", dash="dot", colour=style.OLIVE
            )
        )
    if not row["chosen"]:
        figure.add_shape(
            style.stripe("x", row["bandwidth"], None, "On show", "", "solid", style.PINK)
        )
    figure.update_traces(
        unselected_marker_opacity=1, selected_marker_opacity=1, selector={"mode": "lines+markers"}
    )
    figure.update_layout(dragmode=False, hoverdistance=40, height=340)
    views.chart(figure, alt, key=key, on_select=clicked, selection_mode="points")


if fit.estimator.bias_corrected and len(curve) > 1:
    left, right = st.columns(2)
    with left:
        clickable(rd.figures.emse_plot(fit), "Estimated error by bandwidth")
    with right:
        clickable(rd.figures.emse_terms_plot(fit), "The terms of the estimated error")
    st.caption(
        "The expected mean squared error (EMSE) of the effects, and then its parts. Click a "
        "point to see the leaves at that bandwidth."
    )
    for reason, skipped in curve[curve["skipped"] != ""].groupby("skipped"):
        st.caption(f"Skipped {', '.join(map(number, skipped['bandwidth']))}: {reason}.")

left, right = st.columns(2)
several_orders = curve["order"].nunique() > 1
labels = {
    row.Index: number(row.bandwidth)
    + (f", order {row.order}" if several_orders else "")
    + (" (the honest tree's)" if row.chosen else "")
    for row in usable.itertuples()
}
with left:
    picked = binding.select(
        "bandwidth on show",
        "Bandwidth",
        labels,
        st.session_state[picked_key][0],
        pick,
        result.request,
    )
width = curve.loc[picked, "bandwidth"]
order = int(curve.loc[picked, "order"])
pruned = workspace.remember(
    "pruned", (result.request, picked), lambda: fit.alternative(width, order=order)
)
sizes = pruned.pruning_path()["leaves"].tolist()
best = "chosen" if picked == chosen_row else "best at this bandwidth"
labels = {count: f"{count} ({best})" if count == pruned.n_leaves else str(count) for count in sizes}
with right:
    size = st.session_state[picked_key][1] or pruned.n_leaves
    size = binding.select(
        "size", "Leaves", labels, size, partial(pick, picked), (result.request, picked)
    )
shown = pruned if size == pruned.n_leaves else pruned.alternative(leaves=size)
if shown.exploratory:
    workspace.note_tried(result, shown.numbers.view)
    st.warning(
        for_markdown(shown.warnings[0]) + " Nothing changes on the other pages.",
        icon=":material/explore:",
    )
effect_views.leaf_table(shown)
if len(sizes) > 1:
    left, right = st.columns([1.35, 1], gap="medium")
    with left:
        views.chart(rd.figures.tree_diagram(shown), "The tree at this bandwidth", key="wide-tree")
        narrow = rd.figures.tree_diagram(shown, narrow=True)
        views.chart(narrow, "The tree at this bandwidth", key="narrow-tree")
    with right:
        views.chart(rd.figures.pruning_plot(shown), "Estimated error by number of leaves")
elif fit.design.features:
    st.caption("No split was made at this bandwidth, so there is nothing to prune.")
