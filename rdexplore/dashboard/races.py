"""Mend three races of Streamlit's, which a busy server or browser meets when a page polls."""

import functools
from dataclasses import replace

from streamlit.runtime.app_session import AppSession
from streamlit.runtime.scriptrunner import RerunData, ScriptRunner

_run_script = ScriptRunner._run_script
_clear_queue = AppSession._clear_queue


@functools.cache
def make_polls_safe() -> None:
    ScriptRunner._run_script = _run_what_was_meant  # type: ignore[method-assign]
    AppSession._clear_queue = _keep_unsent_parts  # type: ignore[method-assign]


def _run_what_was_meant(self: ScriptRunner, rerun_data: RerunData) -> None:
    if rerun_data.fragment_id_queue:
        # A poll that crosses a change of page names the old one, which would wipe the new one.
        page = self._pages_manager.current_page_script_hash
        rerun_data = replace(rerun_data, page_script_hash=page)
        if _has_a_press_of_the_page(self, rerun_data):
            rerun_data = replace(rerun_data, fragment_id_queue=[])
    _run_script(self, rerun_data)


def _has_a_press_of_the_page(runner: ScriptRunner, request: RerunData) -> bool:
    """A browser sends what happens at once as one request, under the name of any fragment in it."""
    known = runner._session_state._state._new_widget_state.widget_metadata
    widgets = request.widget_states.widgets if request.widget_states else ()
    pressed = (known.get(widget.id) for widget in widgets if widget.trigger_value)
    return any(button and button.fragment_id is None for button in pressed)


def _keep_unsent_parts(self: AppSession, fragment_ids_this_run: list[str] | None = None) -> None:
    """A poll would drop its part of a page that is not yet sent, and the hole blanks the page."""
    _clear_queue(self, [] if fragment_ids_this_run else None)
