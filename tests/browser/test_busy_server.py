"""A server that is too busy to send its messages at once, or to make a file in time."""

import sys
import zipfile

import pytest

from .driver import HELD_MESSAGES, Visitor, serve

pytestmark = pytest.mark.slow

# Load delays messages, so that polls arrive between a page's drawing and its sending.
LATE_MESSAGES = """
import streamlit.runtime.runtime, rdexplore.dashboard.visitor
streamlit.runtime.runtime.MESSAGE_FLUSH_INTERVAL_SECS = 0.5
rdexplore.dashboard.visitor.WATCH_SECONDS = 0.2
"""
# The zip takes as long as a test wants, while the browser's own clock is wound on.
SLOW_ZIP = """
import os, time, rdexplore.reports.folder as folder
def zipped(self, zipped=folder.Folder.zipped):
    while not os.path.exists(os.environ["GO_ON"]):
        time.sleep(0.1)
    return zipped(self)
folder.Folder.zipped = zipped
"""
# A busy browser can send a press in one batch with the cookie's report, under that one's name.
PRESSES_AS_POLLS = """
from streamlit.runtime.app_session import AppSession
def receive(self, state, receive=AppSession._handle_rerun_script_request):
    if any(widget.trigger_value for widget in state.widget_states.widgets):
        state.fragment_id = next(iter(self._fragment_storage._fragments))
    receive(self, state)
AppSession._handle_rerun_script_request = receive
"""
# Threads wait for their turn, so a click finds a poll under way, which the new page overtakes.
SLOW_THREADS = """
import time, streamlit
from streamlit.runtime.scriptrunner import ScriptRunner
def late(act, seconds):
    def wait_and_act(*arguments, **named):
        time.sleep(seconds(*arguments))
        return act(*arguments, **named)
    return wait_and_act
ScriptRunner._run_script = late(
    ScriptRunner._run_script, lambda _, request: 0.6 if request.fragment_id_queue else 0)
streamlit.navigation = late(streamlit.navigation, lambda _: 0.8)
import rdexplore.dashboard.visitor
rdexplore.dashboard.visitor.WATCH_SECONDS = 0.1
"""
# A busy browser reads several messages before it has drawn any of them.
IN_BATCHES = """(() => {
    const waiting = [];
    setInterval(() => waiting.splice(0).forEach(read => read()), 1500);
    return read => waiting.push(read);
})()"""


def serve_after(code, **variables):
    launch = "import runpy; runpy.run_module('rdexplore', run_name='__main__')"
    return serve(
        command=[sys.executable, "-c", code + launch, "--no-browser", "--port"], **variables
    )


def test_refits_and_changes_of_page_never_blank_the_page_or_lose_a_press(browser):
    with serve_after(LATE_MESSAGES + PRESSES_AS_POLLS) as url:
        visitor = Visitor(browser, url)
        faults = []
        visitor.page.on("console", lambda message: faults.append(message.text))
        menu = visitor.page.get_by_test_id("stSidebarNav")
        visitor.page.goto(url)
        visitor.main.get_by_role("button", name="Use this sample").nth(3).click()
        for cutoff in ("0.1", "0.2", "0.3"):
            visitor.main.get_by_role("button", name="Find the groups").click(timeout=30_000)
            visitor.see("How large is the effect?", 30_000)
            for entry, text in (("Is it gradual?", "forest"), ("Data and design", "Cutoff")):
                menu.get_by_text(entry).click(timeout=30_000)
                visitor.see(text, 30_000)
            box = visitor.main.get_by_role("textbox", name="Cutoff")
            box.fill(cutoff)
            box.press("Enter")
        assert [fault for fault in faults if "delta path" in fault] == []
        visitor.assert_sound()


def test_a_click_among_polls_leads_to_its_own_page(browser):
    with serve_after(SLOW_THREADS + PRESSES_AS_POLLS) as url:
        visitor = Visitor(browser, url)
        visitor.page.goto(url)
        visitor.main.get_by_role("button", name="Use this sample").first.click()
        visitor.see("Find the groups", 30_000)
        menu = visitor.page.get_by_test_id("stSidebarNav")
        for entry, text in (("Classroom", "Lessons"), ("Data and design", "Find the groups")):
            visitor.page.wait_for_timeout(1000)  # until the page is drawn, and polls again
            menu.get_by_text(entry).click()
            visitor.see(text, 30_000)
        visitor.assert_sound()


def test_a_poll_of_the_design_page_does_not_wipe_the_result(browser):
    with serve_after(LATE_MESSAGES) as url:
        visitor = Visitor(browser, url)
        visitor.page.add_init_script(HELD_MESSAGES % IN_BATCHES)
        visitor.page.goto(url)
        visitor.main.get_by_role("button", name="Use this sample").nth(3).click()
        for _ in range(2):  # the second time, the result is there at once
            visitor.main.get_by_role("button", name="Find the groups").click(timeout=30_000)
            visitor.see("How large is the effect?", 30_000)
            visitor.page.get_by_test_id("stSidebarNav").get_by_text("Data and design").click()
        visitor.assert_sound()


def test_a_zip_that_outlasts_the_browsers_limit_for_a_download_still_arrives(browser, tmp_path):
    with serve_after(SLOW_ZIP, GO_ON=str(tmp_path / "go on")) as url:
        visitor = Visitor(browser, url)
        visitor.page.clock.install()
        visitor.open().press("Use this sample", 3).press("Find the groups").go("Export")
        visitor.main.get_by_role("button", name="Everything for a paper").click()
        visitor.see("Making the zip")
        visitor.page.clock.fast_forward("05:00")
        visitor.see("Making the zip: Done")
        visitor.page.reload()
        visitor.see("Making the zip: Done")
        (tmp_path / "go on").touch()
        with zipfile.ZipFile(visitor.download("Ready: save", tmp_path)) as archive:
            assert {"section.tex", "analysis_figure1.pdf"} <= set(archive.namelist())
        visitor.assert_sound()
