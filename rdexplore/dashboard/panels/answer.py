"""The parts of an answer that the result pages share."""

from typing import TYPE_CHECKING

import streamlit as st

from rdexplore.base.text import for_markdown, listed
from rdexplore.base.thresholds import WORTH_DENOISING
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms.binding import Binding
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.forms.source_panel import column_labels
from rdexplore.dashboard.panels import on_show, views
from rdexplore.dashboard.state.requests import ChecksRequest
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.trees import Trees
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.errors import RDExploreError

if TYPE_CHECKING:
    from rdexplore.analysis.whole import Analysis
    from rdexplore.wording.result import Wording


def offers_denoising(workspace: Workspace, result: StudyResult) -> bool:
    """Say what noise removal would gain. Return True once the visitor has turned it on or off."""
    fit = result.shown.value
    if not result.belongs_to(workspace.study):
        return False
    removed = fit.options.denoise
    if not removed and workspace.is_following_up(ChecksRequest, result.shown):
        return False
    gain = 0.0 if removed else fit.denoising_gain() or 0.0
    if removed:
        text = "Noise that the features predict was taken out."
        label = "Put the noise back"
    elif gain >= WORTH_DENOISING:
        text = (
            "The features predict part of the outcome. Taking that noise out would make the "
            f"intervals about **{gain:.0%} narrower**."
        )
        label = "Remove the noise"
    else:
        return False
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(text)
        asked = shell.study_button(label, icon=":material/compress:")
    if asked:
        visitor.tab().do(workspace.edit, {"denoise": not removed})
    return asked


def show_work_left_behind(workspace: Workspace, trees: Trees) -> None:
    """What was done by hand to the trees before these, or was lost by a change to these."""
    if lost := trees.lost_outcomes:
        shell.show_warnings(
            [
                f"The saved file lacks the values of {listed(lost)}, so the changed tree has no "
                "other outcomes. Undo the change to see them again."
            ]
        )
    before = workspace.history.before(trees)
    scan_tree = (
        before and before.dataset.reading == trees.dataset.reading and before.value.scan_tree
    )
    if (
        before
        and scan_tree
        and scan_tree.numbers.changed_by_hand
        and trees.belongs_to(workspace.study)
    ):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(
                "Your splits by hand stay with the study before this one.", icon=":material/info:"
            )
            on_show.offer_to_go_back(workspace, before.study)


def checked_analysis(workspace: Workspace, trees: Trees) -> "Analysis":
    """Add the checks of the tree on show, once they are done."""
    checks = workspace.follow_up(ChecksRequest, trees.shown)
    return trees.on_screen.with_checks(checks or False)


def show_short_answers(workspace: Workspace, result: StudyResult, wording: "Wording") -> None:
    checks = workspace.follow_up(ChecksRequest, result)
    unchecked = "Checking…" if workspace.is_following_up(ChecksRequest, result) else "Not run"
    answers = wording.cards(checks.in_sum if checks else None, unchecked)
    for column, card in zip(st.container(key="answers").columns(4), answers, strict=True):
        with column.container(border=True, height="stretch", gap=None):
            st.metric(card.question, f":red[{card.headline}]" if card.alarming else card.headline)
            st.markdown(f":small[{for_markdown(card.support)}]" if card.support else "")
            if card is answers[-1]:
                st.page_link(shell.page("checks"), label="See the checks")


def show_other_outcomes(fields: Fields, result: StudyResult) -> None:
    """The choice becomes part of the result, and so of its report, script and saved file."""
    workspace = fields.workspace
    fit = result.shown.value
    labels = column_labels(result.dataset.table.data)
    offered = {} if result.saved else {name: labels[name] for name in result.possible_outcomes}
    if not (offered or fit.findings.other_outcomes):
        return
    box = fields.fold("more", "Other outcomes, for the same groups", "add_chart")
    if not box.open:
        return
    with box:
        if offered:
            fit = _with_chosen_outcomes(workspace, result, offered).shown.value
        if fit.findings.other_outcomes:
            views.printed(next(iter(fit.wording.other_tables()), None) or fit.wording.table())


def _with_chosen_outcomes(
    workspace: Workspace, result: StudyResult, offered: dict[str, str]
) -> StudyResult:
    """The box shows the result's own outcomes, and only an edit of it changes them."""
    names = _asked(result, "Other outcomes", result.other_outcomes, offered, "Choose columns")
    chosen = {name: offered[name] for name in names}
    placebos = [name for name in result.placebos if name in chosen]
    if chosen:
        hint = "None: the treatment may change them all"
        placebos = _asked(result, "Placebos among them", placebos, chosen, hint)
    if (names, set(placebos)) != (result.other_outcomes, set(result.placebos)):
        try:
            with st.spinner("Estimating"):
                result = result.with_outcomes(names, placebos)
                workspace.keep_fit(result)
        except RDExploreError as error:
            shell.show_error(error)
    for label in ("Other outcomes", "Placebos among them"):
        st.session_state.pop(_slot(result, label), None)
    return result


def _slot(result: StudyResult, label: str) -> str:
    return f"{label} asked of {hash(result.request)}"


def _asked(
    result: StudyResult, label: str, own: list[str], offered: dict[str, str], empty: str
) -> list[str]:
    slot = _slot(result, label)

    def ask(names: list[str]) -> None:
        st.session_state[slot] = names

    context = result.request, tuple(offered)
    bound = Binding(label.lower(), st.session_state.get(slot, own), ask, context)
    bound.draw(st.multiselect, label, list(offered), bound.value, offered.get, placeholder=empty)
    return bound.value
