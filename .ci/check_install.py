"""Use an installed rdexplore from another folder: python .ci/check_install.py ENVIRONMENT"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browser.driver import QUIET_FLAGS, Visitor, find_chromium, serve

environment = Path(sys.argv[1])
command, (package,) = environment / "bin" / "rdexplore", environment.glob("lib/*/*/rdexplore")
assert (package / "py.typed").exists()
# Permissions do not stop root, so the check is that nothing was written.
os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
files = set(environment.rglob("*"))

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    flags = "--outcome final_exam --running admission_score --cutoff 7.5 --features area --json"
    schools = package / "_app" / "sample_data" / "schools.csv"
    printed = subprocess.check_output([command, "fit", schools, *flags.split()], cwd=folder)
    # As in a container with no home: numba finds no place of its own for rdrobust's cache.
    homeless = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "ZipCacheLocator"}
    fit = [command, "fit", schools, *flags.split()]
    assert subprocess.check_output(fit, cwd=folder, env=homeless) == printed
    assert len(json.loads(printed)["leaves"]) > 1

    browser = playwright.chromium.launch(
        executable_path=find_chromium(playwright), args=QUIET_FLAGS
    )
    with serve(command=[command, "--no-browser", "--port"], folder=folder) as url:
        for sample in (0, 3, 4):  # ours, rdrobust's and rdhonest's
            visitor = Visitor(browser, url).open().press("Use this sample", sample)
            visitor.press("Find the groups").see("95% interval")
        for link in visitor.page.get_by_test_id("stSidebarNav").get_by_role("link").all():
            link.click()
            visitor.settle().assert_sound()

assert set(environment.rglob("*")) == files
print(f"The install {environment.name} works.")
