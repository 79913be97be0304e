"""When a finding holds, fades or fails under other specifications, and how that is said."""

import math
from dataclasses import replace

import pytest

import rdexplore as rd
from decisions.by_hand import OLD, OVERALL, assert_says, reported
from rdexplore.diagnostics.robustness import _quantity
from rdexplore.findings.notes import feature_note, note
from rdexplore.findings.robustness import Quantity, RobustnessFindings
from rdexplore.results.estimates import Claim
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.naming.topic import Topic
from rdexplore.results.tables.rows import UNTESTED
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.robustness import robustness_table, robustness_verdict

THE_OLD = Subject("group", (2,), (OLD,))
CLEAR, UNCLEAR = reported(1.0), reported(0.1)
WIDER, SHRUNK, REVERSED = reported(0.9, 0.6), reported(0.1, 0.09), reported(-1.0)


def quantity(first, *others, name="Gap", alone=None, basis=None):
    named = tuple(zip("ABCDEFG", others, strict=False))
    return Quantity(Topic(feature=name), basis or Basis.of(THE_OLD), first, alone, named, 0.95)


def found(*claims, notes=(), skipped=()):
    everyone = replace(quantity(CLEAR, CLEAR, basis=Basis.of(OVERALL)), topic=None)
    return RobustnessFindings(
        rd.Design("y", "x", 0), UNLABELLED, (everyone, *claims), skipped, tuple(notes)
    )


@pytest.mark.parametrize(
    ("claim", "fragile", "phrases"),
    [
        (quantity(CLEAR, CLEAR, reported(1.4)), False, ["holds under all 2", "from 1.00 to 1.40"]),
        (
            quantity(CLEAR, CLEAR, WIDER),
            False,
            ["keeps its sign", "1 of them (B), where the inter"],
        ),
        (quantity(CLEAR, REVERSED), True, ["it changes sign under 1 (A)", "!falls below"]),
        (quantity(CLEAR, reported(-0.01)), True, ["changes sign under 1 (A)", "!falls below"]),
        (quantity(REVERSED, CLEAR, REVERSED), True, ["changes sign under 1 (A)"]),
        (quantity(CLEAR, CLEAR, SHRUNK), True, ["falls below its interval under 1 (B)", "!sign"]),
        (quantity(CLEAR, reported(0.5)), False, ["“A difference by Gap” holds under all"]),
        (
            quantity(CLEAR, SHRUNK, REVERSED),
            True,
            ["sign under 1 (B) and falls below its interval"],
        ),
        (quantity(reported(0.21), reported(0.15, 0.09)), False, ["under 1 of them (A).", "!wider"]),
        (quantity(CLEAR, CLEAR, UNTESTED), False, ["not be estimated under 1 more (B)"]),
        (
            quantity(CLEAR, UNTESTED),
            False,
            ["“A difference by Gap” could not be estimated in any other way"],
        ),
        (quantity(UNCLEAR, reported(-0.1)), False, ["not clear, as reported or under any"]),
        (quantity(UNCLEAR, UNCLEAR, CLEAR), False, ["becomes so under 1 of the 2", "(B)"]),
        (
            quantity(UNTESTED, CLEAR),
            False,
            ["“A difference by Gap” could not be tested.", "!not clear"],
        ),
        (quantity(CLEAR, *[REVERSED] * 5), True, ["under 5 (A; B; C; D; and 1 more)"]),
        (quantity(CLEAR, *[REVERSED] * 4), True, ["under 4 (A; B; C; D)"]),
        (
            quantity(replace(UNTESTED, p_value=0.01), replace(UNTESTED, p_value=0.2)),
            False,
            ["was tried under 1 other specification, and is not clear under 1 of them"],
        ),
    ],
)
def test_the_fate_of_a_claim(claim, fragile, phrases):
    assert claim.is_fragile == fragile
    assert_says(robustness_verdict(found(claim)), *phrases)


def test_a_finding_shrinks_against_its_own_interval_without_the_allowance():
    widened = replace(CLEAR, ci_low=0.05)
    assert not quantity(widened, SHRUNK).is_fragile
    assert quantity(widened, SHRUNK, alone=CLEAR).is_fragile


def test_the_shakiest_findings_are_told_first_and_the_rest_are_counted():
    steady = [quantity(CLEAR, CLEAR, name=f"Steady {number}") for number in range(4)]
    fading, fragile = quantity(CLEAR, WIDER, name="Fading"), quantity(CLEAR, REVERSED, name="Frail")
    verdict = robustness_verdict(found(*steady, fading, fragile))
    assert verdict.index("Frail") < verdict.index("Fading") < verdict.index("Steady 0")
    assert_says(verdict, "!Steady 2", "Of the other 2 findings, none would shrink")
    assert "other 1 finding, 1 would" in robustness_verdict(found(*[fragile] * 5))


@pytest.mark.parametrize(
    ("other", "phrase"),
    [
        (UNCLEAR, "No other specification changes the answer for the two"),
        (CLEAR, "shows one for “A difference by B”"),
    ],
)
def test_several_unclear_comparisons_share_a_sentence(other, phrase):
    claims = quantity(UNCLEAR, UNCLEAR, name="A"), quantity(UNCLEAR, other, name="B")
    assert_says(robustness_verdict(found(*claims)), phrase, "!“A difference by A”")


@pytest.mark.parametrize(
    ("doubt", "warned"),
    [
        (note("weak first stage", THE_OLD), True),
        (note("weak first stage", OVERALL), True),
        (note("bending treatment", THE_OLD), True),
        (feature_note("weak slope", "age"), True),
        (feature_note("weak slope", "pay"), False),
        (note("weak first stage", Subject("group", (7,))), False),
        (note("thin side", THE_OLD), False),
    ],
)
def test_a_weak_first_stage_behind_any_claim_is_warned_of(doubt, warned):
    verdict = robustness_verdict(found(quantity(CLEAR, CLEAR), notes=[doubt]))
    assert ("A first stage is weak" in verdict) == warned


def test_the_table_tells_no_change_from_no_estimate_and_names_what_was_not_tried():
    first = quantity(reported(1.0, p_value=0.02), UNTESTED, SHRUNK, alone=CLEAR)
    second = quantity(UNCLEAR, replace(UNTESTED, p_value=0.4), name="Other")
    second = replace(second, unchanged=("B",))
    findings = found(first, second, skipped=(("Donut", "no rows are left"),))
    table = robustness_table(findings, with_overall=False)
    assert table.frame().reset_index().to_numpy().tolist() == [
        ["As reported", "1.00", "0.10"],
        ["", "(0.10)", "(0.10)"],
        ["A", "n/a", "p = 0.400"],
        ["B", "0.10", "no change"],
        ["", "(0.09)", ""],
    ]
    assert_says(table.notes, "Only the first row allows", "Donut, because no rows are left")
    assert "Only the first row" not in robustness_table(found()).notes
    assert "Not tried: Donut." in robustness_verdict(findings)


@pytest.mark.parametrize(
    ("alone", "other", "unchanged", "shows_alone"),
    [
        (CLEAR, CLEAR, True, False),
        (CLEAR, reported(1.001), False, False),
        (reported(1.0, p_value=0.01), reported(1.0, 0.2), True, True),
        (replace(UNTESTED, p_value=0.3), replace(UNTESTED, p_value=0.3), True, True),
        (replace(UNTESTED, p_value=0.3), replace(UNTESTED, p_value=0.4), False, True),
        (replace(UNTESTED, p_value=0.0), replace(UNTESTED, p_value=0.0), False, True),
        (replace(CLEAR, p_value=math.nan), UNTESTED, False, False),
    ],
)
def test_a_specification_that_changes_nothing_is_set_aside(alone, other, unchanged, shows_alone):
    made = _quantity(Claim(Topic(), (1, 2), CLEAR, Basis()), alone, {"A": other}, 0.95)
    assert (bool(made.unchanged), bool(made.others)) == (unchanged, not unchanged)
    assert (made.alone is not None) == shows_alone
