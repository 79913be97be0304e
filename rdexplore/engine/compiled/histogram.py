"""Sums of moments per feature bin and cell.

A histogram has shape (bins + 1, cells, width): all features' bins end to end, then the total.
Each feature's commonest bin is never added to, but filled in from the total afterwards, which
makes a row with fifty dummies cost little more than a row with one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rdexplore.base.arrays import Bools, Codes, Floats, Ints
from rdexplore.bridges.to_numba import LANES, add_lanes
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.engine.compiled.jit import compiled, helper, inlined


class Binned(NamedTuple):
    """Rows as the grower sees them: no outcome and no treatment."""

    codes: Codes  # (features, rows)
    offsets: Ints  # (features + 1,) each feature's first bin
    commonest: Ints  # (features,) the bin left out of `entries`
    categorical: Bools  # (features,)
    starts: Ints  # (rows + 1,) each row's first entry
    entries: NDArray[np.int32]  # the rows' other bins
    cell: Codes  # (rows,)
    n_cells: int
    distance: Floats  # (rows,)
    cluster: Ints  # (rows,), or empty without clusters
    cut_costs: Floats  # (bins,): the z² that a cut after each bin must make up for not being round


def make_binned(
    codes: Codes,
    bins: Sequence[FeatureBins],
    cell: Codes,
    n_cells: int,
    distance: Floats,
    cluster: Ints,
) -> Binned:
    counts = np.array([feature_bins.count for feature_bins in bins], dtype=np.int64)
    categorical = np.array([feature_bins.edges is None for feature_bins in bins], dtype=bool)
    offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    tallies = [np.bincount(feature, minlength=1) for feature in codes]
    commonest = offsets[:-1] + np.array([tally.argmax() for tally in tallies], dtype=np.int64)
    entries = np.empty(codes.size - sum(tally.max() for tally in tallies), dtype=np.int32)
    starts = np.empty(len(cell) + 1, dtype=np.int64)
    costs = np.zeros(offsets[-1])
    binned = Binned(
        codes,
        offsets,
        commonest,
        categorical,
        starts,
        entries,
        cell,
        n_cells,
        distance,
        cluster,
        costs,
    )
    _fill_entries(binned)
    return binned


@compiled
def _fill_entries(binned: Binned) -> None:
    filled = 0
    for row in range(len(binned.cell)):
        binned.starts[row] = filled
        for feature in range(len(binned.commonest)):
            index = binned.offsets[feature] + binned.codes[feature, row]
            if index != binned.commonest[feature]:
                binned.entries[filled] = index
                filled += 1
    binned.starts[len(binned.cell)] = filled


@helper
def clear(values: Floats) -> None:
    flat = values.flat
    for i in range(values.size):
        flat[i] = 0.0


@helper
def set_difference(out: Floats, whole: Floats, part: Floats) -> None:
    into = out.flat
    first = whole.flat
    second = part.flat
    for i in range(out.size):
        into[i] = first[i] - second[i]


@inlined
def add_span(target: Floats, target_at: int, source: Floats, source_at: int, length: int) -> None:
    """Add `length` numbers, a multiple of LANES, between flat positions of two arrays."""
    for lane in range(0, length, LANES):
        add_lanes(target, target_at + lane, source, source_at + lane)


@compiled
def fill_histogram(out: Floats, moments: Floats, rows: Ints, binned: Binned) -> None:
    """Overwrite `out` with the histogram of `moments[rows]`."""
    clear(out)
    width = moments.shape[1]
    cells = binned.n_cells
    total = len(out) - 1
    for row in rows:
        cell = np.int64(binned.cell[row])
        add_span(out, (cells * total + cell) * width, moments, row * width, width)
        for entry in range(binned.starts[row], binned.starts[row + 1]):
            place = cells * binned.entries[entry] + cell
            add_span(out, place * width, moments, row * width, width)
    for feature in range(len(binned.commonest)):
        commonest = binned.commonest[feature]
        for index in range(binned.offsets[feature], binned.offsets[feature + 1]):
            if index != commonest:
                add_span(out, cells * commonest * width, out, cells * index * width, cells * width)
        set_difference(out[commonest], out[total], out[commonest])


def histogram(moments: Floats, rows: Ints, binned: Binned) -> Floats:
    out = np.empty((binned.offsets[-1] + 1, binned.n_cells, moments.shape[1]))
    fill_histogram(out, moments, rows, binned)
    return out
