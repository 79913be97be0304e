"""Robustness: the same groups under other specifications."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_design, make_rows, quiet_rdrobust

import rdexplore as rd
from rdexplore.diagnostics.other_packages import largest_curvature
from rdexplore.engine.estimation.records import Estimate
from rdexplore.findings.robustness import Quantity, RobustnessFindings
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.topic import Topic
from rdexplore.results.tables.rows import UNTESTED, Reported
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.robustness import robustness_table, robustness_verdict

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


def test_a_finding_that_only_becomes_unclear_is_told_from_one_that_holds(robustness):
    assert "“old: yes minus no” holds under all 10 other" in robustness.verdict()
    plain, options = DATA.assign(y=DATA["useless"]), rd.GroupOptions(bandwidth=0.5)
    pair = rd.fit_groups(plain, make_design(features=[]), "old", options).contrasts().iloc[0]
    plain["y"] += (2.1 * pair["se"] - pair["difference"]) * DATA["old"] * DATA["t"]
    fragile = rd.fit_groups(plain, make_design(features=[]), "old", options)
    assert fragile.heterogeneity_test().p_value < 0.05
    told = rd.check_robustness(fragile).verdict()
    assert "“old: yes minus no” keeps its sign under all" in told
    assert "Bandwidth × 0.5" in told.split("minus no")[1]


def test_a_comparison_that_is_clear_only_under_another_specification_is_named():
    plain, options = DATA.assign(y=DATA["useless"]), rd.GroupOptions(bandwidth=0.3)
    asked = make_design(features=[]), {"old": None, "w": "median"}, options
    gap = rd.fit_subgroups(plain, *asked).differences().iloc[0]
    plain["y"] += (1.9 * gap["se"] - gap["difference"]) * DATA["old"] * DATA["t"]
    told = rd.check_robustness(rd.fit_subgroups(plain, *asked)).verdict()
    assert "specification shows one for “old: yes minus no”" in told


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


def estimate(value, se):
    return Reported.of(Estimate(value, se, np.inf), 0.95)


def verdict_on(reported, **others):
    everyone = Quantity(None, Basis(), estimate(9, 1), None, (), 0.95)
    claim = Quantity(Topic(feature="age"), Basis(), reported, None, tuple(others.items()), 0.95)
    found = RobustnessFindings(make_design(), UNLABELLED, (everyone, claim), (), ())
    return robustness_verdict(found).split(". ", 1)[1]


@pytest.mark.parametrize(
    ("other", "said"),
    [
        (estimate(2.5, 1), "holds under all 2 other specifications;"),
        (
            estimate(2.5, 1.5),
            "no longer clear under 1 of them (other), where the interval is wider.",
        ),
        (estimate(1.5, 0.9), "no longer clear under 1 of them (other)."),
        (
            estimate(0.9, 1.5),
            "does not survive every change: of the 2 other specifications, it falls",
        ),
        (estimate(0.9, 0.1), "holds under all 2"),
        (estimate(-0.1, 1.5), "it changes sign under 1 (other);"),
        (estimate(-3, 1), "it changes sign under 1 (other);"),
        (UNTESTED, "It could not be estimated under 1 more (other)."),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_an_estimate_that_moves_is_told_from_one_whose_interval_widens(other, said, sign):
    reported, same, other = (
        each if sign > 0 else each.reversed() for each in (estimate(3, 1), estimate(3.1, 1), other)
    )
    assert said in verdict_on(reported, same=same, other=other)


def test_a_comparison_that_was_not_tested_is_not_called_unclear():
    assert verdict_on(UNTESTED, other=UNTESTED) == "“A difference by age” could not be tested."


def test_specifications_that_change_nothing_do_not_count(data):
    fit = rd.fit_tree(data, make_design(), rd.TreeOptions(estimator="parametric"))
    found = rd.check_robustness(fit)
    tried = by_specification(found, 1).drop(["As reported, taken alone"], errors="ignore")
    assert tried["estimate"].round(9).is_unique
    assert {"Bandwidth × 2", "Uniform kernel"}.isdisjoint(tried.index)
    assert f"all {len(tried) - 1} other specifications" in found.verdict()
    assert robustness_table(found.findings).frame().loc["Bandwidth × 2"].iloc[1] == "no change"


def test_specifications_that_fail_are_named():
    data = DATA.assign(x=np.floor(DATA["x"] * 10))
    overall = rd.overall_effect(data, make_design(features=[]), rd.GroupOptions(bandwidth=4))
    assert (
        "could not be estimated under 2 more (Bandwidth × 0.5"
        in rd.check_robustness(overall).verdict()
    )


def test_with_weights_rdhonests_error_is_the_sandwich():
    from rdhonest import RDHonest

    weights = np.random.default_rng(0).lognormal(size=len(DATA))
    overall = rd.overall_effect(DATA.assign(w=weights), make_design(weights="w"))
    ours = rd.check_robustness(overall).tidy().iloc[-1]
    x, y = DATA["x"].to_numpy(), DATA["y"].to_numpy()
    curvature = largest_curvature(x, y, weights)
    theirs = RDHonest(Y=y, X=x, weights=weights, M=curvature, se_method="EHW").coefficients.iloc[0]
    plain = quiet_rdrobust(y, x, h=theirs["bandwidth"], weights=weights, vce="hc0")
    assert ours["se"] == pytest.approx(plain.se.iloc[0, 0], rel=0.02)


def test_the_curvature_is_rdhonests_rule_of_thumb_and_counts_weights_once():
    from rdhonest import create_rd_data
    from rdhonest.npr import mrot

    x, y = DATA["x"].to_numpy(), DATA["y"].to_numpy()
    assert largest_curvature(x, y, None) == pytest.approx(mrot(create_rd_data(Y=y, X=x)))
    counts = DATA.index.to_numpy() % 3 + 1
    repeated = largest_curvature(x.repeat(counts), y.repeat(counts), None)
    assert largest_curvature(x, y, counts * 1.0) == pytest.approx(repeated)


def test_robustness_needs_little_memory():
    import tracemalloc

    overall = rd.overall_effect(make_rows(8000), make_design())
    rd.check_robustness(rd.overall_effect(DATA, DESIGN))  # so that no import is counted
    tracemalloc.start()
    rd.check_robustness(overall)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6  # a square matrix over one side's rows has 128 MB
