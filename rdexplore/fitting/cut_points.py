"""Where to cut a column into groups, judged by its values near the cutoff."""

from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.arrays import FeatureColumn, inside
from rdexplore.errors import RDExploreError
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.results.naming.of_columns import quantile_cuts
from rdexplore.specification.by import QUANTILES, USUAL, By, checked_by
from rdexplore.validation.features import Feature

_MOST_CUTOFFS = 10  # that get a group each; more would make too long a table


def cut_near_the_cutoff(
    common: CommonEstimator, feature: Feature, column: FeatureColumn, how: Any
) -> By:
    """`how` is cut points or None, which stay; or a word; or a number of groups."""
    near = column.values[inside(common.rows.distance, common.bandwidth, common.estimator.kernel)]
    distinct = len(pd.unique(near[~np.isnan(near)]))
    if distinct < 2:
        raise RDExploreError(
            f"Column '{feature.name}' has {'one value' if distinct else 'no values'} near the "
            "cutoff, so the effect cannot differ along it. Leave it out."
        )
    ordered = feature.kind in ("number", "date")
    if how == USUAL:
        most = _MOST_CUTOFFS if feature.name == common.sample.design.cutoff_column else 2
        how = "median" if ordered and distinct > most else None
    if isinstance(how, int) and distinct <= how:
        how = None
    if isinstance(how, str) and not ordered:
        raise RDExploreError(
            f"Column '{feature.name}' holds no numbers, so it has no {how}. Give None, to take "
            "its values as they are."
        )
    if isinstance(how, str | int):
        how = quantile_cuts(feature, near, QUANTILES[how] if isinstance(how, str) else how)
    return checked_by({feature.name: how}, common.sample.design)
