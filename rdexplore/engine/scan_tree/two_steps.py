"""A node's test, in two steps.

The first compares conventional jumps, which are precise, and allows for every feature and cut.
Groups of different curvature would fool it, so the second asks the bias-corrected jumps to agree.
That correction leaves some bias too, so where the groups' curves differ in shape it must be
clearer.
"""

from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints
from rdexplore.base.lazy import lazy
from rdexplore.base.thresholds import ROWS_FOR_A_CHECK
from rdexplore.engine.estimation.inference import POWER, critical_value, rejects
from rdexplore.engine.scan_tree.law import CUTS_PER_BLOCK, Law, critical_z, fixed_draws
from rdexplore.engine.scan_tree.node import Differences, Node
from rdexplore.engine.scan_tree.offers import FEWEST_TO_GROUP, Cut, Offer
from rdexplore.engine.scan_tree.shapes import slopes_differ
from rdexplore.engine.scan_tree.sums import Offered

_UNLIKE_SHAPES = 3  # the second step then has a third of the level
_CLEAR = 1e-6  # below this Bonferroni's p-value will do, and a smaller one says no more
# An error with fewer degrees of freedom is too unsteady to stand in for those of other cuts. In
# a node with more rows, estimating them all would take too long.
_STEADY_DF = 50
_QUICK_ROWS = 20_000


class ComparedCuts(NamedTuple):
    """Some cuts of one feature, after the first step."""

    feature: int
    offer: Offer
    first: Differences
    multiplicity: Floats  # as in `law`

    @property
    def tested(self) -> Bools:
        return self.first.tested

    @property
    def log_weighted_p(self) -> Floats:
        return self.first.log_p + np.log(self.multiplicity)

    @property
    def offered(self) -> tuple[int, Bools]:
        return self.feature, self.offer.right

    def take(self, cuts: Ints | Bools | list[int]) -> "ComparedCuts":
        offer = Offer(self.offer.right[cuts], self.offer.points[cuts])
        return ComparedCuts(self.feature, offer, self.first.take(cuts), self.multiplicity[cuts])

    def joined(self, more: "ComparedCuts") -> "ComparedCuts":
        right = np.vstack([self.offer.right, more.offer.right])
        offer = Offer(right, np.append(self.offer.points, more.offer.points))
        multiplicity = np.concatenate([self.multiplicity, more.multiplicity])
        return ComparedCuts(self.feature, offer, self.first.joined(more.first), multiplicity)

    def strongest(self) -> "ComparedCuts":
        return self.take([int(self.log_weighted_p.argmin())])


class Winner(NamedTuple):
    """A feature's strongest cut, after both steps."""

    cuts: ComparedCuts  # that one alone
    second: Differences
    p_value: float
    finer: ComparedCuts | None  # a number's other cuts, which it was also chosen from
    factor: int = 1  # on the second step's p-value


class NodeTest:
    """The test of one node, over all its features and cuts."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self.confidence = node.near_rows.confidence
        self.procedure = node.near_rows.procedure
        self.groupable: dict[int, Bools] = {}  # by feature, which of its listed cuts are
        self.listed = self._listed()  # an entry per feature
        self.groupings = {feature: self._grouped(feature) for feature in list(self.groupable)}
        self.log_weighted_p = np.array(
            [cuts.log_weighted_p.min(initial=np.inf) for cuts in self.listed]
        )
        for feature, cuts in self.groupings.items():
            self.log_weighted_p[feature] = min(
                self.log_weighted_p[feature], cuts.log_weighted_p.min()
            )
        order = np.argsort(self.log_weighted_p, kind="stable")
        self.order: list[int] = order[np.isfinite(self.log_weighted_p[order])].tolist()
        self.clear = [other for other in self.order if self._is_clear(other)]
        if len(self.clear) > 1:
            self.order[: len(self.clear)] = sorted(self.clear, key=self._explained, reverse=True)
        self._winners: dict[int, Winner] = {}
        self._first_p: dict[int, float] = {}  # each feature asks for that of every stronger one

    def _is_clear(self, feature: int) -> bool:
        return bool(self.log_weighted_p[feature] < np.log(_CLEAR / len(self.order)))

    # Among features that are beyond doubt, a p-value would favour a small, quiet group.
    def _explained(self, feature: int) -> float:
        """The variance of the effect that its strongest cut explains, less what the search adds."""
        best = self.cuts_of(feature).strongest()
        counts = self.node.side_counts(feature).sum(axis=1)
        share = best.offer.right[0] @ counts / counts.sum()
        searched = 2 * np.log(best.multiplicity[0]) / best.first.z[0] ** 2
        return float(share * (1 - share) * best.first.value[0] ** 2 * (1 - searched))

    @property
    def level(self) -> float:
        """Nodes share the first step's level by size, so that small ones let no more through."""
        return (1 - self.confidence) * self.node.share

    @property
    def splitting_feature(self) -> int | None:
        """The strongest that passes both steps."""
        for feature in self.order if self.procedure.tries_next_feature else self.order[:1]:
            # No p-value is below the weighted one, so most leaves need no law.
            if self.log_weighted_p[feature] >= np.log(self.level):
                break
            if self.passes_first(feature) and self.passes(feature):
                return feature
        return None

    def passes_first(self, feature: int) -> bool:
        return rejects(self.first_p(feature), self.confidence)

    def passes(self, feature: int) -> bool:
        return rejects(self.winner(feature).p_value, self.confidence)

    def reverses(self, feature: int) -> bool:
        """Whether its cut is turned round, so that the categories of lower effect come first."""
        winner = self.winner(feature)
        bins = self.node.near_rows.bins[feature]
        categories = bins.n_levels is not None and not np.isnan(winner.cuts.offer.points[0])
        lower = winner.second.value[0] < 0
        return bool(
            self.procedure.orders_categories and categories and lower and self.passes(feature)
        )

    @lazy
    def law(self) -> Law:
        features = len(self.order)
        if self.clear:
            return Law(features)
        blocks = _in_blocks(self.listed)
        return Law(
            features, ((self.node.draws(offered), multiplicity) for offered, multiplicity in blocks)
        )

    def first_p(self, feature: int) -> float:
        if feature not in self._first_p:
            p_value = float(self.law.p_value(self.log_weighted_p[feature]))
            self._first_p[feature] = min(p_value / self.node.share, 1.0)
        return self._first_p[feature]

    def critical(self, multiplicity: Floats) -> Floats:
        return critical_z(self.law.critical_p(self.level), multiplicity)

    def cuts_of(self, feature: int) -> ComparedCuts:
        """Join its listed cuts and its strongest grouping."""
        grouped = self.groupings.get(feature)
        listed = self.listed[feature]
        return listed.joined(grouped.strongest()) if grouped else listed

    def cut(self, feature: int) -> Cut:
        right = self.winner(feature).cuts.offer.right[0]
        return self.node.near_rows.bins[feature].cut(feature, right ^ self.reverses(feature))

    def winner(self, feature: int) -> Winner:
        if feature not in self._winners:
            self._winners[feature] = self._refined(self._both_steps(self.cuts_of(feature)))
        return self._winners[feature]

    def interval(self, cuts: ComparedCuts, second: Differences) -> tuple[Floats, Floats]:
        """The smallest that holds both steps', so it excludes zero exactly when both reject."""
        first, plain = self._margins(cuts, second)
        return (
            np.minimum(cuts.first.value - first, second.value - plain),
            np.maximum(cuts.first.value + first, second.value + plain),
        )

    def detectable(self, cuts: ComparedCuts, second: Differences) -> Floats:
        """The true difference that would pass both steps with probability POWER."""
        normal = fixed_draws()[0]
        step_correlation = self.node.near_rows.step_correlation
        linked = step_correlation * normal[0] + np.sqrt(1 - step_correlation**2) * normal[1]
        errors = [cuts.first.error[:, None] * normal[0], second.error[:, None] * linked]
        if self.procedure.allows_for_estimated_errors:
            errors = [
                error * _over_its_estimate(step.df[:, None], normal[2])
                for error, step in zip(errors, (cuts.first, second), strict=True)
            ]
        first, plain = self._margins(cuts, second)
        needed = np.fmax(first[:, None] - errors[0], plain[:, None] - errors[1])
        return np.asarray(np.quantile(needed, POWER, axis=1))

    def scales_errors(self, feature: int) -> bool:
        """Whether `expected_second` stands in for the second step at the feature's other cuts."""
        return self.winner(feature).second.df[0] >= _STEADY_DF or len(self.node.rows) > _QUICK_ROWS

    def expected_second(self, cuts: ComparedCuts) -> Differences:
        """The second step's errors without taking it: the first's, scaled as the strongest's."""
        winner = self.winner(cuts.feature)
        first = cuts.first
        se = first.error * winner.second.error / winner.cuts.first.error
        df = np.maximum(first.df * winner.second.df / winner.cuts.first.df, 1)
        return Differences.of(first.effects * np.nan, se, df, np.zeros(len(se)), first.obstacle)

    def _margins(self, cuts: ComparedCuts, second: Differences) -> tuple[Floats, Floats]:
        plain = critical_value(np.inf, 1 - (1 - self.confidence) / self.winner(cuts.feature).factor)
        return cuts.first.margin(self.critical(cuts.multiplicity)), second.margin(plain)

    def _both_steps(self, cuts: ComparedCuts) -> Winner:
        best = cuts.strongest()
        second = self.node.corrected([best.offered])
        agrees = second.tested[0] and second.value[0] * best.first.value[0] > 0
        first_p = self.first_p(best.feature)
        node = self.node
        unlike = rejects(first_p, self.confidence) and slopes_differ(
            node.rows,
            node.weights,
            node.members([best.offered])[0],
            node.rows.cluster if self.procedure.allows_for_cluster_shocks else None,
        )
        factor = (_UNLIKE_SHAPES if unlike else 1) * self._turn(best.feature)
        second_p = min(factor * float(np.exp(second.log_p[0])), 1.0) if agrees else 1.0
        return Winner(best, second, max(first_p, second_p), None, factor)

    def _turn(self, feature: int) -> int:
        """Each stronger feature that passed only the first step has used up one chance."""
        if not self.procedure.tries_next_feature:
            return 1
        stronger = self.order[: self.order.index(feature)]
        return 1 + sum(self.passes_first(other) and not self.passes(other) for other in stronger)

    def _refined(self, coarse: Winner) -> Winner:
        """A finer cut must beat the decile although it counts as one of many, and pass too.

        It is tried only where the decile has passed, so it adds no false split.
        """
        feature = coarse.cuts.feature
        bins = self.node.near_rows.bins[feature]
        if bins.n_levels is not None or not rejects(coarse.p_value, self.confidence):
            return coarse
        offer = bins.finer_offer(self.node.side_counts(feature).sum(axis=1))
        other = (offer.points[:, None] != self.listed[feature].offer.points).all(axis=1)
        if not other.any():
            return coarse
        offer = Offer(offer.right[other], offer.points[other])
        first = self.node.conventional([(feature, offer.right)])
        count = coarse.cuts.multiplicity[0] + np.count_nonzero(first.tested)
        finer = ComparedCuts(feature, offer, first, np.full(len(offer.points), count))
        if finer.log_weighted_p.min() < coarse.cuts.log_weighted_p[0]:
            fine = self._both_steps(finer)
            if rejects(fine.p_value, self.confidence):
                return fine._replace(p_value=max(fine.p_value, coarse.p_value), finer=finer)
        return coarse._replace(finer=finer)

    def _listed(self) -> list[ComparedCuts]:
        node = self.node
        offers = list[Offer]()
        wanted = list[Bools]()
        for feature, bins in enumerate(node.near_rows.bins):
            counts = node.side_counts(feature)
            offers.append(bins.first_offer(counts.sum(axis=1)))
            wanted.append(np.zeros(len(offers[-1].points), dtype=bool))
            if bins.n_levels is not None:
                large = bins.marks[counts[:-2].min(axis=1) >= ROWS_FOR_A_CHECK]
                wanted[-1] |= np.isin(offers[-1].points, large) & (len(large) >= FEWEST_TO_GROUP)
        offered = [(feature, offer.right) for feature, offer in enumerate(offers)]
        first = node.conventional(offered, np.concatenate(wanted))
        start = 0
        listed = []
        for feature, (offer, groupable) in enumerate(zip(offers, wanted, strict=True)):
            own = slice(start, start + len(groupable))
            start = own.stop
            # Groupings take half of their feature's level.
            count = max(int(np.count_nonzero(first.tested[own])), 1) * (2 if groupable.any() else 1)
            listed.append(
                ComparedCuts(feature, offer, first.take(own), np.full(len(groupable), count))
            )
            if groupable.any():
                self.groupable[feature] = groupable
        return listed

    def _grouped(self, feature: int) -> ComparedCuts:
        bins = self.node.near_rows.bins[feature]
        singles = self.singles(feature)
        effects = np.full(bins.count, np.nan)
        effects[bins.marks.searchsorted(singles.offer.points)] = np.nan_to_num(
            singles.first.effects[:, 1], nan=0.0
        )
        offer, multiplicity = bins.grouping(effects, self.node.side_counts(feature).sum(axis=1))
        return ComparedCuts(
            feature, offer, self.node.conventional([(feature, offer.right)]), 2 * multiplicity
        )

    def singles(self, feature: int) -> ComparedCuts:
        """Each category that can be grouped, against the rest."""
        return self.listed[feature].take(self.groupable[feature])


def _over_its_estimate(df: Floats, normal: Floats) -> Floats:
    """Draws of an error over its estimate, by Wilson and Hilferty's (1931) cube for chi-squared."""
    spread = 2 / (9 * df)
    return np.asarray(np.maximum(1 - spread + np.sqrt(spread) * normal, 0.05) ** -1.5)


def _in_blocks(features: list[ComparedCuts]) -> list[tuple[Offered, Floats]]:
    """Group whole features' tested cuts and multiplicities, as many together as can be drawn."""
    blocks = list[list[ComparedCuts]]()
    room = 0
    for cuts in features:
        count = int(np.count_nonzero(cuts.tested))
        if count > room:
            blocks = [*blocks, []]
            room = CUTS_PER_BLOCK
        if count:
            blocks[-1].append(cuts)
            room -= count
    return [
        (
            [(cuts.feature, cuts.offer.right[cuts.tested]) for cuts in block],
            np.concatenate([cuts.multiplicity[cuts.tested] for cuts in block]),
        )
        for block in blocks
    ]
