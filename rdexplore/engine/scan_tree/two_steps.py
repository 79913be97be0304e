"""A node's test, in two steps.

The first compares conventional jumps, which are precise, and pays for every feature and cut. Groups
of different curvature would fool it, so the second asks the bias-corrected jumps to agree. That
correction leaves some bias too, so where the groups' curves differ in shape it must be clearer.
"""

from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints
from rdexplore.base.lazy import lazy
from rdexplore.base.thresholds import ROWS_FOR_A_CHECK
from rdexplore.engine.estimation.inference import critical_value, rejects
from rdexplore.engine.scan.outline import POWER
from rdexplore.engine.scan_tree.law import CUTS_PER_BLOCK, Law, critical_z, fixed_draws
from rdexplore.engine.scan_tree.node import Differences, Node
from rdexplore.engine.scan_tree.offers import FEWEST_TO_GROUP, Cut, Offer
from rdexplore.engine.scan_tree.shapes import slopes_differ
from rdexplore.engine.scan_tree.sums import Offered

_UNLIKE_SHAPES = 3  # the second step then has a third of the level
_CLEAR = 1e-6  # below this Bonferroni's p-value will do, and a smaller one says no more


class Cuts(NamedTuple):
    """Some cuts of one feature, after the first step."""

    feature: int
    offer: Offer
    first: Differences
    costs: Floats  # as in `law`

    @property
    def tested(self) -> Bools:
        return self.first.tested

    @property
    def log_charges(self) -> Floats:
        return self.first.log_p + np.log(self.costs)

    @property
    def offered(self) -> tuple[int, Bools]:
        return self.feature, self.offer.right

    def take(self, cuts: Ints | Bools | list[int]) -> "Cuts":
        offer = Offer(self.offer.right[cuts], self.offer.points[cuts])
        return Cuts(self.feature, offer, self.first.take(cuts), self.costs[cuts])

    def joined(self, more: "Cuts") -> "Cuts":
        right = np.vstack([self.offer.right, more.offer.right])
        offer = Offer(right, np.append(self.offer.points, more.offer.points))
        costs = np.concatenate([self.costs, more.costs])
        return Cuts(self.feature, offer, self.first.joined(more.first), costs)

    def strongest(self) -> "Cuts":
        return self.take([int(self.log_charges.argmin())])


class Winner(NamedTuple):
    """A feature's strongest cut, after both steps."""

    cuts: Cuts  # that one alone
    second: Differences
    p_value: float
    finer: Cuts | None  # a number's other cuts, which it was also chosen from
    charge: int = 1  # on the second step's p-value


class NodeTest:
    def __init__(self, node: Node) -> None:
        self.node, self.confidence = node, node.ground.confidence
        self.groupable: dict[int, Bools] = {}  # by feature, which of its listed cuts are
        self.listed = self._listed()  # an entry per feature
        self.groupings = {each: self._grouped(each) for each in list(self.groupable)}
        self.log_charges = np.array([each.log_charges.min(initial=np.inf) for each in self.listed])
        for feature, cuts in self.groupings.items():
            self.log_charges[feature] = min(self.log_charges[feature], cuts.log_charges.min())
        order = np.argsort(self.log_charges, kind="stable")
        self.order: list[int] = order[np.isfinite(self.log_charges[order])].tolist()
        self.clear = [each for each in self.order if self._is_clear(each)]
        if len(self.clear) > 1:
            self.order[: len(self.clear)] = sorted(self.clear, key=self._explained, reverse=True)
        self._winners: dict[int, Winner] = {}

    def _is_clear(self, feature: int) -> bool:
        return bool(self.log_charges[feature] < np.log(_CLEAR / len(self.order)))

    # Among features that are beyond doubt, a p-value would favour a small, quiet group.
    def _explained(self, feature: int) -> float:
        """The variance of the effect that its strongest cut explains, less what the search adds."""
        best, counts = self.cuts_of(feature).strongest(), self.node.side_counts(feature).sum(axis=1)
        share = best.offer.right[0] @ counts / counts.sum()
        searched = 2 * np.log(best.costs[0]) / best.first.z[0] ** 2
        return float(share * (1 - share) * best.first.value[0] ** 2 * (1 - searched))

    @property
    def level(self) -> float:
        """The first step's. Nodes divide it by their shares, so small ones let no more through."""
        return (1 - self.confidence) * self.node.share

    @property
    def passes(self) -> bool:
        # No p-value is below its charge, so most leaves need no law.
        if not self.order or self.log_charges[self.order[0]] >= np.log(self.level):
            return False
        return rejects(self.first_p(self.order[0]), self.confidence) and rejects(
            self.winner(self.order[0]).p_value, self.confidence
        )

    @lazy
    def law(self) -> Law:
        features = len(self.order)
        if self.clear:
            return Law(features)
        blocks = _in_blocks(self.listed)
        return Law(features, ((self.node.draws(offered), costs) for offered, costs in blocks))

    def first_p(self, feature: int) -> float:
        return min(float(self.law.p_value(self.log_charges[feature])) / self.node.share, 1.0)

    def critical(self, costs: Floats) -> Floats:
        return critical_z(self.law.charge(self.level), costs)

    def cuts_of(self, feature: int) -> Cuts:
        """Its listed cuts, and its strongest grouping."""
        grouped = self.groupings.get(feature)
        listed = self.listed[feature]
        return listed.joined(grouped.strongest()) if grouped else listed

    def cut(self, feature: int) -> Cut:
        right = self.winner(feature).cuts.offer.right[0]
        return self.node.ground.bins[feature].cut(feature, right)

    def winner(self, feature: int) -> Winner:
        if feature not in self._winners:
            self._winners[feature] = self._refined(self._both_steps(self.cuts_of(feature)))
        return self._winners[feature]

    def interval(self, cuts: Cuts, second: Differences) -> tuple[Floats, Floats]:
        """The smallest that holds both steps', so it excludes zero exactly when both reject."""
        first, plain = self._margins(cuts, second)
        return (
            np.minimum(cuts.first.value - first, second.value - plain),
            np.maximum(cuts.first.value + first, second.value + plain),
        )

    def detectable(self, cuts: Cuts, second: Differences) -> Floats:
        """The true difference that would pass both steps with probability POWER."""
        normal, link = fixed_draws()[0], self.node.ground.link
        linked = link * normal[0] + np.sqrt(1 - link**2) * normal[1]
        first, plain = self._margins(cuts, second)
        needed = (
            first[:, None] - cuts.first.error[:, None] * normal[0],
            plain[:, None] - second.error[:, None] * linked,
        )
        return np.asarray(np.quantile(np.fmax(*needed), POWER, axis=1))

    def _margins(self, cuts: Cuts, second: Differences) -> tuple[Floats, Floats]:
        plain = critical_value(np.inf, 1 - (1 - self.confidence) / self.winner(cuts.feature).charge)
        return cuts.first.margin(self.critical(cuts.costs)), second.margin(plain)

    def _both_steps(self, cuts: Cuts) -> Winner:
        best = cuts.strongest()
        second = self.node.corrected([best.offered])
        agrees = second.tested[0] and second.value[0] * best.first.value[0] > 0
        first_p, node = self.first_p(best.feature), self.node
        unlike = rejects(first_p, self.confidence) and slopes_differ(
            node.rows, node.weights, node.members([best.offered])[0]
        )
        charge = _UNLIKE_SHAPES if unlike else 1
        second_p = min(charge * float(np.exp(second.log_p[0])), 1.0) if agrees else 1.0
        return Winner(best, second, max(first_p, second_p), None, charge)

    def _refined(self, coarse: Winner) -> Winner:
        """A finer cut must beat the decile although it is charged as one of many, and pass too.

        It is tried only where the decile has passed, so it adds no false split.
        """
        feature = coarse.cuts.feature
        bins = self.node.ground.bins[feature]
        if bins.n_levels is not None or not rejects(coarse.p_value, self.confidence):
            return coarse
        offer = bins.finer_offer(self.node.side_counts(feature).sum(axis=1))
        other = (offer.points[:, None] != self.listed[feature].offer.points).all(axis=1)
        if not other.any():
            return coarse
        offer = Offer(offer.right[other], offer.points[other])
        first = self.node.conventional([(feature, offer.right)])
        cost = coarse.cuts.costs[0] + np.count_nonzero(first.tested)
        finer = Cuts(feature, offer, first, np.full(len(offer.points), cost))
        if finer.log_charges.min() < coarse.cuts.log_charges[0]:
            fine = self._both_steps(finer)
            if rejects(fine.p_value, self.confidence):
                return fine._replace(p_value=max(fine.p_value, coarse.p_value), finer=finer)
        return coarse._replace(finer=finer)

    def _listed(self) -> list[Cuts]:
        node, offers, wanted = self.node, list[Offer](), list[Bools]()
        for feature, bins in enumerate(node.ground.bins):
            counts = node.side_counts(feature)
            offers.append(bins.first_offer(counts.sum(axis=1)))
            wanted.append(np.zeros(len(offers[-1].points), dtype=bool))
            if bins.n_levels is not None:
                large = bins.marks[counts[:-2].min(axis=1) >= ROWS_FOR_A_CHECK]
                wanted[-1] |= np.isin(offers[-1].points, large) & (len(large) >= FEWEST_TO_GROUP)
        offered = [(feature, offer.right) for feature, offer in enumerate(offers)]
        first, start, listed = node.conventional(offered, np.concatenate(wanted)), 0, []
        for feature, (offer, groupable) in enumerate(zip(offers, wanted, strict=True)):
            own = slice(start, start := start + len(groupable))
            # Groupings take half of their feature's level.
            cost = max(int(np.count_nonzero(first.tested[own])), 1) * (2 if groupable.any() else 1)
            listed.append(Cuts(feature, offer, first.take(own), np.full(len(groupable), cost)))
            if groupable.any():
                self.groupable[feature] = groupable
        return listed

    def _grouped(self, feature: int) -> Cuts:
        bins, singles = self.node.ground.bins[feature], self.singles(feature)
        effects = np.full(bins.count, np.nan)
        effects[bins.marks.searchsorted(singles.offer.points)] = np.nan_to_num(
            singles.first.effects[:, 1], nan=0.0
        )
        offer, costs = bins.grouping(effects, self.node.side_counts(feature).sum(axis=1))
        return Cuts(feature, offer, self.node.conventional([(feature, offer.right)]), 2 * costs)

    def singles(self, feature: int) -> Cuts:
        """Each category that can be grouped, against the rest."""
        return self.listed[feature].take(self.groupable[feature])


def _in_blocks(features: list[Cuts]) -> list[tuple[Offered, Floats]]:
    """Whole features' tested cuts and their costs, as many together as can be drawn."""
    blocks, room = list[list[Cuts]](), 0
    for cuts in features:
        if (count := int(np.count_nonzero(cuts.tested))) > room:
            blocks, room = [*blocks, []], CUTS_PER_BLOCK
        if count:
            blocks[-1].append(cuts)
            room -= count
    return [
        (
            [(each.feature, each.offer.right[each.tested]) for each in block],
            np.concatenate([each.costs[each.tested] for each in block]),
        )
        for block in blocks
    ]
