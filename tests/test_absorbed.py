"""Absorbed fixed effects, and a wider bandwidth for the bias, against statsmodels and rdrobust."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows, quiet_rdrobust, with_dummies

import rdexplore as rd
from rdexplore.base.arrays import Observations
from rdexplore.engine.estimation.absorbed import net_of_controls
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.records import Estimator, NotEstimable

RNG = np.random.default_rng(0)
DATA = make_rows(1500, fuzzy=True).assign(
    site=RNG.integers(0, 60, 1500), year=RNG.integers(0, 40, 1500), region=lambda d: d["site"] // 2
)
DATA["y"] += 3 * np.sin(DATA["site"]) + np.cos(DATA["year"]) + DATA["useless"]


def observations(data, fixed=(), covariates=(), **roles):
    return Observations(
        data["x"].abs().to_numpy(),
        (data["x"] >= 0).to_numpy(),
        data["y"].to_numpy(),
        **{role: data[name].to_numpy() for role, name in roles.items()},
        fixed=data[list(fixed)].to_numpy() if fixed else None,
        covariates=data[list(covariates)].to_numpy() if covariates else None,
    )


@pytest.mark.parametrize("vce", ["hc0", "hc1", "hc2", "hc3"])
@pytest.mark.parametrize("covariates", [(), ("useless",)])
@pytest.mark.parametrize("fixed", [("site",), ("region", "site")])
def test_one_set_equals_a_regression_with_dummies(vce, covariates, fixed):
    rows = observations(DATA, fixed, covariates, weight="w")
    found = estimate_effect(rows, 0.8, Estimator(absorbed_vce=vce))
    for estimate, order in ((found.conventional, 1), (found.reported, 2)):
        twin = with_dummies(DATA, 0.8, ["site"], covariates, order, DATA["w"], cov_type=vce.upper())
        assert [estimate.value, estimate.se] == pytest.approx([twin.params[0], twin.bse[0]])


def test_crossed_sets_give_the_same_jump_and_nearly_the_same_error():
    found = estimate_effect(observations(DATA, ("site", "year")), 0.8, Estimator()).reported
    twin = with_dummies(DATA, 0.8, ["site", "year"], cov_type="HC2")
    assert found.value == pytest.approx(twin.params[0], rel=1e-8)
    assert found.se == pytest.approx(twin.bse[0], rel=0.01)


@pytest.mark.parametrize("cluster", ["school", "region"])
def test_only_groups_that_span_clusters_cost_degrees_of_freedom(cluster):
    found = estimate_effect(observations(DATA, ("site",), cluster=cluster), 0.8, Estimator())
    twin = with_dummies(DATA, 0.8, ["site"], cluster=cluster)
    refund = (twin.nobs - 65) / (twin.nobs - 6) if cluster == "region" else 1
    assert found.reported.se == pytest.approx(twin.bse[0] * np.sqrt(refund))


def test_cr3_of_groups_inside_clusters_is_the_jackknife():
    estimator = Estimator(cluster_vce="cr3")
    found = estimate_effect(
        observations(DATA, ("site",), cluster="region"), 0.8, estimator
    ).reported
    without = (DATA[DATA["region"] != each] for each in DATA["region"].unique())
    moves = (
        np.array([with_dummies(rows, 0.8, ["site"]).params[0] for rows in without]) - found.value
    )
    assert found.se == pytest.approx(np.sqrt(moves @ moves))


def test_a_fuzzy_effect_has_both_stages_of_that_regression():
    found = estimate_effect(observations(DATA, ("site",), treatment="t"), 0.8, Estimator())
    (y1, t1), (y2, t2) = (
        [
            with_dummies(DATA.assign(y=DATA[name]), 0.8, ["site"], order=order).params[0]
            for name in "yt"
        ]
        for order in (1, 2)
    )
    assert [found.reduced_form.value, found.first_stage.value] == pytest.approx([y2, t2])
    assert found.conventional.value == pytest.approx(y1 / t1)
    net = with_dummies(
        DATA.assign(y=DATA["y"] - y1 / t1 * DATA["t"]), 0.8, ["site"], cov_type="HC2"
    )
    expected = [y1 / t1 + net.params[0] / t1, net.bse[0] / t1]
    assert [found.reported.value, found.reported.se] == pytest.approx(expected)


def test_the_net_rows_and_the_curves_show_the_same_jump():
    rows = observations(DATA, ("site", "year"), ("useless",))
    found = estimate_effect(rows, 0.8, Estimator())
    plain = estimate_effect(net_of_controls(rows, 0.8, Estimator()), 0.8, Estimator())
    ends = [curve(np.zeros(1))[0] for curve in found.outcome_curves]
    assert [plain.reported.value, ends[1] - ends[0]] == pytest.approx([found.reported.value] * 2)


def test_groups_that_never_span_the_cutoff_are_refused():
    data = DATA.assign(site=pd.cut(DATA["x"], np.linspace(-1, 1, 41), labels=False))
    with pytest.raises(NotEstimable, match="rows on both sides of the cutoff"):
        estimate_effect(observations(data, ("site",)), 0.8, Estimator())


@pytest.mark.parametrize("ratio", [0.8, 1.6])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("roles", "vce"),
    [({}, "hc3"), ({"treatment": "t", "weight": "w"}, "hc2"), ({"cluster": "band"}, "cr3")],
)
def test_a_bandwidth_of_its_own_for_the_bias_equals_rdrobust(ratio, order, roles, vce):
    data = DATA.assign(band=2 * DATA["year"] + (DATA["x"] >= 0))  # each lies on one side
    estimator = Estimator(order, vce=vce, cluster_vce=vce, bias_ratio=ratio)
    found = estimate_effect(observations(data, **roles), 0.5, estimator).reported
    names = {"treatment": "fuzzy", "weight": "weights", "cluster": "cluster"}
    more = {names[role]: data[name] for role, name in roles.items()}
    theirs = quiet_rdrobust(data["y"], data["x"], h=0.5, b=0.5 * ratio, p=order, vce=vce, **more)
    expected = [theirs.coef.iloc[2, 0], theirs.se.iloc[2, 0]]
    assert [found.value, found.se] == pytest.approx(expected, rel=1e-6)


def test_two_sets_that_overlap_only_with_their_neighbours_are_absorbed_exactly():
    rng, place = np.random.default_rng(0), np.arange(3000)
    data = make_rows(3000).assign(first=place // 10, second=(place + 5) // 10)
    data["y"] += np.cumsum(rng.normal(size=301))[data["second"]]
    sets = ["first", "second"]
    design = make_design(adjust=sets, categorical=sets)
    found = rd.overall_effect(data, design, rd.GroupOptions(bandwidth=1.0))
    assert found.estimate == pytest.approx(with_dummies(data, 1.0, sets).params[0], rel=1e-7)
