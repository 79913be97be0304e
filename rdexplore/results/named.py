"""What every result of columns that the user named holds."""

import pandas as pd

from rdexplore.base.arrays import FeatureColumn
from rdexplore.results.estimates import Estimates
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.specification.by import By
from rdexplore.validation.features import Feature


class Named(Estimates):
    """A result of columns that the user named, which need not be among the design's features."""

    by_columns: ByColumns
    selected: bool  # whether rdrobust's selector gave the common bandwidth
    exploratory: bool  # whether they were picked after seeing other results

    def cut_points(self) -> By:
        """Give the points of each column that was cut into groups."""
        return getattr(self, "by", {})

    @property
    def traits(self) -> dict[Feature, FeatureColumn]:
        named = {feature.name for feature in super().traits}
        own = {feature: column for feature, column in self.by_columns if feature.name not in named}
        return super().traits | own

    @property
    def compared_by(self) -> ByColumns:
        return self.by_columns

    def data(self) -> pd.DataFrame:
        used = self.sample.to_frame()
        held = (*self.design.features, *(feature.name for feature, _ in self.sample.originals))
        for feature, column in self.by_columns:
            if feature.name not in held:
                used[feature.name] = feature.decode(column)
        return used
