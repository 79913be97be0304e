"""A cutoff per row, filters, logs, donuts and further outcomes, held to prepared data."""

import contextlib
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    leaf_rows,
    main_table,
    make_design,
    make_rows,
    quiet_rdrobust,
    rdrobust_numbers,
    run_script,
)

import rdexplore as rd
from rdexplore.cli import main
from rdexplore.reports.scripts import Origin, python_script

ROWS = make_rows(5000).assign(
    own=lambda rows: np.array([2.0, 4.0, 8.0])[rows["school"] % 3],
    score=lambda rows: rows["x"] + rows["own"],
    level=lambda rows: np.exp(rows["y"] / 5),
    day=lambda rows: (
        pd.Timestamp("2020-01-01", tz="Asia/Tokyo") + pd.to_timedelta(rows["age"], "D")
    ),
    gaps=lambda rows: rows["w"].mask(rows["w"] > 2.5),
    single=lambda rows: (rows["age"] / 10).astype("float32"),
)
EVERYTHING = make_design(
    outcome="level",
    running="score",
    cutoff="own",
    cluster="school",
    where=[("day", ">=", "2020-01-25"), ("region", "!=", "east"), ("gaps", "not missing")],
    donut=0.02,
    transform="log",
)
BY_HAND = ROWS.assign(x=ROWS["score"] - ROWS["own"], y=np.log(ROWS["level"])).query(
    "age >= 24 and region != 'east' and w <= 2.5 and abs(x) >= 0.02"
)
FITS = {
    "tree": rd.fit_tree,
    "groups": lambda data, design: rd.fit_groups(data, design, "region"),
    "forest": lambda data, design: rd.fit_forest(data, design, rd.ForestOptions(n_trees=50)),
}


@pytest.mark.parametrize("kind", FITS)
def test_all_at_once_equals_prepared_data_and_is_kept(kind, tmp_path, monkeypatch):
    fit, plain = FITS[kind](ROWS, EVERYTHING), FITS[kind](BY_HAND, make_design(cluster="school"))
    table, expected = map(main_table, (fit, plain))
    expected = expected.drop(columns="caution")  # a hole that the design does not know is a gap
    pd.testing.assert_frame_equal(table[expected.columns], expected)
    assert table["percent"].tolist() == pytest.approx(100 * np.expm1(table["estimate"]))
    assert fit.scan().p_value == plain.scan().p_value
    fit = fit.with_outcomes(ROWS, ["w"])
    for text in (fit.summary(), rd.html_report(fit)):
        for part in (
            "log(level)",
            "region is not east",
            "own cutoff",
            "times what it would be",
            "% to ",
        ):
            assert part in text
    loaded = rd.load(fit.to_json().encode())
    assert loaded.summary() == fit.summary()
    again = FITS[kind](loaded.data(), loaded.design)
    pd.testing.assert_series_equal(again.overall(), fit.overall())
    ROWS.to_parquet(tmp_path / "rows.parquet")
    script = python_script(fit, Origin("file", "rows.parquet"))
    assert run_script(script, tmp_path, monkeypatch).summary() == fit.summary()


def test_a_cutoff_per_row_agrees_with_rdmulti():
    from rdmulti import rdmc

    with contextlib.redirect_stdout(io.StringIO()):
        theirs = rdmc(ROWS["y"].to_numpy(), ROWS["score"].to_numpy(), ROWS["own"].to_numpy())
    design, effects = rd.Design("y", "score", "own"), np.ravel(theirs.B)
    assert rd.overall_effect(ROWS, design).estimate == pytest.approx(effects[-1])
    each = [replace(design, where=[("own", "==", value)]) for value in (2, 4, 8)]
    assert [rd.overall_effect(ROWS, one).estimate for one in each] == pytest.approx(effects[:3])


@pytest.mark.parametrize("types", [("f8", "f8"), ("f4", "f8"), ("f8", "f4")])
def test_rows_at_their_cutoff_stay_there(types):
    steps, tenths = np.floor(ROWS["x"] * 20), 53 + ROWS["school"] % 7
    data = ROWS.assign(
        score=((tenths + steps) * 0.1).astype(types[0]), own=(tenths / 10).astype(types[1])
    )
    for rule, expected in ((">=", steps >= 0), (">", steps > 0)):
        fit = rd.fit_tree(data, rd.Design("y", "score", "own", treated=rule))
        assert fit.numbers.sample.rows.assigned.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("condition", "query"),
    [
        (("age", "between", [30, 40]), "30 <= age <= 40"),
        (("region", "in", {"north", "west"}), "region in ['north', 'west']"),
        (("gaps", "missing"), "w > 2.5"),
        (("gaps", "!=", 1), "w <= 2.5"),
        (("single", "<=", 2.4), "age <= 24"),
        (("day", "<", pd.Timestamp("2020-01-31")), "age < 30"),
        (("t", "not in", [np.float64(7)]), "age > 0"),
    ],
)
def test_a_filter_keeps_these_rows(condition, query):
    fit = rd.fit_tree(ROWS, rd.Design("y", "x", 0, where=[condition]))
    assert fit.data().index.equals(ROWS.query(query).index)


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"where": "age > 3"}, "where must list conditions"),
        ({"where": [("age", ">", 99)]}, "No rows are left once 'age > 99'"),
        ({"where": [("region", "==", "__import__('os')")]}, "has no value"),
        ({"where": [("day", ">", 5)]}, "holds dates"),
        ({"transform": "log", "outcome": "t"}, r"has 2,\d{3} zeros, which have no logarithm"),
        ({"donut": 5}, "No rows lie outside the donut"),
        ({"cutoff": "nowhere"}, "there is no column 'nowhere'"),
        ({"cutoff": "day"}, "both hold numbers, or both dates"),
    ],
)
def test_refusals(roles, message):
    with pytest.raises(rd.RDExploreError, match=message):
        rd.fit_tree(ROWS, make_design(**roles))


def test_a_filter_on_the_outcome_gets_a_warning():
    fit = rd.fit_tree(ROWS, make_design(where=[("y", ">", 0)]))
    assert "filter uses the outcome" in fit.warnings[0]


def test_a_donut_is_no_gap_and_no_manipulation():
    fit = rd.fit_tree(ROWS, rd.Design("y", "x", 0, donut=0.1), rd.TreeOptions(bandwidth=0.5))
    assert fit.warnings == []
    assert rd.run_checks(fit).verdicts()["status"][0] == "passed"
    outside = ROWS[ROWS["x"].abs() >= 0.1]
    errors = [rdrobust_numbers(rows["y"], rows["x"], 0.5)[0][3] for rows in (outside, ROWS)]
    assert fit.donut_cost() == pytest.approx(errors[0] / errors[1])
    assert "Donut" in [shape.name for shape in rd.figures.rd_plot(fit).layout.shapes]


@pytest.mark.parametrize("cluster", [None, "school"])
def test_another_outcome_keeps_the_groups_and_halves(cluster, tmp_path, monkeypatch):
    data = ROWS.assign(y=ROWS["y"].mask(ROWS["w"] > 2.5))
    fit = rd.fit_tree(data, make_design(cluster=cluster))
    other, known = fit.for_outcome(data, "w"), data["y"].notna()
    halves = other.membership()["half"]
    assert halves[known].equals(fit.membership()["half"][known])
    assert set(halves[~known]) == {"training", "estimation"}
    assert cluster is None or halves.groupby(data["school"]).nunique().max() == 1
    assert other.tidy()["rule"].equals(fit.tidy()["rule"])
    rows = leaf_rows(other, data, 1)
    expected = rdrobust_numbers(rows["w"], rows["x"], other.bandwidth)[0][1]
    assert other.tidy()["estimate"][0] == pytest.approx(expected)
    assert list(fit.with_outcomes(data, "w").outcomes_table()) == ["Who", "y", "w"]
    assert rd.load(other.to_json().encode()).summary() == other.summary()
    data.to_parquet(tmp_path / "rows.parquet")
    script = python_script(other, Origin("file", "rows.parquet"))
    assert run_script(script, tmp_path, monkeypatch).summary() == other.summary()
    with pytest.raises(rd.RDExploreError, match="not the rows"):
        fit.for_outcome(data[::-1], "w")


@pytest.mark.parametrize("adjust", [[], ["age"]])
def test_the_untreated_mean_is_the_limit_of_the_outcome_itself(adjust):
    data = ROWS.assign(y=ROWS["y"] + ROWS["age"])
    fit = rd.fit_groups(data, rd.Design("y", "x", 0, treated="<", adjust=adjust), "region")
    rows, b = data[data["region"] == "east"], fit.overall_effect().bias_bandwidth
    limit = quiet_rdrobust(rows["y"], rows["x"], h=fit.bandwidth, b=b).tau_bc
    assert fit.tidy()["untreated_mean"][0] == pytest.approx(np.ravel(limit)[1])


def test_the_command_line_takes_them_all(tmp_path, capsys):
    ROWS.to_parquet(tmp_path / "rows.parquet")
    flags = "--outcome level --running score --cutoff own --cluster school --donut 0.02"
    flags += " --transform log --features age,region,useless --other-outcomes w --full"
    where = ["day>=2020-01-25", "region != east", "gaps not missing"]
    command = ["fit", str(tmp_path / "rows.parquet"), *flags.split()]
    assert main([*command, *(f"--where={each}" for each in where)]) == 0
    expected = rd.analyse(ROWS, EVERYTHING).with_outcomes(ROWS, "w").summary()
    assert capsys.readouterr().out.strip() == expected
