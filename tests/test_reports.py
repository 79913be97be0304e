import csv
import io
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from helpers import ODD_NAMES, make_design, odd_data_and_design, rdrobust_numbers, run_script

import rdexplore as rd
from rdexplore.base.text import number
from rdexplore.reports import scripts, tables


@pytest.fixture(scope="module")
def odd():
    data, design = odd_data_and_design()
    return data, rd.fit_tree(data, design)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += "" if self.lasttag in ("script", "style") else data


def test_the_report_is_self_contained_and_shows_odd_text_literally(odd):
    _, fit = odd
    page = Page(
        rd.html_report(
            fit,
            source="<u>file</u>",
            checks=rd.run_checks(fit),
            stability=rd.check_stability(fit, 2),
            tried=(3, 2),
        )
    )
    assert not [
        tag
        for tag, attributes in page.tags
        if tag in ("img", "b", "i", "u") or {"src", "href"} & set(attributes)
    ]
    for expected in (
        *ODD_NAMES.values(),
        *fit.tidy()["rule"],
        fit.verdict(),
        "<u>file</u>",
        "3 specifications and 2 seeds",
    ):
        assert expected in page.text


def test_a_forest_has_a_report(forest):
    assert forest.verdict() in Page(rd.html_report(forest)).text


def test_no_exported_cell_is_a_formula_and_numbers_keep_every_digit(odd):
    data, fit = odd
    for table in (fit.tidy(), tables.rows_table(fit, data)):
        cells = {cell for row in csv.reader(io.StringIO(tables.to_csv(table))) for cell in row}
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
    read = pd.read_csv(io.StringIO(tables.to_csv(fit.tidy())), engine="pyarrow")
    assert read["estimate"].tolist() == fit.tidy()["estimate"].tolist()


def test_latex_has_only_its_own_commands(odd):
    latex = rd.latex_tables(odd[1])
    assert r"\input" not in latex
    assert r"{\textbackslash}input\{f\}" in latex
    rows = [line for line in latex.splitlines() if "tabularnewline" in line]
    assert {len(re.findall(r"(?<!\\)&", line)) for line in rows} == {0, 1}


def test_the_python_script_reproduces_the_fit_whatever_the_names(odd, tmp_path, monkeypatch):
    data, fit = odd
    name = "it's é.csv"
    data.to_csv(tmp_path / name, index=False, sep=";", decimal=",")
    again = run_script(
        scripts.python_script(fit, scripts.Origin("file", name, {"decimal": ","})),
        tmp_path,
        monkeypatch,
    )
    pd.testing.assert_frame_equal(again.tidy(), fit.tidy(), check_exact=True)


def test_the_python_script_reproduces_a_reopened_forest(forest, data, tmp_path, monkeypatch):
    forest.save(tmp_path / "saved.json")
    again = run_script(
        scripts.python_script(forest, scripts.Origin("analysis", "saved.json")),
        tmp_path,
        monkeypatch,
    )
    pd.testing.assert_frame_equal(again.predict(data), forest.predict(data), check_exact=True)


def test_r_and_stata_lines_hold_none_of_the_users_text(odd):
    for script in (scripts.r_script(odd[1]), scripts.stata_script(odd[1])):
        assert script.count("leaf == ") == odd[1].n_leaves
        assert not any(part in script for part in ("SUM", "img", "SystemExit", "input"))


def test_the_r_lines_arguments_give_each_leaf_from_the_exported_rows(fuzzy_data):
    """R is not installed for the tests, so Python's rdrobust takes the same arguments."""
    data = fuzzy_data.assign(x=5 - np.floor(fuzzy_data["x"] * 40 + 1), leaf=0)
    design = make_design(cutoff=5, treated="<", treatment="t", weights="w", adjust=["useless"])
    fit = rd.fit_tree(data, design, rd.TreeOptions(kernel="epanechnikov", order=2))
    rows = pd.read_csv(io.StringIO(tables.to_csv(tables.rows_table(fit, data))))
    calls = re.findall(r"rdrobust\(d\$rd_y, d\$rd_x, (.*?)\)", scripts.r_script(fit))
    assert "leaf (original)" in rows
    for leaf, call in zip(fit.tidy().itertuples(), calls, strict=True):
        own = rows[(rows["half"] == "estimation") & (rows["leaf"] == leaf.leaf)]
        settings = eval(f"dict({call.replace('d$', 'd.')})", {"d": own})
        assert settings.pop("b") == settings["h"]
        assert rdrobust_numbers(own["rd_y"], own["rd_x"], **settings)[0][[1, 3]] == pytest.approx(
            [leaf.estimate, leaf.se]
        )


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [
        (0.048637, 0.00676, "0.0486"),
        (1234.5678, 56.0, "1,235"),
        (-0.0004, 0.3, "0.00"),
        (2e-12, 1e-13, "2e-12"),
        (0.5, 0.0, "0.500"),
        (1.23456e-7, 1e-11, "1.23456e-07"),
    ],
)
def test_numbers_are_rounded_to_what_their_error_supports(value, se, text):
    assert number(value, se) == text


@pytest.mark.parametrize("spanning", [True, False])
def test_rdrobusts_clustered_errors_differ_only_by_the_clusters_that_span_the_cutoff(spanning):
    rng, school = np.random.default_rng(0), np.arange(20_000) % 100
    x = rng.uniform(-1, 1, 20_000)
    data = pd.DataFrame({"x": x, "y": rng.normal(size=100)[school] + rng.normal(size=20_000)})
    data["school"], data["g"] = (
        school if spanning else 2 * school + (x > 0),
        rng.random(20_000) < 0.9,
    )
    fit = rd.fit_groups(
        data, rd.Design("y", "x", 0, cluster="school"), "g", rd.GroupOptions(bandwidth=1)
    )
    own = data[data["g"]]
    theirs = rdrobust_numbers(own["y"], own["x"], 1, cluster=own["school"], vce="cr3")[0][3]
    ratio = theirs / fit.tidy()["se"][1]
    assert ratio > 1.3 if spanning else ratio == pytest.approx(1)
    for script, version in ((scripts.r_script, "4.0"), (scripts.stata_script, "11.0")):
        assert f"Needs rdrobust {version} or later" in script(fit)
        assert "as if no cluster had rows on both" in script(fit)
