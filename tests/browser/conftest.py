import ctypes
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

from .driver import PATIENCE, QUIET_FLAGS, Visitor, find_chromium, serve

expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser():
    if sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
        pytest.skip("Playwright's driver crashes under Wine; .ci/journey.py drives it from outside")
    with sync_playwright() as playwright:
        chromium = find_chromium(playwright)
        if chromium is None:
            pytest.skip(
                "Chromium is not installed: run `playwright install chromium`, or set "
                "RDEXPLORE_CHROMIUM"
            )
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_FLAGS)


@pytest.fixture(scope="module")
def server(browser):
    with serve() as url:
        yield url


@pytest.fixture
def visitor(browser, server):
    visitor = Visitor(browser, server).open()
    yield visitor
    visitor.assert_sound()
    visitor.context.close()
