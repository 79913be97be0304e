"""The overall effect where rdrobust's default fails, and adjustments that move it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_rows, quiet_rdrobust

import rdexplore as rd
from rdexplore.fitting import what_if

PLAIN = rd.Design("y", "x", 0)


def lee(seed):
    rng = np.random.default_rng(seed)
    x = 2 * rng.beta(2, 4, 5000) - 1
    below, above = [7.33, 21.54, 20.21, 7.18, 1.27, 0], [3.56, -9.01, 7.99, -3, 0.84, 0]
    curve = np.where(x < 0, np.polyval(below, x), np.polyval(above, x))
    return pd.DataFrame({"x": x, "y": curve + 0.1295 * rng.normal(size=5000)})


def test_across_a_donut_the_bias_has_the_estimates_bandwidth():
    found = [rd.overall_effect(lee(seed), replace(PLAIN, donut=0.1)) for seed in range(40)]
    assert np.mean([each.p_value > 0.05 for each in found]) >= 0.88
    outside = lee(0).query("abs(x) >= 0.1")
    theirs = quiet_rdrobust(outside["y"], outside["x"], rho=1)
    assert [found[0].estimate, found[0].se] == pytest.approx(
        [theirs.coef.iloc[2, 0], theirs.se.iloc[2, 0]]
    )
    assert "not rdrobust's default" in found[0].summary()
    small = rd.overall_effect(lee(0), replace(PLAIN, donut=0.005))
    assert small.bias_bandwidth > small.bandwidth


def months(seed):
    rng, day = np.random.default_rng(seed), np.arange(-720, 720)
    month = day // 30 + 24
    return pd.DataFrame(
        {"x": day, "month": month, "y": rng.normal(size=48)[month] + rng.normal(size=1440)}
    )


def test_few_clusters_get_safe_errors_and_keep_rdrobusts_estimate():
    design = replace(PLAIN, cluster="month")
    safe, usual = (
        [rd.overall_effect(months(seed), design, rd.GroupOptions(vce=vce)) for seed in range(40)]
        for vce in (None, "cr1")
    )
    rejected = [np.mean([each.p_value < 0.05 for each in found]) for found in (safe, usual)]
    assert rejected[0] <= 0.1 < 0.15 < rejected[1]
    data, first = months(0), safe[0]
    widths = {"h": first.bandwidth, "b": first.bias_bandwidth}
    theirs = quiet_rdrobust(data["y"], data["x"], cluster=data["month"], vce="cr3", **widths)
    assert [first.estimate, first.se] == pytest.approx([usual[0].estimate, theirs.se.iloc[2, 0]])
    assert "That is not rdrobust's default" in first.summary()
    assert "in place of rdrobust's default" in rd.methods_text(rd.fit_tree(data, design))


def mediated(seed, jump):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.uniform(-1, 1, 4000)})
    data["m"] = jump * (data["x"] >= 0) + rng.normal(size=4000)
    return data.assign(y=data["m"] + 0.5 * rng.normal(size=4000), g=data.index % 2)


@pytest.mark.parametrize(
    ("roles", "denoise", "words"),
    [
        ({"features": ["m"]}, True, "What noise removal subtracts jumps"),
        ({"features": ["g"], "adjust": ["m"]}, False, "What the adjustment subtracts jumps"),
        ({"features": ["g"], "adjust": ["band"], "categorical": ["band"]}, False, "the adjustment"),
    ],
)
def test_subtracting_what_jumps_gets_a_warning_in_every_answer(roles, denoise, words):
    data, design = mediated(0, 1), replace(PLAIN, **roles)
    data["band"] = np.round(data["m"] * 30)
    for found in (
        rd.overall_effect(data, design, rd.GroupOptions(denoise=denoise)),
        rd.fit_groups(data, design, "g", rd.GroupOptions(denoise=denoise)),
        rd.fit_tree(data, design, rd.TreeOptions(denoise=denoise)),
        rd.fit_forest(data, design, rd.ForestOptions(denoise=denoise, n_trees=50)),
    ):
        (warning,) = [each for each in found.warnings if words in each]
        size = warning.split("lowers the effect by about ")[1].split(". ")[0]
        assert float(size) == pytest.approx(1, abs=0.35)


def test_noise_removal_is_advised_only_where_nothing_jumps():
    design = replace(PLAIN, features=["m"])
    unsound = rd.fit_tree(mediated(0, 1), design)
    assert unsound.denoising_gain() is None
    assert "is not advised" in unsound.denoising_advice()
    sound = [rd.fit_groups(mediated(seed, 0), design, "g").denoising_gain() for seed in range(20)]
    assert sum(each is not None and each > 0.3 for each in sound) >= 19


@pytest.mark.parametrize("roles", [{}, {"adjust": ["w"]}, {"treated": "<"}])
def test_the_untreated_mean_is_corrected_for_bias_as_rdrobust_does_it(roles):
    data = make_rows(4000).assign(y=lambda rows: rows["y"] + 4 * rows["x"] ** 2)
    found = rd.overall_effect(data, replace(PLAIN, **roles))
    theirs = quiet_rdrobust(data["y"], data["x"], h=found.bandwidth, b=found.bias_bandwidth)
    assert found.row()["untreated_mean"] == pytest.approx(
        np.ravel(theirs.tau_bc)[int("treated" in roles)]
    )


def test_own_groups_widen_a_bandwidth_that_a_discrete_score_cannot_support():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.integers(-10, 10, 20_000) * 1.0, "z": rng.integers(0, 2, 20_000)})
    data["y"] = np.sin(data["x"] / 4) + 0.3 * (data["x"] >= 0) + rng.normal(size=20_000)
    fit = rd.fit_groups(data, PLAIN, "z", rd.GroupOptions(bandwidth=None))
    assert (abs(fit.tidy()["estimate"] - 0.3) < 3 * fit.tidy()["se"]).all()
    assert "simpler rule" in fit.warnings[0]
    assert "simpler rule" in rd.methods_text(rd.load(fit.to_json().encode()))


@pytest.mark.parametrize("dated", [True, False])
def test_several_series_with_cutoffs_of_their_own_keep_the_warning(dated):
    rng, steps = np.random.default_rng(0), np.tile(np.arange(-300, 300), 3)
    noise = np.convolve(rng.normal(size=1860), 0.8 ** np.arange(61), "valid")
    data = pd.DataFrame({"c": np.repeat([1000, 2000, 3000], 600), "y": noise})
    data["x"] = data["c"] + steps
    if dated:
        data = data.assign(**{name: pd.to_datetime(data[name], unit="D") for name in "xc"})
    assert "serially correlated" in rd.overall_effect(data, rd.Design("y", "x", "c")).verdict()


def test_noise_removal_is_not_advised_if_only_the_overall_effect_would_warn(monkeypatch):
    fit = rd.fit_tree(mediated(0, 1), replace(PLAIN, features=["m"]))
    usual = what_if.subtracted_jumps

    def missed_by_the_tree(sample, rows, options, bandwidth, estimator):
        own = estimator is fit.numbers.estimator
        return [] if own else usual(sample, rows, options, bandwidth, estimator)

    monkeypatch.setattr(what_if, "subtracted_jumps", missed_by_the_tree)
    assert "is not advised" in fit.denoising_advice()
