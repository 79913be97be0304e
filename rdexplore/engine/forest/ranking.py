"""The groups behind the test of whether a forest found anything."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import Bools, FeatureColumn, Ints, Observations, inside
from rdexplore.base.progress import Progress
from rdexplore.base.threads import thread_count
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.engine.compiled.binning import encode_all
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.forest.bagging import grow_forest
from rdexplore.engine.forest.prediction import predict
from rdexplore.specification.options import ForestOptions


@dataclass(frozen=True)
class Ranking:
    """Held-out rows grouped by a forest that never saw them; `reason` if there are no groups."""

    group: Ints  # per kept row: 0 (lowest) to 2 (highest), or -1 if the row is in none
    bandwidth: float
    order: int
    reason: str | None = None


def rank_held_out(
    rows: Observations,
    features: Sequence[FeatureColumn],
    training: Bools,
    options: ForestOptions,
    progress: Progress,
) -> Ranking:
    """Sort one half into thirds by a smaller forest that saw only the other half.

    Out-of-bag predictions would not do: each row's rank would depend on the other rows' outcomes,
    which makes the group estimates dependent and the test too eager.
    """
    group = np.full(len(rows), -1)
    smaller = replace(options, n_trees=max(50, options.n_trees // 5), variance="subsample")
    try:
        columns = [column.take(training) for column in features]
        forest = grow_forest(rows.take(training), columns, smaller, progress)
    except NotEstimable as error:
        return Ranking(group, 1.0, options.orders[0], f"in half of the sample, {error}")
    chosen = forest.candidates[forest.chosen]
    held = np.flatnonzero(~training & inside(rows.distance, chosen.bandwidth, options.kernel))
    codes = encode_all(forest.bins, [column.take(held) for column in features], len(held))
    predicted = predict(forest, codes, thread_count(options.n_jobs)).estimate
    held = held[np.isfinite(predicted)]
    predicted = predicted[np.isfinite(predicted)]
    values, counts = np.unique(predicted, return_counts=True)
    if len(values) < 2:
        return Ranking(
            group,
            chosen.bandwidth,
            chosen.order,
            "it predicts the same effect for every held-out row",
        )
    # Tied predictions stay together, so each boundary is the one nearest to a third.
    shares = np.cumsum(counts)[:-1] / len(held)
    low, high = (values[np.abs(shares - third).argmin()] for third in (1 / 3, 2 / 3))
    group[held] = (predicted > low).astype(int) + (predicted > high)
    for index in range(3):
        sides = np.bincount(rows.assigned[group == index], minlength=2)
        if sides.min() < ROWS_FOR_AN_EFFECT:
            group[group == index] = -1
    return Ranking(group, chosen.bandwidth, chosen.order)
