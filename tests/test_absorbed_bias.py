"""Absorbed fixed effects have the bias's own bandwidth, held to regressions with dummies."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows, quiet_rdrobust, with_dummies

import rdexplore as rd
from rdexplore.reports.scripts import r_script

DATA = make_rows(3000, fuzzy=True).assign(old=lambda rows: rows["age"] > 40)
ROLES = {"adjust": ["school", "useless"], "categorical": ["school"], "features": []}


def by_hand(rows, h, b, response="y", weights=1.0):
    """The conventional jump, the corrected one, and its HC2 error."""
    rows = rows.assign(y=rows[response])
    narrow, wide = (
        with_dummies(rows, width, ["school"], ["useless"], order, weights)
        for width, order in ((h, 1), (b, 2))
    )

    def row_weights(fit, width):
        found = pd.DataFrame(fit.model.pinv_wexog * np.sqrt(fit.model.weights))
        return found.T.set_axis(rows.index[rows["x"].abs() < width]).reindex(rows.index).fillna(0)

    jump, tops = row_weights(narrow, h)[0], row_weights(wide, b)
    squares, above = rows["x"] ** 2, rows["x"] >= 0
    corrected = jump - jump @ (squares * above) * tops[3] - jump @ (squares * ~above) * tops[4]
    leverage = np.einsum("ij,ji->i", wide.model.wexog, wide.model.pinv_wexog)
    scores = corrected[rows["x"].abs() < b] * wide.resid / np.sqrt(np.maximum(1 - leverage, 1e-8))
    return narrow.params[0], corrected @ rows["y"], np.linalg.norm(scores)


@pytest.mark.parametrize("weights", [None, "w"])
def test_the_overall_effect_is_corrected_by_a_wider_regression_with_dummies(weights):
    effect = rd.overall_effect(DATA, make_design(**ROLES, weights=weights))
    assert effect.bias_bandwidth > 1.2 * effect.bandwidth
    expected = by_hand(
        DATA, effect.bandwidth, effect.bias_bandwidth, "y", DATA["w"] if weights else 1.0
    )
    assert [effect.conventional_estimate, effect.estimate, effect.se] == pytest.approx(expected)


def test_a_fuzzy_ratio_is_linearised_from_both_stages():
    effect = rd.overall_effect(DATA, make_design(**ROLES, treatment="t"))
    widths = effect.bandwidth, effect.bias_bandwidth
    (y, y_corrected, _), (t, t_corrected, _) = (by_hand(DATA, *widths, each) for each in "yt")
    assert effect.estimate == pytest.approx(y / t + (y_corrected - y / t * t_corrected) / t)


def test_groups_share_both_bandwidths():
    table = rd.fit_groups(DATA, make_design(**ROLES), "old").tidy()
    for group, (_, rows) in zip(table.itertuples(), DATA.groupby("old"), strict=True):
        expected = by_hand(rows, group.bandwidth, group.bias_bandwidth)
        assert [group.conventional_estimate, group.estimate, group.se] == pytest.approx(expected)


def test_a_slope_in_a_dummy_that_the_fixed_effects_nest_is_the_groups_difference():
    data = DATA.assign(even=DATA["school"] % 2)
    design = make_design(adjust=["school"], categorical=["school"], features=[])
    gap = rd.fit_groups(data, design, "even").contrasts().iloc[0]
    slope = rd.fit_slopes(data, design, ["even"]).tidy().iloc[1]
    assert [slope["estimate"], slope["se"]] == pytest.approx([gap["difference"], gap["se"]])


def test_scripts_that_pass_auto_keep_one_bandwidth_and_are_told_what_that_costs():
    now, earlier = (
        rd.overall_effect(DATA, make_design(**ROLES), options)
        for options in (None, rd.GroupOptions(bandwidth="auto"))
    )
    assert earlier.bandwidth == earlier.bias_bandwidth == now.bandwidth
    assert now.se < 0.9 * earlier.se
    assert "wider than need be" in earlier.summary()
    assert "wider than need be" not in now.summary()


def test_a_wide_donut_keeps_one_bandwidth():
    effect = rd.overall_effect(DATA, make_design(**ROLES, donut=0.1))
    assert effect.bias_bandwidth == effect.bandwidth
    assert "across a donut" in effect.summary()


def test_the_exported_rows_give_rdrobust_the_conventional_estimate_that_the_script_expects():
    fit = rd.fit_groups(DATA, make_design(**ROLES), "old")
    group, rows = fit.tidy().iloc[0], fit.per_row().query("leaf == 1").dropna(subset="rd_y")
    theirs = quiet_rdrobust(
        rows["rd_y"], rows["rd_x"], h=group["bandwidth"], b=group["bias_bandwidth"]
    )
    assert theirs.coef.iloc[0, 0] == pytest.approx(group["conventional_estimate"])
    assert "Compare the Conventional row" in r_script(fit)
    assert f"expect {group['conventional_estimate']:.6g}\n" in r_script(fit)
