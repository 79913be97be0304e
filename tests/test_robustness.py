"""Robustness: the same groups under other specifications."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_design, make_rows, quiet_rdrobust

import rdexplore as rd

NUMBERS = ["estimate", "se", "ci_low", "ci_high", "p_value"]
DATA = make_rows(2500).assign(old=lambda rows: rows["age"] > 40)
DESIGN = make_design(features=["w", "useless"])


def by_specification(robustness, place):
    table = robustness.tidy()
    own = table[table["quantity"] == table["quantity"].unique()[place]]
    return own.set_index("specification")[NUMBERS]


@pytest.fixture(scope="module")
def robustness():
    return rd.check_robustness(rd.fit_groups(DATA, DESIGN, "old"))


@pytest.mark.parametrize(
    ("name", "roles", "options"),
    [
        ("As reported", {}, {}),
        ("Local quadratic", {}, {"order": 2}),
        ("Uniform kernel", {}, {"kernel": "uniform"}),
        ("Features as covariates", {"adjust": ["w", "useless"]}, {}),
    ],
)
def test_a_specification_is_what_a_fit_with_it_gives(robustness, name, roles, options):
    fit = rd.fit_groups(DATA, replace(DESIGN, **roles), "old", rd.GroupOptions(**options))
    overall = fit.overall_effect().tidy().iloc[0]
    assert by_specification(robustness, 0).loc[name].tolist() == pytest.approx(
        overall[NUMBERS].tolist()
    )
    pair = fit.contrasts().iloc[0][
        ["difference", "se", "adjusted_low", "adjusted_high", "p_adjusted"]
    ]
    assert by_specification(robustness, 1).loc[name].tolist() == pytest.approx(pair.tolist())


def test_bandwidths_and_the_donut_are_rdrobusts_on_each_group(robustness):
    overall, found = rd.overall_effect(DATA, DESIGN), by_specification(robustness, 1)["estimate"]
    distance = DATA["x"].abs()
    hole = distance[distance < overall.bandwidth].quantile(0.05, "lower")
    for name, scale, rows in (
        ("Bandwidth × 0.5", 0.5, DATA),
        (found.index[-1], 1, DATA[distance > hole]),
    ):
        widths = {"h": scale * overall.bandwidth, "b": scale * overall.bias_bandwidth}
        young, old = (
            quiet_rdrobust(own["y"], own["x"], **widths).coef.iloc[2, 0]
            for _, own in rows.groupby("old")
        )
        assert found[name] == pytest.approx(old - young)


def test_everyone_also_gets_other_selectors_and_rdhonest(robustness, capsys):
    from rdhonest import RDHonest

    found = by_specification(robustness, 0)
    for name, selector in (("bandwidth per side", "msetwo"), ("coverage-error bandwidth", "cerrd")):
        theirs = quiet_rdrobust(DATA["y"], DATA["x"], bwselect=selector).ci.iloc[2].tolist()
        assert found.loc[f"rdrobust's {name}", ["ci_low", "ci_high"]].tolist() == pytest.approx(
            theirs
        )
    rd.check_robustness(rd.overall_effect(DATA, DESIGN))
    assert capsys.readouterr().out == ""
    theirs = RDHonest(Y=DATA["y"].to_numpy(), X=DATA["x"].to_numpy()).coefficients.iloc[0]
    assert found.iloc[-1][["ci_low", "ci_high"]].tolist() == pytest.approx(
        theirs[["conf.low", "conf.high"]].tolist(), rel=1e-3
    )


def test_a_fuzzy_design_gets_rdhonests_interval_too():
    overall = rd.overall_effect(make_rows(2500, fuzzy=True), make_design(treatment="t"))
    last = rd.check_robustness(overall).tidy().iloc[-1]
    assert last["specification"] == "rdhonest's bias-aware interval"
    assert last["estimate"] == pytest.approx(overall.conventional_estimate)
    assert last["se"] == pytest.approx(overall.conventional_se, rel=0.1)
    assert last["ci_high"] - last["estimate"] > 1.96 * last["se"]


def test_a_finding_that_does_not_survive_is_said_to_be_so(robustness):
    assert "“old = yes minus old = no” holds under all 10 other" in robustness.verdict()
    plain, options = DATA.assign(y=DATA["useless"]), rd.GroupOptions(bandwidth=0.5)
    pair = rd.fit_groups(plain, make_design(features=[]), "old", options).contrasts().iloc[0]
    plain["y"] += (2.1 * pair["se"] - pair["difference"]) * DATA["old"] * DATA["t"]
    fragile = rd.fit_groups(plain, make_design(features=[]), "old", options)
    assert fragile.heterogeneity_test().p_value < 0.05
    told = rd.check_robustness(fragile).verdict()
    assert "“old = yes minus old = no” does not survive every change: it is not clear" in told
    assert "Bandwidth × 0.5" in told.split("old = no")[1]


def test_a_comparison_that_is_clear_only_under_another_specification_is_named():
    plain, options = DATA.assign(y=DATA["useless"]), rd.GroupOptions(bandwidth=0.3)
    asked = make_design(features=[]), {"old": None, "w": "median"}, options
    gap = rd.fit_subgroups(plain, *asked).differences().iloc[0]
    plain["y"] += (1.9 * gap["se"] - gap["difference"]) * DATA["old"] * DATA["t"]
    told = rd.check_robustness(rd.fit_subgroups(plain, *asked)).verdict()
    assert "not clear as reported, “old = yes minus old = no”" in told


@pytest.mark.parametrize("fitting", [rd.fit_tree, rd.fit_scan_tree])
def test_a_trees_splits_are_tried_with_its_own_rows(data, fitting):
    fit = fitting(data, make_design())
    found = rd.check_robustness(fit)
    for place, split in enumerate(fit.splits().itertuples(), 1):
        own = by_specification(found, place)
        reported = [
            split.difference,
            split.se,
            split.adjusted_low,
            split.adjusted_high,
            split.p_adjusted,
        ]
        assert own.loc["As reported"].tolist() == pytest.approx(reported)
        assert (
            own.iloc[1]["estimate"] == pytest.approx(split.difference)
            or "alone" not in own.index[1]
        )
        assert own.loc["Bandwidth × 1.25", "se"] == pytest.approx(split.se / 1.25**0.5, rel=0.12)


def test_slopes_are_tried_and_what_cannot_be_is_named():
    design = replace(DESIGN, adjust=["school"], categorical=["school"])
    fit = rd.fit_slopes(DATA, design, ["age"], rd.GroupOptions(bandwidth=0.5))
    found = rd.check_robustness(fit)
    for name, other, width in (("Bandwidth × 2", design, 1.0), ("Without covariates", DESIGN, 0.5)):
        again = rd.fit_slopes(DATA, other, ["age"], rd.GroupOptions(bandwidth=width)).tidy().iloc[1]
        assert by_specification(found, 1).loc[name].tolist() == pytest.approx(
            again[NUMBERS].tolist()
        )
    assert "cannot absorb fixed effects" in found._repr_html_()
    assert np.isfinite(rd.figures.robustness_plot(found).data[0].x).all()


def test_collinear_covariates_need_little_memory():
    import tracemalloc

    data = make_rows(8000).assign(twice=lambda rows: 2 * rows["age"])
    plain = rd.overall_effect(data, make_design(adjust=["age"]))
    tracemalloc.start()
    both = rd.overall_effect(data, make_design(adjust=["age", "twice"]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert both.estimate == pytest.approx(plain.estimate)
    assert peak < 50e6  # a square matrix over these rows has 512 MB
