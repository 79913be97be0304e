"""Notes on what real scores do: repeated units, heaps, rounding, and dates held as numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Observations
from rdexplore.findings.notes import Note, note
from rdexplore.reading.columns.dates import digits_are_dates
from rdexplore.validation import spacing, ties
from rdexplore.validation.sample import Sample

_ROWS_PER_CELL, _PER_ROW = 8, 5  # at most, at each running value; at least, in the weights
FEW_DEGREES = 5.0


def score_notes(sample: Sample, bandwidth: float, in_a_series: bool) -> Iterator[Note]:
    design, rows = sample.design, sample.rows
    plain = not (design.cutoff_column or sample.dated)
    if plain and digits_are_dates(sample.running, months=True):
        yield note("dates as numbers", column=design.running, example=int(sample.running[0]))
    beside = ties.beside_the_cutoff(rows, design.treated in (">=", "<="))
    beside |= (rows.distance > 0) & (rows.distance < 1e-12 * abs(sample.cutoff))
    if beside.any():
        value = float(sample.running[beside][0]) if plain else None
        yield note(
            "rounding at the cutoff", column=design.running, count=int(beside.sum()), value=value
        )
    if heaps := ties.heaps(sample.running, rows, bandwidth) if plain else None:
        values, count = tuple(heaps.values.tolist()), int(heaps.member.sum())
        yield note("heaps", column=design.running, values=values, count=count, without=None)
        rows = rows.take(~heaps.member)
    if not in_a_series and (factor := ties.shared_noise(rows, bandwidth)):
        yield note("shared noise", column=design.running, unit=sample.likely_unit, factor=factor)
    if _are_cell_means(sample):
        yield note("cell means", column=design.weights, rows=len(rows), counted=sample.counted)


def _are_cell_means(sample: Sample) -> bool:
    if sample.counted is None or sample.counted < _PER_ROW * len(sample.rows):
        return False
    counts = pd.Series(sample.running).value_counts().sort_index()
    # Most running values have one row for each cell, where people's rows would vary in number.
    return bool(counts.median() == counts.max() <= _ROWS_PER_CELL) and spacing.is_even(
        counts.index.to_numpy()
    )


def has_uneven_clusters(rows: Observations, bandwidth: float) -> bool:
    """Whether a local line's jump rests on a few clusters, and most on a large one."""
    assert rows.cluster is not None
    near = rows.take(inside := rows.distance < bandwidth)
    scaled, weight = near.distance / bandwidth, 1.0 if near.weight is None else near.weight
    parts = np.bincount(rows.cluster[inside], (weight * (1 - scaled) * (1 - 2 * scaled)) ** 2)
    sizes = np.bincount(rows.cluster)
    usual, most = np.median(sizes[sizes > 0]), min(2 * FEW_DEGREES, np.count_nonzero(sizes) / 3)
    return bool(parts.sum() ** 2 < most * (parts @ parts) and sizes[parts.argmax()] > 2 * usual)
