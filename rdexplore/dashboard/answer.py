"""The parts of an answer that the result pages share."""

from typing import TYPE_CHECKING

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard import views
from rdexplore.dashboard.fields import Fields
from rdexplore.dashboard.workspace import Result, Workspace

if TYPE_CHECKING:
    from rdexplore.results.scan import Scan
    from rdexplore.results.tree_fit import TreeFit


def show_scan(fields: Fields, scan: "Scan") -> None:
    from rdexplore.reports.tables import readable_scan
    from rdexplore.results.scan import SCAN_KEY

    table = scan.tidy()
    left, right = st.columns(2, gap="medium")
    with left:
        views.chart(rd.figures.scan_plot(scan), "Each feature's strongest split")
    tested = list(table.loc[table["untested"] == "", "feature"])
    if tested:
        with right:
            many = scan.cuts()["feature"].value_counts()
            feature = fields.select(
                "scanned", "Every cut of", sorted(tested, key=lambda name: many[name] == 1)
            )
            views.chart(rd.figures.scan_cuts_plot(scan, feature), "The difference at every cut")
    st.dataframe(readable_scan(scan), hide_index=True, alt="The scan, feature by feature")
    st.caption(SCAN_KEY)


def show_splits(fit: "TreeFit") -> None:
    from rdexplore.reports.tables import readable_splits

    st.dataframe(readable_splits(fit), hide_index=True, alt="Each split's held-out difference")


def offers_denoising(workspace: Workspace, result: Result) -> bool:
    """Says what noise removal would gain. True once the visitor has asked for it."""
    from rdexplore.results.wording import WORTH_DENOISING

    gain = result.value.denoising_gain() or 0.0
    if gain < WORTH_DENOISING or not workspace.is_current(result, workspace.options_like(result)):
        return False
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            "The features predict part of the outcome. Taking that noise out would make the "
            f"intervals about **{gain:.0%} narrower**."
        )
        asked = st.button("Remove the noise", icon=":material/compress:")
    if asked:
        workspace.change_options(denoise=True)
    return asked
