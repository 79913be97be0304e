"""Time the dashboard in Chromium: python benchmarks/dashboard.py (in a clone, with [test]).

Given a commit, it times only the first answer, by turns with that commit's.
"""

import asyncio
import importlib
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import psutil
import websockets
from playwright.sync_api import sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

import rdexplore as rd
from rdexplore.base.text import number
from rdexplore.dashboard.panels.views import node_labels

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
driver = importlib.import_module("browser.driver")

VISITORS = 30
WAVES = 3
FINISHED = ForwardMsg.FINISHED_SUCCESSFULLY, ForwardMsg.FINISHED_FRAGMENT_RUN_SUCCESSFULLY

# From the click until `selector` shows the text, and the browser has painted it.
STOPWATCH = """([selector, text]) => { window.elapsed = new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`Never saw: ${text}`)), 120000);
    document.addEventListener('pointerup', () => {
        const start = performance.now();
        const look = () => [...document.querySelectorAll(selector)].some(
            each => each.textContent.includes(text) && !each.closest('[data-stale=true]'))
            ? requestAnimationFrame(() => resolve((performance.now() - start) / 1000))
            : requestAnimationFrame(look);
        look();
    }, {once: true, capture: true}); }); }"""
# When a sample's button was painted. The browser then loads Plotly, and answers Playwright late.
FIRST_PAINT = """window.painted = new Promise(resolve => {
    const look = () => document.body?.textContent.includes('Use this sample')
        ? setTimeout(() => resolve(Date.now() / 1000)) : requestAnimationFrame(look);
    requestAnimationFrame(look); })"""


def show(work: str, measured: str) -> None:
    print(f"| {work} | {measured} |", flush=True)


def button(visitor: Any, text: str) -> Any:
    """By text, since a search by role keeps the browser busy while it is being timed."""
    return visitor.main.locator("button:visible", has_text=text).first


def arrive(visitor: Any, url: str) -> float:
    """Open the first page, and say when it was on screen."""
    visitor.page.add_init_script(FIRST_PAINT)
    visitor.page.goto(url)
    return float(visitor.page.evaluate("window.painted"))


def first_page(browser: Any, folder: str) -> None:
    """Beside an app of one button, which is what Streamlit and the browser take by themselves."""
    Path(folder, "bare.py").write_text("import streamlit as st; st.button('Use this sample')")
    flags = "--server.headless=true --server.address=127.0.0.1 --browser.gatherUsageStats=false"
    bare = [sys.executable, "-m", "streamlit", "run", "bare.py", *flags.split(), "--server.port"]

    def seconds(command: list[str] | None) -> float:
        visitor = driver.Visitor(browser, "")
        start = time.time()
        with driver.serve(command=command, folder=folder) as url:
            elapsed = arrive(visitor, url) - start
        visitor.context.close()
        return elapsed

    runs = [(seconds(None), seconds(bare)) for _ in range(5)]
    ours, floor = map(statistics.median, zip(*runs, strict=True))
    measured = f"{ours:.1f} s (a one-button Streamlit app: {floor:.1f} s)"
    show("First page on screen, from the command (median of 5)", measured)


def seconds_to_answer(
    browser: Any, reading: float, cache: str, folder: Path | str = driver.ROOT
) -> tuple[float, float]:
    """The visitor reads the first page for so long, and then presses each button as it shows."""
    with driver.serve(folder=folder, NUMBA_CACHE_DIR=cache) as url:
        visitor = driver.Visitor(browser, url)
        start = arrive(visitor, url) + reading
        time.sleep(max(start - time.time(), 0))
        visitor.page.evaluate(STOPWATCH, [".legendtext", "Jump"])
        visitor.main.locator(".st-key-sample-schools button:visible").click()
        button(visitor, "Find the groups").click()
        visitor.page.evaluate("window.elapsed")
        first = time.time() - start  # so a browser too busy to take the press counts too
        visitor.see("Honest tree: p")
        whole = time.time() - start
        while not list(Path(cache).rglob("forest.*.ready")):
            time.sleep(0.2)
        visitor.context.close()
    return first, whole


def first_answer(browser: Any, reading: float) -> None:
    runs = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as cache:
            visit = partial(seconds_to_answer, browser, reading, cache)
            runs.append([*visit(), *visit()])
    ever, compiled, later, loaded = map(statistics.median, zip(*runs, strict=True))
    for start, first, whole in (("first", ever, compiled), ("later", later, loaded)):
        measured = f"{first:.1f} s (the honest tree joins it at {whole:.1f} s)"
        show(f"From pressing a sample {when(reading)} to the answer, {start} start", measured)


def when(reading: float) -> str:
    return f"after {reading:g} s" if reading else "at once"


def first_answer_beside(commit: str, browser: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=driver.ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        versions = (f"{folder}/our cache", driver.ROOT), (f"{folder}/its cache", folder)
        for version in versions:
            seconds_to_answer(browser, 0, *version)  # this compiles
        for reading in (3, 0):
            runs = [
                [seconds_to_answer(browser, reading, *version)[0] for version in versions]
                for _ in range(5)
            ]
            ratio = statistics.median(ours / its for ours, its in runs)
            ours, its = map(statistics.median, zip(*runs, strict=True))
            show(
                f"Pressing {when(reading)}, over {commit}",
                f"{ratio:.2f} ({ours:.1f} s / {its:.1f} s)",
            )


def running_server(browser: Any) -> None:
    with driver.serve() as url:
        visitor = driver.Visitor(browser, url).open().press("Use this sample")
        visitor.press("Find the groups")
        times = []
        for step in range(1, 8):  # each cutoff is new to the cache
            visitor.go("Data and design").type("Cutoff", 7.5 + step / 1000)
            visitor.page.evaluate(STOPWATCH, [".legendtext", "Jump"])
            button(visitor, "Find the groups").click()
            times.append(visitor.page.evaluate("window.elapsed"))
            visitor.settle()
        visitor.context.close()
    measured = f"{statistics.median(times):.2f} s (slowest of 7: {max(times):.2f} s)"
    show("*Find the groups* on a running server, until the RD plot is painted", measured)


def clicks(browser: Any, folder: str) -> None:
    drawn = rd.simulate_data("3", 50_000)
    fit = rd.fit_tree(drawn.data, drawn.design)
    fit.save(Path(folder, "fit.json"))
    with driver.serve("app", Path(folder, "fit.json")) as url:
        visitor = driver.Visitor(browser, url).open("tree")
        time.sleep(5)  # the background imports
        times: dict[str, list[float]] = {"a node of the diagram": [], "another leaf's RD plot": []}
        for node in fit.numbers.leaf_nodes[1:8]:
            jump = f"Jump: {number(*fit.nodes().loc[node, ['estimate', 'se']])}"
            visitor.page.evaluate(STOPWATCH, [".legendtext", jump])
            visitor.click_node(node)
            times["a node of the diagram"].append(visitor.page.evaluate("window.elapsed"))
            visitor.settle()
        visitor.go("Inside each leaf")
        for node in fit.numbers.leaf_nodes[:7]:
            row = fit.nodes().loc[node]
            box = visitor.main.get_by_role("combobox", name="Group")
            box.click()
            box.fill(node_labels(fit, [node])[node])
            jump = f"Jump: {number(row['estimate'], row['se'])}"
            visitor.page.evaluate(STOPWATCH, [".legendtext", jump])
            visitor.page.get_by_role("option").first.click()
            times["another leaf's RD plot"].append(visitor.page.evaluate("window.elapsed"))
            visitor.settle()
        visitor.context.close()
    for name, seconds in times.items():
        measured = f"{statistics.median(seconds):.2f} s (slowest of 7: {max(seconds):.2f} s)"
        show(f"A click on {name}, 50,000 rows, {fit.n_leaves} leaves", measured)


async def visit(url: str, seed: int) -> None:
    """One visitor, in Streamlit's own protocol: thirty browsers would only time the browsers."""
    address = f"ws{url[4:]}/_stcore/stream"
    protocol = websockets.Subprotocol("streamlit")
    async with websockets.connect(
        address, subprotocols=[protocol], max_size=None, proxy=None
    ) as socket:

        async def rerun(*states: dict[str, Any], **where: Any) -> dict[str, Any]:
            request = BackMsg(rerun_script=ClientState(**where))
            seen = dict[str, Any]()
            for state in states:
                request.rerun_script.widget_states.widgets.add(**state)
            await socket.send(request.SerializeToString())
            while True:
                message = ForwardMsg.FromString(await socket.recv(decode=False))
                if message.HasField("navigation"):  # a page starts afresh
                    seen = {"page": message.navigation.page_script_hash}
                if message.HasField("auto_rerun"):
                    seen["poll"] = message.auto_rerun
                if message.delta.add_block.HasField("expandable"):
                    seen[message.delta.add_block.expandable.label] = (
                        message.delta.add_block.expandable
                    )
                element = message.delta.new_element
                if kind := element.WhichOneof("type"):
                    body = getattr(element, kind)
                    assert kind != "exception", body
                    assert kind != "alert" or body.format != body.ERROR, body
                    seen.setdefault(getattr(body, "label", kind), body)
                if message.HasField("script_finished") and message.script_finished in FINISHED:
                    return seen

        page = await rerun(page_name="")
        page = await rerun({"id": page["Use this sample"].id, "trigger_value": True})
        page = await rerun({"id": page["Advanced options"].id, "bool_value": True})
        typed = {"id": page["Seed"].id, "double_value": seed}
        page = await rerun(typed, {"id": page["Find the groups"].id, "trigger_value": True})
        while "plotly_chart" not in page or "progress" in page:
            # As in a browser, only the progress bar reruns until it has news.
            await asyncio.sleep(page["poll"].interval)
            news = await rerun(page_script_hash=page["page"], fragment_id=page["poll"].fragment_id)
            page = news if "page" in news else page
        assert page["heading"].body == "Result", page["heading"]


def crowd() -> None:
    async def wave(url: str, first_seed: int) -> None:
        visits = (visit(url, first_seed + number) for number in range(VISITORS))
        await asyncio.wait_for(asyncio.gather(*visits), 300)

    with driver.serve() as url:
        server = next(
            child for child in psutil.Process().children() if "--no-browser" in child.cmdline()
        )
        asyncio.run(visit(url, 0))
        seconds = []
        memory = [server.memory_info().rss]
        for count in range(WAVES):
            start = time.perf_counter()
            asyncio.run(wave(url, 1 + count * VISITORS))
            seconds.append(time.perf_counter() - start)
            memory.append(server.memory_info().rss)
    sizes = ", ".join(f"{size / 1e6:.0f}" for size in memory)
    measured = f"{max(seconds):.1f} s, no errors; {sizes} MB before and after each wave"
    show(
        f"{VISITORS} visitors fit different seeds at once, slowest of {WAVES} waves",
        measured,
    )


def main() -> None:
    print("| Work | Measured |\n|---|---|")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(
            executable_path=driver.find_chromium(playwright), args=driver.QUIET_FLAGS
        )
        if sys.argv[1:]:
            first_answer_beside(sys.argv[1], browser)
            return
        first_answer(browser, reading=3)
        first_answer(browser, reading=0)
        running_server(browser)
        clicks(browser, folder)
        first_page(browser, folder)
    crowd()


if __name__ == "__main__":
    main()
