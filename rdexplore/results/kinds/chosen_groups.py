"""The effect in groups that the user chose, from all rows."""

import datetime
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rdexplore.base.arrays import FeatureColumn
from rdexplore.results.kinds.groups import Groups
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.specification.by import By
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.features import Feature


@dataclass(frozen=True, eq=False, repr=False)
class ChosenGroups(Groups):
    """The groups that the user named, each with its effect."""

    kind = "groups"

    options: GroupOptions
    by: By
    by_columns: ByColumns
    selected: bool = True  # whether rdrobust's selector gave the common bandwidth
    exploratory: bool = False  # whether the groups were picked after seeing other results

    @property
    def traits(self) -> dict[Feature, FeatureColumn]:
        named = {each.name for each in super().traits}
        own = {each: column for each, column in self.by_columns if each.name not in named}
        return super().traits | own

    def data(self) -> pd.DataFrame:
        used = self.sample.to_frame()
        held = (*self.design.features, *(each.name for each, _ in self.sample.originals))
        for feature, column in self.by_columns:
            if feature.name not in held:
                used[feature.name] = feature.decode(column)
        return used

    def plain_by(self) -> dict[str, Any]:
        """`by` with dates as text, for files and scripts."""

        def plain(point: Any) -> Any:
            return point.isoformat() if isinstance(point, datetime.datetime) else point

        return {name: points and list(map(plain, points)) for name, points in self.by.items()}
