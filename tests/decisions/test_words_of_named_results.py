"""What is said of a subgroup table, crossed groups and slopes, given their findings."""

import math
from dataclasses import replace

import pytest

from decisions.by_hand import (
    NORTH,
    OLD,
    SOUTH,
    WEST,
    YOUNG,
    assert_says,
    data,
    failed,
    findings,
    group,
    reported,
    stages,
)
from rdexplore.kinds.crossed_groups.wording import CrossedFacts, CrossedWording
from rdexplore.kinds.slopes.facts import SlopeFacts, TermRow
from rdexplore.kinds.slopes.wording import SlopeWording
from rdexplore.kinds.subgroups.numbers import FeatureRow
from rdexplore.kinds.subgroups.wording import SubgroupFacts, SubgroupWording
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Condition
from rdexplore.results.tables.rows import UNTESTED, TakeUp

WEAK = stages(strength=3.0)


def term(name, slope, p_value, yes_or_no=False):
    found = reported(slope, p_value=p_value)
    return TermRow(name, tuple(name.split(" × ")), found, slope, math.inf, 50.0, yes_or_no)


def slopes(joint, *terms, lacking=0, exploratory=False, **changes):
    facts = SlopeFacts(term("(constant)", 1, 0.01), terms, 500, lacking, exploratory, Basis())
    return SlopeWording(findings(facts, (), joint, **changes))


RISING, FALLING, FLAT = term("age", 0.5, 0.01), term("pay", -0.7, 0.001), term("size", 0.1, 0.4)


@pytest.mark.parametrize(
    ("joint", "terms", "headline", "support"),
    [
        (0.01, [RISING], "0.50 higher", "unit of age, so it is highest where that is high"),
        (0.01, [FALLING], "0.70 lower", "unit of pay, so it is highest where that is low"),
        (0.01, [term("female", 0.5, 0.01, True)], "0.50 higher", "For female."),
        (0.01, [term("female", -0.5, 0.01, True)], "0.50 lower", "For female."),
        (
            0.01,
            [RISING, FALLING, FLAT],
            "0.70 lower",
            "unit of pay, so it is highest where that is low",
        ),
        (0.2, [RISING, FLAT], "No slope named", "a clear slope"),
        (0.01, [FLAT, term("age", 0.5, 0.06)], "No slope named", "a clear slope"),
        ("it is singular", [RISING], "No slope named", "a clear slope"),
        (0.01, [RISING, term("age × size", 0.1, 0.4)], "See the table", "a product"),
        (0.01, [FLAT, term("age × size", 0.5, 0.01)], "See the table", "a product"),
        (
            0.01,
            [FALLING, term("age × size", 0.1, 0.4)],
            "0.70 lower",
            "unit of pay, so it is highest where that is low",
        ),
    ],
)
def test_the_card_names_the_end_of_the_clearest_slope(joint, terms, headline, support):
    answer = slopes(joint, *terms).where_it_is_highest()
    assert answer.headline == headline
    assert support in answer.support


MANY = [RISING, FLAT, FALLING, term("rooms", 0.1, 0.5)]


@pytest.mark.parametrize(
    ("joint", "terms", "phrases"),
    [
        (0.02, [RISING], ["changes with age (p = 0.020)", "The slope is 0.50 per unit of age"]),
        (0.4, [FLAT], ["no clear change in the effect with size", "!joint", "!held fixed"]),
        (
            0.01,
            [RISING, FLAT],
            ["age and size, taken together (joint p", "held fixed", "unit of size"],
        ),
        (0.2, [RISING, FLAT], ["no clear change in the effect with age or size (joint p"]),
        (0.01, MANY, ["the slope is -0.70 per unit of pay", "unit of age", "!unit of size"]),
        (0.2, MANY, ["no clear change", "!the slope is"]),
        (0.01, MANY[:3], ["unit of size"]),
        (0.01, [term("female", 0.5, 0.01, True)], ["0.50 for female"]),
        (0.01, [RISING, term("age × size", 0.1, 0.4)], ["unit of age where size is zero"]),
        ("it is singular", [RISING], ["cannot be tested, because it is singular", "!slope is"]),
    ],
)
def test_the_verdict_of_slopes(joint, terms, phrases):
    assert_says(slopes(joint, *terms).differences(), *phrases)


@pytest.mark.parametrize(
    ("changes", "phrases"),
    [
        ({}, ["!instrument those", "!leave out", "!We picked", "function of age"]),
        ({"lacking": 3}, ["leave out 3 observations without some term"]),
        ({"exploratory": True}, ["We picked these terms after seeing results"]),
        ({"data": data({"treatment": "t"})}, ["eligibility instrument those"]),
    ],
)
def test_the_methods_of_slopes(changes, phrases):
    assert_says(slopes(0.01, RISING, **changes).methods().paragraph, *phrases)


def feature(name, alone, adjusted, effects=(1.0, 2.0), **changes):
    groups = tuple(
        group(number, effect, Condition(name, "in", (level,)), role="subgroup")
        for number, (level, effect) in enumerate(zip("abc", effects, strict=False), 1)
    )
    gap = reported(effects[1] - effects[0]) if len(effects) == 2 else UNTESTED
    row = FeatureRow(
        name=name,
        groups=groups,
        missing=None,
        missing_rows=0,
        difference=replace(gap, p_value=alone),
        adjusted=replace(gap, p_value=adjusted),
        differs=adjusted < 0.05,
        detectable=0.4,
        untested=None,
    )
    return replace(row, **changes)


def subgroups(*features, exploratory=False):
    facts = SubgroupFacts(tuple((row.name, ()) for row in features), exploratory, features)
    groups = [own for row in features for own in row.groups]
    tested = [row.adjusted.p_value for row in features if not row.untested]
    return SubgroupWording(findings(facts, groups, min(tested, default="none was tested")))


SEX = feature("sex", 0.001, 0.002)
ONLY_ALONE = feature("town", 0.03, 0.06, (0.0, 5.0))
THREE = feature("party", 0.004, 0.008, (1.0, 3.0, 2.0))
NOT_TESTED = feature("job", math.nan, math.nan, untested="too few rows")


@pytest.mark.parametrize(
    ("features", "phrases"),
    [
        ([SEX], ["by sex: it is 1.00 where sex is a, and 2.00 where sex is b", "!allow for"]),
        ([ONLY_ALONE], ["no clear difference by town.", "about 0.40 could", "!differs"]),
        (
            [SEX, ONLY_ALONE],
            [
                "(95% interval 0.80 to 1.20, p = 0.002)",
                "for the two features",
                "second minus the first is 1.00",
            ],
        ),
        (
            [ONLY_ALONE, feature("pay", 0.5, 0.5, detectable=0.9)],
            ["by town or pay.", "0.40 could easily have been missed, or a larger"],
        ),
        ([THREE], ["by party (p = 0.008). It runs from 1.00 where party is a, to 3.00 where"]),
        ([feature("party", 0.5, 0.5, (1, 2, 3))], ["or a larger one in a small group"]),
        ([feature("pay", 0.01, 0.03), THREE, SEX], ["It also differs by pay.", "!by pay:"]),
        ([SEX, NOT_TESTED], ["Not tested: job (too few rows).", "!no clear", "!allow for"]),
        (
            [replace(SEX, groups=(SEX.groups[0], replace(SEX.groups[1], stages=WEAK)))],
            ["Only one has a strong first stage", "!2.00"],
        ),
    ],
)
def test_the_verdict_of_a_subgroup_table(features, phrases):
    assert_says(subgroups(*features).differences(), *phrases)


@pytest.mark.parametrize(
    ("features", "headlines"),
    [
        ([SEX, ONLY_ALONE], ("Yes", "2.00")),
        ([SEX, THREE], ("Yes", "3.00")),
        ([ONLY_ALONE], ("None found", "Up to about 0.40")),
        ([NOT_TESTED], ("Not tested", "No group named")),
    ],
)
def test_its_cards_name_only_a_group_of_a_feature_that_differs(features, headlines):
    assert tuple(card.headline for card in subgroups(*features).cards()[1:3]) == headlines


@pytest.mark.parametrize(
    ("features", "remarks", "methods"),
    [
        ([SEX], ["!Holm", "!without a value"], ["!Holm", "!More than two"]),
        ([THREE], ["!Holm"], ["More than two groups", "!lack a feature"]),
        ([SEX, THREE], ["for the two features (Holm)"], ["method of Holm", "Holm, S."]),
        ([SEX, NOT_TESTED], ["!Holm", "Not tested: job"], ["!Holm", "!We picked"]),
        ([replace(SEX, missing_rows=7)], ["no comparison: sex (7)"], ["that lack a feature"]),
    ],
)
def test_its_notes_and_methods_say_only_what_was_done(features, remarks, methods):
    wording = subgroups(*features)
    assert_says(wording.table().notes, *remarks)
    assert_says(" ".join([wording.methods().paragraph, *wording.methods().references]), *methods)


def crossed(p_value, *groups, **changes):
    return CrossedWording(
        findings(CrossedFacts((("age", ("40",)),), False, ()), groups, p_value, **changes)
    )


TWO = group(1, 2.0, YOUNG), group(2, 1.0, OLD)
ONE_WEAK = group(1, 1.0, NORTH), group(2, 2.0, SOUTH), group(3, 9.0, WEST, stages=WEAK)


@pytest.mark.parametrize(
    ("p_value", "groups", "phrases"),
    [
        (0.01, TWO, ["differs between your 2 groups", "It is 1.00 where age is above 40"]),
        (
            0.3,
            TWO,
            ["within what chance would give", "The estimates run from 1.00", "!no estimate"],
        ),
        (0.01, ONE_WEAK, ["among your 3", "Among those with a strong first stage", "!9.00"]),
        (0.01, [*TWO, failed(3, WEST)], ["between your 2 groups", "1 group has no estimate."]),
        ("one is empty", [TWO[0], failed(2, OLD)], ["cannot be tested, because one", "!2.00"]),
    ],
)
def test_the_verdict_of_crossed_groups(p_value, groups, phrases):
    assert_says(crossed(p_value, *groups).differences(), *phrases)


@pytest.mark.parametrize(
    ("p_value", "groups", "headline", "phrases"),
    [
        (0.01, TWO, "2.00", ["Where age is at most 40. 95% interval 1.80", "!Not every"]),
        (0.3, TWO, "No group named", ["needs a confirmed difference"]),
        (0.01, ONE_WEAK, "2.00", ["Not every group could be compared"]),
        (0.01, ONE_WEAK[1:], "No group named", ["Too few groups have a strong first stage"]),
    ],
)
def test_the_highest_group_needs_a_difference_and_a_first_stage(p_value, groups, headline, phrases):
    answer = crossed(p_value, *groups).where_it_is_highest()
    assert answer.headline == headline
    assert_says(answer.support, *phrases)


@pytest.mark.parametrize(("dose", "what"), [(False, "Take-up"), (True, "The first stage")])
@pytest.mark.parametrize("differs", [False, True])
def test_take_up_is_in_the_verdict_only_if_it_differs_and_is_said_once(dose, what, differs):
    take_up = TakeUp(((OLD,), (YOUNG,)), (0.2, 0.7), 0.1, 0.02 if differs else 0.3, differs)
    wording = crossed(0.3, *TWO, take_up=take_up, data=data({"treatment": "t"}, dose=dose))
    clear = f"{what} differs (p = 0.020): at the cutoff, t jumps by 0.20 where age is above 40, and"
    assert (clear in wording.verdict()) == differs
    assert (f"{what} shows no clear difference" in wording.summary()) != differs
    assert wording.summary().count(what) == 1
