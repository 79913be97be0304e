"""The ways in which one feature can divide a node. Only a grouping of categories sees outcomes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Bools, Codes, FeatureColumn, Floats, Ints
from rdexplore.base.rounding import roundness
from rdexplore.engine.comparing.edges import MOST_CATEGORIES, quantile_edges

_FINE_PARTS = 60
_DECILES = np.arange(1, 10) / 10
_NEAR_A_DECILE = 0.02  # of the rows; the roundest edge so near stands for it
FEWEST_TO_GROUP = 4  # categories; fewer can only be set one against the rest


@dataclass(frozen=True)
class Cut:
    """A split's rule: numbers above `point` go right, or else the category codes in `levels`."""

    feature: int
    point: float = math.inf
    levels: tuple[int, ...] = ()
    missing_right: bool = False

    def goes_right(self, column: FeatureColumn) -> Bools:
        values = column.values
        right = values > self.point if column.n_levels is None else np.isin(values, self.levels)
        return np.asarray(right | np.isnan(values) if self.missing_right else right)


class Offer(NamedTuple):
    """Some of the ways to cut one feature. Arrays have an entry per cut."""

    right: Bools  # (cuts, bins)
    points: Floats  # the number or the category's code; NaN for missing, infinite for a grouping


@dataclass(frozen=True)
class Bins:
    """One feature's values, binned.

    The last bin holds missing values. For categories, the one before it holds the rare ones.
    """

    marks: Floats  # a number's edges, or the commonest categories' codes
    n_levels: int | None
    roundness: Floats  # of each edge

    @classmethod
    def of(cls, column: FeatureColumn) -> "Bins":
        values = np.asarray(column.values, dtype=np.float64)
        present = values[~np.isnan(values)]
        if column.n_levels is None:
            edges = quantile_edges(present, _FINE_PARTS, 2)
            return cls(edges, None, roundness(edges) if len(edges) > len(_DECILES) else edges)
        counts = np.bincount(present.astype(np.int64))
        common = np.argsort(-counts, kind="stable")[
            : min(np.count_nonzero(counts), MOST_CATEGORIES)
        ]
        return cls(np.sort(common).astype(np.float64), column.n_levels, np.empty(0))

    @property
    def count(self) -> int:
        return len(self.marks) + 2

    def encode(self, column: FeatureColumn) -> Codes:
        values = column.values
        missing = np.isnan(column.values)
        if self.n_levels is None:
            # Several times as fast as a binary search, whose branches cannot be foreseen.
            codes = np.zeros(len(values), dtype=np.uint8)
            for some in np.array_split(self.marks, 1 + len(self.marks) * len(values) // 10**6):
                codes += (values > some[:, None]).sum(axis=0, dtype=np.uint8)
        else:
            lookup = np.full(self.n_levels + 1, len(self.marks), dtype=np.uint8)
            lookup[self.marks.astype(np.int64)] = np.arange(len(self.marks))
            codes = lookup[np.where(missing, 0, values).astype(np.int64)]
        codes[missing] = self.count - 1
        return codes

    def cut(self, feature: int, right: Bools) -> Cut:
        if self.n_levels is None:
            below = np.count_nonzero(~right[:-1])
            point = float(self.marks[below - 1]) if below <= len(self.marks) else math.inf
            return Cut(feature, point, missing_right=bool(right[-1]))
        goes = np.full(self.n_levels + 1, right[-2])
        goes[-1] = right[-1] and right[:-1].any()  # a category never seen follows the larger group
        goes[self.marks.astype(np.int64)] = right[:-2]
        return Cut(feature, math.inf, tuple(np.flatnonzero(goes).tolist()), bool(right[-1]))

    def first_offer(self, counts: Floats) -> Offer:
        """A number's deciles in this node, or each category against the rest; then the missing."""
        if self.n_levels is None:
            offer = self._above(self._deciles(counts), counts)
        else:
            present = np.flatnonzero(counts[:-1])
            singles = present[1:] if len(present) <= 2 else present
            singles = singles[singles < len(self.marks)]
            right = singles[:, None] == np.arange(self.count)
            offer = Offer(_with_followers(right, counts, counts > 0), self.marks[singles])
        if 0 < counts[-1] < counts.sum():
            alone = np.arange(self.count) == self.count - 1
            return Offer(np.vstack([offer.right, alone]), np.append(offer.points, np.nan))
        return offer

    def finer_offer(self, counts: Floats) -> Offer:
        """Every edge that parts this node's rows in another way."""
        return self._above(self._steps(counts), counts)

    def grouping(self, effects: Floats, counts: Floats) -> tuple[Offer, Floats]:
        """Categories in the order of their `effects`, cut at each place, with their multiplicities.

        `effects` has an entry per bin, NaN unless it can be grouped. A grouping counts as all
        those of its size, and the sizes share alike.
        """
        known = np.isfinite(effects)
        count = int(known.sum())
        rank = np.argsort(np.argsort(np.where(known, effects, np.inf), kind="stable"))
        sizes = np.arange(2, count - 1)
        right = _with_followers((rank >= sizes[:, None]) & known, counts, known)
        # A size and its complement are one family, so both ends of the order share it.
        ways = [math.comb(count, size) / (2 if 2 * size == count else 1) for size in sizes.tolist()]
        return Offer(right, np.full(len(sizes), np.inf)), (count // 2 - 1) * np.array(ways)

    def _steps(self, counts: Floats) -> Ints:
        return counts[:-1].nonzero()[0][:-1]

    def _deciles(self, counts: Floats) -> Ints:
        steps = self._steps(counts)
        if len(steps) <= len(_DECILES):
            return steps
        below = counts.cumsum()
        off = np.abs(below[steps] / below[-2] - _DECILES[:, None])
        round_ = np.where(off <= _NEAR_A_DECILE, self.roundness[steps], -1.0)
        roundest = round_ == round_.max(axis=1, keepdims=True)
        return steps[sorted(set(np.where(roundest, off, 1.0).argmin(axis=1).tolist()))]

    def _above(self, steps: Ints, counts: Floats) -> Offer:
        right = np.arange(self.count) > steps[:, None]
        below = counts.cumsum()
        right[:, -1] = 2 * below[steps] < below[-2]
        return Offer(right, self.marks[steps])


def _with_followers(right: Bools, counts: Floats, placed: Bools) -> Bools:
    """Missing values, and the bins that are not `placed`, follow the larger group."""
    placed = np.append(placed[:-1], False)
    larger = 2 * (right @ (counts * placed)) > counts @ placed
    return np.where(placed, right, larger[:, None])
