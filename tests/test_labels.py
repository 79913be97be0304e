"""Labels change the words and the order of groups, and never a number."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from helpers import make_design, make_rows, run_script

import rdexplore as rd
from rdexplore.base.progress import SILENT
from rdexplore.cli.short_answer import short_answer
from rdexplore.reports.gallery import draw, gallery
from rdexplore.reports.scripts import Origin, python_script
from rdexplore.reports.section import Section
from rdexplore.specification.labels import UNLABELLED
from rdexplore.specification.where import spoken_condition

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


RAW = ("y", "x", "t", "age", "region", "useless", "school", "w", "male", "other", "year")
WORDS = (
    "Pay",
    "Score",
    "Enrolled",
    "Age",
    "Region",
    "Luck",
    "School",
    "Weight",
    "Sex",
    "Hours",
    "Year",
)


def prose_of(result, checks):
    """Collect every sentence, card, table and figure. Scripts and data files keep the raw names."""
    lead = result.fits[0]
    section = Section.of("result", result, {}, SILENT)
    files = section.files(Origin("file", "data.csv"))
    texts = [files[f"result_{name}"] for name in ("findings.txt", "methods.txt")]
    texts += [
        result.summary(),
        short_answer(result),
        result._repr_html_(),
        repr(result.wording.cards()),
    ]
    texts += [repr(table) for table in section.tables()]
    texts += [str(result.__maketables_coef_table__.index), result.__maketables_depvar__]
    texts += [*lead.all_warnings(), lead.scan().summary(), lead.overall_effect().summary()]
    drawn = [draw(lead, drawing) for drawing in gallery(lead)]
    texts += [drawing.title for drawing in gallery(lead)]
    drawn += [figure.drawn for figure in section.figures_of_doubts(True)]
    if checks:
        texts += [section.checks._repr_html_(), repr(result.wording.cards(section.checks.in_sum))]
        drawn += [
            rd.figures.check_plot(lead, section.checks, name) for name in ("balance", "donut")
        ]
    return [*texts, *(figure.to_json() for figure in drawn)]


@pytest.mark.parametrize("kind", ["analysis", "subgroups", "groups", "slopes", "forest"])
def test_no_raw_name_reaches_any_prose_of_a_labelled_study(kind):
    data = make_rows(2500, fuzzy=True)
    data["male"] = (data["age"] + 6 * (data["x"] >= 0) > 43) * 1
    data["other"] = data["y"].mask(data.index == 0, -999)
    data["year"] = 2000 + data.index % 4
    data = data.add_prefix("raw_")
    design = rd.Design(
        "raw_y",
        "raw_x",
        0,
        ["raw_age", "raw_region", "raw_male"],
        treatment="raw_t",
        cluster="raw_school",
        weights="raw_w",
        adjust=["raw_useless"],
        where=[("raw_age", ">", 20)],
        after=("raw_year", ">=", 2002) if kind == "groups" else None,
        labels={f"raw_{name}": word for name, word in zip(RAW, WORDS, strict=True)},
        value_labels={"raw_male": {0: "Women", 1: "Men"}},
    )
    result = {
        "analysis": lambda: rd.analyse(data, design),
        "subgroups": lambda: rd.fit_subgroups(data, design),
        "groups": lambda: rd.fit_groups(data, design, {"raw_male": None, "raw_age": [50]}),
        "slopes": lambda: rd.fit_slopes(data, design, ["raw_region", ("raw_age", "raw_male")]),
        "forest": lambda: rd.fit_forest(data, design, rd.ForestOptions(n_trees=50)),
    }[kind]().with_outcomes(data, ["raw_other"])
    texts = prose_of(result, kind != "forest")
    assert [found for text in texts for found in re.findall(".{0,60}raw_.{0,30}", text)] == []


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        (("site", "in", ["a"]), "site is a"),
        (("site", "not in", ["a"]), "site is not a"),
        (("site", "in", ["a", "b"]), "site is one of a, b"),
        (("female", "==", True), "female is yes"),
        (("female", "in", [False]), "female is no"),
    ],
)
def test_a_filter_on_one_value_reads_as_that_value(condition, words):
    assert spoken_condition(condition, UNLABELLED) == words
