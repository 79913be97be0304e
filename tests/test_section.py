"""The subgroup table and slopes as results like the others, and the folder for a paper."""

import json
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest
from helpers import (
    ODD_NAMES,
    make_design,
    make_rows,
    odd_data_and_design,
    rdrobust_numbers,
    run_script,
)

import rdexplore as rd
from rdexplore.cli import main
from rdexplore.reports import figure_files, scripts
from rdexplore.reports.gallery import draw, gallery

DATA = make_rows(2500, fuzzy=True)
DESIGN = make_design(treatment="t", adjust=["w"])
FITS = {
    "subgroups": lambda: rd.fit_subgroups(DATA, DESIGN, {"age": "terciles", "region": None}),
    "slopes": lambda: rd.fit_slopes(DATA, DESIGN, ["age", ("age", "useless")]),
}


@pytest.fixture(scope="module", params=FITS)
def named(request):
    return FITS[request.param]()


@pytest.fixture
def no_browser(monkeypatch, tmp_path):
    monkeypatch.setenv("RDEXPLORE_CHROMIUM", str(tmp_path / "absent"))


def test_it_is_saved_scripted_reported_and_drawn(named, tmp_path, monkeypatch):
    fit = named.with_outcomes(DATA, ["school"])
    fit.exploratory = True
    assert "exploratory" in fit.verdict()
    assert not named.exploratory
    again = rd.load(fit.to_json().encode())
    assert (type(again), again.summary()) == (type(fit), fit.summary())
    DATA.to_parquet(tmp_path / "rows.parquet")
    script = scripts.python_script(fit, scripts.Origin("file", "rows.parquet"))
    assert run_script(script, tmp_path, monkeypatch).summary() == fit.summary()
    report = rd.html_report(fit, checks=rd.run_checks(fit))
    assert "Check: Manipulation" in report
    assert "<table" in fit._repr_html_()
    assert all(draw(fit, each).data for each in gallery(fit))


def test_the_r_script_of_a_subgroup_table_names_the_rows_that_give_its_numbers():
    fit = FITS["subgroups"]()
    rows, last = fit.per_row(), fit.tidy().iloc[-1]
    assert "leaf_2 == 4" in scripts.r_script(fit)
    assert "rdrobust rd_y_2 rd_x if" in scripts.stata_script(fit)
    own = rows[rows["leaf_2"] == 4].dropna()
    widths = last["bandwidth"], last["bias_bandwidth"]
    numbers = rdrobust_numbers(own["rd_y_2"], own["rd_x"], *widths, fuzzy=own["rd_t_2"])[0]
    assert numbers[[1, 3]] == pytest.approx([last["estimate"], last["se"]])


@pytest.mark.usefixtures("no_browser")
def test_without_a_browser_the_rest_is_written_and_the_rows_only_if_asked_for(
    named, tmp_path, monkeypatch
):
    kind, folder = named.numbers.kind, tmp_path / "a section"
    with pytest.warns(rd.RDExploreWarning, match="The figures are missing"):
        paths = rd.write_results(named, folder)
    assert set(paths) == set(folder.iterdir())
    wanted = {"tables.tex", "tables.docx", "methods.txt", "robustness.csv", "checks.csv"}
    wanted |= {"reproduce.py", "balance.csv"}
    assert {f"{kind}_{each}" for each in wanted} < {each.name for each in paths}
    assert not [
        each for each in paths if "rows" in each.name or each.suffix in (".json", ".pdf", ".R")
    ]
    assert "The figures are missing" in (folder / "README.txt").read_text("utf-8")
    tables = (folder / f"{kind}_tables.tex").read_text("utf-8")
    assert "Robustness of the effects" in tables
    assert "Checks of the design" in tables

    rd.write_results(named, folder, rows=True)
    assert f"{kind}_rows.csv" in (folder / f"{kind}_check.R").read_text("utf-8")
    assert len(pd.read_csv(folder / f"{kind}_rows.csv")) == len(DATA)
    script = (folder / f"{kind}_reproduce.py").read_text("utf-8")
    pd.testing.assert_frame_equal(run_script(script, folder, monkeypatch).tidy(), named.tidy())
    with pytest.warns(rd.RDExploreWarning, match="still has rows of the data"):
        rd.write_results(named, folder)


@pytest.mark.usefixtures("no_browser")
def test_a_forest_has_its_tables_too(forest, tmp_path):
    with pytest.warns(rd.RDExploreWarning, match="The figures are missing"):
        rd.write_results(forest, tmp_path)
    written = pd.read_csv(tmp_path / "forest_effects.csv")["estimate"]
    assert written.tolist() == pytest.approx(forest.ranked_groups()["estimate"].tolist())


def test_bad_arguments_are_named(named, tmp_path):
    (tmp_path / "file").touch()
    for result, folder, words in (
        ([], tmp_path, "result must be"),
        (named, tmp_path / "file", "it is a file"),
    ):
        with pytest.raises(rd.RDExploreError, match=words):
            rd.write_results(result, folder)


def test_printed_figures_have_no_colour(named, fit):
    for figure in [rd.figures.tree_diagram(fit), *(draw(named, each) for each in gallery(named))]:
        printed = json.dumps(figure_files.for_print(figure), default=str)
        assert "rgb(" not in printed
        colours = {each[:6] for each in printed.split('"#')[1:]}
        assert all(max(bytes.fromhex(each)) - min(bytes.fromhex(each)) < 16 for each in colours)


def test_a_printed_axis_title_is_wrapped_to_the_room_that_labels_leave():
    outcome = "Next term's grade point average, not normalised"
    table = rd.fit_subgroups(DATA.rename(columns={"y": outcome}), replace(DESIGN, outcome=outcome))
    title = figure_files.for_print(rd.figures.subgroup_plot(table))["layout"]["xaxis"]["title"]
    assert title["text"].split("<br>") == [
        "Effect on Next term's",
        "grade point average,",
        "not normalised",
    ]


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("pdflatex")), reason="needs both"
)
def test_a_whole_section_compiles_whatever_the_names(tmp_path, forest):
    data, design = odd_data_and_design()
    table = rd.fit_subgroups(data, design)
    slopes = rd.fit_slopes(data, design, [ODD_NAMES["age"]])
    paths = rd.write_results([rd.analyse(data, design), table, table, slopes, forest], tmp_path)
    names = {each.name for each in paths}
    for kind in ("analysis", "subgroups", "subgroups2", "slopes", "forest"):
        assert {f"{kind}_figure1.pdf", f"{kind}_figure1.png", f"{kind}_tables.tex"} < names
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "section.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert b"Float too large" not in log
    document = (tmp_path / "section.tex").read_text("utf-8")
    assert document.count("Near the cutoff") == 2  # the forest has other rows
    assert "subgroups_figure1" in document
    assert "subgroups2_figure1" not in document


@pytest.mark.usefixtures("no_browser")
def test_the_command_line_has_them_all(tmp_path, capsys):
    DATA.to_csv(tmp_path / "rows.csv", index=False)
    shared = [
        "fit",
        str(tmp_path / "rows.csv"),
        "--outcome=y",
        "--running=x",
        "--cutoff=0",
        "--json",
    ]
    shared += ["--treatment=t", "--adjust=w", "--features=age,region,useless"]

    def run(*flags):
        assert main([*shared, *flags]) == 0
        return json.loads(capsys.readouterr().out)

    found = run("--subgroups", "--by=age=terciles", "--by=region", f"--out={tmp_path / 'out'}")
    expected = FITS["subgroups"]().differences()["p_adjusted"].tolist()
    assert [each["p_adjusted"] for each in found["differences"]] == pytest.approx(expected)
    assert "'rows.csv'" in (tmp_path / "out" / "subgroups_reproduce.py").read_text("utf-8")
    assert len(run("--subgroups")["differences"]) == 3
    found = run("--slopes=age,age*useless", "--robustness")
    assert [each["se"] for each in found["slopes"]] == pytest.approx(
        FITS["slopes"]().tidy()["se"].tolist()
    )
    assert found["robustness"][-1]["quantity"] == "Slope in age × useless"
    assert main([*shared, "--subgroups", "--slopes=age"]) == 2
