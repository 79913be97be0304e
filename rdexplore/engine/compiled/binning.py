"""Features as small integer codes, so that a split is a 64-bit set of the bins that go left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Codes, FeatureColumn, Floats, Ints
from rdexplore.base.rounding import roundness, shortest_decimals
from rdexplore.engine.compiled.jit import compiled

MAX_BINS = 63  # with the missing bin; the 64th bit of a split is the sign
_QUANTILE_ROWS = 20_000  # over 300 to a bin, which places an edge well enough


@dataclass(frozen=True)
class FeatureBins:
    """One feature's bins. The last bin always holds the missing values.

    A number v falls in the first bin whose edge is at least v. A category falls in
    `level_bins[code]`; rare and unseen categories share the last bin but one.
    """

    edges: Floats | None = None
    level_bins: Ints | None = None

    @property
    def count(self) -> int:
        if self.level_bins is not None:
            return int(self.level_bins[-1]) + 2
        assert self.edges is not None
        return len(self.edges) + 2

    def cut_costs(self) -> Floats:
        """A bin costs the log of how many edges are at least as round as the one above it.

        That is half of what it takes to say which of them is meant, on the scale of z². So a round
        cut wins where the data can hardly tell it from its neighbours, and nowhere else.
        """
        costs = np.zeros(self.count)
        if self.edges is not None and len(self.edges) > 1:
            step = roundness(self.edges)
            costs[: len(step)] = np.log((step >= step[:, None]).sum(axis=1))
        return costs

    def encode(self, column: FeatureColumn) -> Codes:
        values = np.array(column.values, dtype=np.float64)
        if self.level_bins is not None:
            missing = np.isnan(values)
            codes = self.level_bins[np.where(missing, 0, values).astype(np.int64)]
            return np.where(missing, self.count - 1, codes).astype(np.uint8)
        assert self.edges is not None
        encoded = np.empty(len(values), dtype=np.uint8)
        _fill_codes(encoded, values, np.append(self.edges, np.inf))
        return encoded


@compiled
def _fill_codes(out: Codes, values: Floats, edges: Floats) -> None:
    """A binary search without branches, several times as fast as NumPy's on unsorted values."""
    for row in range(len(values)):
        first = 0
        length = len(edges)
        while length > 1:
            half = length // 2
            # A branch here would be mispredicted half the time.
            first += half * (edges[first + half - 1] < values[row])
            length -= half
        out[row] = first if values[row] == values[row] else len(edges)


def learn_bins(column: FeatureColumn, round_cuts: bool = False) -> FeatureBins:
    values = np.asarray(column.values, dtype=np.float64)
    values = values[~np.isnan(values)]
    if column.n_levels is not None:
        return FeatureBins(level_bins=_bins_of_common_levels(values, column.n_levels))
    if len(values) > _QUANTILE_ROWS and len(np.unique(values[:_QUANTILE_ROWS])) >= MAX_BINS:
        values = values[:: len(values) // _QUANTILE_ROWS]
    return FeatureBins(edges=_edges(np.sort(values), 0.5 if round_cuts else 0.25))


def encode_all(bins: Sequence[FeatureBins], columns: Sequence[FeatureColumn], rows: int) -> Codes:
    """Return an array (features, rows)."""
    codes = np.empty((len(bins), rows), dtype=np.uint8)
    for index, (feature, column) in enumerate(zip(bins, columns, strict=True)):
        codes[index] = feature.encode(column)
    return codes


def _bins_of_common_levels(codes: Floats, n_levels: int) -> Ints:
    counts = np.bincount(codes.astype(np.int64), minlength=n_levels)
    common = np.argsort(-counts, kind="stable")[: min(MAX_BINS - 2, np.count_nonzero(counts))]
    level_bins = np.full(n_levels + 1, len(common))
    level_bins[np.sort(common)] = np.arange(len(common))
    return level_bins


def _edges(ordered: Floats, freedom: float) -> Floats:
    """An edge may move `freedom` bins from its quantile; at a half, no round number is missed."""
    steps = np.flatnonzero(ordered[1:] > ordered[:-1])
    if len(steps) < MAX_BINS - 1:
        low, high = ordered[steps], ordered[steps + 1]
        return low if (low == np.round(low)).all() else shortest_decimals(low, high)
    position = np.arange(1, MAX_BINS - 1) * len(ordered) / (MAX_BINS - 1)
    slack = len(ordered) / (MAX_BINS - 1) * freedom
    low = np.minimum(ordered[(position - slack).astype(np.int64)], ordered[steps[-1]])
    next_value = ordered[ordered.searchsorted(low, "right")]
    high = np.maximum(ordered[(position + slack).astype(np.int64)], next_value)
    return np.unique(shortest_decimals(low, high))
