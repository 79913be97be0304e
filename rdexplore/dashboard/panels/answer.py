"""The parts of an answer that the result pages share."""

import dataclasses
from typing import TYPE_CHECKING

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
    from rdexplore.results.scan import Scan
    from rdexplore.results.tree_fit import TreeFit


def show_scan(fields: Fields, scan: "Scan") -> None:
    from rdexplore.reports.tables import readable_scan
    from rdexplore.results.scan import SCAN_KEY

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
    st.dataframe(readable_scan(scan), hide_index=True, alt="The scan, feature by feature")
    st.caption(SCAN_KEY)


def show_splits(fit: "TreeFit") -> None:
    from rdexplore.reports.tables import readable_splits

    st.dataframe(readable_splits(fit), hide_index=True, alt="Each split's held-out difference")


def offers_denoising(workspace: Workspace, result: Result) -> bool:
    """Says what noise removal would gain. True once the visitor has asked for it."""
    from rdexplore.results.wording import WORTH_DENOISING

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
    from rdexplore.reports.short_answers import short_answers

    job = checks_job(result)
    checks, unchecked = (
        workspace.derived(job, result),
        "Checking…" if job in workspace.jobs else "Not run",
    )
    answers = workspace.remember(
        f"answers {job}",
        (result.key, id(checks), unchecked),
        lambda: short_answers(result.value, checks, unchecked),
    )
    for column, each in zip(st.container(key="answers").columns(4), answers, strict=True):
        with column.container(border=True, height="stretch", gap=None):
            flagged = each is answers[-1] and each.headline[0].isdigit()
            st.metric(each.question, f":orange[{each.headline}]" if flagged else each.headline)
            st.markdown(f":small[{for_markdown(each.support)}]" if each.support else "")
            if each is answers[-1] and each.headline != "No flag":
                workspace.choices["checks which"] = result.value.kind
                st.page_link(shell.page("checks"), label="See the checks")


def show_other_outcomes(fields: Fields, result: Result) -> None:
    """The choice becomes part of the result, and so of its report, script and saved file."""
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
        if names != fit.other_outcome_names:
            with st.spinner("Estimating"):
                fit = fit.with_outcomes(data, names)
            workspace.results[fit.kind] = dataclasses.replace(result, value=fit)
            for name in names:
                workspace.note_tried(result, ("outcome", name))
    if fit.other_outcome_names:
        st.dataframe(fit.outcomes_table(), hide_index=True, alt="Each outcome's effect by group")
        st.caption(
            "Standard errors in brackets. No p-value is adjusted for the number of outcomes."
        )
