"""The overall effect is the number that rdrobust gives."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows, quiet_rdrobust

import rdexplore as rd


def assert_equals(found, expected, sign=1):
    assert [found.estimate, found.conventional_estimate] == pytest.approx(
        sign * expected.coef.iloc[[2, 0], 0], rel=1e-8
    )
    assert [found.se, found.conventional_se] == pytest.approx(expected.se.iloc[[2, 0], 0], rel=1e-8)
    assert [found.ci_low, found.ci_high] == pytest.approx(sorted(sign * expected.ci.iloc[2]))
    assert found.p_value == pytest.approx(expected.pv.iloc[2, 0], rel=1e-5, abs=0)
    assert [found.bandwidth, found.bias_bandwidth] == pytest.approx(expected.bws["left"], rel=1e-8)
    assert [found.n_below, found.n_above] == list(expected.N_h)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("cluster", [None, "school"])
@pytest.mark.parametrize("treatment", [None, "t"])
def test_the_default_is_rdrobusts_default(fuzzy_data, treatment, cluster, weights):
    data = fuzzy_data.head(4000).assign(x=lambda rows: 7.3 + rows["x"].round(2))
    design = make_design(cutoff=7.3, treatment=treatment, cluster=cluster, weights=weights)
    roles = {"fuzzy": treatment, "cluster": cluster, "weights": weights}
    expected = quiet_rdrobust("y", "x", c=7.3, data=data, **roles)
    assert_equals(rd.overall_effect(data, design), expected)


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        (rd.GroupOptions(order=2, kernel="uniform"), {"p": 2, "kernel": "uniform"}),
        (rd.TreeOptions(bandwidth=0.3, confidence=0.9), {"h": 0.3, "level": 90}),
        (rd.ForestOptions(bandwidth=[0.2, 0.4], order="cv", vce="hc2"), {"vce": "hc2"}),
    ],
)
def test_it_follows_what_the_user_fixed(data, options, settings):
    expected = quiet_rdrobust(data["y"], data["x"], **settings)
    assert_equals(rd.overall_effect(data, make_design(), options), expected)


def test_the_low_side_can_be_treated_and_covariates_are_rdrobusts(data):
    covariates = pd.concat(
        [data["w"], pd.get_dummies(data["region"], drop_first=True) * 1.0], axis=1
    )
    expected = quiet_rdrobust(data["y"], data["x"], covs=covariates)
    found = rd.overall_effect(data, make_design(treated="<", adjust=["w", "region"]))
    assert_equals(found, expected, sign=-1)


def test_many_fixed_effects_remove_noise_and_none_of_the_effect():
    data = make_rows(8000).assign(family=np.arange(8000) // 2)
    data["y"] = data["x"] + 2 * data["t"] + 0.3 * data["useless"] + 3 * np.sin(data["family"] ** 2)
    plain, adjusted = (
        rd.overall_effect(data, make_design(adjust=each, categorical=each))
        for each in ([], ["family"])
    )
    assert adjusted.se < 0.9 * plain.se
    assert adjusted.estimate == pytest.approx(2, abs=3 * adjusted.se)


def test_the_anderson_rubin_ends_are_where_rdrobust_starts_to_reject(fuzzy_data):
    found = rd.overall_effect(fuzzy_data, make_design(treatment="t"))
    for end in found.row()[["ar_low", "ar_high"]]:
        net = fuzzy_data["y"] - end * fuzzy_data["t"]
        test = quiet_rdrobust(net, fuzzy_data["x"], h=found.bandwidth, b=found.bias_bandwidth)
        assert test.pv.iloc[2, 0] == pytest.approx(0.05)


def test_every_verdict_leads_with_it_whatever_the_seed(data, forest):
    lead = rd.overall_effect(data, make_design()).verdict()
    trees = [rd.fit_tree(data, make_design(), rd.TreeOptions(seed=seed)) for seed in (1, 2)]
    for fit in (*trees, forest, rd.fit_groups(data, make_design(), "region")):
        assert fit.verdict().startswith(lead)
        assert fit.summary().split("\n\n")[1].startswith(lead)
    assert trees[0].overall()["estimate"] != trees[1].overall()["estimate"]
    assert "Estimation half, pooled (for comparison only" in trees[0].summary()


def test_rows_that_rdrobust_cannot_use_are_refused_or_explained(data):
    with pytest.raises(rd.RDExploreError, match=r"'x'.*too few distinct running values"):
        rd.overall_effect(data.assign(x=np.sign(data["x"])), make_design())
    coarse = data.assign(x=np.floor(data["x"] * 3) + 0.5)
    with pytest.warns(rd.RDExploreWarning, match="rdrobust cannot choose a bandwidth"):
        found = rd.overall_effect(coarse, make_design())
    expected = quiet_rdrobust(coarse["y"], coarse["x"], h=found.bandwidth)
    assert_equals(found, expected)
