"""Which findings of the checks become flags in a card or a verdict."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd
from benchmarks.safeguard_designs import units_by_day
from rdexplore.findings.checks import CheckFinding, ChecksSummary, allowing_for_their_number
from rdexplore.results.naming.conditions import Condition
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.cards import flags
from rdexplore.wording.checks import check_verdict, checks_verdict

CHECKS = ("manipulation", "balance", "placebo", "donut", "bandwidth")


def finding(check, node=0, p=0.5):
    status = "not computed" if math.isnan(p) else "flagged" if p < 0.05 else "passed"
    flagged = (("cutoff at 1", 0.3),) if status == "flagged" else ()
    tests = int(not math.isnan(p))
    return CheckFinding(check, node, (), status, tests, p, flagged, "", False, False, False)


def judged(p_values, nodes=(0,)):
    """`p_values` has the exceptions, by check and node."""
    alone = [
        finding(check, node, p_values.get((check, node), 0.5)) for node in nodes for check in CHECKS
    ]
    return allowing_for_their_number(alone, 0.95)


@pytest.mark.parametrize(
    ("p_values", "nodes", "flagged"),
    [
        ({("placebo", 0): 0.011}, (0,), False),
        ({("placebo", 0): 0.009}, (0,), True),
        ({("placebo", 0): 0.009}, (0, 1, 2), True),
        ({("placebo", 1): 0.009}, (0, 1, 2), False),
        ({("placebo", 1): 0.004}, (0, 1, 2), True),
        ({("placebo", 0): 0.011, ("donut", 0): math.nan}, (0,), True),
    ],
)
def test_a_flag_must_stand_out_among_the_checks_that_were_made(p_values, nodes, flagged):
    summary = ChecksSummary.of(judged(p_values, nodes), ())
    assert bool(summary.flagged) == flagged
    assert flags(summary, UNLABELLED).alarming == flagged
    assert checks_verdict(summary, UNLABELLED).startswith("One of the usual") == flagged


def test_a_fault_that_stands_for_everyone_keeps_the_flag_of_the_group_where_it_lies():
    p_values = {("placebo", 0): 0.009, ("placebo", 1): 0.04, ("donut", 1): 0.04}
    summary = ChecksSummary.of(judged(p_values, (0, 1, 2)), ())
    assert [(each.check, each.node) for found in summary.flagged for each in found] == [
        ("placebo", 0),
        ("placebo", 1),
    ]


def test_what_could_be_chance_is_still_shown_and_is_not_called_passed():
    findings = judged({("placebo", 0): 0.03})
    summary = ChecksSummary.of(findings, ())
    assert "placebo" not in summary.passed
    assert summary.status == "mostly passed"
    assert (
        checks_verdict(summary, UNLABELLED)
        == "The usual checks raise no flag beyond what chance gives among so many."
    )
    assert findings[2].status == "flagged"
    assert check_verdict(findings[2]).endswith("Among so many checks, that could be chance.")


@pytest.mark.parametrize("weekdays_only", [False, True])
def test_a_balanced_panel_is_not_called_manipulated(weekdays_only):
    data, design = units_by_day(0, shock=0, cluster="unit")
    data = data[data["x"] % 7 < 5] if weekdays_only else data
    checks = rd.run_checks(rd.fit_groups(data, design, "g", rd.GroupOptions(bandwidth=60)))
    assert not checks.tests.query("check == 'manipulation'")["flagged"].any()


def test_units_that_leave_a_panel_at_the_cutoff_still_are():
    data, design = units_by_day(0, shock=0, cluster="unit")
    data = data[(data["x"] < 0) | (data["unit"] >= 15)]
    checks = rd.run_checks(rd.fit_groups(data, design, "g", rd.GroupOptions(bandwidth=60)))
    assert checks.of("manipulation")["flagged"].all()


@pytest.mark.parametrize("effect", [2, 0])
def test_noiseless_data_raise_no_flag(effect):
    x = np.random.default_rng(3).random(1_000)
    data = pd.DataFrame({"x": x, "y": x**1.05 + effect * (x > 0.8)})
    analysis = rd.analyse(data, rd.Design("y", "x", 0.8))
    assert not analysis.checks.tests["flagged"].any()
    assert "What shows is too small to matter" in " ".join(analysis.checks.verdicts()["verdict"])


def test_a_small_estimate_with_a_wide_interval_does_not_rule_a_fault_out():
    rng = np.random.default_rng(0)
    distance = rng.random(1_000)
    data = pd.DataFrame({"x": [*distance, *-distance], "y": rng.normal(size=2_000)})
    checks = rd.analyse(data, rd.Design("y", "x", 0)).checks
    assert abs(checks.of("manipulation")["estimate"].item()) < 1e-6
    assert not checks.tests["negligible"].any()
    assert "too small to matter" not in " ".join(checks.verdicts()["verdict"])


def test_a_card_quotes_the_imbalance_of_the_first_group_that_it_names():
    everyone, leaf = finding("manipulation", 0, 0.001), finding("manipulation", 3, 0.001)
    summary = ChecksSummary.of(
        [everyone, replace(leaf, rule=(Condition("age", "above", ("40",)),))], ()
    )
    said = "Manipulation: Everyone (a fitted density 30% higher just above); age > 40."
    assert flags(summary, UNLABELLED).support == said
