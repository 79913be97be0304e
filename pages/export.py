"""Take the result away: report, tables, figures, code, and the analysis itself."""

import streamlit as st

from rdexplore.dashboard import shell, views
from rdexplore.dashboard.fields import Fields

workspace = shell.open_page("export")
fields = Fields(workspace, "export ")
available = {name: name.capitalize() for name in ("tree", "forest") if name in workspace.results}
which = (
    fields.select("which", "Result", available, width=240)
    if len(available) > 1
    else next(iter(available), "tree")
)
if which == "tree":
    result = views.tree_result(workspace, "downloads: a report, tables, figures and scripts")
else:
    result = workspace.results["forest"]
    views.provenance(workspace, result, result.value.options, "forest" in workspace.jobs)

# These load the engine, so an empty page must not wait for them.
from rdexplore.dashboard import downloads  # noqa: E402

downloads.show_files(workspace, result)
st.subheader("Figures", anchor=False)
downloads.show_figure(fields, result)
