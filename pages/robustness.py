"""Whether the findings survive other specifications."""

from functools import partial

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.workspace import NAMED

workspace = shell.open_page("robustness", ("tree", "robustness"))
result = views.chosen_result(
    Fields(workspace, "checks "), ("tree", *NAMED), "whether its findings survive other choices"
)
key = result.key, result.kind
done = workspace.results.get("robustness")
if done is None or done.key != key:
    first = workspace.first_time("robustness page", key)
    if first or (not workspace.awaits("robustness") and st.button("Try them", type="primary")):
        work = partial(rd.check_robustness, result.value)
        workspace.start("robustness", "Checking robustness", key, work, needs=None)
        st.rerun()
    st.stop()

# This loads the engine, so an empty page must not wait for it.
from rdexplore.wording.robustness import robustness_tables  # noqa: E402

st.info(for_markdown(done.value.verdict()), icon=":material/lightbulb:")
views.chart(rd.figures.robustness_plot(done.value), "The estimates under each specification")
views.paper_tables(robustness_tables(done.value.findings))
