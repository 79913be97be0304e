"""Each page's URL works as the very first request that a server gets."""

import sys

import pytest

from rdexplore.dashboard.shell import PAGES

from .driver import Visitor, serve

TITLES = {name: title for section in PAGES.values() for name, (title, _) in section.items()}
STREAMLIT_RUN = [
    sys.executable,
    "-m",
    "streamlit",
    "run",
    "app.py",
    "--server.headless=true",
    "--server.port",
]


@pytest.mark.parametrize("name", TITLES)
def test_a_page_opens_by_its_url_on_a_cold_server(browser, name):
    with serve(command=STREAMLIT_RUN) as url:
        visitor = Visitor(browser, url)
        for _cold_then_warm in range(2):
            visitor.open(name).see("For whom" if name == "data" else TITLES[name])
            visitor.assert_sound()
        links = visitor.page.get_by_test_id("stSidebarNav").get_by_role("link").all_inner_texts()
        assert [link.split("\n")[-1] for link in links] == list(PAGES)
        visitor.context.close()
