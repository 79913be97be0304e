"""The subgroup table, from all rows."""

from collections.abc import Mapping
from typing import Any

from rdexplore.base.progress import SILENT, Progress
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.fitting.cut_points import cut_near_the_cutoff
from rdexplore.kinds.crossed_groups.fitting import crossed_groups_of
from rdexplore.kinds.subgroups.numbers import Subgroups, shown
from rdexplore.results.naming.of_columns import ByColumns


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
        parts.append(crossed_groups_of(common, by, [(feature, column)]))
    progress(1.0, "Done")
    groups = [parts[0].groups[0], *(part.groups[node] for part in parts for node in shown(part))]
    return Subgroups(**common.shared(), groups=groups, by_columns=columns, parts=parts)
