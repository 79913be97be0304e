"""Time the dashboard in Chromium: python benchmarks/dashboard.py (needs the test extra)."""

import asyncio
import importlib
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
import websockets
from playwright.sync_api import sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

import rdexplore as rd
from rdexplore.base.text import number
from rdexplore.wording.names import name_of

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
driver = importlib.import_module("browser.driver")

VISITORS = 30
WAVES = 3

# From the click until `selector` shows the text, and the browser has painted it.
STOPWATCH = """([selector, text]) => { window.elapsed = new Promise(resolve =>
    document.addEventListener('pointerup', () => {
        const start = performance.now();
        const look = () => [...document.querySelectorAll(selector)].some(
            each => each.textContent.includes(text) && !each.closest('[data-stale=true]'))
            ? requestAnimationFrame(() => resolve((performance.now() - start) / 1000))
            : requestAnimationFrame(look);
        look();
    }, {once: true, capture: true})); }"""


def show(work: str, measured: str) -> None:
    print(f"| {work} | {measured} |", flush=True)


def first_page(browser: Any, folder: str) -> None:
    """Beside an app of one button, which is what Streamlit and the browser take by themselves."""
    Path(folder, "bare.py").write_text("import streamlit as st; st.button('Use this sample')")
    flags = "--server.headless=true --server.address=127.0.0.1 --browser.gatherUsageStats=false"
    bare = [sys.executable, "-m", "streamlit", "run", "bare.py", *flags.split(), "--server.port"]

    def seconds(command: list[str] | None) -> float:
        visitor, start = driver.Visitor(browser, ""), time.perf_counter()
        with driver.serve(command=command, folder=folder) as url:
            visitor.page.goto(url)
            visitor.main.get_by_role("button", name="Use this sample").first.wait_for()
            elapsed = time.perf_counter() - start
        visitor.context.close()
        return elapsed

    runs = [(seconds(None), seconds(bare)) for _ in range(5)]
    ours, floor = map(statistics.median, zip(*runs, strict=True))
    measured = f"{ours:.1f} s (a one-button Streamlit app: {floor:.1f} s)"
    show("First page on screen, from the command (median of 5)", measured)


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
            box.fill(f"{name_of(fit.numbers.subject(node))}: {row['rule']}")
            jump = f"Jump: {number(row['estimate'], row['se'])}"
            visitor.page.evaluate(STOPWATCH, [".legendtext", jump])
            visitor.page.get_by_role("option").first.click()
            times["another leaf's RD plot"].append(visitor.page.evaluate("window.elapsed"))
            visitor.settle()
        visitor.context.close()
    for name, each in times.items():
        measured = f"{statistics.median(each):.2f} s (slowest of 7: {max(each):.2f} s)"
        show(f"A click on {name}, 50,000 rows, {fit.n_leaves} leaves", measured)


async def visit(url: str, seed: int) -> None:
    """One visitor, in Streamlit's own protocol: thirty browsers would only time the browsers."""
    address, protocol = f"ws{url[4:]}/_stcore/stream", websockets.Subprotocol("streamlit")
    async with websockets.connect(
        address, subprotocols=[protocol], max_size=None, proxy=None
    ) as socket:

        async def rerun(page: str, *states: dict[str, Any]) -> dict[str, Any]:
            request, seen = BackMsg(), dict[str, Any]()
            request.rerun_script.page_name = page
            for state in states:
                request.rerun_script.widget_states.widgets.add(**state)
            await socket.send(request.SerializeToString())
            while True:
                message = ForwardMsg.FromString(await socket.recv(decode=False))
                if message.HasField("auto_rerun"):
                    seen["poll"] = message.auto_rerun.interval
                element = message.delta.new_element
                if kind := element.WhichOneof("type"):
                    body = getattr(element, kind)
                    assert kind != "exception", body
                    assert kind != "alert" or body.format != body.ERROR, body
                    seen.setdefault(getattr(body, "label", kind), body)
                if message.HasField("script_finished") and message.script_finished == 0:
                    return seen

        page = await rerun("")
        page = await rerun("", {"id": page["Use this sample"].id, "trigger_value": True})
        typed = {"id": page["Seed"].id, "double_value": seed}
        await rerun("", typed, {"id": page["Find the groups"].id, "trigger_value": True})
        while "plotly_chart" not in (page := await rerun("tree")):
            await asyncio.sleep(page["poll"])


def crowd() -> None:
    async def wave(url: str, first_seed: int) -> None:
        visits = (visit(url, first_seed + each) for each in range(VISITORS))
        await asyncio.wait_for(asyncio.gather(*visits), 300)

    with driver.serve() as url:
        server = next(
            each for each in psutil.Process().children() if "--no-browser" in each.cmdline()
        )
        asyncio.run(visit(url, 0))
        seconds, memory = [], [server.memory_info().rss]
        for count in range(WAVES):
            start = time.perf_counter()
            asyncio.run(wave(url, 1 + count * VISITORS))
            seconds.append(time.perf_counter() - start)
            memory.append(server.memory_info().rss)
    sizes = ", ".join(f"{each / 1e6:.0f}" for each in memory)
    measured = (
        f"all finish in {max(seconds):.0f} s, no errors; server memory {sizes} MB before and after "
        "each wave"
    )
    show(f"{VISITORS} visitors fit different seeds at once, {WAVES} waves", measured)


def main() -> None:
    print("| Work | Measured |\n|---|---|")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(
            executable_path=driver.find_chromium(playwright), args=driver.QUIET_FLAGS
        )
        clicks(browser, folder)
        first_page(browser, folder)
    crowd()


if __name__ == "__main__":
    main()
