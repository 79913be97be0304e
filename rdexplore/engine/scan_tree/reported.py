"""The difference that a cut's two groups would be reported with."""

from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Bools, FeatureColumn, Floats, Observations
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.cohorts import clear_shocks
from rdexplore.engine.estimation.effect import influence
from rdexplore.engine.estimation.records import Estimator, NotEstimable


@dataclass(frozen=True, eq=False)
class LeafRows:
    """The rows that leaves are estimated from, with their features and their estimator."""

    rows: Observations
    columns: list[FeatureColumn]
    bandwidth: float
    estimator: Estimator


def reported_difference(rows: Observations, right: Bools, leaves: LeafRows) -> Floats:
    """The left and right effects, then the difference's error and degrees of freedom; or NaN."""
    try:
        first, second = (
            influence(rows.take(np.flatnonzero(own)), leaves.bandwidth, leaves.estimator)
            for own in (~right, right)
        )
    except NotEstimable:
        return np.full(4, np.nan)
    gap = inference.difference(second.reported, first.reported, 0.0)
    if rows.cluster is not None:
        gap = inference.gap_between(second.linked(), first.linked())
    shocks = clear_shocks(rows, leaves.estimator.reach(leaves.bandwidth), right.astype(np.int64))
    return np.array([first.reported.value, second.reported.value, gap.se * shocks, gap.df])
