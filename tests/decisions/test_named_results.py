"""What a subgroup table, crossed groups and slopes decide, from effects that are set by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import make_design, make_rows
from scipy import stats

import rdexplore as rd
from rdexplore.engine.estimation.records import Estimate, Shocks
from rdexplore.kinds.slopes.numbers import added_noise, safeguarded_slopes, shocks_by_term
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.names import topic_name

SE = 0.1
BY = {"age": [40], "useless": [0]}


@pytest.fixture(scope="module")
def rows():
    return make_rows(3000, fuzzy=True)


@pytest.fixture(scope="module")
def table(rows):
    options = rd.GroupOptions(bandwidth=0.8)
    return rd.fit_subgroups(rows, make_design(treatment="t"), BY, options).numbers


@pytest.fixture(scope="module")
def regions(rows):
    return rd.fit_groups(rows, make_design(), "region", rd.GroupOptions(bandwidth=0.8)).numbers


@pytest.fixture(scope="module")
def slopes(rows):
    options = rd.GroupOptions(bandwidth=0.8)
    return rd.fit_slopes(rows, make_design(), ["age", "useless"], options).numbers


def with_effects(groups, values):
    """None stands for a group without an estimate."""
    changed = [groups.groups[0]]
    for own, value in zip(groups.groups[1:], values, strict=True):
        if value is None:
            changed.append(replace(own, effect=None))
        else:
            effect = replace(own.effect, reported=Estimate(value, SE, math.inf))
            changed.append(replace(own, effect=effect))
    return replace(groups, groups=changed)


def differing_at(p_value):
    """Two effects whose difference has that p-value."""
    if p_value is None:
        return 1.0, None
    return 1.0, 1.0 + stats.norm.isf(p_value / 2) * SE * math.sqrt(2)


def with_p_values(table, p_values):
    parts = [
        with_effects(part, differing_at(p_value))
        for part, p_value in zip(table.parts, p_values, strict=True)
    ]
    groups = [table.groups[0], *(own for part in parts for own in part.groups[1:])]
    return replace(table, parts=parts, groups=groups)


HOLM = [
    ((0.03, 0.5), (0.06, 0.5), (False, False)),
    ((0.02, 0.5), (0.04, 0.5), (True, False)),
    ((0.04, 0.02), (0.04, 0.04), (True, True)),
    ((0.04, 0.03), (0.06, 0.06), (False, False)),
    ((0.03, None), (0.03, math.nan), (True, False)),
]


@pytest.mark.parametrize(("alone", "adjusted", "differs"), HOLM)
def test_a_feature_differs_only_after_allowing_for_the_others(table, alone, adjusted, differs):
    changed = with_p_values(table, alone)
    features = changed.features
    assert tuple(feature.differs for feature in features) == differs
    assert [row.adjusted.p_value for row in features] == pytest.approx(adjusted, nan_ok=True)
    assert tuple(feature.adjusted.ci_low > 0 for feature in features) == differs
    assert features[0].difference.p_value == pytest.approx(alone[0])
    assert changed.heterogeneity_test().p_value == pytest.approx(np.nanmin(adjusted))


@pytest.mark.parametrize(("alone", "adjusted", "differs"), HOLM)
def test_so_does_its_take_up(table, alone, adjusted, differs):
    parts = [
        replace(part, take_up=with_effects(part.take_up, differing_at(p_value)))
        for part, p_value in zip(table.parts, alone, strict=True)
    ]
    changed = replace(table, parts=parts)
    found = changed.take_up_by_feature
    p_values = [take_up.p_adjusted if take_up else math.nan for take_up in found]
    assert p_values == pytest.approx(adjusted, nan_ok=True)
    assert tuple(bool(take_up and take_up.differs) for take_up in found) == differs
    assert changed.who_takes_it_up.p_adjusted == pytest.approx(np.nanmin(adjusted))
    assert found[0].jumps == pytest.approx(differing_at(alone[0]))
    assert [rule[0].relation for rule in found[0].rules] == ["at most", "above"]


def test_a_table_with_no_comparison_has_no_test(table):
    changed = with_p_values(table, (None, None))
    assert changed.heterogeneity_test().reason == "fewer than two groups have an estimate"
    assert [math.isnan(feature.detectable) for feature in changed.features] == [True, True]


@pytest.mark.parametrize(("p_values", "level"), [((0.5, 0.5), 0.025), ((0.5, None), 0.05)])
def test_what_could_be_missed_allows_for_the_features_that_were_tested(table, p_values, level):
    expected = (stats.norm.isf(level / 2) + stats.norm.ppf(0.8)) * SE * math.sqrt(2)
    detectable = with_p_values(table, p_values).features[0].detectable
    assert detectable == pytest.approx(expected, rel=0.01)


def test_a_features_claim_is_the_second_group_minus_the_first(table):
    claim = with_p_values(table, (0.01, 0.5)).claims()[0]
    assert (topic_name(claim.topic, UNLABELLED), claim.nodes) == ("age > 40 minus age ≤ 40", (1, 2))
    assert claim.reported.estimate > 0
    assert claim.reported.p_value == pytest.approx(0.02)


def test_pairs_are_the_later_group_minus_the_earlier_and_allow_for_each_other(regions):
    changed = with_effects(regions, (1.0, 1.0, 1.0, differing_at(0.02)[1]))
    pairs = {(pair.first, pair.second): pair for pair in changed.pairs}
    assert list(pairs) == [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]
    assert pairs[1, 4].difference.estimate > 0
    assert pairs[1, 4].difference.p_value == pytest.approx(0.02)
    assert pairs[1, 4].adjusted.p_value == pytest.approx(0.12)
    names = [topic_name(claim.topic, UNLABELLED) for claim in changed.claims()]
    assert names[:2] == ["A difference among the groups", "region: north minus east"]
    assert [claim.nodes for claim in changed.claims()[1:]] == list(pairs)
    assert changed.basis_of_pair(pairs[2, 4]).subjects == (changed.subject(2), changed.subject(4))


@pytest.mark.parametrize(
    ("values", "tested"),
    [((1, 2, 3, 4), True), ((1, None, None, 4), True), ((1, None, None, None), False)],
)
def test_equal_effects_are_tested_among_two_estimates_or_more(regions, values, tested):
    assert (with_effects(regions, values).heterogeneity_test().reason is None) == tested


def test_intervals_for_all_groups_at_once_are_sidaks(regions):
    first = with_effects(regions, (1, 2, 3, 4)).group_rows[0]
    margin = stats.norm.isf((1 - 0.95**0.25) / 2) * SE
    assert first.simultaneous == pytest.approx((1 - margin, 1 + margin))


def with_shocks(binned, shocks):
    """In each column's last group, since one is enough."""
    parts = []
    for part, own in zip(binned, shocks, strict=True):
        *others, last = part.groups
        shocked = replace(last, effect=replace(last.effect, shocks=own))
        parts.append(replace(part, groups=[*others, shocked]))
    return parts


NONE, FAINT, CLEAR = Shocks(), Shocks(1.0, 1.5, 30.0), Shocks(2.0, 2.5, 30.0)


@pytest.mark.parametrize(
    ("of_columns", "of_terms"),
    [
        ((NONE, NONE), [NONE, NONE, NONE, NONE]),
        ((FAINT, NONE), [NONE, FAINT, NONE, FAINT]),
        ((NONE, CLEAR), [CLEAR, CLEAR, CLEAR, CLEAR]),
    ],
)
def test_faint_shocks_reach_their_columns_terms_and_clear_ones_all(slopes, of_columns, of_terms):
    terms = [("age",), ("useless",), ("age", "useless")]
    assert shocks_by_term(terms, with_shocks(slopes.binned, of_columns)) == of_terms


@pytest.mark.parametrize(
    ("shocks", "factors", "codes"),
    [
        ((NONE, NONE), [1, 1], set()),
        ((FAINT, NONE), [1.5, 1], {"shocks in differences"}),
        ((CLEAR, NONE), [2.5, 2.5], {"cohort shocks"}),
    ],
)
def test_shocks_raise_the_errors_of_slopes_and_are_noted(slopes, shocks, factors, codes):
    binned = with_shocks(slopes.binned, shocks)
    effect = safeguarded_slopes(
        slopes.rows, slopes.values, slopes.complete, slopes.terms, binned, 0.8, slopes.estimator
    )
    raised = np.sqrt(np.diag(effect.covariance) / np.diag(slopes.effect.covariance))
    assert raised[1:] == pytest.approx(factors)
    notes = rd.SlopeFit.kind.notes(replace(slopes, binned=binned))
    assert {note.code for note in notes if "shocks" in note.code} == codes


def test_few_events_add_noise_to_their_own_group_and_side(slopes):
    assert added_noise(slopes.binned) is None
    part = slopes.binned[0]
    *others, last = part.groups
    rare = replace(last, effect=replace(last.effect, added_noise=(0.0, 0.3)))
    noise = added_noise([replace(part, groups=[*others, rare]), slopes.binned[1]])
    assert np.array_equal(noise, 0.3 * (part.rows_in(len(others)) & part.rows.assigned))
