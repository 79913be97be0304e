"""The methods, the specification and a table's notes claim what was done, and nothing else."""

from dataclasses import replace

import pytest

from decisions.by_hand import (
    METHOD,
    OLD,
    YOUNG,
    assert_says,
    data,
    findings,
    group,
    overall,
    row,
)
from rdexplore.findings.notes import note
from rdexplore.fitting.all_rows import Absence
from rdexplore.kinds.crossed_groups.wording import CrossedFacts, CrossedWording
from rdexplore.results.naming.conditions import Condition, Subject
from rdexplore.specification.labels import UNLABELLED
from rdexplore.validation.sample import BY_DONUT, BY_FILTER
from rdexplore.wording.names import spoken
from rdexplore.wording.specification import settings

GROUPS = group(1, 1.0, YOUNG), group(2, 2.0, OLD)


def method(**changes):
    return {"method": replace(METHOD, **changes)}


def of_overall(**changes):
    return {"overall": overall(method=replace(METHOD, **changes))}


def design(changes, **facts):
    return {"data": data(changes, **facts)}


def noted(code):
    return {"notes": (replace(note(code), severity="remark"),)}


# Each case has what is changed, and then phrases of the methods, the specification and the notes.
CASES = {
    "plain": (
        {},
        [
            *("sharp regression", "is at or above 0", "The sample has 1,000 observations."),
            *("with rdrobust 2.1", "local quadratic regression with a bandwidth of 0.8"),
            *("heteroskedasticity-robust (HC3)", "as in Welch (1951)", "Welch, B.", "Calonico, S."),
            *("!Anderson", "!Lee", "!Noack", "!t quantile", "!We adjust", "!We drop", "!We picked"),
            *("!events", "!covariates", "!few clusters", "!centre", "!We keep", "!We leave out"),
        ],
        ["Sharp RD", "1,000 used", "0.5 (rdrobust's choice)", "!Donut", "!Noise", "!Weights"],
        [
            *("standard errors in parentheses", "Bandwidth,0.5", "For the bias,0.8"),
            *("!Anderson", "!Percentages", "!weighted", "!adjusted", "!depart", "!noise"),
        ],
    ),
    "fuzzy": (
        design({"treatment": "t", "treated": "<"}),
        ["effect of t on y in a fuzzy", "eligible if x is below 0", "Anderson, T. W."],
        ["Fuzzy RD: effect of t on y; eligible if x < 0"],
        ["The Anderson-Rubin set holds however weak"],
    ),
    "dose": (design({"treatment": "t"}, dose=True), ["one more unit of t"], [], []),
    "logarithm": (design({"transform": "log"}), ["natural logarithm of y"], [], ["Percentages"]),
    "days": (design({}, in_days=True), ["0.5 days"], ["0.5 days"], ["Bandwidth,0.5 days"]),
    "own cutoffs": (design({"cutoff": "c"}), ["We centre"], ["each row's own cutoff"], []),
    "clusters": (
        design({"cluster": "town"}, clusters=40),
        ["in 40 clusters", "clustered by town", "!heteroskedasticity"],
        ["clustered by town"],
        ["clustered by town"],
    ),
    "weights": (
        design({"weights": "w"}, missing=(("w", 4),), incomplete=4),
        ["weight by w", "We drop 4 observations without w, or have zero weight"],
        ["4 dropped for missing values or zero weight (w: 4)"],
        ["weighted by w"],
    ),
    "missing": (design({}, missing=(("y", 4),), incomplete=4), ["without y."], ["!zero"], []),
    "filter": (
        design({"where": [("age", ">", 18)]}, left_out=((BY_FILTER, 30),)),
        ["which excludes 30"],
        ["only rows where age is above 18", "30 left out"],
        ["only rows where"],
    ),
    "donut": (
        design({"donut": 0.1}, left_out=((BY_DONUT, 12),)) | {"donut_cost": 1.5},
        ["the 12 observations less than 0.1 from"],
        ["is 1.50 times what it would be"],
        ["without rows within 0.1"],
    ),
    "adjustments": (
        design({}, adjustments=(("pay", None), ("town", 9))) | method(adjustment="covariates"),
        ["for pay and town fixed effects (9 groups)", "for the groups they enter", "group's own"],
        ["pay (as a number), town (fixed effect, 9 groups)"],
        ["adjusted for pay and town fixed effects (9 groups)"],
    ),
    "absorbed": (
        of_overall(adjustment="absorbed"),
        ["!with rdrobust", "absorbs the fixed effects", "!Honest trees"],
        [],
        [],
    ),
    "held out": (method(adjustment="absorbed", held_out=True), ["Honest trees"], [], []),
    "noise": (
        method(noise_removed=True),
        ["precision in the groups, we subtract from the outcome what", "Noack, C."],
        ["Noise removal"],
        ["noise removed"],
    ),
    "parametric": (
        method(bias_corrected=False, bandwidth_rule="none"),
        ["with no kernel and no bias correction", "!The bias of each"],
        ["one polynomial of order 1 per side", "all rows are used"],
        ["no bias correction"],
    ),
    "one bandwidth": (method(bias_bandwidth=0.5), ["with the same bandwidth"], [], []),
    "per group": (
        method(bandwidth_rule="rdrobust per group"),
        ["its own MSE-optimal bandwidth", "rdrobust's bandwidth for that"],
        ["choice for each group"],
        [],
    ),
    "fallback": (of_overall(bandwidth_rule="fallback"), ["rdrobust's selector fails"], [], []),
    "kernel": (method(kernel="epanechnikov", order=2), ["an Epanechnikov", "local cubic"], [], []),
    "neighbours": (method(vce="nn"), ["(nearest-neighbour)"], ["nearest-neighbour"], []),
    "homoskedastic": (method(vce="homoskedastic"), ["error is homoskedastic"], ["!HOMO"], []),
    "few clusters": (
        {"overall": overall(effect=row(df=7.0), safe_errors=True)},
        ["as few clusters carry", "on 7.0 degrees"],
        [],
        ["we depart from rdrobust's"],
    ),
    "t": ({"groups": tuple(replace(own, df=9) for own in GROUPS)}, ["uses a t quantile."], [], []),
    "shocks": (noted("cohort shocks"), ["raised for shocks", "Lee, D. S."], [], []),
    "faint shocks": (noted("shocks in differences"), ["a difference allows", "Lee, D."], [], []),
    "few events": (noted("few events"), ["fewer than 10 events"], [], []),
    "no overall": (
        {"overall": None, "pooled": row(subject=Subject("all rows"))},
        ["!estimate the overall", "Calonico, S."],
        [],
        ["!Everyone"],
    ),
    "picked": ({"own": CrossedFacts((), True, ())}, ["We picked these groups"], [], []),
}


@pytest.mark.parametrize("case", CASES)
def test_each_account_follows_the_facts(case):
    changes, in_methods, in_specification, in_notes = CASES[case]
    found = replace(findings(CrossedFacts((("age", ("40",)),), False, ()), GROUPS), **changes)
    wording = CrossedWording(found)
    methods = wording.methods()
    assert_says(" ".join([methods.paragraph, methods.appendix, *methods.references]), *in_methods)
    assert_says(str(settings(found, found.method, None)).replace("\\", ""), *in_specification)
    assert_says(wording.table().frame().to_csv() + wording.table().notes, *in_notes)


def test_a_verdict_without_an_overall_effect_gives_the_reason():
    absent = Absence("In full.", "one side has no rows")
    found = findings(CrossedFacts((), False, ()), GROUPS, overall=None, no_overall=absent)
    assert "from all rows, because one side has no rows." in CrossedWording(found).verdict()


@pytest.mark.parametrize(
    ("relation", "words"), [("in", "smokes = yes"), ("not in", "smokes is not yes")]
)
def test_a_rule_on_an_answer_keeps_its_sense(relation, words):
    assert spoken([Condition("smokes", relation, ("yes",))], UNLABELLED) == words
