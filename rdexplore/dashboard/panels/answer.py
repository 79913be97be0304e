"""The parts of an answer that the result pages share."""

import dataclasses
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.records import Result
from rdexplore.dashboard.state.trees import Trees
from rdexplore.dashboard.state.workspace import Workspace, checks_job

if TYPE_CHECKING:
    from rdexplore.analysis.whole import Analysis
    from rdexplore.api.forest import ForestFit
    from rdexplore.wording.result import Wording


def _on_show(result: Result) -> Result:
    return result.shown if isinstance(result, Trees) else result


def show_prediction(fit: "ForestFit", unit: pd.DataFrame) -> None:
    from rdexplore.api.fit import unfamiliar_warnings
    from rdexplore.results.kinds.numbers import NewRows

    sample = fit.numbers.sample
    new = NewRows.of(unit, sample, range(len(sample.features)))
    views.prediction_card(fit.numbers.predict(new).iloc[0], fit.options.confidence)
    shell.show_warnings(unfamiliar_warnings(new, sample))


def offers_denoising(workspace: Workspace, result: Result) -> bool:
    """Says what noise removal would gain. True once the visitor has asked for it."""
    from rdexplore.wording.summary import WORTH_DENOISING

    gain = _on_show(result).value.denoising_gain() or 0.0
    if gain < WORTH_DENOISING or not workspace.is_current(result, workspace.options_like(result)):
        return False
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            "The features predict part of the outcome. Taking that noise out would make the "
            f"intervals about **{gain:.0%} narrower**."
        )
        asked = st.button("Remove the noise", icon=":material/compress:")
    if asked:
        workspace.change_options(denoise=True)
    return asked


def checked_analysis(workspace: Workspace, trees: Trees) -> "Analysis":
    """With the checks of the tree on show if they are done, and without them until then."""
    checks = workspace.derived(checks_job(trees.shown), trees.shown)
    return trees.on_screen.with_checks(checks or False)


def show_short_answers(workspace: Workspace, result: Result, wording: "Wording") -> None:
    job = checks_job(result)
    checks = workspace.derived(job, result)
    unchecked = "Checking…" if job in workspace.jobs else "Not run"
    answers = wording.cards(checks.in_sum if checks else None, unchecked)
    for column, each in zip(st.container(key="answers").columns(4), answers, strict=True):
        with column.container(border=True, height="stretch", gap=None):
            st.metric(each.question, f":red[{each.headline}]" if each.alarming else each.headline)
            st.markdown(f":small[{for_markdown(each.support)}]" if each.support else "")
            if each is answers[-1]:
                workspace.choices["checks which"] = result.kind.removeprefix("scan_")
                st.page_link(shell.page("checks"), label="See the checks")


def show_other_outcomes(fields: Fields, result: Result) -> None:
    """The choice becomes part of the result, and so of its report, script and saved file."""
    from rdexplore.wording.tables import outcomes_key

    workspace, fit, dataset = fields.workspace, _on_show(result).value, result.dataset
    assert dataset is not None
    data = dataset.table.data
    offered = {
        name: label
        for name, label in column_labels(data).items()
        if name not in fit.design.columns
        and name not in {each.name for each in fit.numbers.traits}
        and data[name].dtype.kind in "biuf"
    }
    if (not offered or dataset.file.kind == "analysis") and fit.outcomes is None:
        return
    if not (box := fields.fold("more", "Other outcomes, for the same groups", "add_chart")).open:
        return
    with box:
        if dataset.file.kind != "analysis":
            names = fields.several(
                "outcomes", "Other outcomes", offered, placeholder="Choose columns"
            )
            if names != fit.findings.other_outcomes:
                with st.spinner("Estimating"):
                    fit = _add_outcomes(workspace, result, names)
        if fit.findings.other_outcomes:
            views.table(fit.outcomes_table(), "Each outcome's effect by group")
            st.caption(for_markdown(outcomes_key(fit.findings.outcomes)))


def _add_outcomes(workspace: Workspace, result: Result, names: list[str]) -> Any:
    assert result.dataset is not None
    both = result.value.with_outcomes(result.dataset.table.data, names)
    workspace.results[result.kind] = changed = dataclasses.replace(result, value=both)
    for name in names:
        workspace.note_tried(result, ("outcome", name))
    return _on_show(changed).value
