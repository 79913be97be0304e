"""How an estimate's interval is widened for the splits that chose its rows."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Floats
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.engine.estimation.records import Estimate
from rdexplore.engine.scan_tree.growing import Split
from rdexplore.engine.scan_tree.offers import Cut


class Widening:
    """The allowance for a tree's splits in any sum of its nodes' effects.

    `sizes` are the nodes' rows inside the bandwidth, and `column` gives a feature's there.
    """

    def __init__(
        self,
        splits: Sequence[Split],
        sizes: Sequence[int],
        column: Callable[[int], FeatureColumn],
        features: int,
        confidence: float,
    ) -> None:
        self.splits = splits
        self.sizes = [max(size, 1) for size in sizes]
        self.column = column
        self.features = features
        self.confidence = confidence
        self._known: dict[int, tuple[Floats, bool, bool]] = {}

    def path(self, node: int) -> dict[int, bool]:
        """Each split above the node, by its position, and whether the node is on its right."""
        path = {}
        while node:
            index, right = divmod(node - 1, 2)
            path[index] = bool(right)
            node = self.splits[index].node
        return path

    def by_hand(self, node: int) -> bool:
        return any(self.splits[index].evidence is None for index in self.path(node))

    def applied(self, estimate: Estimate, weights: Mapping[int, float]) -> Estimate:
        """`estimate` is the sum of some disjoint nodes' effects, with these weights."""
        paths = {node: self.path(node) for node in weights}
        above = sorted({index for path in paths.values() for index in path})
        if any(map(self.by_hand, weights)):
            cuts = [self.splits[index].cut for index in above]
            return replace(estimate, log_choices=self._log_choices(cuts))
        # A split's choice inflates only the variance of its children's difference. A child's effect
        # holds that difference times its sibling's share.
        extra = 0.0
        for index in above:
            left, right = self.sizes[2 * index + 1 : 2 * index + 3]
            load = sum(
                weights[node] * (left if path[index] else -right) / (left + right)
                for node, path in paths.items()
                if index in path
            )
            evidence = self.splits[index].evidence
            assert evidence is not None
            extra += (evidence.inflation**2 - 1) * (1 / left + 1 / right) * load**2
        plain = sum(weight**2 / self.sizes[node] for node, weight in weights.items())
        return replace(estimate, inflation=math.sqrt(1 + extra / plain))

    # A person may choose by anything, so the interval must hold for every group within reach. Each
    # gets a part of the level, and the parts sum to one: half goes to each further split, and the
    # features, their cuts and a cut's two sides share that alike. Neighbouring cuts of a number are
    # nearly one test. By Davies' (1977) bound, all that leave m of n rows count as
    # 1 + c² log(n/m) / 2 at a critical value c, and c² is below -2 log(level).
    def _log_choices(self, cuts: Sequence[Cut]) -> float:
        span = math.log(max(self.sizes[0] / (2 * ROWS_FOR_AN_EFFECT), 2))
        total = 0.0
        for _ in range(4):
            distinct_tests = 1 + (total - math.log(1 - self.confidence)) * span
            total = sum(
                math.log(2 * self.features * 2) + self._log_ways(cut, distinct_tests)
                for cut in cuts
            )
        return total

    def _log_ways(self, cut: Cut, distinct_tests: float) -> float:
        values, category, gaps = self._values(cut.feature)
        # Missing values may stand alone, or go to either side of each cut.
        with_missing = math.log(3) if gaps else 0.0
        if not category:
            return with_missing + math.log(min(max(len(values) - 1, 1), distinct_tests))
        count = len(values)
        size = int(np.isin(values, cut.levels).sum())
        size = min(size, count - size)
        sizes = count // 2
        ways = math.log(math.comb(count, size)) - (math.log(2) if 2 * size == count else 0)
        # As in the test, single categories take half, and the larger sizes share the rest.
        share = 1
        if sizes >= 2:
            share = 2 if size <= 1 else 2 * (sizes - 1)
        return with_missing + ways + math.log(share)

    def _values(self, feature: int) -> tuple[Floats, bool, bool]:
        """Return its distinct values, whether they are categories, and whether any is missing."""
        if feature not in self._known:
            column = self.column(feature)
            missing = np.isnan(column.values)
            distinct = np.unique(column.values[~missing])
            self._known[feature] = distinct, column.n_levels is not None, bool(missing.any())
        return self._known[feature]
