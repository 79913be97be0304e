"""What docs/classroom.md promises of a server."""

import contextlib
import re
import shutil
import socket
import subprocess
import time

import pytest
from playwright.sync_api import expect

from .driver import ROOT, Visitor, serve

pytestmark = pytest.mark.slow

(LOCATION,) = re.findall(
    r"```nginx\n(.*?)```", (ROOT / "docs/classroom.md").read_text("utf-8"), re.S
)
REFUSE_OUR_COOKIE = """const own = Object.getOwnPropertyDescriptor(Document.prototype, 'cookie');
Object.defineProperty(document, 'cookie', {
    get: () => own.get.call(document),
    set: text => text.startsWith('rdexplore') || own.set.call(document, text),
});"""


@contextlib.contextmanager
def nginx(folder, locations):
    program = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
    if program is None:
        pytest.skip("nginx is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log {folder}/log; events {{}}"
        f"http {{ access_log off; {paths} server {{ listen 127.0.0.1:{port}; {locations} }} }}"
    )
    proxy = subprocess.Popen([program, "-e", folder / "log", "-c", folder / "nginx.conf"])
    try:
        while not (folder / "pid").exists():
            assert proxy.poll() is None
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}"
    finally:
        proxy.kill()
        proxy.wait()


@pytest.mark.release
def test_two_apps_behind_one_proxy_keep_their_own_work(browser, data, tmp_path):
    with contextlib.ExitStack() as stack:
        locations = ""
        for path in ("rd", "other"):
            inner = stack.enter_context(serve(STREAMLIT_SERVER_BASE_URL_PATH=path))
            locations += LOCATION.replace("/rd/", f"/{path}/").replace(
                "http://127.0.0.1:8501", inner
            )
        visitor = Visitor(browser, stack.enter_context(nginx(tmp_path, locations)))
        for path in ("rd", "other"):
            data.to_csv(tmp_path / f"{path}.csv", index=False)
            visitor.open(f"{path}/").upload(tmp_path / f"{path}.csv")
        for path in ("rd", "other"):
            visitor.open(f"{path}/tree")
            expect(visitor.page.get_by_test_id("stSidebar")).to_contain_text(f"{path}.csv")
        visitor.assert_sound()
        visitor.context.close()


def passing_cookies(server, cookies):
    location = LOCATION.replace("/rd/", "/").replace(
        "}", f'proxy_set_header Cookie "{cookies}"; }}'
    )
    return location.replace("http://127.0.0.1:8501", server)


@pytest.mark.release
def test_the_page_says_when_no_cookie_arrives(browser, server, visitor, tmp_path):
    assert "cookie" not in visitor.main.inner_text()
    with nginx(tmp_path, passing_cookies(server, "")) as url:
        stripped = Visitor(browser, url)
        for _first_then_reloaded in range(2):
            stripped.open().see("cookies do not reach the server")
        stripped.press("Use this sample").see("Change data")
        stripped.context.close()


@pytest.mark.release
def test_work_outlasts_a_reload_where_a_proxy_drops_only_our_cookie(
    browser, server, data, tmp_path
):
    data.to_csv(tmp_path / "mine.csv", index=False)
    location = passing_cookies(server, "_streamlit_xsrf=$cookie__streamlit_xsrf")
    with nginx(tmp_path, location) as url:
        visitor = Visitor(browser, url).open().upload(tmp_path / "mine.csv")
        visitor.choose("Outcome", "y").choose("Running variable", "x").type("Cutoff", 0)
        visitor.press("Find the groups").see("95% interval")
        for path in ("tree", "leaves", "tree"):
            visitor.open(path).see("mine.csv. Sharp RD: effect on y")
        visitor.open().see("Change data").settle()
        expect(visitor.main.get_by_label("Cutoff", exact=True).last).to_have_value("0")
        assert "cookie" not in visitor.main.inner_text()
        visitor.assert_sound()
        stranger = Visitor(browser, url).open("tree").see("Once a tree is fitted")
        stranger.context.close()
        visitor.context.close()


def test_the_page_warns_before_any_reload_if_the_browser_refuses_our_cookie(browser, server):
    visitor = Visitor(browser, server)
    visitor.context.add_init_script(REFUSE_OUR_COOKIE)
    visitor.open().see("a reload will lose your work")
    visitor.press("Use this sample").go("Result").see("a reload will lose your work")
    assert "403" not in visitor.main.inner_text()
    visitor.context.close()


@pytest.mark.release
def test_two_tabs_that_open_together_share_their_work(browser, server):
    first = Visitor(browser, server)
    first.page.goto(f"{server}/_stcore/health")
    first.page.evaluate("url => { open(url); open(url) }", server)
    while len(first.context.pages) < 3:
        first.page.wait_for_timeout(50)
    tabs = first.context.pages[1:]
    for tab in tabs:
        tab.get_by_role("button", name="Use this sample").first.wait_for()
    first.page.wait_for_timeout(2_500)  # the second in which a tab looks for the other's cookie
    for tab, sample, title in ((tabs[0], 3, "Senate"), (tabs[1], 4, "Austrian")):
        tab.get_by_role("button", name="Use this sample").nth(sample).click()
        expect(tab.get_by_test_id("stSidebar")).to_contain_text(title)
        expect(first.open().page.get_by_test_id("stSidebar")).to_contain_text(title)
    first.context.close()


def test_uploads_and_downloads_do_not_outlast_starting_over(visitor, data, tmp_path):
    data.to_csv(tmp_path / "private.csv", index=False)
    visitor.upload(tmp_path / "private.csv").choose("Outcome", "y").choose("Running variable", "x")
    ask = visitor.context.request.get
    held = ask(f"{visitor.url}/_stcore/metrics").text()
    assert "st_session_state" in held
    assert "UploadedFileManager" not in held
    visitor.type("Cutoff", 0).press("Find the groups").go("Export")

    def kept_download():
        with visitor.page.expect_download() as waiting:
            visitor.main.get_by_role("button", name="Rows (CSV)").click()
        return ask(waiting.value.url).ok and waiting.value.url

    # A page that is still drawing lets go of a download by itself.
    url = next(filter(None, (kept_download() for _ in range(20))))
    visitor.page.get_by_role("button", name="Start over").click()
    visitor.page.get_by_role("button", name="Clear everything").click()
    visitor.see("Once a tree is fitted").settle()
    assert ask(url).status == 404


def test_the_upload_limit_can_be_lowered(browser):
    with serve(STREAMLIT_SERVER_MAX_UPLOAD_SIZE="3") as url:
        visitor = Visitor(browser, url).open().see("3MB per file")
        visitor.context.close()
