"""The subgroup table, from all rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.arrays import FeatureColumn, inside
from rdexplore.base.progress import SILENT, Progress
from rdexplore.errors import RDExploreError
from rdexplore.fitting.groups import CommonEstimator
from rdexplore.results.kinds.subgroups import Subgroups, shown
from rdexplore.results.naming.of_columns import ByColumns, quantile_cuts
from rdexplore.specification.by import QUANTILES, USUAL, By, checked_by
from rdexplore.validation.features import Feature


def subgroups_of(
    common: CommonEstimator,
    features: Mapping[str, Any],
    columns: ByColumns,
    progress: Progress = SILENT,
) -> Subgroups:
    """`features` are from `checked_features`."""
    parts = []
    for place, (feature, column) in enumerate(columns):
        progress(place / len(columns), "Estimating the groups")
        by = cut_near_the_cutoff(common, feature, column, features[feature.name])
        parts.append(common.groups(by, [(feature, column)]))
    progress(1.0, "Done")
    groups = [parts[0].groups[0], *(part.groups[node] for part in parts for node in shown(part))]
    return Subgroups(**common.shared(), groups=groups, by_columns=columns, parts=parts)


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
        how = "median" if ordered and distinct > 2 else None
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
