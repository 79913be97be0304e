"""What stands between the design form and a fit, and the button that starts one."""

from collections.abc import Sequence

import streamlit as st

from rdexplore.base.text import for_markdown, listed, shorten
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.state import form as forms
from rdexplore.dashboard.state.read_options import phrases
from rdexplore.dashboard.state.study import Setup
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.findings.design_notes import before_fitting
from rdexplore.findings.notes import Note

_NOT_CARRIED = (
    "The last file was read with: {}. That does not suit this file, so it is read without. You can "
    "change that below, under How the file was read."
)


def show_what_was_replaced(workspace: Workspace) -> None:
    before = workspace.replaced
    now = workspace.setup
    assert now is not None
    if now.dataset.not_carried:
        how = "; ".join(now.dataset.not_carried)
        shell.show_warnings([_NOT_CARRIED.format(how)])
    if before is None or (now.carried and before.dataset.file.digest == now.dataset.file.digest):
        return
    name = for_markdown(shorten(before.dataset.file.title, 60))
    if not now.carried and before.filled_from:  # nothing was typed since it was chosen
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if now.carried:
            how = for_markdown("; ".join(phrases(now.dataset.read_options)))
            reading = f" This one is read with: {how}." if how else ""
            st.warning(
                f"The design, with its cutoff, was carried over from the last file, {name}."
                f"{reading} Check that it suits this file.",
                icon=":material/move_down:",
            )
            if shell.study_button("Start a new design"):
                visitor.tab().do(workspace.use, Setup.blank(now.dataset))
                st.rerun()
        else:
            st.info(f"This replaced your design for {name}.", icon=":material/info:")
        if shell.study_button("Undo", icon=":material/undo:"):
            visitor.tab().do(workspace.go_back, before)
            st.rerun()


def show_missing_columns(workspace: Workspace) -> None:
    setup = workspace.setup
    assert setup is not None
    missing = setup.missing_columns
    if not missing:
        return
    names = listed(
        (f"'{shorten(name, 40)}' ({part})" for name, part in missing.items()), most=8, length=70
    )
    them = "them" if len(missing) > 1 else "it"
    with st.container(horizontal=True, vertical_alignment="center"):
        shell.show_error(
            f"The design uses {names}, which this file lacks. Choose again below, or go on "
            f"without {them}."
        )
        if shell.study_button(f"Go on without {them}"):
            visitor.tab().do(workspace.edit, forms.leaving_out(setup.form, missing))
            st.rerun()


def advice(workspace: Workspace) -> Sequence[Note]:
    setup = workspace.setup
    if setup is None or setup.sample is None:
        return ()
    sample = setup.sample
    key = setup.dataset.key, sample.design
    return workspace.remember("advice", key, lambda: before_fitting(sample))


def offer_to_fit(workspace: Workspace, notes: Sequence[Note]) -> None:
    """The button is never disabled, since the click that leaves the last box would be lost."""
    setup = workspace.setup
    remark = st.empty()
    label = "Find the groups"
    assert setup is not None
    if warnings := [note for note in notes if note.severity != "remark"]:
        which = "warnings" if len(warnings) > 1 else "warning"
        remark.caption(f":red[:material/warning:] Read the {which} below first.")
    trees = workspace.current("tree")
    saved = trees is not None and trees.saved
    if saved:
        label = "Fit it afresh"
        if st.button("See the saved result", type="primary", width="stretch"):
            st.switch_page(shell.page("tree"))
    kind = "secondary" if saved else "primary"
    if not shell.study_button(label, type=kind, width="stretch"):
        return
    if setup.study:
        visitor.tab().do(workspace.start_trees, saved)
        st.switch_page(shell.page("tree"))
    wanted = forms.still_to_give(setup.form)
    remedy = f"First give {listed(wanted)}." if wanted else "First mend what the red box says."
    remark.warning(remedy, icon=":material/edit:")
