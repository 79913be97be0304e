"""Whether the findings survive other specifications."""

from functools import partial

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.study import NAMED

workspace = shell.open_page("robustness")
result = views.chosen_result(
    Fields(workspace, "checks "), ("tree", *NAMED), "whether its findings survive other choices"
)
job = f"robustness of the {result.kind}"
if (done := workspace.derived(job, result)) is None:
    first = workspace.first_time("robustness page", (job, result.key))
    if failure := workspace.error(job):
        shell.show_error(failure)
    if first or (not workspace.is_deriving(job, result) and st.button("Try them", type="primary")):
        work = partial(rd.check_robustness, result.value)
        workspace.start(job, "Checking robustness", (result.key,), work, result.study, needs=None)
        st.rerun()
    st.stop()

# This loads the engine, so an empty page must not wait for it.
from rdexplore.wording.robustness import robustness_tables  # noqa: E402

st.info(for_markdown(done.verdict()), icon=":material/lightbulb:")
views.chart(rd.figures.robustness_plot(done), "The estimates under each specification")
views.paper_tables(robustness_tables(done.findings))
