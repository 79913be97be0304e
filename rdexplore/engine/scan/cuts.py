"""The comparisons that one feature offers. They depend on no outcome."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rdexplore.base.arrays import Codes, FeatureColumn, Floats, Ints, Observations
from rdexplore.base.thresholds import ROWS_FOR_A_SCAN
from rdexplore.engine.comparing.edges import MOST_CATEGORIES, quantile_edges

FIRST = 0
SECOND = 1
NEITHER = 2
_PARTS = 10


@dataclass(frozen=True)
class Cuts:
    """The comparisons that one feature offers.

    Each cut compares two groups of rows: the second's effect minus the first's.

    The second is above a number, or one category against the rest, or missing against present.
    """

    codes: Codes  # each row's bin
    groups: NDArray[np.int8]  # (cuts, bins): FIRST, SECOND or NEITHER
    points: Floats  # (cuts,): the number, or the category's code; NaN for missing against present
    offered: int  # cuts of the values, before any were left out
    unfilled: Floats  # the points that were left out, because a group has too few rows


def cuts_of(column: FeatureColumn, rows: Observations) -> Cuts:
    values = np.asarray(column.values, dtype=np.float64)
    missing = np.isnan(values)
    present = values[~missing]
    if column.n_levels is None:
        points = quantile_edges(present, _PARTS, 5)
        codes = sum((values > edge for edge in points), np.zeros(len(values), dtype=np.uint8))
        groups = np.triu(np.ones((len(points), len(points) + 2), dtype=np.int8), 1)
        offered = len(points)
    else:
        counts = np.bincount(present.astype(np.int64), minlength=column.n_levels)
        levels = int(np.count_nonzero(counts))
        offered = levels if levels > 2 else max(levels - 1, 0)  # two levels make one cut
        common = np.sort(np.argsort(-counts, kind="stable")[: min(levels, MOST_CATEGORIES)])
        points = common[len(common) - min(offered, len(common)) :].astype(np.float64)
        bins = np.full(column.n_levels + 1, len(points), dtype=np.uint8)
        bins[points.astype(np.int64)] = np.arange(len(points))
        codes = bins[np.where(missing, column.n_levels, values).astype(np.int64)]
        groups = np.eye(len(points), len(points) + 2, dtype=np.int8)
    last = len(points) + 1
    groups[:, last] = NEITHER
    codes[missing] = last
    if 0 < len(present) < len(values):
        groups = np.vstack([groups, (np.arange(last + 1) == last).astype(np.int8)])
        points = np.append(points, np.nan)
    large = _fewest_rows(codes, groups, rows) >= ROWS_FOR_A_SCAN
    return Cuts(codes, groups[large], points[large], offered, points[~large])


def _fewest_rows(codes: Codes, groups: NDArray[np.int8], rows: Observations) -> Ints:
    """Count, for each cut, the smallest of its two groups' cells."""
    bins = groups.shape[1]
    places = rows.n_cells * codes.astype(np.int64) + rows.cell
    counts = np.bincount(places, minlength=rows.n_cells * bins).reshape(bins, -1)
    return np.asarray(
        np.min([(groups == group) @ counts for group in (FIRST, SECOND)], axis=(0, 2))
    )
