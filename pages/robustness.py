"""Whether the findings survive other specifications."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.panels.registry import GROUPED_PANELS, chosen_result
from rdexplore.dashboard.state.requests import RobustnessRequest

workspace = shell.open_page("robustness")
result = chosen_result(workspace, GROUPED_PANELS, "whether its findings survive other choices")
done = workspace.follow_up(RobustnessRequest, result)
if done is None:
    request = RobustnessRequest(result.request)
    first = workspace.first_time("robustness page", request)
    if failure := workspace.error(request.job):
        shell.show_error(failure)
    running = workspace.is_following_up(RobustnessRequest, result)
    if first or (not running and st.button("Try them", type="primary")):
        workspace.start_follow_up(request, result)
        st.rerun()
    st.stop()

# This loads the engine, so an empty page must not wait for it.
from rdexplore.wording.robustness import robustness_table  # noqa: E402

st.info(for_markdown(done.verdict()), icon=":material/lightbulb:")
views.chart(rd.figures.robustness_plot(done), "The estimates under each specification")
views.printed(robustness_table(done.findings))
