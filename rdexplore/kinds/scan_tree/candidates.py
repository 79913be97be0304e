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
    sample, confidence = context.sample, context.options.confidence
    try:
        if math.isnan(search.bandwidth):
            raise NotEstimable(search.untested)
        test = test or context.test(search, splits, node)
        features = _described(context, pruned(splits, node), node, test, every_cut)
    except NotEstimable as error:
        features = [ScannedFeature(each.name, 0, (), (), str(error)) for each in sample.features]
    return Scanned(
        *(sample.design.outcome_label, search.bandwidth, confidence, tuple(features)),
        within=context.namer.tree(splits).grouping.rules[node],
        of_eligibility=search.of_eligibility,
    )


def _described(
    context: ScanContext, above: tuple[Split, ...], node: int, test: NodeTest, every_cut: bool
) -> list[ScannedFeature]:
    """Strongest first."""
    found, p_value = [], 0.0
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
        found.sort(key=lambda each: 0.0 if each.differs else each.p_adjusted)
    rest = (each for each in range(len(test.listed)) if each not in test.order)
    return found + [_coverage(context, test, each) for each in rest]


def _coverage(context: ScanContext, test: NodeTest, index: int) -> ScannedFeature:
    """What of the feature could be tested."""
    feature, listed = context.sample.features[index], test.listed[index]
    values = test.node.near_rows.columns[index].values[test.node.places]
    points, offered = listed.offer.points, int(np.count_nonzero(~np.isnan(listed.offer.points)))
    if feature.kind == "category" and (levels := len(np.unique(values[~np.isnan(values)]))) > 2:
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
    """All in the order of their cuts, and the strongest."""
    winner, cuts = test.winner(feature), test.cuts_of(feature)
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
        rights[0], numbers[0, :4] = ~rights[0], numbers[0, [0, 1, 3, 2]] * [-1, 1, -1, -1]
    comparisons = []
    for right, own in zip(rights, numbers.tolist(), strict=True):
        cut = test.node.near_rows.bins[feature].cut(feature, right)
        condition = context.namer.right_branch([*above, Split(node, cut)])
        point = cut.point if condition.relation == "above" else math.nan
        comparisons.append(Comparison(condition, point, *own))
    order = np.argsort(cuts.offer.points, kind="stable")
    return tuple(comparisons[each] for each in order), comparisons[0]
