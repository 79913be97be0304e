"""Labels change the words and the order of groups, and never a number."""

from dataclasses import replace

import pandas as pd
import pytest
from helpers import make_design, make_rows, run_script

import rdexplore as rd
from rdexplore.reports.scripts import Origin, python_script

LABELS = {"y": "Earnings", "x": "Test score", "male": "Sex"}
VALUES = {"male": {1: "Men", 0: "Women"}}
PLAIN = make_design(features=["male"])
LABELLED = replace(PLAIN, labels=LABELS, value_labels=VALUES)


@pytest.fixture(scope="module")
def rows():
    data = make_rows(3000)
    return data.assign(male=(data["age"] > 40).astype(int))


def test_labels_change_no_number_and_their_order_is_the_groups(rows):
    plain = rd.fit_subgroups(rows, PLAIN)
    labelled = rd.fit_subgroups(rows, LABELLED)
    assert labelled.tidy()["rule"].tolist() == ["male = 1", "male = 0"]
    assert labelled.tidy()["estimate"].tolist() == plain.tidy()["estimate"].tolist()[::-1]
    gaps = [fit.differences()["difference"].item() for fit in (plain, labelled)]
    assert gaps[1] == pytest.approx(-gaps[0])
    assert "Sex: Women minus Men" in labelled.summary()


def test_a_designs_labels_replace_the_files(rows, tmp_path):
    rows.to_stata(tmp_path / "d.dta", variable_labels={"male": "=1 if male", "x": "Score in file"})
    data = rd.read_table(tmp_path / "d.dta")
    assert "Score in file" in rd.methods_text(rd.fit_subgroups(data, PLAIN))
    told = rd.methods_text(rd.fit_subgroups(data, LABELLED))
    assert ("Score in file" in told, "Test score" in told) == (False, True)


def test_saved_files_and_scripts_keep_the_labels(rows, tmp_path, monkeypatch):
    fit = rd.fit_subgroups(rows, LABELLED)
    assert rd.load(fit.to_json().encode()).summary() == fit.summary()
    rows.to_parquet(tmp_path / "d.parquet")
    again = run_script(python_script(fit, Origin("file", "d.parquet")), tmp_path, monkeypatch)
    pd.testing.assert_frame_equal(again.tidy(), fit.tidy())
    assert again.design == LABELLED


def test_new_labels_give_the_words_of_a_fit_that_had_them(rows):
    design = replace(PLAIN, labels=LABELS, value_labels={"male": {0: "Women", 1: "Men"}})
    relabelled = rd.analyse(rows, PLAIN).relabelled(design)
    fitted = rd.analyse(rows, design)
    assert relabelled.summary() == fitted.summary()
    assert relabelled.overall.summary() == fitted.overall.summary()
    pd.testing.assert_frame_equal(relabelled.checks.verdicts(), fitted.checks.verdicts())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"labels": ["Sex"]}, "labels must map columns to text"),
        ({"labels": {"male": 3}}, "must be text of at most 80"),
        ({"labels": {"male": "Sex", "age": "Sex"}}, "2 columns have the label 'Sex'"),
        ({"labels": {"mael": "Sex"}}, "mael"),
        ({"value_labels": {"male": {1: "All", 0: "All"}}}, "2 values of 'male' have the label"),
        ({"value_labels": {"male": {"m": "Men"}}}, "but its values are '1', '0'"),
    ],
)
def test_labels_that_would_mislead_are_refused(rows, changes, message):
    with pytest.raises(rd.RDExploreError, match=message):
        rd.overall_effect(rows, replace(PLAIN, **changes))
