"""The classroom page's two experiments."""

from typing import Any

import pandas as pd
import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown, number
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.requests import ExperimentRequest
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.simulation.designs import DESCRIPTIONS

DESIGN_NAMES = {
    "2": "Paper's design 2: two groups",
    "1": "Paper's design 1: no groups",
    "3": "Paper's design 3: a smooth effect",
    "interaction": "Interaction: three groups",
    "flat": "Flat: one large effect",
    "clustered": "Clustered: no groups",
}
_MOST_ROWS = 200_000


def lesson_controls(workspace: Workspace) -> None:
    fields = Fields(workspace, "lesson ", workspace.classroom)
    settings: dict[str, Any] = {
        "design": fields.select("design", "Design", DESIGN_NAMES | {"custom": "Your own"})
    }
    st.caption(f"{DESCRIPTIONS[settings['design']]}.")
    left, right = st.columns(2)
    with left:
        settings["n"] = fields.stepper("n", "Rows", 10_000, 300, _MOST_ROWS, step=1_000)
    with right:
        settings["seed"] = fields.stepper(
            "seed", "Seed", 0, 0, 10**9, help="Change it to draw a new sample."
        )
    if settings["design"] == "custom":
        settings["heterogeneity"] = fields.stepper(
            "gap", "Gap between the groups' effects", 1.0, 0.0, 100.0, step=0.25
        )
        settings["noise"] = fields.stepper(
            "noise", "Noise (standard deviation)", 1.0, 0.01, 100.0, step=0.25
        )
        settings["useless_features"] = fields.stepper("useless", "Useless features", 5, 0, 100)
    settings["fuzzy"] = fields.toggle("fuzzy", "Fuzzy take-up")

    def work(progress: Any) -> Any:
        drawn = rd.simulate_data(**settings)
        fit = rd.fit_tree(drawn.data, drawn.design, rd.TreeOptions(seed=settings["seed"]), progress)
        truth = pd.Series(drawn.true_effect).groupby(fit.membership()["leaf"]).mean()
        return fit, fit.tidy().assign(truth=truth.to_numpy())

    asked = st.button("Simulate and fit", type="primary", width="stretch")
    request = ExperimentRequest.of("lesson", "Fitting the simulated sample", **settings)
    if workspace.first_time("first lesson", None) or asked:
        workspace.start_experiment(request, work)
        st.rerun()
    _say_if_changed(workspace, request)


def _say_if_changed(workspace: Workspace, request: ExperimentRequest) -> None:
    shown = workspace.experiments.get(request.job)
    if shown and shown.request != request:
        st.caption("The settings have changed since the result shown.")


def show_lesson(workspace: Workspace) -> None:
    if "lesson" not in workspace.experiments:
        st.info(
            "Simulate a sample to see the tree's estimates beside the true effects.",
            icon=":material/info:",
        )
        return
    fit, leaves = workspace.experiments["lesson"].value
    covered = int(leaves["truth"].between(leaves["ci_low"], leaves["ci_high"]).sum())
    st.info(
        f"{for_markdown(fit.verdict())} **{covered} of {len(leaves)}** intervals cover the truth.",
        icon=":material/lightbulb:",
    )
    shell.show_warnings(fit.warnings, most=1)
    views.chart(rd.figures.truth_plot(leaves), "Estimates beside the true effects")
    if fit.n_leaves > 1:
        views.chart(rd.figures.tree_diagram(fit), "The tree of the simulated sample")
    views.chart(rd.figures.leaf_panels(fit), "The simulated leaves' RD plots")


def honesty_controls(workspace: Workspace) -> None:
    fields = Fields(workspace, "honesty ", workspace.classroom)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        settings = {
            "replications": fields.stepper("replications", "Replications", 200, 20, 2_000, step=50),
            "n": fields.stepper("n", "Rows in each", 2_000, 500, 50_000, step=500),
            "useless_features": fields.stepper("useless", "Useless features", 10, 0, 100),
            "heterogeneity": fields.stepper(
                "gap", "True gap between groups", 0.0, 0.0, 10.0, step=0.25
            ),
        }
        request = ExperimentRequest.of("honesty", "Running the experiment", **settings)
        if st.button("Run the experiment", type="primary"):
            workspace.start_experiment(
                request, lambda progress: rd.honesty_experiment(**settings, progress=progress)
            )
            st.rerun()
    _say_if_changed(workspace, request)


def show_honesty(workspace: Workspace) -> None:
    if "honesty" not in workspace.experiments:
        return
    experiment = workspace.experiments["honesty"].value
    for column, (rows, summary) in zip(
        st.columns(2), experiment.summary().iloc[::-1].iterrows(), strict=True
    ):
        with column:
            st.metric(
                rows,
                f"{summary['coverage']:.0%} cover the truth",
                f"bias {number(summary['bias'], 0.1)}",
                delta_color="off",
                delta_arrow="off",
            )
            views.chart(rd.figures.honesty_plot(experiment, rows), f"Intervals from: {rows}")
    st.caption(
        "A 95% interval should cover the truth 95% of the time. Rows that picked a leaf for "
        "looking good go on making it look good. The figures show up to 100 replications."
    )
