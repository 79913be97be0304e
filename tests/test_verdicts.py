"""A verdict says what was not tested, what undermines it, and no more than was found."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import run_script

import rdexplore as rd
from rdexplore.findings.notes import SEVERITIES, note
from rdexplore.reports.scripts import Origin, python_script
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.wording.notes_in_brief import FAULT_SIZES, IN_BRIEF, NEXT_STEPS
from rdexplore.wording.notes_in_full import IN_FULL

PLAIN = rd.Design("y", "x", 0)
FUZZY = replace(PLAIN, treatment="t")


def rows(n, seed=0, **makers):
    """Each maker gets the rows so far and the generator."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.uniform(-1, 1, n), "y": rng.normal(size=n)})
    for name, make in makers.items():
        data[name] = make(data, rng)
    return data


def scan_of(data, design=PLAIN):
    return rd.scan_features(data, replace(design, features=["c"]))


def test_every_note_has_its_words():
    assert set(IN_FULL) == set(SEVERITIES)
    serious = {code for code, severity in SEVERITIES.items() if severity == "serious"}
    assert set(FAULT_SIZES) < set(NEXT_STEPS) == serious
    before_a_fit = {"few rows", "few clusters", "uneven clusters", "no first stage", "treated side"}
    of_new_rows = {"new category", "new range", "newly missing"}
    in_tables = {code for code in SEVERITIES if note(code).qualifies_a_number}
    assert set(IN_BRIEF) == in_tables - before_a_fit - of_new_rows


@pytest.mark.slow
def test_the_larger_detectable_difference_shows_in_the_smallest_category():
    found = []
    for seed in range(40):
        data = rows(4000, seed, c=lambda d, r: r.choice(list("ABC"), len(d), p=[0.45, 0.45, 0.1]))
        sizes = scan_of(data).tidy().iloc[0][["detectable", "detectable_anywhere"]]
        if sizes.iloc[1] > 1.5 * sizes.iloc[0]:
            planted = (data["y"] + (data["x"] >= 0) * (data["c"] == "C") * size for size in sizes)
            found.append([scan_of(data.assign(y=y)).differs for y in planted])
    smaller, larger = np.mean(found, axis=0)
    assert len(found) > 30
    assert smaller < 0.55 < 0.7 < larger


def test_a_barely_tested_feature_is_not_said_to_make_no_difference():
    shares = np.r_[0.1, np.full(299, 0.9 / 299)]
    data = rows(
        8000, c=lambda d, r: r.choice(300, len(d), p=shares).astype(str).astype(object) + "a"
    )
    fit = rd.fit_scan_tree(data, replace(PLAIN, features=["c"]))
    assert "found no group" not in fit.verdict()
    assert "could search only a small part of c" in fit.verdict()
    assert "59 of the 300 categories of c (too few rows in a group)" in fit.scan().verdict()
    assert "240 of the 300 categories of c (not among the 60 commonest)" in fit.scan().verdict()
    assert fit.wording.cards()[1].headline == "Barely tested"


def test_untested_cuts_and_missing_values_of_a_number_are_reported():
    data = rows(
        3000, c=lambda d, r: r.choice([0, 1, 2, np.nan], len(d), p=[0.48, 0.49, 0.02, 0.01])
    )
    expected = "1 of the 2 cuts of c and the missing values of c (too few rows in a group)"
    assert f"Not tested: {expected}." in scan_of(data).verdict()


def take_up_in(*groups):
    return lambda d, r: (r.random(len(d)) < 0.1 + 0.8 * (d["x"] >= 0) * d["c"].isin(groups)) * 1


def test_large_categories_without_a_first_stage_get_that_reason():
    data = rows(10_000, c=lambda d, r: r.choice(list("ABCD"), len(d)), t=take_up_in("A", "B"))
    assert (
        "2 of the 4 categories of c (a weak first stage in a group)"
        in scan_of(data, FUZZY).verdict()
    )


@pytest.mark.parametrize("strong", [("A",), ("A", "B")])
def test_a_group_without_a_first_stage_is_not_quoted_as_an_effect(strong):
    data = rows(10_000, c=lambda d, r: r.choice(list("ABC"), len(d)), t=take_up_in(*strong))
    fit = rd.fit_groups(data.assign(y=data["y"] + 3 * data["t"] * (data["c"] == "A")), FUZZY, "c")
    assert "where c is C" not in fit.verdict().split("Take-up differs")[0]
    assert re.search(r"Caution: the first stage is weak.*c = C", fit.verdict())
    assert (fit.wording.cards()[2].headline == "No group named") == (len(strong) == 1)


def test_a_summary_judges_everyones_first_stage_once():
    disagreed = 0
    for seed in range(6):
        data = rows(6000, seed, t=lambda d, r: (r.random(len(d)) < 0.3 + 0.2 * (d["x"] >= 0)) * 1)
        fit = rd.fit_tree(data, FUZZY)
        weak = fit.overall_effect().row()["weak_first_stage"]
        disagreed += weak != fit.pooled_effect()["weak_first_stage"]
        assert bool(re.search("^Warning: .*weak first stage", fit.summary(), re.MULTILINE)) == weak
        assert ("first stage is weak" in fit.verdict()) == weak
    assert disagreed


@pytest.mark.parametrize(
    ("confirmed", "jointly", "words"),
    [
        (0, True, "no one split is confirmed alone"),
        (1, True, "Taken singly, they confirm 1 of the"),
        (1, False, "Taken singly, they do confirm 1 of the"),
    ],
)
def test_the_joint_test_and_the_splits_are_reconciled(fit, confirmed, jointly, words):
    found = fit.findings
    splits = (replace(each, confirmed=i < confirmed) for i, each in enumerate(found.own.splits))
    own, test = replace(found.own, splits=tuple(splits)), replace(found.test, rejects=jointly)
    assert words in fit.kind.wording(replace(found, own=own, test=test)).verdict()
    assert "singly" not in fit.verdict()


def test_an_anderson_rubin_set_keeps_its_digits_beside_a_huge_error(fuzzy_fit):
    row = fuzzy_fit.findings.groups[0]
    kept = replace(row.stages.anderson_rubin, low=-0.43, high=0.27, shape="outside")
    row = replace(
        row, effect=replace(row.effect, se=5e4), stages=replace(row.stages, anderson_rubin=kept)
    )
    assert anderson_rubin_text(row) == "below -0.43 or above 0.27"


def test_a_falling_dose_is_no_fault_but_falling_take_up_is():
    data = rows(4000, t=lambda d, r: 30 - 8 * (d["x"] >= 0) + r.normal(0, 4, len(d)))
    fit = rd.fit_tree(data, FUZZY)
    assert fit.all_warnings() == []
    assert "effect of one more unit of t on y" in fit.verdict()
    assert [each.severity for each in rd.check_design(data, FUZZY)] == ["remark"]
    taken = data.assign(t=(data["t"] > 26) * 1)
    assert "Check which side is treated" in rd.fit_tree(taken, FUZZY).warnings[0]


def persistent(data, rng):
    return np.convolve(rng.normal(size=len(data) + 60), 0.8 ** np.arange(61), "valid")


@pytest.mark.parametrize(
    ("data", "roles", "words"),
    [
        (rows(800, x=lambda d, r: np.arange(-400, 400), y=persistent), {}, "serially correlated"),
        (rows(2000, s=lambda d, r: d.index % 8), {"cluster": "s"}, "few clusters"),
        (rows(2000).query("abs(x) > 0.3"), {}, "no rows lie close to the cutoff"),
        (rows(2000), {"where": [("y", ">", 0)]}, "the filter uses the outcome 'y'"),
        (rows(2000, t=lambda d, r: d.index % 2), {"treatment": "t"}, "first stage is weak"),
    ],
)
def test_what_undermines_the_headline_is_in_every_verdict_and_on_its_card(data, roles, words):
    design = replace(PLAIN, **roles)
    fit = rd.fit_tree(data, design)
    card = fit.wording.cards()[0]
    for text in (rd.overall_effect(data, design).verdict(), fit.verdict(), card.support):
        assert words in text
    assert card.alarming


def test_rows_at_the_cutoff_are_a_remark():
    data, design = rd.load_sample("schools")
    assert {each.severity for each in rd.check_design(data, design)} == {"remark"}
    fit = rd.fit_tree(data, design)
    assert fit.all_warnings() == []
    assert "Caution" not in fit.verdict()
    assert "Note: 9 rows are exactly at the cutoff" in fit.summary()


def test_the_methods_claim_no_scan_that_tested_nothing():
    data = rows(4000, c=lambda d, r: r.normal(size=len(d)), s=lambda d, r: d.index % 8)
    text = rd.methods_text(rd.fit_scan_tree(data, replace(PLAIN, features=["c"], cluster="s")))
    assert "No feature could be tested on all observations." in text
    assert "We search" not in text


def test_scripts_of_a_saved_other_outcome_and_of_picked_groups_run(
    fit, data, tmp_path, monkeypatch
):
    picked = rd.fit_groups(data, PLAIN, "region")
    assert "Caution" not in picked.verdict()
    picked.exploratory = True
    assert "exploratory" in picked.verdict()
    for each in (fit.for_outcome(data, "w"), picked):
        each.save(tmp_path / "saved.json")
        script = python_script(each, Origin("analysis", "saved.json"))
        assert run_script(script, tmp_path, monkeypatch).summary() == each.summary()
