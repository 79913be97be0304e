"""A real dashboard server on this machine, and a visitor in Chromium."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from playwright.sync_api import expect

from rdexplore.dashboard.shell import PAGES

ROOT = Path(__file__).parents[2]
PATIENCE = 120_000  # milliseconds; a first fit may have to compile the engine
QUIET_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
# Fill in a function that is handed the reading of each message, and calls it later.
HELD_MESSAGES = """const hold = %s;
const listen = WebSocket.prototype.addEventListener;
WebSocket.prototype.addEventListener = function (kind, listener, ...rest) {
    const late = event => hold(() => listener(event));
    listen.call(this, kind, kind === 'message' ? late : listener, ...rest);
};"""


def find_chromium(playwright):
    names = (
        os.environ.get("RDEXPLORE_CHROMIUM", ""),
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    found = next(filter(None, map(shutil.which, names)), None)
    bundled = playwright.chromium.executable_path
    return found or (bundled if Path(bundled).exists() else None)


@contextlib.contextmanager
def serve(*arguments, command=None, folder=ROOT, **variables):
    """Yield the URL of a newly started server."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    launcher = [sys.executable, "-m", "rdexplore", *map(str, arguments), "--no-browser", "--port"]
    url = f"http://127.0.0.1:{port}"
    base = "".join(f"/{each}" for name, each in variables.items() if "BASE_URL" in name)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with tempfile.TemporaryFile("w+") as log:
        server = subprocess.Popen(
            [*(command or launcher), str(port)],
            cwd=folder,
            env=os.environ | variables,
            stdout=log,
            stderr=log,
        )
        try:
            for _ in range(1200):
                with contextlib.suppress(OSError):
                    direct.open(f"{url}{base}/_stcore/health", timeout=5).close()
                    break
                if server.poll() is not None:
                    break
                time.sleep(0.05)
            yield url
        finally:
            server.kill()
            server.wait()
            log.seek(0)
            output = log.read()
            # Also when the visit failed, since the server's error is then the likely cause.
            assert "Traceback" not in output, output


class Visitor:
    def __init__(self, browser, url, lag=0, **context):
        """With a `lag`, the server's messages arrive so many milliseconds late."""
        self.context = browser.new_context(**{"viewport": {"width": 1366, "height": 768}} | context)
        self.context.set_default_timeout(PATIENCE)
        self.lag = lag
        if lag:
            self.context.add_init_script(HELD_MESSAGES % f"read => setTimeout(read, {lag})")
        self.page, self.url, self.requests = self.context.new_page(), url, []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.script_errors = []
        self.page.on("pageerror", lambda error: self.script_errors.append(error.message))
        self.main = self.page.get_by_test_id("stMain")

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        self.main.locator("h1").wait_for()
        return self.settle()

    def settle(self):
        """Wait until the page has been still for a moment, with no job running."""
        self.page.wait_for_function(
            """([start, lag]) => {
                const app = document.querySelector('[data-testid=stApp]');
                const running = app?.dataset.testScriptState !== 'notRunning';
                // A fold jolts the page as it finishes opening, which closes any open list.
                const folding = [...document.querySelectorAll('details')].some(
                    each => each.getAnimations().length);
                const busy = running || folding || document.querySelector(
                    '[data-testid=stProgress], [data-testid=stSkeleton], [data-stale=true], ' +
                    '.working');
                if (busy || window.settling !== start) {
                    window.settling = start;
                    window.stillSince = Date.now();
                }
                return Date.now() - window.stillSince > 400 + lag;
            }""",
            arg=[time.time(), self.lag],
            polling=50,
        )
        return self

    def see(self, text, patience=PATIENCE):
        expect(self.main).to_contain_text(text, timeout=patience)
        return self

    def press(self, name, position=0):
        named = re.compile(rf"(^|\W){re.escape(name)}")
        buttons = self.main.get_by_role("button", name=named).and_(self.main.locator("[kind]"))
        buttons.filter(visible=True).nth(position).click()
        return self.settle()

    def go(self, title):
        """By the sidebar, and then by the links beside the heading."""
        for section, pages in PAGES.items():
            titles = [each for each, _ in pages.values()]
            if title in titles:
                self.page.get_by_test_id("stSidebarNav").get_by_text(section, exact=True).click()
                if title != titles[0]:
                    self.settle().main.get_by_role("link", name=title).first.click()
                return self.settle()
        raise KeyError(title)

    def switch(self, label):
        self.main.get_by_text(re.compile(rf"^{re.escape(label)}( \(leads\))?$")).click()
        return self.settle()

    def choose(self, label, *options):
        box = self.main.get_by_role("combobox", name=label).first
        for option in options:
            box.scroll_into_view_if_needed()  # apart from the click: scrolling closes the list
            box.click()
            box.fill(option)
            self.page.get_by_role("option").filter(has_text=option).filter(
                has_not_text="Select "
            ).first.click()
            box.press("Tab")
            self.settle()
        return self

    def type(self, label, text):
        field = self.main.locator("input").and_(self.main.get_by_label(label, exact=True))
        field.fill(str(text))
        field.press("Enter")
        return self.settle()

    def unfold(self, text):
        self.main.locator("summary").filter(has_text=text).click()
        return self.settle()

    def upload(self, path):
        self.main.locator("input[type=file]").set_input_files(path)
        self.see(Path(path).name)
        self.see("Change data")
        return self.settle()

    def download(self, name, folder):
        with self.page.expect_download() as waiting:
            self.main.get_by_role("button", name=name).click()
        path = Path(folder, waiting.value.suggested_filename)
        waiting.value.save_as(path)
        return path

    def zip(self, folder):
        self.press("Everything for a paper")
        return self.download("Ready: save", folder)

    def click_node(self, node):
        self.click_mark(self.main.locator(".barlayer .point path").filter(visible=True).nth(node))

    def click_mark(self, box):
        box.scroll_into_view_if_needed()
        place = box.bounding_box()
        middle = place["x"] + place["width"] / 2, place["y"] + place["height"] / 2
        self.page.mouse.move(*middle, steps=3)
        self.page.wait_for_timeout(250)  # Plotly clicks what it last hovered, and hovers lazily
        self.main.locator(".hoverlayer .hovertext").wait_for()
        self.page.mouse.click(*middle)

    def assert_sound(self):
        """No exception on the page, and no request to anywhere but the server."""
        assert self.page.get_by_test_id("stException").count() == 0
        text = self.page.locator("body").inner_text()
        assert "Something went wrong" not in text
        assert "Page not found" not in text
        assert self.script_errors == []
        assert [
            url for url in self.requests if not url.startswith((self.url, "data:", "blob:"))
        ] == []
