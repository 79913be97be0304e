"""Experiments where the truth is known."""

import streamlit as st

from rdexplore.dashboard import shell
from rdexplore.dashboard.teaching import experiments, hunt, lessons

workspace = shell.open_page("classroom", ("lesson", "honesty", "lottery"))
truth, searching, honesty, lottery, bandwidth = st.tabs(
    [
        "Can the tree find the truth?",
        "Hunt for groups",
        "Why honesty matters",
        "The seed lottery",
        "Bias and variance",
    ]
)
with truth:
    controls, outcome = st.columns([1, 2.6], gap="medium")
    with controls:
        experiments.lesson_controls(workspace)
    with outcome:
        experiments.show_lesson(workspace)
with honesty:
    st.markdown(
        "Each replication grows a tree on half of some simulated rows, picks the leaf that looks "
        "best, and estimates its effect twice: from the rows that chose it, and from fresh rows."
    )
    experiments.honesty_controls(workspace)
    experiments.show_honesty(workspace)
with lottery:
    lessons.seed_lottery(workspace)
with bandwidth:
    lessons.bandwidth(workspace)
with searching:
    hunt.lesson(workspace)
