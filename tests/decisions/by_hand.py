"""Findings built by hand, so that a test sets the very fact that a decision turns on."""

import math
from dataclasses import replace

import rdexplore as rd
from rdexplore.engine.estimation.inference import AndersonRubin
from rdexplore.engine.estimation.records import Estimate
from rdexplore.findings.facts import Data, Findings, Method, NamedTest, OverallFindings
from rdexplore.results.naming.conditions import Condition, Subject
from rdexplore.results.scan import Comparison, Scanned, ScannedFeature
from rdexplore.results.tables.rows import (
    UNTESTED,
    EffectRow,
    HypothesisTest,
    Reported,
    SplitRow,
    Stages,
)
from rdexplore.specification.labels import UNLABELLED

YOUNG = Condition("age", "at most", ("40",))
OLD = Condition("age", "above", ("40",))
NORTH = Condition("region", "in", ("north",))
SOUTH = Condition("region", "in", ("south",))
WEST = Condition("region", "in", ("west",))
OVERALL = Subject("overall")
METHOD = Method(1, "triangular", True, "hc3", 0.5, "rdrobust", 0.8, None, False)


def reported(estimate, se=0.1, p_value=None):
    """With a normal interval, and by default its own p-value."""
    found = Reported.of(Estimate(estimate, se, math.inf), 0.95)
    return found if p_value is None else replace(found, p_value=p_value)


def stages(strength=100.0, kept=(0.5, 1.5, "interval"), jump=0.5, only_bends=False):
    first_stage = Estimate(jump, abs(jump) / math.sqrt(strength), math.inf)
    reduced_form = Estimate(0.4, 0.1, math.inf)
    return Stages(first_stage, strength, reduced_form, AndersonRubin(*kept), only_bends)


def row(estimate=1.0, subject=OVERALL, se=0.1, **changes):
    effect = EffectRow(
        subject=subject,
        confidence=0.95,
        effect=reported(estimate, se),
        df=math.inf,
        conventional=Estimate(0.9 * estimate, 0.8 * se, math.inf),
        bandwidth=0.5,
        rows=(200, 300),
        untreated_mean=7.0,
        logged=False,
        stages=None,
    )
    return replace(effect, **changes)


def group(number, estimate, *rule, role="group", **changes):
    return row(estimate, Subject(role, (number,), rule), **changes)


def failed(number, *rule):
    return group(number, 0.0, *rule, effect=UNTESTED, failure="it has no rows")


def data(design=None, **changes):
    """`design` holds the changes to the design."""
    roles = {"outcome": "y", "running": "x", "cutoff": 0, "features": ["age", "region"]}
    facts = Data(
        rd.Design(**roles | (design or {})), "0", False, False, 1000, 0, 0, (), (), (), UNLABELLED
    )
    return replace(facts, **changes)


def overall(*notes, effect=None, method=METHOD, safe_errors=False):
    return OverallFindings(effect or row(), method, notes, "2.1", safe_errors)


def outcome_of_test(p_value, name="equal effects"):
    """A text in place of the p-value is the reason why there was no test."""
    if isinstance(p_value, str):
        return NamedTest(name, HypothesisTest(reason=p_value), False)
    return NamedTest(name, HypothesisTest(p_value=p_value), p_value < 0.05)


def findings(own=None, groups=(), p_value=0.5, **changes):
    found = Findings(
        data=data(),
        confidence=0.95,
        overall=overall(),
        no_overall=None,
        own=own,
        method=METHOD,
        pooled=row(),
        groups=tuple(groups),
        test=outcome_of_test(p_value),
        notes=(),
        donut_cost=None,
        take_up=None,
    )
    return replace(found, **changes)


def split(left=YOUNG, right=OLD, confirmed=True, within=(), by_hand=False):
    difference = reported(2.0 if confirmed else 0.1)
    children = Subject("leaf", (1,), (left,)), Subject("leaf", (2,), (right,))
    return SplitRow(0, within, left, right, children, difference, difference, confirmed, by_hand)


def scanned_feature(condition=OLD, difference=0.1, p_value=0.5, detectable=0.4, **changes):
    top = Comparison(
        condition, math.nan, difference, 0.1, difference - 0.3, difference + 0.3, detectable
    )
    feature = ScannedFeature(condition.name, 9, (top,), (), None, top, p_value, p_value < 0.05)
    return replace(feature, **changes)


def untested_feature(name, reason="too few clusters"):
    return ScannedFeature(name, 9, (), (), reason)


def scan(*features, **changes):
    return replace(Scanned("y", 0.9, 0.95, features), **changes)


def assert_says(text, *phrases):
    """A phrase that begins with "!" must be absent."""
    for phrase in phrases:
        if phrase.startswith("!"):
            assert phrase[1:] not in text
        else:
            assert phrase in text
