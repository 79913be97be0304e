"""Each page's URL works as the very first request that a server gets."""

import sys

import pytest
from helpers import slow_but_the_first

from rdexplore.dashboard.shell import PAGES

from .driver import PATIENCE, Visitor, serve

pytestmark = pytest.mark.slow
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


@pytest.mark.parametrize("name", slow_but_the_first(TITLES, in_ci=2))
def test_a_page_opens_by_its_url_on_a_cold_server(browser, name):
    with serve(command=STREAMLIT_RUN) as url:
        visitor = Visitor(browser, url)
        for _cold_then_warm in range(2):
            visitor.open(name).see("For whom" if name == "data" else TITLES[name])
            visitor.assert_sound()
        links = visitor.page.get_by_test_id("stSidebarNav").get_by_role("link").all_inner_texts()
        assert [link.split("\n")[-1] for link in links] == list(PAGES)
        visitor.context.close()


def test_the_first_answer_ever_does_not_wait_for_the_compiler(browser, tmp_path):
    with serve(NUMBA_CACHE_DIR=str(tmp_path)) as url:
        visitor = Visitor(browser, url).open()
        visitor.main.locator(".js-plotly-plot").wait_for(state="attached")
        assert not visitor.main.locator(".js-plotly-plot").is_visible()
        visitor.press("Use this sample")
        visitor.main.get_by_role("button", name="Find the groups").click()
        visitor.see("allowing for the search").see("A second search is on its way")
        visitor.see("Compiling the engine").click_node(0)
        visitor.see("Jump before bias correction: 0.444")
        assert list(tmp_path.rglob("tree.*.ready")) == []
        visitor.see("Honest tree: p", patience=5 * PATIENCE).see("allowing for the search")
        assert len(list(tmp_path.rglob("tree.*.ready"))) == 1
        visitor.assert_sound()
        visitor.context.close()
