"""Take the result away: report, tables, figures, code, and the analysis itself."""

import streamlit as st

from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels.registry import PANELS, chosen_result

workspace = shell.open_page("export", ("tree", "zip", "report"))
fields = Fields(workspace, "export ")
if workspace.trees and workspace.trees.held:  # what is exported never depends on timing
    workspace.keep_fit(workspace.trees.showing("tree"))
result = chosen_result(workspace, PANELS, "downloads: a report, tables, figures and scripts")

trees = workspace.trees
if trees and trees.unfinished and result.kind == trees.kind and workspace.is_fitting("tree"):
    st.info(
        "The downloads come with the honest tree, since it may be the one that gives the answer.",
        icon=":material/hourglass_top:",
    )
    st.stop()

# These load the engine, so an empty page must not wait for them.
from rdexplore.dashboard.panels import downloads, paper_table  # noqa: E402

downloads.show_zip(fields, result)
downloads.show_files(workspace, result)
st.subheader("A table to paste", anchor=False)
paper_table.show(fields, downloads.whole_of(workspace, result))
st.subheader("A methods paragraph", anchor=False)
downloads.show_methods(workspace, result)
st.subheader("Figures", anchor=False)
downloads.show_figure(fields, result)
