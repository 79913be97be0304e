"""One node's rows, and the differences that cuts make in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from rdexplore.base.arrays import (
    Bools,
    Codes,
    FeatureColumn,
    Floats,
    Ints,
    Observations,
    inside,
    kernel_weights,
)
from rdexplore.base.lazy import lazy
from rdexplore.base.rounding import as_typed
from rdexplore.base.thresholds import ROWS_FOR_A_SCAN, ROWS_FOR_AN_EFFECT
from rdexplore.engine.comparing.contrasts import VALUES_PER_PASS, Comparer, Contrasts, comparer_for
from rdexplore.engine.comparing.obstacles import NO_NOISE, TOO_FEW_ROWS, TOO_FEW_VALUES, obstacles
from rdexplore.engine.estimation import solver
from rdexplore.engine.estimation.cohorts import Cohorts
from rdexplore.engine.estimation.effect import row_weights
from rdexplore.engine.estimation.jumps import Side
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.engine.sampling.ordering import canonical_order
from rdexplore.engine.scan_tree import law
from rdexplore.engine.scan_tree.offers import Bins, Cut
from rdexplore.engine.scan_tree.reported import LeafRows
from rdexplore.engine.scan_tree.sums import Histogram, Offered, SumComparer, hankel, powers_of
from rdexplore.specification.procedure import Procedure

# Of the conventional first stage here, which is about twice as precise as a leaf's own.
_LEAST_F = 20.0
# Below the root a child needs this share of the rows, or real data gives slivers. Beyond so many
# rows, the share falls with their square root.
_LEAST_SHARE = 0.05
_AT_ROWS = 10_000
_ROWS_CORRELATED = 1_500
_BY_ENOUGH = np.array([TOO_FEW_ROWS, ""], dtype=object)


@dataclass(frozen=True, eq=False)
class NearRows:
    """The rows inside the tests' bandwidth, sorted by cell, which all nodes share."""

    rows: Observations
    columns: list[FeatureColumn]
    bins: list[Bins]
    codes: Codes  # (rows, features)
    bandwidth: float
    leaf_bandwidth: float
    estimator: Estimator
    confidence: float
    procedure: Procedure
    leaves: LeafRows | None = None  # without these, the second step is at `bandwidth` too

    @classmethod
    def of(
        cls,
        rows: Observations,
        features: Sequence[FeatureColumn],
        bandwidths: tuple[float, float],
        estimator: Estimator,
        confidence: float,
        procedure: Procedure,
    ) -> "NearRows":
        """Raises NotEstimable."""
        near = np.flatnonzero(inside(rows.distance, bandwidths[0], estimator.kernel))
        if not len(near):
            raise NotEstimable("no row is inside the bandwidth")
        near = near[canonical_order(rows.take(near), [column.take(near) for column in features])]
        near = near[np.argsort(rows.cell[near], kind="stable")]
        columns = [replace(column, values=as_typed(column.values[near])) for column in features]
        bins = [Bins.of(column) for column in columns]
        codes = np.column_stack(
            [feature_bins.encode(own) for feature_bins, own in zip(bins, columns, strict=True)]
        )
        return cls(
            rows.take(near), columns, bins, codes, *bandwidths, estimator, confidence, procedure
        )

    @lazy
    def step_correlation(self) -> float:
        """The correlation of a conventional jump with the bias-corrected one, by their weights."""
        if leaves := self.leaves:
            wider = max(self.rows, leaves.rows, key=len).uncontrolled()
            uncorrected = replace(self.estimator, bias_corrected=False)
            plain = row_weights(wider, self.bandwidth, uncorrected)
            return _correlation(plain, row_weights(wider, leaves.bandwidth, leaves.estimator))
        rows = self.rows
        size = self.estimator.order + 1
        pairs = []
        for cell, own in enumerate(map(rows.take, rows.cells())):
            weights = kernel_weights(own, self.bandwidth, self.estimator.kernel)
            side = Side(own, weights, size + 1, cell)
            pairs.append([side.fit(size).row_weights, side.fit(size + 1).row_weights])
        return _correlation(*np.concatenate(pairs, axis=1))

    def everyone(self) -> "Members":
        return Members(
            np.arange(len(self.rows)), np.arange(len(self.leaves.rows) if self.leaves else 0)
        )

    def divided(self, members: "Members", cut: Cut) -> list["Members"]:
        """The left group, and the right."""
        tested, reported = members
        right = cut.goes_right(self.columns[cut.feature].take(tested))
        also = np.zeros(0, dtype=bool)
        if self.leaves:
            also = cut.goes_right(self.leaves.columns[cut.feature].take(reported))
        return [
            Members(tested.compress(right == side), reported.compress(also == side))
            for side in (False, True)
        ]


class Members(NamedTuple):
    """A node's rows, by position among the near rows and among the leaves' rows."""

    tested: Ints
    reported: Ints


def _correlation(first: Floats, second: Floats) -> float:
    return min(float(first @ second / np.sqrt((first @ first) * (second @ second))), 1)


class Differences(NamedTuple):
    """The right group's effect minus the left's. Arrays have an entry per cut."""

    effects: Floats  # (cuts, 2)
    se: Floats
    df: Floats
    pooled_se: Floats
    obstacle: Any  # why the cut cannot be tested, or ""
    tested: Bools
    z: Floats  # unsigned
    log_p: Floats  # infinite unless tested

    # A difference must stand out by both errors, as in the scan. Wallace's (1959) bound turns the
    # sandwich's t into a normal deviate, and unlike the exact tail it never underflows.
    @classmethod
    def of(
        cls, effects: Floats, se: Floats, df: Floats, pooled_se: Floats, obstacle: Any
    ) -> "Differences":
        size = np.abs(effects[:, 1] - effects[:, 0])
        tested = obstacle == ""
        with np.errstate(all="ignore"):
            t = size / np.maximum(se, 1e-9 * pooled_se)
            z = np.sqrt((df - 0.5) * np.log1p(t**2 / df))
            z = np.fmax(np.minimum(z, size / pooled_se), 0.0)
        log_p = np.where(tested, np.log(2) + special.log_ndtr(-z), np.inf)
        return cls(effects, se, df, pooled_se, obstacle, tested, z, log_p)

    @property
    def value(self) -> Floats:
        return self.effects[:, 1] - self.effects[:, 0]

    @property
    def error(self) -> Floats:
        return np.maximum(self.se, self.pooled_se)

    def margin(self, critical_z: Floats | float) -> Floats:
        """The size of difference at which `z` is critical."""
        with np.errstate(over="ignore"):
            t = np.sqrt(self.df * np.expm1(critical_z**2 / (self.df - 0.5)))
        return np.maximum(t * self.se, critical_z * self.pooled_se)

    def take(self, cuts: Any) -> "Differences":
        return Differences(*(values[cuts] for values in self))

    def joined(self, more: "Differences") -> "Differences":
        columns: list[Any] = list(map(np.concatenate, zip(self, more, strict=True)))
        return Differences(*columns)


class Node:
    """One node's rows, ready to be compared at any cut. Raises NotEstimable."""

    def __init__(self, near_rows: NearRows, own: Members) -> None:
        members, self._reported = own
        self.near_rows = near_rows
        self.share = len(members) / len(near_rows.rows)
        self.places = members
        self.rows = near_rows.rows.take(members)
        self.codes = near_rows.codes[members]
        rows = self.rows
        estimator = near_rows.estimator
        self.weights = kernel_weights(rows, near_rows.bandwidth, estimator.kernel)
        spans = rows.cell_spans()
        size = estimator.order + 1
        sides = [
            Side(rows.take(span), self.weights[span], size, cell) for cell, span in enumerate(spans)
        ]
        self.noiseless = all(map(_fits_exactly, sides))
        columns = [self._support_columns(side) for side in sides]
        self.supports = len(columns[0])
        self.by_sums = None
        if rows.treatment is None and rows.cluster is None and rows.fixed is None:
            self.by_sums = SumComparer(sides, size)
            columns = list(map(np.vstack, zip(columns, self.by_sums.columns, strict=True)))
        starts = np.cumsum([0, *(feature_bins.count for feature_bins in near_rows.bins)])
        self.histogram = Histogram([self.codes[span] for span in spans], starts, columns)

    def _support_columns(self, side: Side) -> Floats:
        """The rows' count, then powers of those that a leaf's narrower fit would have."""
        near_rows = self.near_rows
        distance = side.rows.distance
        powers = powers_of(
            (distance - side.centre) / side.spread, 2 * near_rows.estimator.order + 3
        )
        narrow = inside(distance, near_rows.leaf_bandwidth, near_rows.estimator.kernel)
        return np.vstack([powers[0], powers * narrow])

    def side_counts(self, feature: int) -> Floats:
        """Return an array (bins, cells)."""
        return self.histogram.of_feature(feature)[:, :: self.histogram.width]

    def members(self, offered: Offered, rows: slice = slice(None)) -> Bools:
        """Mark who goes right, in an array (cuts, rows)."""
        return np.concatenate(
            [right.take(self.codes[rows, feature], axis=1) for feature, right in offered]
        )

    def draws(self, offered: Offered) -> law.Draws:
        some = slice(None, None, -(-len(self.rows) // _ROWS_CORRELATED))
        return law.draw(self.members(offered, some), self.weights[some])

    def conventional(self, offered: Offered, wanted: Bools | None = None) -> Differences:
        """Cuts with too few rows get no numbers, unless they are `wanted`."""
        sums = self.histogram.of_groups(offered)
        obstacle = self._lack_of_rows(sums[..., : self.supports])
        with np.errstate(all="ignore"):  # groups that cannot be fitted come out as NaN
            if self.by_sums:
                found = self.by_sums.compare(sums[..., self.supports :])
            else:
                needed = obstacle == "" if wanted is None else wanted | (obstacle == "")
                found = self._by_rows(self._plain, offered, needed)
        if self._cohorts:
            factors = np.concatenate([self._shocks(self._cohorts, *offer) for offer in offered])
            found = found._replace(se=found.se * factors, pooled_se=found.pooled_se * factors)
        return self._differences(found, obstacle, _LEAST_F)

    @lazy
    def _cohorts(self) -> Cohorts | None:
        if not (self.near_rows.leaves and self.near_rows.procedure.raises_errors):
            return None
        return Cohorts.of(self._leaf_rows.rows, self.near_rows.bandwidth)

    def _shocks(self, cohorts: Cohorts, feature: int, right: Bools) -> Floats:
        assert self.near_rows.leaves is not None
        column = self.near_rows.leaves.columns[feature].take(self._reported[cohorts.places])
        codes = self.near_rows.bins[feature].encode(column)
        by_bin = cohorts.sums(codes.astype(np.int64), right.shape[1])
        return cohorts.error_factors(np.tensordot(np.stack([~right, right], 1) * 1.0, by_bin, 1))

    def corrected(self, offered: Offered) -> Differences:
        """It takes only cuts that `conventional` could test."""
        if leaves := self.near_rows.leaves:
            return self._as_reported(leaves, offered)
        needed = np.ones(sum(len(right) for _, right in offered), dtype=bool)
        with np.errstate(all="ignore"):
            found = self._by_rows(self._correcting, offered, needed)
        return self._differences(found, np.full(len(needed), "", dtype=object), 0.0)

    def _as_reported(self, leaves: LeafRows, offered: Offered) -> Differences:
        own = self._leaf_rows
        found = []
        for feature, rights in offered:
            column = leaves.columns[feature].take(self._reported)
            bins = self.near_rows.bins[feature]
            cuts = (bins.cut(feature, right).goes_right(column) for right in rights)
            found += [own.difference(right) for right in cuts]
        numbers = np.reshape(found, (-1, 4))
        effects = numbers[:, :2]
        se = numbers[:, 2]
        df = numbers[:, 3]
        tested = np.isfinite(numbers).all(axis=1)
        obstacle = np.where(tested, "", TOO_FEW_VALUES).astype(object)
        return Differences.of(effects, se, df, np.zeros(len(se)), obstacle)

    @lazy
    def _leaf_rows(self) -> LeafRows:
        assert self.near_rows.leaves is not None
        return self.near_rows.leaves.take(self._reported)

    @lazy
    def _plain(self) -> Comparer:
        estimator = replace(self.near_rows.estimator, bias_corrected=False)
        comparer = comparer_for(self.rows, self.near_rows.bandwidth, estimator)
        if self.near_rows.procedure.allows_for_cluster_shocks:
            return comparer.with_cluster_shocks()
        return comparer

    @lazy
    def _correcting(self) -> Comparer:
        return comparer_for(self.rows, self.near_rows.bandwidth, self.near_rows.estimator)

    def _by_rows(self, comparer: Comparer, offered: Offered, needed: Bools) -> Contrasts:
        count = len(needed)
        start = 0
        numbers = np.full((4, count), np.nan)
        found = Contrasts(
            np.full((count, 2), np.nan),
            np.zeros(count, dtype=bool),
            numbers[0],
            numbers[1],
            numbers[2],
            np.empty((count, 0)),
            np.zeros(count, dtype=np.int64),
            numbers[3],
        )
        step = max(1, VALUES_PER_PASS // (2 * len(self.rows)))
        for feature, right in offered:
            own = np.flatnonzero(needed[start : start + len(right)])
            for some in (own[first : first + step] for first in range(0, len(own), step)):
                member = self.members([(feature, right[some])])
                pairs = np.stack([~member, member], axis=1).reshape(-1, len(self.rows))
                part = comparer.compare(pairs)
                for whole, values in zip(found, part._replace(scores=0.0), strict=True):  # type: ignore[arg-type]
                    whole[start + some] = values
            start += len(right)
        return found

    def _lack_of_rows(self, sums: Floats) -> Any:
        total = len(self.near_rows.rows)
        least = _LEAST_SHARE * min(total, np.sqrt(_AT_ROWS * total)) if self.share < 1 else 0
        enough = (sums[..., 0] >= ROWS_FOR_A_SCAN) & (sums[..., 1] >= ROWS_FOR_AN_EFFECT)
        enough = enough.all(axis=(1, 2)) & (sums[..., 0].sum(axis=2).min(axis=1) >= least)
        obstacle = _BY_ENOUGH[enough.astype(np.int64)]
        leaves = self.near_rows.leaves
        wider = leaves is not None and leaves.estimator.bias_ratio > 1  # the bias has more values
        size = self.near_rows.estimator.order + (1 if wider else 2)
        grams = hankel(sums[enough][..., 1:], size)
        distinct = solver.regular(grams).all(axis=(1, 2))
        obstacle[np.flatnonzero(enough)[~distinct]] = TOO_FEW_VALUES
        return obstacle

    def _differences(self, found: Contrasts, obstacle: Any, least_f: float) -> Differences:
        cleared = obstacles(found, self.rows.fixed is not None, least_f)
        cleared[NO_NOISE] &= not self.noiseless
        for reason, clear in cleared.items():
            if not clear.all():
                obstacle[~clear & (obstacle == "")] = reason
        return Differences.of(found.effects, found.se, found.df, found.pooled_se, obstacle)


def _fits_exactly(side: Side) -> bool:
    """Whether only rounding error is left to be tested."""
    residuals = side.responses[0] - side.projections[0] @ side.basis
    return bool(np.abs(residuals).max() <= 1e-10 * np.abs(side.responses[0]).max())
