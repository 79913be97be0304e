"""A difference in discontinuities: its input, checks, words, figures and exports."""

import json
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import run_script, slow_but_the_first
from periods import AFTER, four_cells, make_periods, periods_design

import rdexplore as rd
from rdexplore.cli import main
from rdexplore.diagnostics.periods import Periods
from rdexplore.reports import scripts
from rdexplore.specification.where import parse_after
from rdexplore.validation.intake import make_sample

ROWS = make_periods()
ABOVE = ROWS["x"] >= 0
AT_H = rd.GroupOptions(bandwidth=0.6)


@pytest.fixture(scope="module")
def groups():
    return rd.fit_groups(ROWS, periods_design(), "g", AT_H)


@pytest.mark.parametrize(
    ("column", "after"),
    [
        (ROWS["post"], "p"),
        (ROWS["post"] * 1.0, "p"),
        (ROWS["post"].map({True: "Yes", False: "no"}), "p"),
        (ROWS["post"].map({True: "late", False: "early"}), ("p", "==", "late")),
        (ROWS["year"], [("p", "in", [2003, 2004])]),
        (pd.to_datetime(ROWS["year"].astype(str)), ("p", ">", "2002-06-30")),
    ],
)
def test_any_way_to_mark_the_rows_after_gives_the_same_and_an_unknown_period_is_dropped(
    column, after
):
    data = ROWS.assign(p=column.mask(ROWS.index < 7))
    sample = make_sample(data, periods_design(after=after))
    assert sample.dropped == {"p": 7}
    assert sample.rows.after.tolist() == ROWS["post"][7:].tolist()
    assert (
        make_sample(sample.to_frame(), sample.design).rows.after.tolist()
        == ROWS["post"][7:].tolist()
    )


@pytest.mark.parametrize(
    ("rows", "changes", "message"),
    [
        (ROWS, {"after": ("year", ">=", 1990)}, "only one period: .* none comes before"),
        (ROWS, {"where": [("year", "<", 2003)]}, "one period among the rows that are left.* after"),
        (ROWS[ROWS["post"] | ~ABOVE], {}, "no rows on the treated side before the change"),
        (ROWS[~ROWS["post"] | ABOVE], {}, "no rows on the untreated side after the change"),
        (ROWS, {"features": ["year"]}, "'year' tells before from after.* feature"),
        (ROWS, {"after": "post", "features": ["post"]}, "'post' tells before from after"),
        (ROWS, {"after": "year"}, "no yes/no column: it holds '2001'"),
        (ROWS, {"after": "pots"}, "no column 'pots'. Did you mean 'post'"),
        (ROWS, {"after": ("x", ">", 0)}, "both the running variable and the period"),
        (ROWS, {"after": [AFTER, AFTER]}, "or one condition"),
        (ROWS, {"after": 2003}, "or one condition"),
        (
            ROWS[ROWS["post"] | (ROWS["x"] < 0) | (ROWS["x"] > 0.7)],
            {},
            "treated side before .* 0 rows",
        ),
    ],
)
def test_bad_periods_are_refused_with_the_cause(rows, changes, message):
    with pytest.raises(rd.RDExploreError, match=message):
        rd.overall_effect(rows, periods_design(**changes), AT_H)


@pytest.mark.parametrize("fit_function", [rd.fit_groups, rd.fit_subgroups, rd.fit_slopes])
def test_the_period_cannot_define_groups(fit_function):
    with pytest.raises(rd.RDExploreError, match="'year' tells before from after"):
        fit_function(ROWS, periods_design(), ["year"])


@pytest.mark.parametrize(("kept", "words"), [(2, "no estimate"), (12, "only 12 rows on")])
def test_a_group_with_too_few_rows_in_a_cell_says_which(kept, words):
    cell = ROWS[ROWS["g"] & ABOVE & ~ROWS["post"]]
    rows = ROWS.drop(cell.index.difference(cell.index[cell["x"] < 0.6][:kept]))
    (warning,) = [
        each for each in rd.fit_groups(rows, periods_design(), "g", AT_H).warnings if words in each
    ]
    assert warning.startswith("g = yes: ")
    assert "the treated side before the change" in warning


def test_a_flag_is_a_column_before_it_is_a_condition():
    assert parse_after("year >= 2001", ["year"]) == ("year", ">=", "2001")
    assert parse_after("year >= 2001", ["year >= 2001"]) == "year >= 2001"
    assert parse_after("post", []) == "post"


def test_the_verdict_has_both_jumps_their_change_and_the_assumption(groups):
    overall = groups.overall_effect()
    jumps = [f"{overall.details[name]:.2f}" for name in ("jump_before", "jump_after")]
    assert (
        "from {} before to {} after (where year is at least 2003)".format(*jumps)
        in groups.verdict()
    )
    assert groups.verdict().count("the jump would have stayed the same") == 1
    methods = rd.methods_text(groups)
    assert "sharp difference-in-discontinuities design" in methods
    assert "Do fiscal rules matter?" in methods
    assert "with rdrobust" not in methods


def test_a_fuzzy_verdict_has_the_change_in_each_jump():
    found = rd.overall_effect(make_periods(fuzzy=True), periods_design(treatment="t"), AT_H)
    told = re.search(r"changes by (\S+), from .* that in t by (\S+); the effect", found.verdict())
    changes = found.details["reduced_form"], found.details["first_stage"]
    assert tuple(map(float, told.groups())) == pytest.approx(changes, abs=0.01)


@pytest.mark.parametrize("after", [None, AFTER])
def test_two_named_groups_print_their_difference(after):
    fit = rd.fit_groups(ROWS, periods_design(after=after), "g", AT_H)
    gap = fit.contrasts().iloc[0]
    numbers = f"{gap['difference']:.2f} (95% interval {gap['adjusted_low']:.2f} to"
    for text in (fit.verdict(), fit.summary()):
        assert f"where g = yes minus that where g = no, is {numbers}" in text


def spoilt(check, when):
    """Rows with that fault in the years that `when` marks."""
    near = when & ABOVE
    chance = np.random.default_rng(1).random(len(ROWS))
    return {
        "manipulation": ROWS[~(when & ~ABOVE & (chance < 0.7))],
        "balance": ROWS.assign(z=ROWS["z"] + 1.5 * near),
        "attrition": ROWS.assign(y=ROWS["y"].mask(chance < 0.05 + 0.5 * near)),
        "placebo": ROWS.assign(y=ROWS["y"] + 6 * (when & (ROWS["x"] > 1 / 3))),
    }[check]


def everyones_check(rows, check, **changes):
    fit = rd.fit_scan_tree(rows, periods_design(features=["z"], **changes), AT_H)
    return rd.run_checks(fit).verdicts().query(f"node == 0 and check == '{check}'").iloc[0]


@pytest.mark.parametrize("check", ["manipulation", "balance", "attrition", "placebo"])
def test_a_fault_is_flagged_only_if_it_is_new(check):
    always = spoilt(check, ROWS["year"] > 0)
    assert everyones_check(always, check, after=None)["status"] == "flagged"
    assert everyones_check(always, check)["status"] != "flagged"
    assert everyones_check(spoilt(check, ROWS["post"]), check)["status"] == "flagged"


@pytest.mark.parametrize("treated", [">=", "<"])
def test_new_sorting_is_given_its_side_and_size(treated):
    found = everyones_check(spoilt("manipulation", ROWS["post"]), "manipulation", treated=treated)
    excess = re.search(r"(\d+)% higher just above, beyond the gap before", found["verdict"])
    assert 1 + int(excess[1]) / 100 == pytest.approx(1 / 0.3, rel=0.35)


def test_a_balanced_panel_passes_the_checks_that_it_cannot_fail_and_gets_no_notice():
    rows = make_periods(panel=True)
    for check in ("manipulation", "balance"):
        assert everyones_check(rows, check, cluster="unit")["status"] == "passed"
    assert not rd.overall_effect(make_periods(panel=True, gap=0), periods_design()).warnings


def test_the_jump_by_year_is_set_against_the_last_year_before(groups):
    checks = rd.run_checks(groups)
    (test,) = checks.of("trend").itertuples()
    two_years = ROWS[ROWS["year"] < 2003].assign(post=lambda rows: rows["year"] == 2001)
    assert (test.item, test.flagged) == ("year is 2001", False)
    assert test.estimate == pytest.approx(four_cells(two_years, 0.6).params[0])
    drawn = {trace.name: trace for trace in rd.figures.check_plot(groups, checks, "trend").data}
    assert (drawn["Before"].x, drawn["Before"].y) == ((2001,), (test.estimate,))
    assert (drawn["Compared with"].x, drawn["After"].x) == ((2002,), (2003, 2004))
    assert drawn["After"].y == pytest.approx([2, 2], abs=0.8)


def test_a_jump_that_moved_beforehand_is_flagged_and_one_year_before_cannot_tell():
    moving = ROWS.assign(y=ROWS["y"] + 2 * ABOVE * (ROWS["year"] > 2001))
    assert "lower where year is 2001" in everyones_check(moving, "trend")["verdict"]
    short = everyones_check(ROWS, "trend", where=[("year", ">", 2001)])
    assert (
        short["verdict"] == "Cannot be computed, because only one period comes before the change."
    )


@pytest.mark.parametrize("after", ["post", ("post", "==", True), None])
def test_without_years_there_is_no_such_check(after):
    checks = rd.run_checks(rd.fit_groups(ROWS, periods_design(after=after), "g", AT_H))
    assert "trend" not in set(checks.tests["check"])


def test_many_dates_are_joined_into_spans_that_end_at_the_change():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(ROWS.index % 100, "D")
    design = periods_design(after=("day", ">=", "2020-03-01"))
    sample = make_sample(ROWS.assign(day=days), design)
    periods = Periods.of(sample)
    assert len(periods.labels) == 12
    assert (periods.after[periods.codes] == sample.rows.after).all()
    assert periods.labels[periods.base] == "day is from 2020-02-20 to 2020-02-29"


def test_a_programme_that_ended_is_set_against_the_first_year_without_it():
    periods = Periods.of(make_sample(ROWS, periods_design(after=("year", "<", 2003))))
    assert periods.labels[periods.base] == "year is 2003"


def test_the_periods_are_drawn_side_by_side_on_one_scale_and_their_gaps_differ_by_the_estimate(
    groups,
):
    figure = rd.figures.rd_plot(groups, 2)
    assert [note.text for note in figure.layout.annotations] == ["<b>Before</b>", "<b>After</b>"]
    assert (figure.layout.xaxis2.matches, figure.layout.yaxis2.matches) == ("x", "y")
    before, after = (trace for trace in figure.data if trace.meta == "gap")
    assert (before.xaxis, after.xaxis) == (None, "x2")
    estimate = groups.tidy()["estimate"][1]
    assert np.diff(after.y) - np.diff(before.y) == pytest.approx(estimate)
    assert np.diff(before.y) == pytest.approx(2.5, abs=0.5)
    assert after.name == f"Change in the jump: {estimate:.2f}"
    panels = rd.figures.leaf_panels(groups)
    assert {trace.xaxis for trace in panels.data} == {"x", "x2", "x3", "x4"}


@pytest.mark.parametrize("kind", ["analysis", "groups", "subgroups", "slopes"])
def test_every_kind_reopens_and_its_script_reproduces_it(kind, tmp_path, monkeypatch):
    rows = make_periods(2400, panel=True)
    design = periods_design(cluster="unit", adjust=["unit"], categorical=["unit"], donut=0.01)
    if kind == "analysis":
        fit = rd.analyse(rows, design)
    else:
        fit = getattr(rd, f"fit_{kind}")(rows, design, ["g"])
    reopened = rd.load(fit.to_json().encode())
    assert reopened.summary() == fit.summary()
    assert reopened.design == design
    assert "Earlier periods" in rd.html_report(reopened, checks=rd.run_checks(reopened))
    rows.to_parquet(tmp_path / "rows.parquet")
    script = scripts.python_script(fit, scripts.Origin("file", "rows.parquet"))
    assert run_script(script, tmp_path, monkeypatch).summary() == fit.summary()


def test_the_exported_rows_and_scripts_give_each_groups_change(groups):
    rows = groups.per_row().rename(columns={"rd_y": "y", "rd_x": "x"}, errors="raise")
    for leaf, own in rows.assign(post=rows["rd_after"] == 1).groupby("leaf"):
        expected = f"{four_cells(own, 0.6).params[0]:.6g}"
        assert f"# Group {leaf}: expect {expected}" in scripts.r_script(groups)
    assert scripts.r_script(groups).count("print(change(d$rd_y, d, c = 0, h = 0.6") == 2
    assert scripts.stata_script(groups).count("\nrd_change rd_y if") == 2


def test_robustness_varies_the_change_and_says_which_packages_cannot(groups):
    found = rd.check_robustness(groups)
    table = found.tidy().query("quantity == 'Overall effect'").set_index("specification")
    wider = rd.overall_effect(ROWS, periods_design(), replace(AT_H, bandwidth=0.9))
    assert table.loc["Bandwidth × 1.5", "estimate"] == pytest.approx(wider.estimate)
    assert {why for _, why in found.findings.skipped} == {"those packages cannot compare periods"}


@pytest.mark.parametrize(
    ("taken", "topic"),
    [
        (ABOVE, "no first stage"),
        (ABOVE & ROWS["post"], "sharp design"),
        (ABOVE & ~ROWS["post"], "treated side"),
    ],
)
def test_advice_on_take_up_is_about_its_change(taken, topic):
    advice = rd.check_design(ROWS.assign(t=taken * 1.0), periods_design(treatment="t"))
    assert [each.topic for each in advice] == [topic]


def test_a_changing_mix_is_a_caution_only_where_the_old_jump_differs_along_it():
    rows = make_periods(gap=0, hard=True)
    found = rd.overall_effect(rows, periods_design(), AT_H)
    size = re.search(r"Caution: the mix of 'g' .* by about (\S+) unless", found.verdict())[1]
    assert float(size) == pytest.approx(2 * (0.7 - 0.3), abs=0.2)
    same_old_jump = rows.assign(y=rows["y"] - 2 * rows["g"] * (rows["x"] >= 0))
    for sound in (same_old_jump, ROWS):
        assert not rd.overall_effect(sound, periods_design(), AT_H).warnings


def test_a_forest_declines_with_the_reason():
    with pytest.raises(rd.RDExploreError, match=r"cannot compare before and after.* mix"):
        rd.fit_forest(ROWS, periods_design())


@pytest.mark.parametrize("flag", ["post", "year >= 2003"])
def test_the_command_line_takes_a_column_or_a_condition(flag, groups, tmp_path, capsys):
    ROWS.to_parquet(tmp_path / "rows.parquet")
    design = ["--outcome", "y", "--running", "x", "--cutoff", "0", "--after", flag]
    main(
        [
            "fit",
            str(tmp_path / "rows.parquet"),
            *design,
            "--by",
            "g",
            "--bandwidth",
            "0.6",
            "--json",
        ]
    )
    overall = json.loads(capsys.readouterr().out)["overall_effect"]
    assert overall["jump_after"] - overall["jump_before"] == pytest.approx(overall["estimate"])
    assert overall["estimate"] == pytest.approx(groups.overall_effect().estimate)


@pytest.mark.parametrize(("taken_out", "status"), [(0, "passed"), (2, "inconclusive")])
def test_earlier_years_pass_only_if_they_rule_out_a_drift_as_large_as_the_change(taken_out, status):
    rows = ROWS.assign(y=ROWS["y"] - taken_out * ROWS["t"])
    assert everyones_check(rows, "trend")["status"] == status


@pytest.mark.parametrize("batch", slow_but_the_first(range(8), in_ci=3))
def test_random_designs_give_every_output_or_a_clear_error(batch):
    for seed in range(4 * batch, 4 * batch + 4):
        rng = np.random.default_rng(seed)
        rows = make_periods(rng.choice([60, 400, 2400]), seed, rng.random() < 0.6, fuzzy=True)
        rows = rows.sample(frac=0.9, random_state=seed)
        if rng.random() < 0.4:
            rows["x"] = rows["x"].round(rng.choice([1, 2]))
        if rng.random() < 0.3:
            rows["y"] = (rows["y"] > rows["y"].quantile(0.9)) * 1.0
        rows.loc[rng.random(len(rows)) < 0.05, ["y", "z"]] = np.nan
        fixed = ["unit", "school", "year"]
        roles = {
            "treatment": "t",
            "cluster": str(rng.choice(fixed[:2])),
            "weights": "w",
            "donut": 0.05,
        }
        roles |= {"adjust": list(rng.choice([*fixed, "z"], 2)), "treated": "<"}
        chosen = {role: value for role, value in roles.items() if rng.random() < 0.4}
        design = periods_design(**chosen, categorical=fixed)
        bandwidth = ["data-driven", "auto", None, 0.5][rng.integers(4)]
        options = {
            "bandwidth": bandwidth,
            "order": int(rng.integers(3)),
            "denoise": rng.random() < 0.3,
        }
        own = rd.GroupOptions(**options, group_bandwidths=bandwidth != 0.5 and rng.random() < 0.3)
        for fit_function in (
            partial(rd.analyse, options=rd.TreeOptions(**options)),
            partial(rd.fit_subgroups, options=own),
            partial(rd.fit_slopes, terms=["g", "z"], options=rd.GroupOptions(**options)),
        ):
            try:
                fit = fit_function(rows, design)
            except rd.RDExploreError:
                continue
            assert not re.search(r"\bnan\b", fit.verdict()), seed
            assert rd.load(fit.to_json().encode()).verdict() == fit.verdict(), seed
            assert "difference in discontinuities" in rd.html_report(fit), seed
