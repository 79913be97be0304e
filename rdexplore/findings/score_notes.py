"""Notes on what real scores do: repeated units, heaps, rounding, and dates held as numbers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Observations
from rdexplore.findings.notes import Note, note
from rdexplore.fitting.dependence import serial_correlation, shared_noise
from rdexplore.fitting.heaps import find_heaps
from rdexplore.reading.columns.dates import date_in_digits
from rdexplore.validation import spacing, ties
from rdexplore.validation.periods import is_even
from rdexplore.validation.sample import Sample

_ROWS_PER_CELL = 8  # at most, at each running value
_PER_ROW = 5  # at least, in the weights
FEW_DEGREES = 5.0


def score_notes(sample: Sample, bandwidth: float) -> Iterator[Note]:
    design = sample.design
    rows = sample.rows
    plain = not (design.cutoff_column or sample.dated)
    example = date_in_digits(sample.running, months=True) if plain else None
    if example:
        yield note("dates as numbers", column=design.running, example=example)
    beside = ties.beside_the_cutoff(rows, design.treated in (">=", "<="))
    beside |= (rows.distance > 0) & (rows.distance < 1e-12 * abs(sample.cutoff))
    if beside.any():
        value = float(sample.running[beside][0]) if plain else None
        yield note(
            "rounding at the cutoff", column=design.running, count=int(beside.sum()), value=value
        )
    heaps = find_heaps(sample.running, rows, bandwidth) if plain else None
    if heaps:
        values = tuple(heaps.values.tolist())
        count = int(heaps.member.sum())
        yield note("heaps", column=design.running, values=values, count=count, without=None)
        sample = sample.take(np.flatnonzero(~heaps.member))
    yield from _about_dependence(sample, bandwidth)
    if _are_cell_means(sample):
        yield note("cell means", column=design.weights, rows=len(rows), counted=sample.counted)


def _about_dependence(sample: Sample, bandwidth: float) -> Iterator[Note]:
    design = sample.design
    over_time = sample.in_days or sample.has_steady_counts
    correlation = serial_correlation(sample, bandwidth)
    if over_time and not correlation and bandwidth < sample.rough_bandwidth:
        # Noise that persists makes the bandwidth narrow, and a curve then passes for the noise.
        correlation = serial_correlation(sample, sample.rough_bandwidth)
    if correlation:
        yield note("serial correlation", column=design.running, correlation=correlation)
    elif spacing.clustered_by_running(sample):
        unclustered = replace(sample, rows=replace(sample.rows, cluster=None))
        if not (over_time or shared_noise(unclustered, bandwidth)):
            yield note("clustered by the running variable", column=design.cluster)
    elif factor := shared_noise(sample, bandwidth):
        remedy = {"unit": sample.likely_unit, "cluster": design.cluster, "over_time": over_time}
        yield note("shared noise", None, column=design.running, factor=factor, **remedy)


def _are_cell_means(sample: Sample) -> bool:
    if sample.counted is None or sample.counted < _PER_ROW * len(sample.rows):
        return False
    counts = pd.Series(sample.running).value_counts().sort_index()
    # Most running values have one row for each cell, where people's rows would vary in number.
    return bool(counts.median() == counts.max() <= _ROWS_PER_CELL) and is_even(
        counts.index.to_numpy()
    )


def has_uneven_clusters(rows: Observations, bandwidth: float) -> bool:
    """Whether a local line's jump rests on a few clusters, and most on a large one."""
    assert rows.cluster is not None
    inside = rows.distance < bandwidth
    near = rows.take(inside)
    scaled = near.distance / bandwidth
    weight = 1.0 if near.weight is None else near.weight
    parts = np.bincount(rows.cluster[inside], (weight * (1 - scaled) * (1 - 2 * scaled)) ** 2)
    sizes = np.bincount(rows.cluster)
    usual = np.median(sizes[sizes > 0])
    most = min(2 * FEW_DEGREES, np.count_nonzero(sizes) / 3)
    return bool(parts.sum() ** 2 < most * (parts @ parts) and sizes[parts.argmax()] > 2 * usual)
