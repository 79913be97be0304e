"""A tab's way to its browser's workspace, and the clearing of that."""

import functools
import gc
import os
from collections.abc import Iterable
from pathlib import Path

import streamlit as st

from rdexplore.dashboard import cookie
from rdexplore.dashboard.launcher import FILE_VARIABLE, drop_earlier_pages
from rdexplore.dashboard.races import of_this_page
from rdexplore.dashboard.state.tab import Tab
from rdexplore.dashboard.state.visits import VISITS
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.reading.source import read_bytes

WATCH_SECONDS = 20


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        secret, found = VISITS.find(cookie.offered())
        st.session_state["secret"] = secret
        st.session_state["workspace"] = found or Workspace()
        if found is None:
            _open_the_servers_file(st.session_state["workspace"])
    current: Workspace = st.session_state["workspace"]
    return current


def tab() -> Tab:
    current = workspace()
    known = st.session_state.get("tab")
    if known is None or known.workspace is not current:
        st.session_state["tab"] = Tab(current, known.screen + 1 if known else 0)
    own: Tab = st.session_state["tab"]
    return own


def remember(pages: Iterable[str]) -> None:
    """Give the browser this visit's secret, unless it holds that of another, which then opens."""
    held = cookie.reported()
    own = st.session_state["secret"]
    found = VISITS.find([held])[1] if held and held != own else None
    if found and VISITS.find([own])[1]:  # a visit too large to be kept has only this tab
        # The form's widgets must not carry this tab's empty values over.
        found.form_version = max(found.form_version, workspace().form_version) + 1
        st.session_state["secret"] = held
        st.session_state["workspace"] = found
        st.rerun()
    cookie.store(own, pages)


def _open_the_servers_file(current: Workspace) -> None:
    if path := os.environ.get(FILE_VARIABLE):
        current.start_from(_with_file(path))
        st.session_state["opens on a result"] = bool(current.history.fits)


@functools.cache
def _with_file(path: str) -> Workspace:
    """Read once, for everyone."""
    template = Workspace()
    template.open(Path(path).name, read_bytes(path))
    return template


def start_over(current: Workspace) -> None:
    tab().do(current.clear)
    _open_the_servers_file(current)


def watch(current: Workspace) -> None:
    """A tab holds on to what it last drew, so it draws again once the workspace was cleared."""
    if st.session_state.setdefault("clearings", current.clearings) != current.clearings:
        st.session_state["clearings"] = current.clearings
        st.session_state["to be freed"] = 2
        drop_earlier_pages()
        if current.evicted:
            _open_the_servers_file(current)
    st.fragment(of_this_page(_look), run_every=WATCH_SECONDS)(current)


def _look(current: Workspace) -> None:
    VISITS.still_open(st.session_state["secret"])
    if st.session_state["clearings"] != current.clearings:
        st.rerun()
    if st.session_state.get("to be freed"):  # now, and again once the old page is let go of
        st.session_state["to be freed"] -= 1
        gc.collect()
