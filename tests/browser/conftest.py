import pytest
from playwright.sync_api import sync_playwright

from .driver import QUIET_FLAGS, Visitor, find_chromium, serve


@pytest.fixture(scope="module")
def browser():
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
