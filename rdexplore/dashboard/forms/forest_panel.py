"""The forest page's inputs: its options, and the unit whose effect is wanted."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import rdexplore as rd
from rdexplore.base.arrays import FeatureColumn
from rdexplore.base.text import for_markdown, shorten
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.state.records import Result
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.validation.features import Feature

_FEATURES_SHOWN = 9
_VARIANCES = {
    "averaged": "Spread between trees, allowing for averaging (recommended)",
    "subsample": "Spread between trees",
    "jackknife": "Infinitesimal jackknife, as in the paper",
}


def start_forest(workspace: Workspace) -> None:
    dataset, design, options = workspace.dataset, workspace.design, workspace.forest_options()
    assert dataset is not None
    assert design is not None

    def work(progress: Any) -> Any:
        fit = rd.fit_forest(dataset.table.data, design, options, progress)
        fit.oob_predictions()
        fit.verdict()  # worked out here, so that the page need not wait for it
        return fit

    key = dataset.key, design, options
    workspace.start("forest", "Growing the forest", key, work, dataset, needs="forest")


def _opens_without_a_forest(workspace: Workspace) -> bool:
    """True once for each data set and design."""
    dataset, design, grown = workspace.dataset, workspace.design, workspace.results.get("forest")
    assert dataset is not None
    assert design is not None
    first = workspace.first_time("forest page", (dataset.key, design))
    return first and bool(design.features) and not (grown and grown.is_of(dataset, design))


def controls(workspace: Workspace) -> rd.ForestOptions | None:
    """The options, and the button that grows a forest with them; None without a design."""
    if workspace.design is None or workspace.options is None:
        st.info(
            "A forest uses the same data and design as the tree. Choose those first.",
            icon=":material/info:",
        )
        st.page_link(shell.page("data"), label="Choose data and design")
        return None
    fields, defaults = Fields(workspace, "forest "), rd.ForestOptions()
    button, folded = st.columns([1.1, 4])
    with folded.expander("Forest options", icon=":material/settings:"):
        st.caption(
            "The seed, kernel, order, confidence level and any bandwidth of your own come from "
            "*Data and design*."
        )
        fields.number("n_trees", "Trees", defaults.n_trees, 50, 5_000, step=50)
        fields.number(
            "features_per_split",
            "Features tried at each split",
            None,
            1,
            10**6,
            placeholder="A third, and at least 5",
        )
        fields.number(
            "min_rows", "Fewest rows per side in a leaf", None, 7, 10**6, placeholder="10"
        )
        fields.select("variance", "Standard errors", _VARIANCES)
    options = workspace.forest_options()
    asked = button.button("Grow the forest", type="primary", width="stretch")
    if _opens_without_a_forest(workspace) or asked:
        start_forest(workspace)
        st.rerun()
    return options


def unit_form(result: Result) -> pd.DataFrame:
    """One row of features, most important first, starting from typical values."""
    fit, unit = result.value, {}
    names = fit.feature_importance()["feature"].tolist()
    columns = st.columns(3)
    folded = (
        st.expander("Less important features").columns(3) if names[_FEATURES_SHOWN:] else columns
    )
    for position, name in enumerate(names):
        with (columns if position < _FEATURES_SHOWN else folded)[position % 3]:
            feature, column = fit.numbers.sample.feature_named(name)
            unit[name] = _feature_input(feature, column, f"unit {hash(result.key)} {position}")
    return pd.DataFrame([unit])


def _feature_input(feature: Feature, column: FeatureColumn, key: str) -> Any:
    values = np.asarray(column.values[:50_000], dtype=float)
    values = values[~np.isnan(values)]
    label = for_markdown(shorten(feature.name, 40))
    kept: dict[str, Any] = {"key": key, "persist_state": "session"}
    if feature.kind in ("category", "boolean"):
        choices: list[Any] = [
            *(feature.levels if feature.kind == "category" else (False, True)),
            None,
        ]
        commonest = (
            int(np.bincount(values.astype(int)).argmax()) if len(values) else len(choices) - 1
        )
        words = {None: "(missing)", True: "yes", False: "no"}
        return st.selectbox(
            label, choices, commonest, format_func=lambda each: words.get(each, each), **kept
        )
    middle = float(np.quantile(values, 0.5, method="lower")) if len(values) else None
    if feature.kind == "date":
        start = None if middle is None else pd.Timestamp(feature.value_text(middle)).date()
        return pd.Timestamp(st.date_input(label, start, "1700-01-01", "2200-01-01", **kept))
    span = (
        f"The data runs from {values.min():g} to {values.max():g}; beyond that the forest is flat."
        if len(values)
        else None
    )
    return st.number_input(
        label, value=middle and float(f"{middle:.6g}"), format="%g", step=1.0, help=span, **kept
    )
