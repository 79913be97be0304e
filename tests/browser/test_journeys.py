"""What only a real browser can show."""

import io
import re
import subprocess
import sys

import pandas as pd
import pytest
from helpers import ODD_NAMES, make_design, odd_data_and_design
from playwright.sync_api import expect

import rdexplore as rd
from rdexplore.base.text import number
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.names import name_of

from .driver import Visitor, serve

pytestmark = pytest.mark.slow


def test_from_an_upload_to_a_report_and_a_script_with_the_same_numbers(visitor, data, tmp_path):
    whole = rd.analyse(data, make_design(features=["age", "region"]))
    fit = whole.tree
    data.to_csv(tmp_path / "survey.csv", index=False)
    visitor.upload(tmp_path / "survey.csv").choose("Outcome", "y").choose(
        "Running variable", "x"
    ).type("Cutoff", 0)
    visitor.choose("Features", "age", "region").press("Find the groups").switch("Honest tree")
    visitor.see(whole.verdict())

    for node in (1, fit.numbers.leaf_nodes[-1], 1):
        visitor.click_node(node)
        expect(visitor.main.get_by_role("combobox", name="Group")).to_have_value(
            f"{name_of(fit.numbers.subject(node), UNLABELLED)}: {fit.nodes().loc[node, 'rule']}"
        )
        visitor.settle().see(f"Jump: {number(*fit.nodes().loc[node, ['estimate', 'se']])}")
    visitor.choose("Group", "Estimation half").click_node(1)
    visitor.settle().go("Inside each leaf").see(f"Rows: {fit.nodes().loc[1, 'n_below']:,} below")

    visitor.go("Export")
    script = visitor.download("Python script", tmp_path)
    run = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, encoding="utf-8", check=True
    )
    from_script = pd.read_csv(io.StringIO(run.stdout.rpartition("\n\n")[2]))
    estimates = pd.read_csv(visitor.download("Leaves (CSV)", tmp_path))
    leaves = estimates.loc[estimates["row"] == "group", from_script.columns]
    pd.testing.assert_frame_equal(from_script, leaves, check_exact=True, check_dtype=False)
    assert from_script.pop("caution").isna().all()
    pd.testing.assert_frame_equal(from_script, fit.tidy().drop(columns="caution"))
    assert rd.load(visitor.download("Analysis (JSON)", tmp_path)).summary() == whole.summary()
    assert pd.read_csv(visitor.download("Rows (CSV)", tmp_path))["leaf"].equals(
        fit.membership()["leaf"]
    )
    assert visitor.download("Download plot", tmp_path).read_bytes().startswith(b"<svg")
    assert (
        visitor.choose("Format", "PNG")
        .download("Download plot", tmp_path)
        .read_bytes()
        .startswith(b"\x89PNG")
    )

    assert "tabular" in visitor.download("Tables (LaTeX)", tmp_path).read_text()
    assert visitor.download("methods (Word)", tmp_path).read_bytes().startswith(b"PK")
    report = visitor.download("Report (HTML)", tmp_path)
    offline = visitor.context.browser.new_context(offline=True).new_page()
    offline.goto(report.as_uri())
    expect(offline.locator(".verdict")).to_have_text(whole.verdict())
    expect(
        offline.locator("section", has=offline.get_by_text("The tree", exact=True)).first.locator(
            ".barlayer .point"
        )
    ).to_have_count(len(fit.nodes()))
    expect(offline.locator("h2", has_text="Stability")).to_have_count(1)
    offline.pdf(path=tmp_path / "report.pdf", format="A4")
    pages = len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes()))
    assert 3 <= pages <= 8
    offline.context.close()


def test_a_long_fit_outlasts_a_reload_and_can_be_cancelled(visitor):
    visitor.press("Use this sample").press("Find the groups").see("Honest tree: p")
    visitor.go("Data and design").unfold("Advanced options").choose("Criterion", "paper").choose(
        "Polynomial order", "Cross-validate"
    )
    visitor.type("Bandwidths in the grid", 100).type("Cross-validation folds", 50)
    visitor.main.get_by_role("button", name="Find the groups").click()
    visitor.see("Growing and pruning trees")
    visitor.page.reload()
    visitor.see("Growing and pruning trees").main.get_by_role("link", name="Inside each").click()
    visitor.see("compared with everyone near it")
    visitor.press("Cancel").go("Result").see("There is no honest tree. Its fit did not finish.")
    assert visitor.main.get_by_role("progressbar").count() == 0


def test_odd_names_appear_literally_and_load_nothing(browser, tmp_path):
    data, design = odd_data_and_design()
    fit = rd.fit_tree(data, design)
    fit.save(tmp_path / "odd.json")
    with serve("app", tmp_path / "odd.json") as url:
        visitor = Visitor(browser, url).open("tree")
        for title in (
            "Result",
            "Inside each leaf",
            "Bandwidth-EMSE curves",
            "Checks",
            "Effect along a feature",
        ):
            visitor.go(title)
            text = visitor.main.inner_text()
            assert f"effect on {ODD_NAMES['y']}; treated if {ODD_NAMES['x']} ≥ 0" in text
            assert visitor.main.locator("img, .katex, code, a[href*=example]").count() == 0
        visitor.go("Inside each leaf")
        assert visitor.main.locator(".xtitle").first.text_content() == ODD_NAMES["x"]
        assert visitor.main.locator(".ytitle").first.text_content() == ODD_NAMES["y"]
        assert fit.tidy()["rule"][0] in visitor.go("Result").main.inner_text()
        visitor.assert_sound()
        visitor.context.close()
