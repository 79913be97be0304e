"""The rows near the cutoff, sorted so that every bandwidth is a prefix, and binned once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import (
    Bools,
    FeatureColumn,
    Floats,
    Ints,
    Observations,
    count_inside,
    signed_sum,
)
from rdexplore.base.threads import map_in_threads
from rdexplore.engine.compiled.binning import FeatureBins, learn_bins
from rdexplore.engine.compiled.histogram import Binned, make_binned


@dataclass(frozen=True)
class Window:
    """The rows that a search may see: training rows, then estimation rows, each by distance.

    Honesty rests here, since a Window holds no outcome or treatment of the estimation half.
    """

    training: Observations  # outcome and treatment standardised
    effect_scale: float  # a standardised effect times this is in the user's units
    effect_origin: float  # the standardised jump that centring the outcome removed
    binned: Binned
    weight: Floats  # sampling weights of all rows
    bins: list[FeatureBins]
    size_ratio: float  # training rows over estimation rows, in the whole sample

    @property
    def estimation_distance(self) -> Floats:
        return self.binned.distance[len(self.training) :]

    def estimation_rows(self, bandwidth: float, kernel: str) -> Ints:
        count = count_inside(self.estimation_distance, bandwidth, kernel)
        return np.arange(len(self.training), len(self.training) + count)


def nearest_first(distance: Floats, chosen: Bools) -> Ints:
    rows = np.flatnonzero(chosen)
    order = np.argsort(distance[rows])
    ordered = distance[rows[order]]
    # The quick sort is several times as fast, but orders ties differently on each processor.
    if (ordered[1:] == ordered[:-1]).any():
        order = np.argsort(distance[rows], kind="stable")
    return rows[order]


def make_window(
    rows: Observations,
    features: Sequence[FeatureColumn],
    halves: tuple[Bools, Bools],
    reach: float,
    threads: int,
    round_cuts: bool = False,
) -> Window:
    near = rows.distance <= reach
    training, estimation = map_in_threads(
        lambda half: nearest_first(rows.distance, near & half), halves, threads
    )
    both = np.concatenate([training, estimation])
    codes = np.empty((len(features), len(both)), dtype=np.uint8)

    def bin_feature(index: int) -> FeatureBins:
        column = features[index].take(both)
        bins = learn_bins(column, round_cuts)
        codes[index] = bins.encode(column)
        return bins

    bins = map_in_threads(bin_feature, range(len(features)), threads)
    binned = make_binned(
        codes,
        bins,
        rows.cell[both],
        rows.n_cells,
        rows.distance[both],
        np.empty(0, dtype=np.int64) if rows.cluster is None else rows.cluster[both],
    )
    if round_cuts and bins:
        binned = binned._replace(
            cut_costs=np.concatenate([feature_bins.cut_costs() for feature_bins in bins])
        )
    standardised, scale, origin = _standardise(rows.take(training))
    weight = np.ones(len(both)) if rows.weight is None else rows.weight[both]
    ratio = np.count_nonzero(halves[0]) / (np.count_nonzero(halves[1]) or 1)
    return Window(standardised, scale, origin, binned, weight, bins, float(ratio))


def _standardise(rows: Observations) -> tuple[Observations, float, float]:
    """Moments are subtracted from each other, which would lose the digits of large outcomes."""
    outcome = rows.outcome - rows.outcome[0]
    treatment = rows.treatment
    jump = 0.0
    dose = 1.0
    if treatment is None:
        means = np.array([outcome[cell].mean() for cell in rows.cells()])
        outcome = outcome - means[rows.cell]
        jump = signed_sum(means)
    else:
        dose = float(treatment.std()) or 1.0
        outcome = outcome - outcome.mean()
        treatment = (treatment - treatment.mean()) / dose
    scale = float(outcome.std()) or 1.0
    return replace(rows, outcome=outcome / scale, treatment=treatment), scale / dose, jump / scale
