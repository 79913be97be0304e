import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows, run_script

import rdexplore as rd
from rdexplore.cli import main
from rdexplore.reports.scripts import Origin, python_script
from rdexplore.saving.document import seal

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(scope="module")
def analysis(data):
    return rd.analyse(data, make_design())


def one_sided_clusters():
    """All treated rows are in one cluster but for a few, so one half has none of them."""
    data = make_rows(3000)
    return data.assign(school=np.where(data["x"] >= 0, data.index % 2, 2 + data.index % 28))


def test_its_parts_are_what_the_separate_calls_give(analysis, data):
    design = make_design()
    assert rd.analyze is rd.analyse
    assert analysis.overall == rd.overall_effect(data, design)
    pd.testing.assert_frame_equal(analysis.tree.tidy(), rd.fit_tree(data, design).tidy())
    pd.testing.assert_frame_equal(analysis.scan_tree.tidy(), rd.fit_scan_tree(data, design).tidy())
    pd.testing.assert_frame_equal(analysis.checks.tests, rd.run_checks(analysis.tree).tests)
    assert (analysis.lead, analysis.reasons) == (analysis.tree, {})
    assert "tree" not in analysis.verdict()


def test_a_second_thread_changes_nothing(analysis, data):
    assert rd.analyse(data, make_design(), rd.TreeOptions(n_jobs=2)).summary() == analysis.summary()


def test_agreement_is_not_claimed_for_a_tree_changed_by_hand(analysis):
    pruned = analysis.scan_tree.prune(0)
    for changed in (pruned, pruned.split(0, "useless")):
        verdict = analysis.with_scan_tree(changed).verdict()
        assert "by hand" in verdict
        assert "second search" not in verdict


def test_a_tree_that_could_try_nothing_does_not_agree(data):
    found = rd.analyse(data, make_design(features=["useless"]), rd.TreeOptions(max_depth=0))
    assert "The limits on depth and leaves allow the honest tree no split." in found.summary()
    assert "tree" not in found.verdict()


def test_the_verdict_names_a_failed_check(data):
    sorted_away = data[~data["x"].between(-0.15, 0) | (data.index % 4 == 0)]
    found = rd.analyse(sorted_away, make_design())
    assert re.search(r"flag\. Rows pile up .* \d+% higher just above.*rdbounds", found.verdict())
    unchecked = rd.analyse(sorted_away, make_design(), checks=False)
    assert (unchecked.checks, list(unchecked.reasons)) == (None, ["checks"])
    assert "flag" not in unchecked.verdict()


def test_a_part_that_cannot_be_had_gives_its_reason_and_leaves_the_others():
    data, design = one_sided_clusters(), make_design(cluster="school")
    seed = next(seed for seed in range(20) if fails(data, design, seed))
    found = rd.analyse(data, design, rd.TreeOptions(seed=seed))
    assert (found.tree, list(found.reasons)) == (None, ["tree"])
    assert "Each half takes whole clusters" in found.reasons["tree"]
    assert found.overall.estimate == rd.overall_effect(data, design).estimate
    assert "There is no honest tree, because " in found.summary()
    assert "Cannot estimate" not in found.verdict()
    assert found.checks is not None
    assert "There is no honest tree" in rd.html_report(found)
    assert rd.load(found.to_json().encode()).summary() == found.summary()
    with pytest.raises(rd.RDExploreError, match="no such tree"):
        found.led_by("tree")
    assert not hasattr(found, "tidy")


def fails(data, design, seed):
    try:
        rd.fit_tree(data, design, rd.TreeOptions(seed=seed))
    except rd.RDExploreError:
        return True
    return False


def test_if_nothing_can_be_had_it_is_an_error(data):
    with pytest.raises(rd.RDExploreError, match="Cannot estimate an effect"):
        rd.analyse(data, make_design(), rd.TreeOptions(bandwidth=1e-6))
    with pytest.raises(rd.Cancelled):
        rd.analyse(data, make_design(), progress=lambda done, _: done < 0.4)


def test_reports_and_tables_take_it_and_tell_the_trees_apart(analysis):
    for text in (rd.latex_tables(analysis), rd.html_report(analysis), rd.methods_text(analysis)):
        assert "scan tree" in text
        assert "honest" in text
    assert rd.methods_text(analysis).count("We estimate the overall effect") == 1
    assert rd.word_document(analysis).startswith(b"PK")
    for tree in (analysis.tree, analysis.scan_tree):
        assert f"{tree.tidy()['estimate'].max():.2f}" in rd.latex_tables(analysis)


def test_it_is_saved_and_scripted_whole(analysis, data, tmp_path, monkeypatch):
    changed = analysis.with_scan_tree(analysis.scan_tree.prune(1).split(1, "useless", 0.3))
    changed = changed.with_outcomes(data, ["w"])
    assert "changed by hand" in changed.verdict()
    assert "changed by hand" not in analysis.verdict()
    data.to_parquet(tmp_path / "rows.parquet")
    scripted = run_script(
        python_script(changed, Origin("file", "rows.parquet")), tmp_path, monkeypatch
    )
    for again in (rd.load(changed.to_json().encode()), scripted):
        assert again.summary() == changed.summary()
        pd.testing.assert_frame_equal(again.scan_tree.tidy(), changed.scan_tree.tidy())
    with pytest.raises(rd.RDExploreError, match="not made from this analysis"):
        analysis.with_scan_tree(rd.fit_scan_tree(data, make_design()))


def test_numpys_own_strings_make_a_script_that_runs(data, tmp_path, monkeypatch):
    design = rd.Design(*np.array(["y", "x"]), 0, np.array(["age"]), np.str_(">="))
    data.to_parquet(tmp_path / "rows.parquet")
    script = python_script(rd.fit_scan_tree(data, design), Origin("file", "rows.parquet"))
    assert run_script(script, tmp_path, monkeypatch).design == design


@pytest.mark.parametrize("change", [{"node": 5}, {"feature": 9}, {"levels": [99]}])
def test_a_saved_scan_tree_that_was_tampered_with_is_refused(analysis, change):
    body = json.loads(analysis.to_json())["analysis"]
    body["scan_tree"]["splits"][0] |= change
    with pytest.raises(rd.RDExploreError, match="a tree is malformed"):
        rd.load(seal(body).encode())


@pytest.mark.parametrize("name", ["analysis", "scan_tree"])
def test_format_4_opens_whole(name):
    opened, expected = (
        rd.load(FIXTURES / f"{name}_v4.json"),
        pd.read_csv(FIXTURES / f"{name}_v4.csv"),
    )
    found = (
        opened.tidy()
        if name == "scan_tree"
        else pd.concat([opened.scan_tree.tidy(), opened.tree.tidy()], ignore_index=True)
    )
    pd.testing.assert_frame_equal(found[expected.columns], expected)
    assert "changed by hand" in opened.verdict()


def command(path, *flags):
    design = ["--outcome=y", "--running=x", "--cutoff=0", "--features=age,region,useless"]
    return main(["fit", str(path), *design, *map(str, flags)])


def test_what_the_command_saves_still_serves_a_program_written_for_a_tree(data, fit, tmp_path):
    data.to_parquet(tmp_path / "rows.parquet")
    assert command(tmp_path / "rows.parquet", "--save", tmp_path / "saved.json") == 0
    saved = rd.load(tmp_path / "saved.json")
    pd.testing.assert_frame_equal(saved.tidy(), fit.tidy())
    pd.testing.assert_frame_equal(saved.predict(data), fit.predict(data))
    pd.testing.assert_frame_equal(rd.effect_along(saved, "age"), rd.effect_along(fit, "age"))
    pd.testing.assert_frame_equal(rd.run_checks(saved).tests, rd.run_checks(fit).tests)
    assert rd.figures.tree_diagram(saved).to_json() == rd.figures.tree_diagram(fit).to_json()
    assert len(rd.check_stability(saved, 2).runs) == 2


def test_the_command_keeps_its_keys_when_there_is_no_honest_tree(data, tmp_path, capsys):
    data.to_parquet(tmp_path / "rows.parquet")
    assert command(tmp_path / "rows.parquet", "--json", "--checks") == 0
    whole, rows = json.loads(capsys.readouterr().out), one_sided_clusters()
    assert (whole["lead"], len(whole["scan_tree"]["leaves"])) == ("tree", 4)
    seed = next(seed for seed in range(20) if fails(rows, make_design(cluster="school"), seed))
    rows.to_parquet(tmp_path / "rows.parquet")
    flags = ["--cluster=school", "--seed", seed, "--json", "--checks", "--stability=3"]
    flags += ["--report", tmp_path / "report.html", "--rows", tmp_path / "rows.csv"]
    assert command(tmp_path / "rows.parquet", *flags) == 0
    partial = json.loads(capsys.readouterr().out)
    assert partial.keys() == whole.keys()
    assert (partial["leaves"], list(partial["reasons"])) == (None, ["tree"])
    assert partial["overall_effect"]["estimate"] == pytest.approx(
        whole["overall_effect"]["estimate"], abs=0.5
    )
