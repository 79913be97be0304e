"""A rare outcome and shocks to cohorts raise the errors, at any bandwidth."""

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd
from benchmarks.safeguard_designs import BY_GROUP, cohort_shocks, rare_outcome, sound
from rdexplore.engine.estimation.effect import row_weights
from rdexplore.engine.estimation.records import Shocks

TYPED = rd.GroupOptions(bandwidth=0.5)


def without_events(rows=2_000, share=0.1):
    """Every tenth row outside the small group has an event, and none inside it."""
    place = np.arange(rows)
    g = np.random.default_rng(0).random(rows) < share
    return pd.DataFrame({"x": np.linspace(-1, 1, rows), "g": g * 1, "y": (place % 10 == 0) & ~g})


def test_a_group_without_events_gets_everyones_variance():
    data = without_events()
    fit = rd.fit_groups(data, BY_GROUP, "g", TYPED)
    own = fit.numbers.sample.rows.take(data["g"].to_numpy() == 1)
    weights, near = row_weights(own, 0.5, fit.estimator), data[data["x"].abs() < 0.5]
    variances = near.groupby(near["x"] >= 0)["y"].var(ddof=0).to_numpy()
    expected = np.sqrt(weights**2 @ variances[own.assigned.astype(int)])
    assert fit.tidy()["se"][1] == pytest.approx(expected)
    assert [each.subject.numbers for each in fit.findings.notes if each.code == "few events"] == [
        (2,)
    ]


def test_the_other_group_and_the_estimates_stay():
    data = without_events()
    now = rd.fit_groups(data, BY_GROUP, "g", TYPED).tidy()
    alone = rd.overall_effect(
        data[data["g"] == 0], BY_GROUP, rd.GroupOptions(bandwidth=0.5, vce="hc3")
    )
    assert [now["estimate"][0], now["se"][0]] == pytest.approx([alone.estimate, alone.se])
    assert now["estimate"][1] == 0


def test_a_large_group_without_events_is_taken_to_have_a_low_rate():
    small, large = (
        rd.fit_groups(without_events(rows, 0.5), BY_GROUP, "g", TYPED).tidy()["se"]
        for rows in (400, 40_000)
    )
    assert small[1] > 0.5 * small[0]
    # Ten events among its 5,000 rows a side, against a rate of a tenth.
    assert large[1] / large[0] == pytest.approx(np.sqrt(10 / 5_000 / 0.09), rel=0.1)


def test_a_slope_in_a_dummy_has_the_error_of_its_groups_difference():
    for data, design in (rare_outcome(3), cohort_shocks(2, shock=0.04)):
        gap = rd.fit_groups(data, design, "g").contrasts().iloc[0]
        slope = rd.fit_slopes(data, design, ["g"]).tidy().iloc[1]
        assert [slope["estimate"], slope["se"]] == pytest.approx([gap["difference"], gap["se"]])


def test_a_scan_trees_second_step_has_the_error_of_its_groups_difference():
    for data, design in (rare_outcome(3), cohort_shocks(2, shock=0.04)):
        gap = rd.fit_groups(data, design, "g").contrasts().iloc[0]
        assert rd.scan_features(data, design).tidy()["se"][0] == pytest.approx(gap["se"])


def test_a_difference_allows_for_shocks_that_are_too_faint_to_raise_a_groups_error():
    fits = (rd.fit_groups(*cohort_shocks(seed, shock=0.04), "g") for seed in range(20))
    fit = next(
        each
        for each in fits
        if each.numbers.groups[1].shocks.own == 1 < each.numbers.groups[1].shocks.compared
    )
    factor = fit.numbers.groups[1].shocks.compared
    assert fit.contrasts()["se"][0] == pytest.approx(factor * np.hypot(*fit.tidy()["se"]))
    assert fit.heterogeneity_test().p_value == pytest.approx(fit.contrasts()["p_value"][0])
    assert f"up to {factor:.2f} times" in fit.summary()


def test_one_slopes_shocks_leave_the_effect_at_the_terms_means_alone():
    data, design = sound(0)
    effect = rd.fit_slopes(data.assign(z=data["z"] + 1990), design, ["z", "g"]).numbers.effect
    raised, at_means = (
        effect.with_shocks([Shocks(), Shocks(1, 2), Shocks()]),
        np.append(1, effect.centre),
    )
    assert raised.combination(at_means).se == pytest.approx(effect.combination(at_means).se)
    errors = [[each.se for each in own.coefficients()[1:]] for own in (raised, effect)]
    assert np.divide(*errors) == pytest.approx([2, 1])


def test_the_overall_effect_keeps_its_error_and_says_when_events_miss_the_nearest_rows():
    x = np.linspace(-1, 1, 2_000)
    far = (np.abs(x) > 0.45) & (np.arange(2_000) % 12 == 0)
    effect = rd.overall_effect(pd.DataFrame({"x": x, "y": far}), rd.Design("y", "x", 0), TYPED)
    assert "there are few events" in effect.verdict()


def test_shocks_are_measured_beyond_a_bandwidth_that_holds_few_values():
    data, design = cohort_shocks(0, shock=0.3)
    narrow, wide = (
        rd.fit_groups(data, design, "g", rd.GroupOptions(bandwidth=each)) for each in (3.5, 12)
    )
    shocks = narrow.numbers.groups[1].shocks
    assert shocks == wide.numbers.groups[1].shocks
    assert shocks.own == pytest.approx(np.sqrt(1 + 0.3**2 * 30_000 / 68), rel=0.3)
    assert narrow.heterogeneity_test().denominator_df == pytest.approx(shocks.df, rel=0.1)
