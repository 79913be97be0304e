"""A scan tree's test of one node, feature by feature, in the user's terms."""

import math
from dataclasses import replace

import numpy as np

from rdexplore.base.threads import serial_blas
from rdexplore.engine.comparing.obstacles import TOO_FEW_ROWS, why_no_cuts
from rdexplore.engine.estimation.inference import rejects
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.scan_tree.growing import Split, pruned
from rdexplore.engine.scan_tree.two_steps import NodeTest
from rdexplore.fitting.scan import barely_tested, gaps_of
from rdexplore.kinds.scan_tree.context import ScanContext
from rdexplore.kinds.scan_tree.numbers import SearchResult
from rdexplore.results.scan import Comparison, Scanned, ScannedFeature


@serial_blas()
def candidates_of(
    context: ScanContext,
    search: SearchResult,
    splits: tuple[Split, ...],
    node: int,
    test: NodeTest | None = None,
    every_cut: bool = True,
) -> Scanned:
    """`test` is the node's, if it has been made already.

    Without `every_cut`, only each feature's strongest cut need get its difference.
    """
    sample = context.sample
    confidence = context.options.confidence
    try:
        if math.isnan(search.bandwidth):
            raise NotEstimable(search.untested)
        test = test or context.test(search, splits, node)
        features = _described(context, pruned(splits, node), node, test, every_cut)
    except NotEstimable as error:
        features = [
            ScannedFeature(feature.name, 0, (), (), str(error)) for feature in sample.features
        ]
    return Scanned(
        outcome=sample.design.outcome_label,
        bandwidth=search.bandwidth,
        confidence=confidence,
        features=tuple(features),
        within=context.namer.tree(splits).grouping.rules[node],
        of_eligibility=search.of_eligibility,
        scale=sample.scale,
    )


def _described(
    context: ScanContext, above: tuple[Split, ...], node: int, test: NodeTest, every_cut: bool
) -> list[ScannedFeature]:
    """The strongest feature comes first."""
    found = []
    p_value = 0.0
    for feature in test.order:
        own = test.winner(feature).p_value
        comparisons, strongest = _comparisons(context, above, node, test, feature, every_cut)
        p_value = own if test.procedure.tries_next_feature else max(p_value, own)
        found.append(
            replace(
                _coverage(context, test, feature),
                comparisons=comparisons,
                strongest=strongest,
                p_adjusted=p_value,
                differs=rejects(p_value, test.confidence),
                first_step_only=test.passes_first(feature) and not test.passes(feature),
            )
        )
    if test.procedure.tries_next_feature:
        # Those that pass keep the order in which they would split.
        found.sort(key=lambda scanned: 0.0 if scanned.differs else scanned.p_adjusted)
    rest = (index for index in range(len(test.listed)) if index not in test.order)
    return found + [_coverage(context, test, index) for index in rest]


def _coverage(context: ScanContext, test: NodeTest, index: int) -> ScannedFeature:
    """What of the feature could be tested."""
    feature = context.sample.features[index]
    listed = test.listed[index]
    values = test.node.near_rows.columns[index].values[test.node.places]
    points = listed.offer.points
    offered = int(np.count_nonzero(~np.isnan(listed.offer.points)))
    if feature.kind == "category":
        levels = len(np.unique(values[~np.isnan(values)]))
        if levels > 2:
            offered = levels
    skipped = list(zip(points[~listed.tested], listed.first.obstacle[~listed.tested], strict=True))
    gaps = gaps_of(feature, offered, points[listed.tested], skipped)
    if index in test.order:
        barely = barely_tested(feature, values, offered, points[listed.tested])
        return ScannedFeature(feature.name, offered, (), gaps, barely_tested=barely)
    others = [reason for _, reason in skipped if reason != TOO_FEW_ROWS]
    reason = (
        others[-1] if others else why_no_cuts(feature.kind == "category", offered, len(skipped))
    )
    return ScannedFeature(feature.name, offered, (), gaps, reason)


def _comparisons(
    context: ScanContext,
    above: tuple[Split, ...],
    node: int,
    test: NodeTest,
    feature: int,
    every_cut: bool,
) -> tuple[tuple[Comparison, ...], Comparison]:
    """Return all in the order of their cuts, and then the strongest."""
    winner = test.winner(feature)
    cuts = test.cuts_of(feature)
    others = cuts.take(cuts.tested & (cuts.offer.right != winner.cuts.offer.right).any(axis=1))
    cuts = winner.cuts.joined(others)
    if not test.procedure.tests_reported_difference:
        second = expected = test.node.corrected([cuts.offered])
    elif test.scales_errors(feature):
        second = expected = winner.second.joined(test.expected_second(others))
        if every_cut:
            second = winner.second.joined(test.node.corrected([others.offered]))
    else:
        second = expected = winner.second.joined(test.node.corrected([others.offered]))
    lows, highs = test.interval(cuts, second)
    numbers = np.array([second.value, second.error, lows, highs, test.detectable(cuts, expected)]).T
    rights = cuts.offer.right.copy()
    if test.reverses(feature):
        rights[0] = ~rights[0]
        numbers[0, :4] = numbers[0, [0, 1, 3, 2]] * [-1, 1, -1, -1]
    comparisons = []
    for right, own in zip(rights, numbers.tolist(), strict=True):
        cut = test.node.near_rows.bins[feature].cut(feature, right)
        condition = context.namer.right_branch([*above, Split(node, cut)])
        point = cut.point if condition.relation == "above" else math.nan
        comparisons.append(Comparison(condition, point, *own))
    order = np.argsort(cuts.offer.points, kind="stable")
    return tuple(comparisons[place] for place in order), comparisons[0]
