"""Writing a section never costs the user a file, and never leaves a browser behind."""

import sys
import threading
import time
from pathlib import Path
from unittest import mock

import pytest
from helpers import make_design, make_rows, run_script

import rdexplore as rd
from rdexplore.base.progress import SILENT
from rdexplore.diagnostics import variants
from rdexplore.reports import drawing, scripts
from rdexplore.reports.folder import folder_of
from rdexplore.reports.tables import to_csv
from rdexplore.reports.writing import write_into

ROWS = make_rows(1500)
FILES = {"README.txt": "Written by rdexplore 9.", "tree_tables.tex": "first"}


def test_an_earlier_runs_files_are_replaced_and_the_rest_are_named(tmp_path):
    write_into(tmp_path, FILES | {"tree_outcomes.csv": "1", "tree_rows.csv": "2"})
    for _ in range(2):
        (said,) = write_into(tmp_path, FILES | {"tree_tables.tex": "second"})[1]
        assert "tree_outcomes.csv and tree_rows.csv. So the folder still has rows" in said
    assert (tmp_path / "tree_tables.tex").read_text() == "second"
    for name in ("tree_outcomes.csv", "tree_rows.csv"):
        (tmp_path / name).unlink()
    assert write_into(tmp_path, FILES)[1] == []


@pytest.mark.parametrize("written_before", [False, True])
def test_a_file_of_the_users_own_or_edited_by_them_is_never_replaced(tmp_path, written_before):
    if written_before:
        write_into(tmp_path, FILES)
    (tmp_path / "tree_tables.tex").write_text("my own words")
    for _ in range(2):
        paths, said = write_into(tmp_path, FILES)
        assert {path.parent for path in paths} == {tmp_path / "rdexplore"}
        assert "tree_tables.tex. They are untouched" in said[0]
        assert ("from an earlier run" in said[-1]) == written_before
    assert (tmp_path / "tree_tables.tex").read_text() == "my own words"


def test_the_files_of_a_release_that_kept_no_list_are_set_aside(tmp_path):
    for name, text in (FILES | {"tree_outcomes.csv": "old", "paper.tex": "mine"}).items():
        (tmp_path / name).write_text(text)
    (said,) = write_into(tmp_path, FILES | {"tree_tables.tex": "second"})[1]
    assert "were moved to" in said
    assert {path.name for path in (tmp_path / "earlier").iterdir()} == {*FILES, "tree_outcomes.csv"}
    assert (tmp_path / "tree_tables.tex").read_text() == "second"
    assert (tmp_path / "paper.tex").read_text() == "mine"


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for the process in /proc")
def test_a_browser_that_stalls_is_ended(tmp_path, monkeypatch):
    browser = tmp_path / "browser"
    browser.write_text(f"#!/bin/sh\necho $$ > {tmp_path}/pid\nexec sleep 600\n")
    browser.chmod(0o755)
    monkeypatch.setenv("RDEXPLORE_CHROMIUM", str(browser))
    monkeypatch.setattr(drawing, "SECONDS_FOR_A_FIGURE", 0.2)
    threads = threading.active_count()
    with drawing.Drawer() as drawer:
        drawer.add(rd.figures.overall_plot(rd.overall_effect(ROWS, make_design())))
        wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        wait_until((drawer._path / "browser").exists)
        with pytest.raises(drawing.NoBrowser, match=r"stalled.*kaleido_get_chrome"):
            drawer.images(SILENT)
    command = Path("/proc", (tmp_path / "pid").read_text().strip(), "cmdline")
    wait_until(lambda: not command.exists() or not command.read_bytes())
    assert threading.active_count() <= threads


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_results_of_one_study_share_one_text_and_one_table_and_compute_nothing_twice(monkeypatch):
    monkeypatch.setenv("RDEXPLORE_CHROMIUM", "absent")
    design = make_design(features=["useless"])
    results = [rd.fit_subgroups(ROWS, design), rd.analyse(ROWS, design)]
    estimated = mock.Mock(wraps=variants.overall_from_sample)
    monkeypatch.setattr(variants, "overall_from_sample", estimated)
    files = folder_of(results, False, None, SILENT).files
    assert estimated.call_count == 4  # another order, two kernels, and covariates
    answer, appendix = files["section.tex"].split(r"\section*{Appendix}")
    assert answer.count(r"\begin{table}") == 1
    for once in (
        "We estimate the overall effect",
        "Near the cutoff",
        "usual checks",
        "The overall effect",
    ):
        assert answer.count(once) == 1
    assert [appendix.count(title) for title in ("Balance at", "Checks of", "Robustness of")] == [
        1
    ] * 3
    assert all(author in answer for author in ("Armstrong, T.", "Jansson, M."))
    assert files["analysis_robustness.csv"].lstrip("\ufeff") == to_csv(
        rd.check_robustness(results[1]).tidy()
    )


def test_a_script_runs_with_a_line_break_in_a_name(tmp_path, monkeypatch):
    rows = ROWS.rename(columns={"x": "entry\nscore", "w": "two  spaces"})
    rows.to_parquet(tmp_path / "d.parquet")
    fit = rd.fit_subgroups(rows, make_design(running="entry\nscore"), ["two  spaces"])
    script = scripts.python_script(fit, scripts.Origin("file", "d.parquet"))
    assert run_script(script, tmp_path, monkeypatch).tidy().equals(fit.tidy())
