"""A first start, from an uploaded Stata file to a report: python .ci/journey.py COMMAND...

COMMAND starts an installed rdexplore. What it shows is held to this checkout's numbers.
If KEEP_COMPILED_IN names a folder, the code that it compiled is copied there.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

import rdexplore as rd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browser.driver import PATIENCE, QUIET_FLAGS, Visitor, find_chromium, serve
from helpers import make_design, make_rows

# Wine's standard streams must be pipes.
command = ["bash", "-c", 'exec "$@" </dev/null > >(cat) 2>&1', "-", *sys.argv[1:]]
data, design = make_rows(), make_design(features=["age", "region"])
analysis, forest = rd.analyse(data, design), rd.fit_forest(data, design)
expect.set_options(timeout=PATIENCE)

with tempfile.TemporaryDirectory(prefix="Thèse d'Zoë ") as name, sync_playwright() as playwright:
    folder, file = Path(name), Path(name, "enquête 2024.dta")
    data.to_stata(file, write_index=False)
    os.environ["NUMBA_CACHE_DIR"] = "compiled code"  # empty, and inside the folder
    browser = playwright.chromium.launch(
        executable_path=find_chromium(playwright), args=QUIET_FLAGS
    )
    with serve(command=[*command, "--no-browser", "--port"], folder=folder) as url:
        began = time.monotonic()
        visitor = Visitor(browser, url).open().upload(file)
        visitor.choose("Outcome", "y").choose("Running variable", "x").type("Cutoff", 0)
        visitor.choose("Features", *design.features)
        visitor.main.get_by_role("button", name="Find the groups").click()
        visitor.see("Honest tree: p", patience=5 * PATIENCE)
        print(f"The honest tree came {time.monotonic() - began:.0f} s after the first page.")
        assert list(folder.rglob("tree.*.ready")), "the compiling process did not do its work"
        visitor.settle().switch("Honest tree").see(analysis.led_by("tree").verdict())
        visitor.click_node(1)
        visitor.settle().go("Inside each leaf").see(
            f"Rows: {analysis.tree.nodes().loc[1, 'n_below']:,} below"
        )
        for page in ("Inside each leaf", "Bandwidth-EMSE curves"):
            visitor.go(page).main.locator(".scatterlayer .point").first.wait_for()
            visitor.assert_sound()
        report = visitor.go("Export").download("Report (HTML)", folder)
        assert "Stability" in report.read_text(encoding="utf-8")
        visitor.go("Forest").main.get_by_role("button", name="Grow").click()
        visitor.see(forest.verdict(), patience=5 * PATIENCE).settle().assert_sound()

    flags = ["--outcome", "y", "--running", "x", "--cutoff", "0", "--features", "age,region"]
    files = {"--report": "résumé 1.html", "--word": "résumé 1.docx"}
    fit = [*command, "fit", file.name, *flags, *(part for pair in files.items() for part in pair)]
    printed = subprocess.check_output(fit, cwd=folder, text=True, errors="replace", timeout=600)
    assert analysis.overall.verdict() in " ".join(printed.split()), printed
    assert all((folder / each).stat().st_size for each in files.values())
    if kept := os.environ.get("KEEP_COMPILED_IN"):
        shutil.copytree(folder / "compiled code", kept)

print("The first journey works.")
