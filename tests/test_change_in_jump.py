"""A difference in discontinuities: its numbers, against rdrobust, statsmodels and the truth."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import leaf_rows, quiet_rdrobust, rdrobust_numbers
from periods import four_cells, make_periods, periods_design

import rdexplore as rd
from rdexplore.engine.comparing.contrasts import comparer_for
from rdexplore.engine.compiled.leaf_fit import fit_nodes
from rdexplore.engine.compiled.tree import blank_tree, node_moments
from rdexplore.engine.estimation.effect import estimate_effect, jumps_by_period, row_weights
from rdexplore.engine.estimation.inference import contrast
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.search.criteria.paper import PAPER
from rdexplore.engine.search.grower import row_moments
from rdexplore.engine.search.window import make_window
from rdexplore.fitting.adjusting import with_controls
from rdexplore.validation.intake import make_sample

ROWS = make_periods()
PANEL = make_periods(1200, panel=True)
OF_UNITS = {"adjust": ["unit"], "categorical": ["unit"]}
AT_H = rd.GroupOptions(bandwidth=0.6)


def by_rdrobust(rows, h, b=None, y="y", **settings):
    """One call less another: conventional, corrected, and the robust error."""
    before, after = (
        rdrobust_numbers(own[y], own["x"], h, b, **settings)[0] for _, own in rows.groupby("post")
    )
    return after[0] - before[0], after[1] - before[1], np.hypot(after[3], before[3])


def test_the_overall_effect_is_one_call_of_rdrobust_less_another_at_the_pooled_bandwidths():
    found = rd.overall_effect(ROWS, periods_design())
    widths = quiet_rdrobust(ROWS["y"], ROWS["x"], vce="hc3").bws["left"].tolist()
    assert [found.bandwidth, found.bias_bandwidth] == pytest.approx(widths)
    numbers = found.conventional_estimate, found.estimate, found.se
    assert numbers == pytest.approx(by_rdrobust(ROWS, *widths))
    for period, own in zip(("before", "after"), ROWS.groupby("post"), strict=True):
        theirs = rdrobust_numbers(own[1]["y"], own[1]["x"], *widths)[0]
        jump = found.details[f"jump_{period}"], found.details[f"jump_{period}_se"]
        assert jump == pytest.approx((theirs[1], theirs[3]))


def test_the_real_sample_gives_rdrobusts_change():
    data = rd.load_sample("unemployment")[0]
    rows = make_sample(data, rd.Design("duration", "age", 50, after="period")).rows
    found = estimate_effect(rows, 1.5, Estimator(bias_ratio=2.5 / 1.5)).reported
    renamed = data.assign(x=data["age"] - 50, post=data["period"])
    assert (found.value, found.se) == pytest.approx(by_rdrobust(renamed, 1.5, 2.5, "duration")[1:])


def test_a_fuzzy_effect_is_the_linearised_ratio_of_two_changes():
    rows = make_periods(fuzzy=True)
    found = rd.overall_effect(rows, periods_design(treatment="t"), AT_H)
    stage = by_rdrobust(rows, 0.6, y="t")
    ratio = by_rdrobust(rows, 0.6)[0] / stage[0]
    rest = by_rdrobust(rows.assign(y=rows["y"] - ratio * rows["t"]), 0.6)
    assert (found.estimate, found.se) == pytest.approx(
        (ratio + rest[1] / stage[0], rest[2] / stage[0])
    )
    assert found.details["first_stage"] == pytest.approx(stage[1])


def test_clusters_that_span_the_cells_and_weights_give_one_regressions_error():
    design = periods_design(cluster="unit", weights="w")
    found = rd.overall_effect(PANEL, design, replace(AT_H, vce="cr1"))
    theirs = four_cells(PANEL, 0.6, weights=PANEL["w"], cluster="unit")
    assert (found.estimate, found.se) == pytest.approx((theirs.params[0], theirs.bse[0]))


def test_a_covariate_has_one_slope_in_all_cells():
    found = rd.overall_effect(ROWS, periods_design(adjust=["g"]), AT_H)
    theirs = four_cells(ROWS, 0.6, order=1, covariates=["g"])
    assert found.conventional_estimate == pytest.approx(theirs.params[0])


@pytest.mark.filterwarnings("ignore:.*rank")
@pytest.mark.parametrize(
    ("fixed", "moves", "identified"),
    [(["unit"], False, False), (["unit", "year"], False, False), (["unit", "year"], True, True)],
)
def test_fixed_effects_of_units_leave_the_change_and_the_jumps_only_if_scores_move(
    fixed, moves, identified
):
    rows = PANEL.sample(frac=0.85, random_state=0)
    if moves:
        rows = rows.assign(x=rows["x"] + np.random.default_rng(0).normal(0, 0.2, len(rows)))
    found = rd.overall_effect(rows, periods_design(adjust=fixed, categorical=fixed), AT_H)
    theirs = four_cells(rows, 0.6, fixed=fixed)
    assert found.estimate == pytest.approx(theirs.params[0])
    assert ("jump_before" in found.details) == identified
    assert (" before to " in found.verdict().replace("from before to after", "")) == identified
    if identified:
        jumps = found.details["jump_before"], found.details["jump_after"]
        assert jumps == pytest.approx((theirs.params[1], theirs.params[:2].sum()))
    assert len(found.warnings) == 1  # on the lack of clusters


@pytest.mark.parametrize(
    ("years", "cluster", "cautioned"),
    [((2001, 2004), None, True), ((2001, 2004), "unit", False), ((2002, 2003), None, False)],
)
def test_units_with_several_rows_in_a_period_need_clusters(years, cluster, cautioned):
    design = periods_design(cluster=cluster, where=[("year", "between", years)], **OF_UNITS)
    verdict = rd.overall_effect(PANEL, design, AT_H).verdict()
    assert ("unless you also cluster by 'unit'" in verdict) == cautioned


def test_in_a_balanced_panel_fixed_effects_move_no_estimate_at_two_bandwidths():
    sample = make_sample(PANEL, periods_design(**OF_UNITS))
    estimator = Estimator(bias_ratio=1.6)
    absorbing = with_controls(sample, sample.rows)
    found = estimate_effect(absorbing, 0.5, estimator).reported
    assert found.value == pytest.approx(by_rdrobust(PANEL, 0.5, 0.8)[1])
    assert jumps_by_period(absorbing, 0.5, estimator) is None


def test_a_units_level_does_not_move_a_panels_bandwidth():
    louder = PANEL.assign(y=PANEL["y"] + 20 * PANEL["z"])
    for roles in ({"cluster": "unit"}, OF_UNITS):
        quiet, loud = (rd.overall_effect(own, periods_design(**roles)) for own in (PANEL, louder))
        assert loud.bandwidth == pytest.approx(quiet.bandwidth, rel=1e-4)


def test_row_weights_with_their_signs_make_the_estimate():
    rows = make_sample(ROWS, periods_design()).rows
    estimator = Estimator(bias_ratio=1.5)
    weighted = row_weights(rows, 0.5, estimator) * rows.signs @ rows.outcome
    assert weighted == pytest.approx(by_rdrobust(ROWS, 0.5, 0.75)[1])


@pytest.mark.parametrize("fit_function", [rd.fit_tree, rd.fit_scan_tree])
def test_a_trees_leaves_are_the_changes_in_their_own_four_cells(fit_function):
    fit = fit_function(ROWS, periods_design())
    table = fit.tidy()
    assert table["rule"].tolist() == ["g = no", "g = yes"]
    for leaf, row in table.iterrows():
        own = leaf_rows(fit, ROWS, leaf + 1)
        theirs = by_rdrobust(own, row["bandwidth"], row["bias_bandwidth"])
        assert (row["estimate"], row["se"]) == pytest.approx(theirs[1:])


@pytest.mark.parametrize(
    "options",
    [{"criterion": "centered"}, {"criterion": "paper"}, {"estimator": "parametric", "order": 2},
     {"denoise": True}, {"leaf_bandwidths": True}],
)  # fmt: skip
def test_every_honest_search_finds_the_group_whose_change_differs(options):
    fit = rd.fit_tree(make_periods(gap=4), periods_design(), rd.TreeOptions(**options))
    assert fit.nodes().loc[0, "feature"] == "g"
    assert np.isfinite(fit.emse_curve()["emse"]).any()


@pytest.mark.parametrize("seed", range(3))
def test_no_tree_splits_on_a_feature_that_goes_with_the_period_and_the_old_jump(seed):
    rows = make_periods(seed=seed, gap=0, hard=True)
    analysis = rd.analyse(rows, periods_design(features=["g"]), checks=False)
    assert (analysis.tree.n_leaves, analysis.scan_tree.n_leaves) == (1, 1)
    assert rd.fit_scan_tree(rows, periods_design(after=None)).n_leaves > 1


def test_the_estimation_halfs_outcomes_play_no_part_in_the_search_and_units_stay_whole():
    rows = make_periods(panel=True)
    design = periods_design(**OF_UNITS)
    fit = rd.fit_tree(rows, design)
    half = fit.membership()["half"]
    assert (half.groupby(rows["unit"]).nunique() == 1).all()
    spoilt = rows.assign(y=rows["y"].where(half == "training", rows["w"]))
    again = rd.fit_tree(spoilt, design)
    assert fit.n_leaves == 2
    assert (again.tidy()["rule"].tolist(), again.bandwidth) == (
        fit.tidy()["rule"].tolist(),
        fit.bandwidth,
    )


@pytest.mark.parametrize("fuzzy", [False, True])
def test_the_compiled_fit_equals_the_one_from_the_rows(fuzzy):
    design = periods_design(treatment="t" if fuzzy else None)
    sample = make_sample(make_periods(fuzzy=fuzzy), design)
    everyone = np.ones(len(sample.rows), dtype=bool)
    window = make_window(sample.rows, sample.columns, (everyone, ~everyone), 1.0, 1)
    estimator = Estimator(vce="hc1")
    moments = row_moments(window, 0.6, estimator, PAPER.split_rule)
    places = np.arange(len(moments.values))
    fits = fit_nodes(
        node_moments(blank_tree(), moments.values, places, window.binned), moments.layout
    )
    exact = estimate_effect(sample.rows, 0.6, estimator).reported
    assert (fits.corrected[0] + moments.root_effect) * window.effect_scale == pytest.approx(
        exact.value
    )
    assert fits.corrected_variance[0] ** 0.5 * window.effect_scale == pytest.approx(exact.se)


@pytest.mark.parametrize("treatment", [None, "t"])
def test_a_scans_comparison_equals_that_of_two_estimates(treatment):
    data = make_periods(fuzzy=bool(treatment), hard=True)
    rows = make_sample(data, periods_design(treatment=treatment)).rows
    order = np.argsort(rows.cell, kind="stable")
    right = data["g"].to_numpy()[order]
    rows = rows.take(order)
    found = comparer_for(rows, 1.0, Estimator()).compare(np.array([~right, right]))
    first, second = (estimate_effect(rows.take(own), 1.0, Estimator()) for own in (~right, right))
    assert found.effects[0] == pytest.approx([first.reported.value, second.reported.value])
    assert found.se[0] == pytest.approx(contrast(second, first).se)


def test_named_groups_and_the_subgroup_table_have_each_groups_change():
    theirs = [by_rdrobust(own, 0.6)[1] for _, own in ROWS.groupby("g")]
    crossed = rd.fit_groups(ROWS, periods_design(), "g", AT_H)
    table = rd.fit_subgroups(ROWS, periods_design(), ["g"], AT_H)
    for fit in (crossed, table):
        assert fit.tidy()["estimate"].tolist() == pytest.approx(theirs)


@pytest.mark.filterwarnings("ignore:.*rank")
@pytest.mark.parametrize("roles", [{}, OF_UNITS])
def test_slopes_are_those_of_one_regression(roles):
    rows = PANEL.sample(frac=0.85, random_state=0)
    table = rd.fit_slopes(rows, periods_design(**roles), ["z"], AT_H).tidy()
    theirs = four_cells(rows, 0.6, by=["z"], fixed=roles.get("adjust", ()), cov_type="HC0")
    assert table["estimate"].tolist() == pytest.approx(theirs.params[:2])
    if not roles:
        robust = four_cells(rows, 0.6, by=["z"], cov_type="HC3")
        assert table["se"].tolist() == pytest.approx(robust.bse[:2])


def test_swapping_the_periods_or_the_sides_only_turns_the_sign():
    found = rd.overall_effect(ROWS, periods_design(), AT_H)
    for change in ({"after": ("year", "<", 2003)}, {"treated": "<"}):
        other = rd.overall_effect(ROWS, periods_design(**change), AT_H)
        assert (other.estimate, other.se) == pytest.approx((-found.estimate, found.se))
