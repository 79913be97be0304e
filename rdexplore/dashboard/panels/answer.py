"""The parts of an answer that the result pages share."""

import dataclasses
from typing import TYPE_CHECKING

import pandas as pd
import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.records import Result
from rdexplore.dashboard.state.workspace import Workspace, checks_job

if TYPE_CHECKING:
    from rdexplore.api.all_rows import Scan
    from rdexplore.api.forest import ForestFit
    from rdexplore.api.tree import TreeFit


def show_scan(fields: Fields, scan: "Scan") -> None:
    from rdexplore.wording.scan import SCAN_KEY
    from rdexplore.wording.tables import readable_scan

    table = scan.tidy()
    left, right = st.columns(2, gap="medium")
    with left:
        views.chart(rd.figures.scan_plot(scan), "Each feature's strongest split")
    tested = list(table.loc[table["untested"] == "", "feature"])
    if tested:
        with right:
            many = scan.cuts()["feature"].value_counts()
            feature = fields.select(
                "scanned", "Every cut of", sorted(tested, key=lambda name: many[name] == 1)
            )
            views.chart(rd.figures.scan_cuts_plot(scan, feature), "The difference at every cut")
    st.dataframe(readable_scan(scan.numbers), hide_index=True, alt="The scan, feature by feature")
    st.caption(SCAN_KEY)


def show_splits(fit: "TreeFit") -> None:
    from rdexplore.wording.tables import readable_splits

    table = readable_splits(fit.numbers.split_rows, fit.options.confidence)
    st.dataframe(table, hide_index=True, alt="Each split's held-out difference")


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

    gain = result.value.denoising_gain() or 0.0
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


def show_short_answers(workspace: Workspace, result: Result) -> None:
    from rdexplore.wording.cards import cards

    job = checks_job(result)
    checks, unchecked = (
        workspace.derived(job, result),
        "Checking…" if job in workspace.jobs else "Not run",
    )
    answers = workspace.remember(
        f"answers {job}",
        (result.key, id(checks), unchecked),
        lambda: cards(result.value.findings, checks.findings if checks else None, unchecked),
    )
    for column, each in zip(st.container(key="answers").columns(4), answers, strict=True):
        with column.container(border=True, height="stretch", gap=None):
            st.metric(
                each.question, f":orange[{each.headline}]" if each.alarming else each.headline
            )
            st.markdown(f":small[{for_markdown(each.support)}]" if each.support else "")
            if each is answers[-1]:
                workspace.choices["checks which"] = result.kind
                st.page_link(shell.page("checks"), label="See the checks")


def show_other_outcomes(fields: Fields, result: Result) -> None:
    """The choice becomes part of the result, and so of its report, script and saved file."""
    from rdexplore.api.fit import other_outcome_names
    from rdexplore.wording.tables import outcomes_key

    workspace, fit, dataset = fields.workspace, result.value, result.dataset
    assert dataset is not None
    data = dataset.table.data
    offered = {
        name: label
        for name, label in column_labels(data).items()
        if name not in fit.design.columns
        and name not in getattr(fit, "by", ())
        and data[name].dtype.kind in "biuf"
    }
    if not offered and fit.outcomes is None:
        return
    st.subheader("Other outcomes, for the same groups", anchor=False)
    if dataset.file.kind != "analysis":
        names = fields.several("outcomes", "Other outcomes", offered, placeholder="Choose columns")
        if names != other_outcome_names(fit):
            with st.spinner("Estimating"):
                fit = fit.with_outcomes(data, names)
            workspace.results[result.kind] = dataclasses.replace(result, value=fit)
            for name in names:
                workspace.note_tried(result, ("outcome", name))
    if other_outcome_names(fit):
        st.dataframe(fit.outcomes_table(), hide_index=True, alt="Each outcome's effect by group")
        st.caption(for_markdown(outcomes_key(fit.findings.outcomes)))
