import datetime
import json
from pathlib import Path

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows

import rdexplore as rd
from rdexplore.saving.document import VERSION, seal
from rdexplore.saving.packing import pack, pack_index, unpack_index

FIXTURES = Path(__file__).parent / "fixtures"


def reopened(fit, folder):
    fit.save(folder / "fit.json")
    return rd.load(folder / "fit.json")


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 3005),
        pd.Index([f"row {each % 9}" for each in range(3000)], name="key"),
        pd.date_range("2020", periods=3000, tz="Europe/Paris", freq="h")._with_freq(None),
        pd.MultiIndex.from_product([["a", "b", "c"], np.arange(1000.0)]),
    ],
)
def test_a_saved_tree_opens_whole(tmp_path, index):
    data = make_rows(3000, fuzzy=True).set_axis(index)
    data["y"] = data["y"].mask(data["useless"] > 2)
    design = make_design(treatment="t", cluster="school", weights="w", adjust=["useless"])
    fit = rd.fit_tree(data, design, rd.TreeOptions(bandwidth=[0.001, 0.6, 0.9], seed=3))
    again = reopened(fit, tmp_path)
    assert (again.design, again.options, again.summary()) == (
        fit.design,
        fit.options,
        fit.summary(),
    )
    for table in ("tidy", "nodes", "membership", "emse_curve", "pruning_path", "contrasts", "data"):
        pd.testing.assert_frame_equal(
            getattr(again, table)(), getattr(fit, table)(), check_exact=True
        )
    pd.testing.assert_frame_equal(again.predict(data), fit.predict(data))
    pd.testing.assert_frame_equal(again.alternative(0.6, 2).tidy(), fit.alternative(0.6, 2).tidy())
    pd.testing.assert_frame_equal(rd.fit_tree(again.data(), design, fit.options).tidy(), fit.tidy())


def test_a_saved_forest_opens_whole(tmp_path, forest, data):
    again = reopened(forest, tmp_path)
    assert again.summary() == forest.summary()
    pd.testing.assert_frame_equal(again.predict(data), forest.predict(data), check_exact=True)
    pd.testing.assert_frame_equal(again.oob_predictions(), forest.oob_predictions())


def test_an_exploratory_tree_stays_marked(tmp_path, fit):
    assert reopened(fit.alternative(leaves=2), tmp_path).exploratory


def test_version_1_files_open_with_the_numbers_they_were_saved_with():
    tree, forest = rd.load(FIXTURES / "tree_v1.json"), rd.load(FIXTURES / "forest_v1.json")
    pd.testing.assert_frame_equal(
        tree.tidy()[["rule", "estimate", "se"]], pd.read_csv(FIXTURES / "tree_v1.csv")
    )
    pd.testing.assert_frame_equal(
        forest.predict(forest.data().head(5)), pd.read_csv(FIXTURES / "forest_v1.csv")
    )


def test_damaged_newer_and_foreign_files_are_refused(fit):
    text = fit.to_json()
    looping = json.loads(text)
    links = looping["analysis"]["candidates"][0]["tree"]
    links["left"] = pack(np.zeros(links["left"]["shape"], dtype=np.int64))
    for content, message in (
        (text[:5000], "truncated or damaged"),
        (text.replace('"cutoff": 0.0', '"cutoff": 0.1'), "damaged: its checksum"),
        (text.replace(f'"version": {VERSION}', f'"version": {VERSION + 1}'), "newer rdexplore"),
        (seal(looping["analysis"]), "a tree is malformed"),
        ("[1, 2]", "not an analysis"),
    ):
        with pytest.raises(rd.RDExploreError, match=message):
            rd.load(content.encode())


def test_saving_where_it_cannot_be_written_says_so(fit, tmp_path):
    with pytest.raises(rd.RDExploreError, match="Cannot write"):
        fit.save(tmp_path / "no such folder" / "fit.json")


@pytest.mark.parametrize(
    "zone",
    [
        "dateutil/Europe/Paris",
        dateutil.tz.tzoffset("EST", -18_000),
        dateutil.tz.tzutc(),
        datetime.timezone(datetime.timedelta(hours=2), "Office time"),
        datetime.timezone(datetime.timedelta(hours=-3.5)),
    ],
)
def test_an_index_in_any_time_zone_reopens(zone):
    index = pd.date_range("2020-03-01", periods=50, tz=zone)
    packed = pack_index(index)
    assert unpack_index(packed).tz_localize(None).equals(index.tz_localize(None))
    packed.pop("offset", None)  # as format 1 has it
    assert (unpack_index(packed) == index).all()


def test_a_zone_that_windows_named_by_its_file_reopens():
    index = pd.date_range("2020-03-01", periods=50, tz="Europe/Paris")
    packed = pack_index(index) | {"zone": r"tzfile('C:\\env\\share\\zoneinfo\\Europe/Paris')"}
    assert unpack_index(packed).tz_localize(None).equals(index.tz_localize(None))


def test_a_loaded_fit_refits_though_categorical_names_an_unused_column(data):
    fit = rd.fit_tree(data, make_design(categorical=["school"]))
    loaded = rd.load(fit.to_json().encode())
    for rows in (loaded.data(), rd.read_table(loaded.data().to_parquet())):
        pd.testing.assert_frame_equal(rd.fit_tree(rows, loaded.design).tidy(), fit.tidy())


@pytest.mark.parametrize("kind", ["tree", "groups"])
def test_format_2_opens_whole(kind):
    fit = rd.load(FIXTURES / f"{kind}_v2.json")
    expected = pd.read_csv(FIXTURES / f"{kind}_v2.csv")
    pd.testing.assert_frame_equal(fit.tidy()[expected.columns], expected)
    assert fit.findings.other_outcomes == ["sat_the_exam"]
    assert (len(fit.design.where), fit.donut_cost() > 1, len(fit.numbers.sample.lost) > 0) == (
        1,
        True,
        True,
    )


@pytest.mark.parametrize("kind", ["tree", "groups", "forest"])
def test_format_3_opens_whole(kind):
    fit, expected = rd.load(FIXTURES / f"{kind}_v3.json"), pd.read_csv(FIXTURES / f"{kind}_v3.csv")
    found = fit.predict(fit.data().head(5)) if kind == "forest" else fit.tidy()
    pd.testing.assert_frame_equal(found[expected.columns], expected)
    assert "earlier r" not in fit.summary()


@pytest.mark.parametrize("kind", ["analysis", "subgroups", "slopes"])
def test_format_5_opens_whole(kind):
    fit, expected = rd.load(FIXTURES / f"{kind}_v5.json"), pd.read_csv(FIXTURES / f"{kind}_v5.csv")
    lead = fit.fits[0]
    pd.testing.assert_frame_equal(lead.tidy()[expected.columns], expected)
    assert lead.findings.other_outcomes == ["w"]
    assert fit.options.bandwidth == "auto"


def test_format_6_opens_whole():
    analysis = rd.load(FIXTURES / "analysis_v6.json")
    expected = pd.read_csv(FIXTURES / "analysis_v6.csv")
    pd.testing.assert_frame_equal(analysis.lead.tidy()[expected.columns], expected)
    assert "Not tested by the honest tree: coast" in analysis.tree.verdict()
    assert "earlier r" not in analysis.scan_tree.summary()


@pytest.mark.parametrize("kind", ["analysis", "slopes"])
def test_format_7_opens_whole(kind):
    fit = rd.load(FIXTURES / f"{kind}_v7.json")
    expected = pd.read_csv(FIXTURES / f"{kind}_v7.csv")
    pd.testing.assert_frame_equal(fit.fits[0].tidy()[expected.columns], expected)
    assert fit.design.after == ("year", ">=", 2003)
    assert "change in the jump" in fit.verdict()


def test_results_that_an_earlier_release_got_wrong_keep_their_numbers_and_say_so():
    """Release 0.2.0 saved this: small groups' fixed effects, and two outcomes on one bandwidth."""
    fit = rd.load(FIXTURES / "outdated_v2.json")
    assert "gave another overall effect" in " ".join(fit.all_warnings())
    expected = pd.read_csv(FIXTURES / "outdated_v2.csv")
    for each in (fit, rd.load(fit.to_json().encode())):
        pd.testing.assert_frame_equal(each.tidy()[expected.columns], expected)
        assert "an earlier release adjusted these groups wrongly" in each.verdict()
        assert "an earlier release gave it another outcome's bandwidth" in each.verdict()
        assert "y. Caution: an earlier release gave it" in each.summary()


def test_sound_results_of_an_earlier_release_carry_no_such_word():
    for path in (FIXTURES / "tree_v1.json", FIXTURES / "groups_v2.json"):
        assert "earlier r" not in rd.load(path).summary()


@pytest.mark.parametrize("kind", ["subgroups", "slopes"])
def test_format_8_opens_whole(kind):
    fit = rd.load(FIXTURES / f"{kind}_v8.json")
    expected = pd.read_csv(FIXTURES / f"{kind}_v8.csv")
    pd.testing.assert_frame_equal(fit.outcomes[expected.columns], expected)
    table = rd.paper_table(fit).to_frame()
    assert list(table) == ["(1) Pay", "(2) w", "(3) useless (placebo)"]
    assert table.loc["N"].map(bool).all(axis=None)


def test_other_outcomes_of_an_earlier_format_keep_their_own_table():
    fit = rd.load(FIXTURES / "subgroups_v5.json")
    assert "Effects on each outcome" in rd.latex_tables(fit)
    with pytest.warns(rd.RDExploreWarning, match="saved too little of 'w'"):
        rd.paper_table(fit)
