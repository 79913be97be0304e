"""From single tests to a check's status, and from those to what is said of them all."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from decisions.by_hand import OLD, assert_says, row, stages
from rdexplore.diagnostics.check_items import _Bounds, _bounds_of_a_change, _sized
from rdexplore.diagnostics.checks import _finding
from rdexplore.findings.checks import CheckFinding, ChecksSummary
from rdexplore.findings.facts import StabilityFindings
from rdexplore.results.naming.conditions import Condition
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.cards import flags
from rdexplore.wording.checks import check_verdict, checks_verdict, stability_verdict


def single(item="age", p_value=0.5, **changes):
    plain = {"item": item, "p_value": p_value, "p_adjusted": 2 * p_value, "estimate": 0.1}
    plain |= {"size": 0.3, "flagged": False, "imprecise": False, "negligible": False, "reason": ""}
    plain["column"] = item
    return plain | changes


SOUND, VAGUE = single(p_value=0.2), single(imprecise=True)
IMPOSSIBLE = single(p_value=math.nan, reason="it has no rows")
FAULT, WORSE = single("age", 0.01, flagged=True), single("pay", 0.001, flagged=True, size=-0.5)


@pytest.mark.parametrize(
    ("tests", "status", "phrases"),
    [
        ([SOUND, IMPOSSIBLE], "passed", ["No feature jumps", "(1 test, adjusted p = 0.400)"]),
        ([SOUND, VAGUE], "passed", ["2 tests, adjusted p = 0.400"]),
        ([SOUND, VAGUE, VAGUE], "inconclusive", ["Too imprecise to tell"]),
        ([VAGUE, IMPOSSIBLE, IMPOSSIBLE], "inconclusive", ["Too imprecise to tell"]),
        ([IMPOSSIBLE], "not computed", ["Cannot be computed, because it has no rows."]),
        ([VAGUE, VAGUE, FAULT], "flagged", ["'age' is 0.30 standard deviations higher", "!also"]),
        ([FAULT, WORSE], "flagged", ["'pay' is 0.50 standard deviations lower", "; also 'age'"]),
        ([single(negligible=True)], "passed", ["too small to matter"]),
        ([single(negligible=True), FAULT], "flagged", ["!too small"]),
        ([single(estimate=math.nan)], "passed", ["Every row near the cutoff has an outcome"]),
    ],
)
def test_a_checks_status_follows_from_its_tests(tests, status, phrases):
    found = _finding("balance", 0, (), tests, False, False)
    assert found.status == status
    assert_says(check_verdict(found), *phrases)


def finding(check, status="flagged", node=0, size=0.25, **changes):
    flagged = (("bandwidth 2", size),) if status == "flagged" else ()
    rule = (OLD,) if node else ()
    found = CheckFinding(check, node, rule, status, 3, 0.001, flagged, "", False, False, False)
    return replace(found, **changes)


@pytest.mark.parametrize(
    ("found", "phrases"),
    [
        (finding("manipulation"), ["25% higher just above", "!fuzzy design"]),
        (finding("manipulation", size=-0.5), ["100% higher just below"]),
        (finding("manipulation", size=math.inf), ["near zero just below"]),
        (finding("manipulation", fuzzy=True), ["A fuzzy design does not cure that"]),
        (finding("manipulation", "passed", fuzzy=True), ["No sign of manipulation", "!fuzzy"]),
        (finding("attrition", size=-0.25), ["25 percentage points lower on the side assigned"]),
        (finding("bandwidth", fuzzy=True), ["it is 0.25 higher at bandwidth 2", "!fuzzy"]),
        (finding("donut", size=-0.25), ["it is 0.25 lower bandwidth 2"]),
        (finding("placebo", could_be_chance=True), ["by 0.25, with", "that could be chance"]),
    ],
)
def test_a_flag_gives_its_size_and_direction(found, phrases):
    assert_says(check_verdict(found), *phrases)


PASSED = [finding("donut", "passed"), finding("placebo", "passed")]
VAGUE_BALANCE = finding("balance", "inconclusive")
NO_DENSITY = finding("manipulation", "not computed")


@pytest.mark.parametrize(
    ("found", "status", "headline", "verdict"),
    [
        (PASSED, "passed", "No flag", "The usual checks raise no flag."),
        ([*PASSED, finding("balance", "inconclusive", 1)], "passed", "No flag", "no flag."),
        (
            [*PASSED, VAGUE_BALANCE],
            "mostly passed",
            "No flag",
            "cannot rule out an imbalance in the features.",
        ),
        (
            [*PASSED, VAGUE_BALANCE, NO_DENSITY],
            "unsettled",
            "Cannot tell",
            "or manipulation.",
        ),
        (
            [*PASSED, VAGUE_BALANCE, *[NO_DENSITY] * 2],
            "unsettled",
            "Cannot tell",
            "three of the five can rule out very little.",
        ),
        (
            [*PASSED, finding("balance", could_be_chance=True)],
            "mostly passed",
            "No flag",
            "among so many.",
        ),
        ([*PASSED, finding("balance")], "flagged", "1 flag", "whether the effect holds."),
        (
            [finding("donut"), finding("donut", node=2)],
            "flagged",
            "1 flag",
            "(also where age is above 40); look at those rows, and report both estimates.",
        ),
        (
            [finding("donut", node=1, rule=(Condition("Sex", "in", ("F",)),))],
            "flagged",
            "1 flag",
            "Where Sex is F, the estimate is 0.25 higher bandwidth 2; look at",
        ),
        (
            [finding("donut"), finding("placebo")],
            "flagged",
            "2 flags",
            "estimates. The outcome also jumps by 0.25",
        ),
    ],
)
def test_the_checks_in_sum(found, status, headline, verdict):
    summary = ChecksSummary.of(found, ())
    assert (summary.status, flags(summary, UNLABELLED).headline) == (status, headline)
    assert flags(summary, UNLABELLED).alarming == (status == "flagged")
    assert verdict in checks_verdict(summary, UNLABELLED)


def test_a_check_that_does_not_apply_counts_for_nothing():
    summary = ChecksSummary.of([*PASSED, finding("balance", "not computed")], ["balance"])
    assert (summary.status, summary.count) == ("passed", 2)


@pytest.mark.parametrize(
    ("size", "margin", "imprecise", "small"),
    [
        (0.2, 0.4, False, False),
        (0.2, 0.6, True, False),
        (-0.005, 0.001, False, True),
        (-0.02, 0.5, False, False),
    ],
)
def test_a_fault_is_judged_by_its_size_and_its_margin(size, margin, imprecise, small):
    assert _sized(size, margin, _Bounds(0.5, 0.01)) == {
        "size": size,
        "imprecise": imprecise,
        "small": small,
    }


@pytest.mark.parametrize(
    ("effect", "of_effect", "bounds"),
    [
        (row(-3.0), True, (3.0, 0.06)),
        (row(3.0, se=5.0), True, (1.0, 0.002)),
        (row(0.5), True, (1.0, 0.01)),
        (row(3.0, stages=stages(jump=0.5)), False, (1.5, 0.03)),
        (row(3.0, stages=stages(jump=0.5)), True, (3.0, 0.06)),
        (row(3.0, stages=stages(3.0)), False, (1.0, 0.002)),
        (row(3.0, stages=stages(3.0)), True, (0.0, 0.0)),
    ],
)
def test_a_change_is_grave_beside_a_clear_effect_or_the_outcomes_spread(effect, of_effect, bounds):
    target = SimpleNamespace(row=effect, outcome_spread=2.0)
    assert _bounds_of_a_change(target, of_effect) == pytest.approx(bounds)


STEADY = StabilityFindings(20, 0, 0.0, 1, None, (1.0, 1.0), 0.1)


@pytest.mark.parametrize(
    ("changes", "phrases"),
    [
        ({}, ["one leaf under all 20 seeds", "!pooled", "!could not"]),
        (
            {"steadiest": ("age", 0.6), "share_split": 0.7},
            ["splits under 70%", "'age', used under 60%"],
        ),
        ({"pooled_range": (0.8, 1.3)}, ["runs from 0.80 to 1.30"]),
        ({"failed": 2}, ["2 other seeds could not be fitted"]),
    ],
)
def test_what_is_said_of_other_seeds(changes, phrases):
    assert_says(stability_verdict(replace(STEADY, **changes)), *phrases)


def test_a_jump_that_a_caution_has_sized_is_not_sized_again():
    summary = ChecksSummary.of([finding("balance", columns=("age", "pay"))], ())
    assert "standard deviations" in checks_verdict(summary, UNLABELLED, ["age"])
    assert "the jump named above" in checks_verdict(summary, UNLABELLED, ["age", "pay"])
