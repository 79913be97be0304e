"""A lesson on searching: the class hunts for groups in data that has none."""

import contextlib
import math
from typing import TYPE_CHECKING

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.figures import style

if TYPE_CHECKING:
    from rdexplore.api.scan_tree import ScanTreeFit

_ROWS = 4_000
_TRUE_EFFECT = 5.0  # of the flat design


def unsplit(seed: int) -> "ScanTreeFit":
    drawn = rd.simulate_data("flat", _ROWS, seed=seed)
    return rd.fit_scan_tree(drawn.data, drawn.design).prune(0)


def best_looking(fit: "ScanTreeFit", node: int) -> "ScanTreeFit":
    """Split where the difference is the most standard errors from zero."""
    cuts = fit.candidates(node).cuts()
    for row in cuts.loc[(-cuts["difference"].abs() / cuts["se"]).sort_values().index].itertuples():
        with contextlib.suppress(rd.RDExploreError):  # a group would be too small
            return fit.split(node, row.feature, None if math.isnan(row.cut) else row.cut)
    raise rd.RDExploreError("This group is too small to split. Choose another, or start again.")


def misses(fit: "ScanTreeFit") -> tuple[int, int]:
    """How many of the naive intervals miss the truth, and how many of the widened ones."""
    leaves = fit.tidy()
    error = (leaves["estimate"] - _TRUE_EFFECT).abs()
    reach = leaves["ci_high"] - leaves["estimate"]
    return int((error > reach / leaves["widening"]).sum()), int((error > reach).sum())


@shell.fragment
def lesson(workspace: Workspace) -> None:
    st.markdown(
        f"In this simulated sample the effect is **{_TRUE_EFFECT:g} for everyone**. Can you still "
        "find a group whose interval says otherwise? Give each student another sample, and count."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        seed = Fields(workspace, "hunt ", workspace.classroom).stepper(
            "seed", "Sample number", 0, 0, 10**9, width=140
        )
        steps = workspace.remember("hunt", seed, lambda: [unsplit(seed)])
        fit = steps[-1]
        labels = views.node_labels(fit, fit.numbers.leaf_nodes) | (
            {0: "Everyone"} if steps[1:] == [] else {}
        )
        node = st.selectbox(
            "Group to split", list(labels), format_func=labels.__getitem__, width=260
        )
        feature = st.selectbox(
            "Split on", fit.design.features, None, placeholder="Whatever looks best", width=200
        )
        split = st.button("Split", type="primary", icon=":material/call_split:")
        if st.button("Start again", icon=":material/restart_alt:", disabled=len(steps) == 1):
            del steps[1:]
            st.rerun()
    if split:
        try:
            steps.append(fit.split(node, feature) if feature else best_looking(fit, node))
        except rd.RDExploreError as error:
            shell.show_error(error)
        else:
            st.rerun()
    for column, kind, count in zip(st.columns(2), ("Naive", "Widened"), misses(fit), strict=True):
        column.metric(f"{kind} intervals that miss the truth", f"{count} of {fit.n_leaves}")
    figure = rd.figures.price_plot(fit)
    figure.add_shape(style.stripe("x", _TRUE_EFFECT, None, "The truth", "", "solid", style.GREEN))
    # A small group's widened interval can be so long that it would hide every miss.
    reach = 1.5 * max((fit.tidy()["estimate"] - _TRUE_EFFECT).abs().max(), 1)
    figure.update_xaxes(range=[_TRUE_EFFECT - reach, _TRUE_EFFECT + reach])
    views.chart(figure, "Naive and widened intervals beside the truth")
    st.caption(
        "A naive interval treats its group as named in advance. A widened one holds for every "
        "group that so many splits could have reached, so it is safe to pick the most striking. "
        "Long intervals run off the chart."
    )
