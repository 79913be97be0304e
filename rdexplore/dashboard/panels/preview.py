"""The picture beside the design form."""

from collections.abc import Callable

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.study import Setup
from rdexplore.figures.sample_plots import sample_plot, uncut_plot
from rdexplore.validation import columns
from rdexplore.validation.sample import Sample


def show(setup: Setup, sample: Sample | None) -> None:
    """`sample` is the setup's, under the visitor's labels."""
    roles = setup.form
    if sample:
        _with_the_cutoff(sample)
    elif not (roles["outcome"] and roles["running"]):
        st.info("Choose the outcome and the running variable to see them plotted here.")
    elif not setup.missing_columns:
        _without_the_cutoff(setup)


def _without_the_cutoff(setup: Setup) -> None:
    data = setup.dataset.table.data
    roles = setup.form
    try:
        running = columns.measured(data, roles["running"], "the running variable")
        values = [
            pd.Series(
                columns.numbers(data, roles[role], f"the {role}"), data.index, name=roles[role]
            )
            for role in ("outcome", "treatment")
            if roles[role]
        ]
    except rd.RDExploreError as error:
        if not setup.error:  # which the form shows
            shell.show_error(error)
        return
    running = running if columns.is_date(running) else running.astype(float)
    _in_tabs(
        lambda take_up: uncut_plot(running.rename(roles["running"]), values[1 if take_up else 0]),
        len(values) > 1,
    )
    st.caption(
        "Take the cutoff from the programme's rules, not from where this plot seems to jump."
    )


def _with_the_cutoff(sample: Sample) -> None:
    _in_tabs(lambda take_up: sample_plot(sample, take_up), sample.design.fuzzy)
    if sample.dropped or sample.left_out:
        causes = [f"{count:,} by {cause}" for cause, count in sample.left_out.items()]
        causes += [f"{count:,} for lack of {name}" for name, count in sample.dropped.items()]
        st.caption(
            for_markdown(f"{len(sample.rows):,} rows are used. Left out: {', '.join(causes)}.")
        )


def _in_tabs(draw: Callable[[bool], go.Figure], fuzzy: bool) -> None:
    outcome, *take_up = st.tabs(["Outcome", "Take-up"]) if fuzzy else [st.container()]
    with outcome:
        views.chart(draw(False), "The outcome in the whole sample")
    for tab in take_up:
        with tab:
            views.chart(draw(True), "Take-up in the whole sample")


def load_plotting_code() -> None:
    """Draw a hidden chart, so that the browser loads Plotly while the visitor is still reading."""
    st.plotly_chart({"data": [{"type": "scatter", "x": [0], "y": [0]}]}, key="unseen")
