"""What is said of a scan, of either tree, of both together and of a forest, given the findings."""

from dataclasses import replace

import pytest

import rdexplore as rd
from decisions.by_hand import (
    METHOD,
    NORTH,
    OLD,
    SOUTH,
    YOUNG,
    assert_says,
    data,
    findings,
    group,
    outcome_of_test,
    scan,
    scanned_feature,
    split,
    untested_feature,
)
from rdexplore.analysis.findings import AnalysisFindings, agreement_of, lead_of
from rdexplore.analysis.wording import AnalysisWording
from rdexplore.kinds.forest.facts import ForestFacts, Importance
from rdexplore.kinds.forest.wording import ForestWording
from rdexplore.kinds.honest_tree.facts import HonestTreeFacts
from rdexplore.kinds.honest_tree.wording import HonestTreeWording
from rdexplore.kinds.scan_tree.facts import ScanTreeFacts
from rdexplore.kinds.scan_tree.wording import ScanTreeWording
from rdexplore.kinds.tuning import Tuning
from rdexplore.results.scan import Gap
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.scan import briefly_not_tested, not_tested, scan_lines, scan_verdict
from rdexplore.wording.tables import readable_scan, scan_table

TUNING = Tuning(20, 8, 0.05, 0.5, "mse", (0.5,), (1,))
LEAVES = group(1, 1.0, YOUNG, role="leaf"), group(2, 3.0, OLD, role="leaf")
AGE, REGION = split(), split(NORTH, SOUTH)
CHANCE = split(NORTH, SOUTH, confirmed=False)
FLAT_AGE, FLAT_REGION = scanned_feature(), scanned_feature(SOUTH, detectable=0.9)
CLEAR_AGE = scanned_feature(OLD, 2.0, 0.004)
BARELY = replace(FLAT_REGION, barely_tested=True, gaps=(Gap("cuts", 7, "too few clusters"),))


@pytest.mark.parametrize(
    ("found", "phrases"),
    [
        (scan(CLEAR_AGE), ["The effect differs", "is 2.00 higher than elsewhere", "1.70 to 2.30"]),
        (scan(scanned_feature(OLD, -2.0, 0.01)), ["is 2.00 lower than", "interval 1.70 to 2.30"]),
        (scan(CLEAR_AGE, FLAT_REGION), ["(p = 0.004): where age is above 40", "!region"]),
        (scan(CLEAR_AGE, scanned_feature(SOUTH, 1, 0.02)), ["It also differs by region."]),
        (
            scan(CLEAR_AGE, scanned_feature(SOUTH, 1, 0.02), within=()),
            ["region, which may only stand in for that"],
        ),
        (
            scan(CLEAR_AGE, within=(NORTH,)),
            ["Where region is north, the effect", "rest of that group"],
        ),
        (scan(CLEAR_AGE, of_eligibility=True), ["The effect of eligibility differs"]),
        (scan(FLAT_AGE), ["by age, and found no group", "0.40 could", "!larger", "!Not tested"]),
        (scan(FLAT_AGE, FLAT_REGION), ["by age and region", "0.40 could", "a larger one"]),
        (scan(FLAT_AGE, of_eligibility=True), ["different effect of eligibility."]),
        (scan(FLAT_AGE, BARELY), ["by age, and", "7 of the 9 cuts of region"]),
        (scan(BARELY), ["only a small part of region, and found no", "!no group"]),
        (scan(replace(FLAT_AGE, first_step_only=True)), ["along age shows before bias correction"]),
        (
            scan(untested_feature("age")),
            ["could not be tested", "age (too few clusters)", "!clear"],
        ),
    ],
)
def test_the_verdict_of_a_scan(found, phrases):
    assert_says(scan_verdict(found, UNLABELLED), *phrases)


def with_gap(name, part="cuts", count=2):
    return replace(FLAT_AGE, name=name, gaps=(Gap(part, count, "too few clusters"),))


@pytest.mark.parametrize(
    ("features", "in_full", "in_brief"),
    [
        ([with_gap("a")], "2 of the 9 cuts of a (too few clusters)", "parts of a"),
        ([with_gap("a", count=9)], "the values of a (too few clusters)", "parts of a"),
        (
            [with_gap("a", "missing values")],
            "the missing values of a (too few clusters)",
            "parts of a",
        ),
        ([FLAT_AGE, untested_feature("b")], "b (too few clusters)", "b"),
        ([untested_feature("b")], "b (too few clusters)", "b (too few clusters)"),
        (
            list(map(with_gap, "abcd")),
            "some comparisons of a, b, c and d (too few clusters)",
            "parts of 4 features",
        ),
    ],
)
def test_what_a_scan_did_not_test_is_said(features, in_full, in_brief):
    found = scan(*features)
    assert not_tested(found, UNLABELLED) == f"Not tested: {in_full}."
    assert briefly_not_tested(found, UNLABELLED) == f"Not tested: {in_brief}."
    assert "Not tested" in readable_scan(found, UNLABELLED)
    assert "not tested" in scan_lines(found, UNLABELLED)


def test_a_complete_scan_has_no_column_of_gaps_and_gives_both_ends_of_what_could_show():
    wide = replace(FLAT_AGE.strongest, detectable=0.7)
    found = scan(replace(FLAT_AGE, comparisons=(FLAT_AGE.strongest, wide)))
    assert readable_scan(found, UNLABELLED).iloc[0].tolist() == [
        *("age", "age > 40", "0.10", "-0.20 to 0.40", "0.500", "0.40 to 0.70")
    ]
    assert scan_table(found, UNLABELLED).iloc[0][
        ["detectable", "detectable_anywhere"]
    ].tolist() == [0.4, 0.7]


def honest(p_value, *splits, reason=None, design=None, **changes):
    confirmed = LEAVES if splits and splits[0].confirmed else ()
    reason = None if splits else reason or "no evidence"
    own = HonestTreeFacts(splits, confirmed, None, rd.TreeOptions(), TUNING, reason, False, ())
    found = findings(replace(own, **changes), LEAVES if splits else (), p_value, data=data(design))
    return replace(found, method=replace(METHOD, held_out=True))


ONE_LEAF = "the tree has one leaf"
HINT = "A scan tree searches all the rows"
UNCUT = (("region", "too few rows"),)


@pytest.mark.parametrize(
    ("found", "headlines", "phrases"),
    [
        (honest(0.01, AGE), ("Yes", "3.00"), ["confirm that the", "!singly", f"!{HINT}"]),
        (
            honest(0.01, AGE, CHANCE),
            ("Yes", "3.00"),
            ["they confirm 1 of the 2 splits, on age"],
        ),
        (
            honest(0.01, CHANCE),
            ("Yes", "No group named"),
            ["no one split is confirmed", "!It runs"],
        ),
        (
            honest(0.2, AGE, CHANCE),
            ("None found", "No group named"),
            ["do not confirm that they differ", "they do confirm 1 of the 2", "!It runs", HINT],
        ),
        (honest(0.2, CHANCE), ("None found", "No group named"), ["!singly", "!no one split"]),
        (honest("one is empty", AGE), ("Not tested", "No group named"), ["tested, because one is"]),
        (honest(ONE_LEAF), ("No split", "No group named"), ["made no split", HINT]),
        (honest(ONE_LEAF, reason="pruned"), ("No split", "No group named"), ["did not hold up"]),
        (honest(ONE_LEAF, untested=UNCUT), ("No split", "No group named"), ["region"]),
        (
            honest(ONE_LEAF, reason="too few rows", untested=UNCUT),
            ("Not tested", "No group named"),
            ["could try no split: there are too few rows near", "!region"],
        ),
        (
            honest(ONE_LEAF, reason="no features", design={"features": []}),
            ("Not tested", "No group named"),
            ["No features were given", f"!{HINT}"],
        ),
        (
            honest(0.2, AGE, grown_for="pay"),
            ("None found", "No group named"),
            ["grown for pay, not for this outcome", "between its 2 groups", f"!{HINT}"],
        ),
    ],
)
def test_the_honest_trees_verdict_and_cards(found, headlines, phrases):
    wording = HonestTreeWording(found)
    assert tuple(card.headline for card in wording.cards()[1:3]) == headlines
    assert_says(wording.verdict(), *phrases)


@pytest.mark.parametrize(
    ("found", "phrases"),
    [
        (honest(0.01, AGE), ["It has 2 leaves", "own splitting criterion", "at the 5% level"]),
        (honest(ONE_LEAF), ["It makes no split", "!each leaf's effect"]),
        (honest(0.01, AGE, exploratory=True), ["We picked the tree that we report, of 2 leaves"]),
        (honest(0.01, AGE, grown_for="pay"), ["with pay as the outcome"]),
        (
            honest(
                0.01,
                AGE,
                options=rd.TreeOptions(criterion="paper"),
                tuning=replace(TUNING, gate=None),
            ),
            ["Splits minimise Reguly's", "!rdexplore's own", "!passes a test"],
        ),
    ],
)
def test_the_honest_trees_methods(found, phrases):
    methods = HonestTreeWording(found).methods()
    assert_says(f"{methods.paragraph} {methods.appendix}", *phrases)


def scan_tree(*splits, root=None, **changes):
    searched = [own for own in splits if not own.by_hand]
    root = root or scan(CLEAR_AGE if searched else FLAT_AGE, within=())
    own = ScanTreeFacts(
        splits=splits,
        confirmed=LEAVES if splits and splits[0].confirmed else (),
        grown_for=None,
        root=root,
        test_method=METHOD if root.tested else None,
        of_eligibility=root.of_eligibility,
        eligibility=(),
        searched_leaves=len(searched) + 1,
        searched_features=tuple(own.left.name for own in searched),
        at_limit=False,
        pruned=False,
    )
    test = outcome_of_test(root.p_value if root.tested else "none", "strongest split")
    return findings(replace(own, **changes), LEAVES if splits else (), test=test)


BY_HAND, BY_HAND_IN_VAIN = split(by_hand=True), split(confirmed=False, by_hand=True)
UNTESTABLE = scan(untested_feature("age"), within=())
OF_ELIGIBILITY = scan(CLEAR_AGE, within=(), of_eligibility=True)


@pytest.mark.parametrize(
    ("found", "headline", "phrases"),
    [
        (scan_tree(AGE), "Yes", ["2 groups, by age,", "It is 1.00 (95%", "!the most"]),
        (scan_tree(AGE, at_limit=True), "Yes", ["That is the most that the search makes"]),
        (scan_tree(), "None found", ["by age, and found no group", "!name yourself"]),
        (scan_tree(root=scan(BARELY)), "Barely tested", ["only a small part"]),
        (scan_tree(root=scan(FLAT_AGE, BARELY)), "None found", ["only a small part"]),
        (scan_tree(root=UNTESTABLE), "Not tested", ["could not be tested", "name yourself"]),
        (scan_tree(AGE, root=OF_ELIGIBILITY), "For eligibility", ["First stages are too weak"]),
        (scan_tree(AGE, pruned=True), "Yes", ["pruned by hand, to 2 groups", "!by age"]),
        (scan_tree(BY_HAND), "None found", ["by hand shows a difference", "The estimates run"]),
        (scan_tree(BY_HAND_IN_VAIN), "None found", ["shows no clear difference.", "!run from"]),
        (scan_tree(BY_HAND, BY_HAND), "None found", ["2 of the 2 splits made by hand show a"]),
        (
            scan_tree(BY_HAND, BY_HAND_IN_VAIN),
            "None found",
            ["1 of the 2 splits made by hand shows"],
        ),
        (scan_tree(AGE, grown_for="pay"), "Yes", ["grown for pay, not for this outcome"]),
    ],
)
def test_the_scan_trees_verdict_and_card(found, headline, phrases):
    wording = ScanTreeWording(found)
    assert wording.whether_it_differs().headline == headline
    assert_says(wording.differences(), *phrases)


@pytest.mark.parametrize(
    ("found", "phrases"),
    [
        (scan_tree(AGE), ["It has 2 leaves", "parametric bootstrap", "!Bonferroni", "!by hand"]),
        (scan_tree(), ["It makes no split", "!widened"]),
        (scan_tree(BY_HAND), ["We changed the tree by hand", "Bonferroni", "!bootstrap"]),
        (scan_tree(AGE, root=OF_ELIGIBILITY), ["compares reduced forms"]),
        (scan_tree(root=UNTESTABLE), ["No feature could be tested", "!We search"]),
    ],
)
def test_the_scan_trees_methods(found, phrases):
    methods = ScanTreeWording(found).methods()
    assert_says(f"{methods.paragraph} {methods.appendix}", *phrases)


@pytest.mark.parametrize(
    ("scanned", "grown", "status", "lead", "headline"),
    [
        (scan_tree(), honest(ONE_LEAF), "neither", "scan_tree", "None found"),
        (scan_tree(AGE), honest(ONE_LEAF), "only scan", "scan_tree", "Yes"),
        (scan_tree(AGE), honest(0.2, AGE), "only scan", "scan_tree", "Yes"),
        (scan_tree(), honest(0.01, AGE), "only honest", "tree", "Yes"),
        (scan_tree(), honest(0.01, CHANCE), "no single split", "scan_tree", "Perhaps"),
        (scan_tree(AGE), honest(0.01, AGE), "same features", "tree", "Yes"),
        (scan_tree(AGE), honest(0.01, AGE, CHANCE), "same features", "scan_tree", "Yes"),
        (scan_tree(AGE, REGION), honest(0.01, AGE), "some features", "tree", "Yes"),
        (scan_tree(REGION), honest(0.01, AGE), "other features", "tree", "Yes"),
        (scan_tree(root=UNTESTABLE), honest(0.01, AGE), "not comparable", "tree", "Yes"),
        (scan_tree(AGE), honest(ONE_LEAF, reason="limits"), "not comparable", "scan_tree", "Yes"),
    ],
)
def test_how_two_trees_agree_and_which_leads(scanned, grown, status, lead, headline):
    whole = AnalysisFindings(scanned, grown, lead_of(scanned, grown), None, {})
    assert agreement_of(scanned, grown).status == status
    assert whole.lead.tree == lead
    assert AnalysisWording(whole).whether_it_differs().headline == headline
    third = AnalysisWording(whole).cards()[2]
    assert (third.question == "What could have been missed?") == (headline == "None found")


@pytest.mark.parametrize(
    ("found", "headline", "phrases"),
    [
        (scan_tree(), "Up to about 0.40", ["in the effect.", "!small group"]),
        (
            scan_tree(root=scan(FLAT_AGE, scanned_feature(NORTH, detectable=0.9), scale="points")),
            "Up to about 40 points",
            ["a larger one in a small group"],
        ),
        (scan_tree(root=scan(FLAT_AGE, of_eligibility=True)), "Up to about 0.40", ["eligibility"]),
        (scan_tree(BY_HAND_IN_VAIN), "Up to about 0.40", []),
        (scan_tree(BY_HAND), "3.00", []),
        (scan_tree(root=scan(CLEAR_AGE), pruned=True), "No group named", []),
        (scan_tree(root=UNTESTABLE), "No group named", []),
    ],
)
def test_the_third_card_says_what_a_search_in_vain_could_have_missed(found, headline, phrases):
    card = ScanTreeWording(found).cards()[2]
    assert card.headline == headline
    assert_says(card.support, *phrases)


@pytest.mark.parametrize(
    ("p_value", "phrases"),
    [
        (0.02, ["The forest found real differences", "one-sided p = 0.020", "age: 70%", "!pay: "]),
        (0.2, ["do not confirm", "!Most important"]),
        ("they are too few", ["could not be tested on held-out rows, because they", "!important"]),
    ],
)
def test_a_forest_names_features_only_if_held_out_rows_confirm_it(p_value, phrases):
    importance = Importance("age", 0.7, 1.0, 0.9), Importance("pay", 0.0, -1.0, 0.1)
    own = ForestFacts(rd.ForestOptions(), TUNING, METHOD, 2, importance, ())
    assert_says(ForestWording(findings(own, (), p_value)).summary(), *phrases)


@pytest.mark.parametrize(
    ("rule", "words"), [("pilot per leaf", "its own bandwidth"), ("given", "a bandwidth of 0.5")]
)
def test_the_honest_trees_methods_give_its_leaves_bandwidth(rule, words):
    found = honest(0.01, AGE)
    found = replace(found, method=replace(found.method, bandwidth_rule=rule))
    assert f"kernel and {words}; its" in HonestTreeWording(found).methods().paragraph


def test_an_untested_feature_does_not_hide_those_after_it():
    lines = scan_lines(scan(untested_feature("town"), scanned_feature()), UNLABELLED)
    assert_says(str(lines), "town: not tested", "age > 40: difference")
