"""Two lessons on what an estimate owes to choices: the seed, and the bandwidth."""

from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import number
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.requests import ExperimentRequest
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.figures import style
from rdexplore.figures.trade_off import error_by_bandwidth, fit_against_truth
from rdexplore.simulation.trade_off import BANDWIDTHS, EFFECT, TradeOff

_SPLITS = 40
_TRUE_EFFECT = 5.0  # of the flat design


def seed_lottery(workspace: Workspace) -> None:
    fields = Fields(workspace, "lottery ", workspace.classroom)
    st.markdown(
        f"One data set, split in half in {_SPLITS} ways. Nothing changes but the seed, yet each "
        "estimation half gives its own answer. The answer from all rows needs no seed."
    )
    sources = {
        "senate": "U.S. Senate elections (real)",
        "flat": "Simulated: an effect of 5 for all",
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        source = fields.select("source", "Data", sources, width=320)
        asked = st.button("Draw the seeds", type="primary")

    def work(progress: Any) -> Any:
        drawn = rd.simulate_data("flat", 2_000, useless_features=2)
        data, design = rd.load_sample(source) if source == "senate" else (drawn.data, drawn.design)
        fit = rd.fit_tree(data, design, rd.TreeOptions(seed=first_seed))
        return rd.check_stability(fit, _SPLITS, progress)

    result = workspace.experiments.get("lottery")
    first_seed = result.request.setting("seed") + _SPLITS if result else 0
    if asked:
        request = ExperimentRequest.of(
            "lottery", "Splitting the sample", source=source, seed=first_seed
        )
        workspace.start_experiment(request, work)
        st.rerun()
    if result is None or result.request.setting("source") != source:
        return
    stability = result.value
    halves = stability.estimates.query("node == 0")
    overall = stability.overall
    low, high = (number(end, overall["se"]) for end in halves["estimate"].agg(["min", "max"]))
    for column, (label, value) in zip(
        st.columns(3),
        (
            ("From all rows", number(overall["estimate"], overall["se"])),
            ("From one half, by seed", f"{low} to {high}"),
            ("Seeds whose tree splits", f"{(stability.runs['leaves'] > 1).sum()} of {_SPLITS}"),
        ),
        strict=True,
    ):
        column.metric(label, value)
    figure = rd.figures.stability_plot(stability, "estimates")
    if source == "flat":
        figure.add_shape(
            style.stripe("y", _TRUE_EFFECT, name="The truth", dash="solid", colour=style.GREEN)
        )
    st.caption(
        f"Seeds {first_seed - _SPLITS} to {first_seed - 1}; press again for the next {_SPLITS}. "
        "Someone who tried seeds until one pleased them could report either end."
    )
    views.chart(figure, "Each seed's estimate beside the one from all rows")


@shell.fragment
def bandwidth(workspace: Workspace) -> None:
    slider, order_box, seed_box = st.columns([3, 1.3, 1], vertical_alignment="bottom")
    kept: dict[str, Any] = {"persist_state": "session"}
    width = slider.select_slider(
        "Drag the bandwidth", BANDWIDTHS.tolist(), 0.3, key="dragged", **kept
    )
    fields = Fields(workspace, "trade ", workspace.classroom)
    with order_box:
        order = fields.select("order", "Fit", {1: "Local line", 2: "Bias-corrected"})
    with seed_box:
        seed = fields.stepper("seed", "Sample", 0, 0, 10**9, help="Change it to draw fresh noise.")
    sample = TradeOff.drawn(seed)
    errors = workspace.remember("trade-off", (seed, order), lambda: sample.errors(order))
    own = errors.loc[width]
    shown = {f"Estimate (truth: {EFFECT:g})": own["estimate"], "Bias": own["bias"]}
    shown |= {
        "Standard deviation": own["variance"] ** 0.5,
        "Best bandwidth": errors["mse"].idxmin(),
    }
    for column, (label, value) in zip(st.columns(4), shown.items(), strict=True):
        column.metric(label, number(value, 0.1))
    left, right = st.columns([1.4, 1])
    with left:
        views.chart(fit_against_truth(sample, width, order), "The fit beside the true curve")
    with right:
        views.chart(error_by_bandwidth(errors, width), "Bias and variance by bandwidth")
    st.caption(
        "Simulated data. A narrow window has few rows, so its estimate varies from sample to "
        "sample. A wide one cannot follow the curve, so it misses in the same direction every time."
    )
