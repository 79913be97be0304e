"""What a notebook shows of a result, and the example notebook."""

import html
import re
from pathlib import Path

import nbclient
import nbformat
import pytest
from helpers import make_design

import rdexplore as rd
from rdexplore.wording.paper.columns import TableStyle

ODD = "<img src=x onerror=alert(1)> $5 or $6"


def text_of(result):
    return html.unescape(re.sub("<[^>]*>", " ", result._repr_html_()))


@pytest.fixture(scope="module")
def odd(data):
    renamed = data.rename(columns={"y": f"y {ODD}", "region": ODD})
    return renamed, rd.Design(f"y {ODD}", "x", 0, ["age", ODD])


@pytest.mark.parametrize(
    "make",
    [
        rd.analyse,
        rd.fit_tree,
        rd.fit_scan_tree,
        rd.overall_effect,
        rd.scan_features,
        lambda *given: rd.fit_groups(*given, ODD),
        lambda *given: rd.fit_forest(*given, rd.ForestOptions(n_trees=50)),
        lambda *given: rd.check_stability(rd.fit_tree(*given), 2),
    ],
)
def test_a_result_shows_its_verdict_and_a_table_with_names_as_text(odd, make):
    result = make(*odd)
    assert result.verdict() in text_of(result)
    assert ODD in text_of(result)
    assert "<table" in result._repr_html_()
    assert "<img" not in result._repr_html_()


def test_the_table_has_each_leafs_interval(fit, fuzzy_fit):
    for each in (fit, fuzzy_fit):
        decimals = TableStyle().decimals(each.columns()[0].estimates)
        for leaf in each.tidy().itertuples():
            assert f"[{leaf.ci_low:.{decimals}f}, {leaf.ci_high:.{decimals}f}]" in text_of(each)
    assert "First stage" in text_of(fuzzy_fit)


def test_flagged_checks_come_first(data):
    heaped = data[(data["x"] >= 0) | (data["x"] < -0.1) | (data.index % 4 == 0)]
    checks = rd.run_checks(rd.fit_tree(heaped, make_design()))
    flagged = (checks.verdicts()["status"] == "flagged").sum()
    assert checks.verdict() in text_of(checks)
    statuses = re.findall(">(flagged|passed|inconclusive)<", checks._repr_html_())
    assert set(statuses[:flagged]) == {"flagged"}


@pytest.mark.slow
def test_the_example_notebook_runs(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[1] / "docs" / "example.ipynb", as_version=4)
    nbformat.validate(notebook)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert any(
        "Near the cutoff, the treatment raises" in each.get("text/html", "") for each in shown
    )
    assert any("application/vnd.plotly.v1+json" in each for each in shown)
