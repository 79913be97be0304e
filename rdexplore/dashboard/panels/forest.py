"""The forest's form, and the effect that it predicts for one unit."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import streamlit as st

import rdexplore as rd
from rdexplore.base.arrays import FeatureColumn
from rdexplore.base.text import for_markdown, shorten
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms.fields import RequestFields
from rdexplore.dashboard.panels import effect_views
from rdexplore.dashboard.panels.interface import Panel
from rdexplore.dashboard.state.forest_request import ForestRequest
from rdexplore.dashboard.state.study import SHARED_OPTIONS, shared_options
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.reading.columns.notation import Notation
from rdexplore.validation.features import Feature
from rdexplore.wording.names import NO_FOREST

if TYPE_CHECKING:
    from rdexplore.api.forest import ForestFit

PANEL = Panel(
    title="Forest",
    table_title="Feature importance",
    table_file="rdexplore_importance.csv",
    table_method="feature_importance",
    rows_file="rdexplore_predictions.csv",
    rows_caption="Every row, with its out-of-bag prediction.",
)
BUTTON = "Grow the forest"
_FEATURES_SHOWN = 9
_TYPED = {
    "features_per_split": "Features tried at each split",
    "min_rows": "Fewest rows per side in a leaf",
}
_VARIANCES = {
    "averaged": "Spread between trees, allowing for averaging (recommended)",
    "subsample": "Spread between trees",
    "jackknife": "Infinitesimal jackknife, as in the paper",
}


def forest_options(workspace: Workspace) -> rd.ForestOptions:
    """A reopened forest also brings options that have no field in its form."""
    assert workspace.study is not None
    own = {
        field.name: workspace.choices.get(f"forest {field.name}", field.default)
        for field in dataclasses.fields(rd.ForestOptions)
        if field.name not in SHARED_OPTIONS
    }
    for name, label in _TYPED.items():
        typed = (own[name] or "").strip()
        own[name] = workspace.notation.whole_number(typed, label) if typed else None
    return shared_options(workspace.study.options, rd.ForestOptions, **own)


def start_forest(workspace: Workspace) -> None:
    assert workspace.study is not None
    request = ForestRequest.of(workspace.study, forest_options(workspace))
    visitor.tab().do(workspace.start_fit, request)


def controls(workspace: Workspace) -> rd.ForestOptions | None:
    """The options, and the button that grows a forest with them; None if they are not ready."""
    study = workspace.study
    if study is None:
        st.info(
            "A forest uses the same data and design as the tree. Choose those first.",
            icon=":material/info:",
        )
        st.page_link(shell.page("data"), label="Choose data and design")
        return None
    if study.design.after is not None:
        st.info(NO_FOREST, icon=":material/info:")
        st.page_link(shell.page("groups"), label="Estimate slopes, under Your own groups")
        return None
    fields = RequestFields(workspace, "forest ")
    button, folded = st.columns([1.1, 4])
    with folded.expander("Forest options", icon=":material/settings:"):
        st.caption(
            "The seed, kernel, order, confidence level and any bandwidth of your own come from "
            "*Data and design*."
        )
        fields.stepper("n_trees", "Trees", rd.ForestOptions().n_trees, 50, 5_000, step=50)
        for (name, label), usual in zip(
            _TYPED.items(), ("A third, and at least 5", "10"), strict=True
        ):
            fields.text(name, label, placeholder=usual)
        fields.select("variance", "Standard errors", _VARIANCES)
    with button:
        asked = shell.study_button(BUTTON, type="primary", width="stretch")
    try:
        options = forest_options(workspace)
    except rd.RDExploreError as error:
        shell.show_error(error)
        return None
    first = workspace.first_time("forest page", ForestRequest.basis_of(study))
    if asked or (first and study.design.features and not workspace.current("forest")):
        start_forest(workspace)
        st.rerun()
    return options


def unit_form(result: StudyResult) -> pd.DataFrame:
    """Ask for one row of features, most important first, starting from typical values."""
    fit = result.value
    unit = {}
    names = fit.feature_importance()["feature"].tolist()
    columns = st.columns(3)
    folded = (
        st.expander("Less important features").columns(3) if names[_FEATURES_SHOWN:] else columns
    )
    for position, name in enumerate(names):
        with (columns if position < _FEATURES_SHOWN else folded)[position % 3]:
            feature, column = fit.numbers.sample.feature_named(name)
            key = f"unit {hash(result.request)} {position}"
            unit[name] = _feature_input(feature, column, result.dataset.table.notation, key)
    return pd.DataFrame([{name: _read(result, name, given) for name, given in unit.items()}])


def _read(result: StudyResult, name: str, given: Any) -> Any:
    """Call it after all boxes are drawn, so that a mistyped one does not hide the rest."""
    kind = result.value.numbers.sample.feature_named(name)[0].kind
    table = result.dataset.table
    if kind in ("category", "boolean"):
        return given
    return table.notation.point(given, f"'{name}'", table.data[name]) if given else None


def _feature_input(feature: Feature, column: FeatureColumn, notation: Notation, key: str) -> Any:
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
            label, choices, commonest, format_func=lambda choice: words.get(choice, choice), **kept
        )
    if not len(values):
        return st.text_input(label, placeholder="Missing", **kept).strip()
    low, middle, high = (
        feature.value_text(value)
        if feature.kind == "date"
        else notation.text(float(f"{value:.6g}"))
        for value in np.quantile(values, [0, 0.5, 1], method="lower")
    )
    span = f"The data runs from {low} to {high}; beyond that the forest is flat."
    return st.text_input(label, middle, placeholder="Missing", help=span, **kept).strip()


def show_prediction(fit: "ForestFit", unit: pd.DataFrame) -> None:
    from rdexplore.api.fit import unfamiliar_warnings
    from rdexplore.results.numbers import NewRows

    sample = fit.numbers.sample
    new = NewRows.of(unit, sample, range(len(sample.features)))
    effect_views.prediction_card(fit.numbers.predict(new).iloc[0], fit.options.confidence)
    shell.show_warnings(unfamiliar_warnings(new, sample))
