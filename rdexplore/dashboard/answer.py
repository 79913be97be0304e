"""The answers from all rows, as the result pages show them."""

from typing import TYPE_CHECKING

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard import views
from rdexplore.dashboard.fields import Fields

if TYPE_CHECKING:
    from rdexplore.results.scan import Scan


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
