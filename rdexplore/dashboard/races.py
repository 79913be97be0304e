"""Mend the races of Streamlit's that a busy server or browser meets when a page polls."""

import functools
import threading
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import streamlit as st
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.pages_manager import PagesManager
from streamlit.runtime.scriptrunner import RerunData, ScriptRunner
from streamlit.runtime.scriptrunner_utils.script_requests import ScriptRequestType

_request_rerun = AppSession.request_rerun
_run_script = ScriptRunner._run_script
_clear_queue = AppSession._clear_queue
_turns = WeakKeyDictionary[PagesManager, threading.Lock]()


@functools.cache
def make_polls_safe() -> None:
    AppSession.request_rerun = _request_what_was_meant  # type: ignore[method-assign]
    ScriptRunner._run_script = _run_in_turn  # type: ignore[method-assign]
    AppSession._clear_queue = _keep_unsent_parts  # type: ignore[method-assign]


def of_this_page(draw: Callable[..., None]) -> Callable[..., None]:
    """For a fragment that many pages have. Streamlit tells fragments apart by their names."""

    @functools.wraps(draw)
    def named(*arguments: Any) -> None:
        draw(*arguments)

    named.__qualname__ += f" on {st.session_state['page']}"
    return named


def _request_what_was_meant(self: AppSession, client_state: ClientState | None) -> None:
    if client_state and _has_a_press_of_the_page(self, client_state):
        client_state.fragment_id = ""
    _request_rerun(self, client_state)


def _has_a_press_of_the_page(session: AppSession, request: ClientState) -> bool:
    """A browser sends what happens at once as one request, under the name of any fragment in it."""
    known = session.session_state._new_widget_state.widget_metadata
    widgets = request.widget_states.widgets
    pressed = (known.get(widget.id) for widget in widgets if widget.trigger_value)
    return any(button and button.fragment_id is None for button in pressed)


def _run_in_turn(self: ScriptRunner, rerun_data: RerunData) -> None:
    """A tab's threads share one note of its page, so a poll must not run beside a whole page."""
    pages = self._pages_manager
    with _turns.setdefault(pages, threading.Lock()):
        if self._requests._state == ScriptRequestType.STOP:  # a later request has replaced it
            return
        if rerun_data.fragment_id_queue:
            if _comes_from_this_page(self, rerun_data):
                _run_script(self, rerun_data)
            return
    _run_script(self, rerun_data)


def _comes_from_this_page(runner: ScriptRunner, poll: RerunData) -> bool:
    """A browser that has not yet drawn the new page would wipe it on the answer to a poll."""
    names_it = poll.page_script_hash == runner._pages_manager.current_page_script_hash
    return names_it and any(map(runner._fragment_storage.contains, poll.fragment_id_queue))


def _keep_unsent_parts(self: AppSession, fragment_ids_this_run: list[str] | None = None) -> None:
    """A poll would drop its part of a page that is not yet sent, and the hole blanks the page."""
    _clear_queue(self, [] if fragment_ids_this_run else None)
