"""The subgroup table."""

from dataclasses import replace
from typing import Any

import pandas as pd

from rdexplore.api.calls import checked_options, warn
from rdexplore.api.named import NamedFit
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.text import counted
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.fitting.estimates import rows_as_estimated
from rdexplore.fitting.other_outcomes import common_for_outcome
from rdexplore.kinds.subgroups.fitting import subgroups_of
from rdexplore.kinds.subgroups.kind import SubgroupKind, difference_table, group_table
from rdexplore.kinds.subgroups.numbers import Subgroups
from rdexplore.results.naming.of_columns import by_columns
from rdexplore.results.tables.rows import bases_of
from rdexplore.specification.by import By, checked_by, checked_features
from rdexplore.specification.choices import Transform
from rdexplore.specification.design import Design
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.intake import make_sample


class SubgroupFit(NamedFit[Subgroups]):
    """The result of `fit_subgroups`."""

    kind = SubgroupKind()

    def __repr__(self) -> str:
        return f"<SubgroupFit of '{self.design.outcome}': {counted(len(self.by), 'feature')}>"

    @property
    def by(self) -> By:
        """The features, each with the points at which it was cut."""
        return self.numbers.by

    def tidy(self) -> pd.DataFrame:
        """A row per group: its `feature`, and the columns of `TreeFit.tidy`.

        The row at position i is node i + 1, for `rd.figures.rd_plot`.
        """
        rows = self.numbers.group_rows
        return self._cautioned(group_table(rows), bases_of(rows))

    def differences(self) -> pd.DataFrame:
        """A row per feature.

        Returns
        -------
        pandas.DataFrame
            difference, se, ci_low, ci_high, p_value
                The second group's effect minus the first's, taken alone. With more than two
                `groups` there is only the p-value, of the test that all are equal.
            p_adjusted, adjusted_low, adjusted_high
                Allowing for the other features, by Holm's method. Quote these.
            detectable
                The difference that would pass that test in 80% of samples. With more groups, of
                the best measured one from the rest.
            missing
                The rows without a value, which are in no comparison.
            untested
                Why there is no test.
            p_take_up
                In a fuzzy design, the adjusted p-value of the test that the first stages are equal.
        """
        table = difference_table(self.numbers.features)
        if self.design.fuzzy:
            stages = [take_up and take_up.p_adjusted for take_up in self.numbers.take_up_by_feature]
            table["p_take_up"] = pd.Series(stages, dtype=float)
        return self._cautioned(table, [feature.basis for feature in self.numbers.features])

    def _numbers_for(
        self, data: pd.DataFrame, outcome: str, transform: Transform | None
    ) -> Subgroups:
        common = common_for_outcome(self.numbers, data, outcome, transform)
        by = checked_by(self.by, common.sample.design)
        other = subgroups_of(common, by, by_columns(data, common.sample, by))
        return replace(other, exploratory=self.exploratory)

    def per_row(self) -> pd.DataFrame:
        """It has `leaf_1`, `rd_y_1` and so on, for each feature in turn."""
        tables = [part.table_of(rows_as_estimated(part)) for part in self.numbers.parts]
        own = [name for name in ("leaf", "rd_y", "rd_t") if name in tables[0]]
        parts = (table[own].add_suffix(f"_{place}") for place, table in enumerate(tables, 1))
        return pd.concat([tables[0].drop(columns=own), *parts], axis=1)


def fit_subgroups(
    data: pd.DataFrame,
    design: Design,
    features: Any = None,
    options: GroupOptions | None = None,
    progress: ProgressCallback | None = None,
) -> SubgroupFit:
    """The subgroup table: each feature in turn, its groups' effects, and their difference.

    Name the features before you see any result; otherwise set the fit's `exploratory`.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    features : list of str or dict, optional
        By default the design's. A number with more than two values is cut at its median near the
        cutoff, but a column of up to ten cutoffs gets a group for each. A dict maps each column
        to "median", "terciles", "quartiles", its cut points, or None for a group per value. A
        value at a cut goes to the lower group.
    options : GroupOptions, optional
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    SubgroupFit
        `tidy()` has a row per group, and `differences()` a row per feature.

    Examples
    --------
    >>> data, design = rd.load_sample("senate")
    >>> table = rd.fit_subgroups(data, design, {"year": "median", "dmidterm": None})
    >>> table.differences()[["feature", "difference", "p_adjusted"]].round(2)
        feature  difference  p_adjusted
    0      year        4.44        0.40
    1  dmidterm       -1.22        0.73
    """
    sample = make_sample(data, design)
    options = checked_options(options, GroupOptions)
    features = checked_features(features, design)
    report = Progress(progress)
    columns = by_columns(data, sample, features)
    all_rows = AllRows.of(sample, options)
    report(0.0, "Choosing the bandwidth")
    common = CommonEstimator.of(all_rows, options)
    fit = SubgroupFit(subgroups_of(common, features, columns, report.part(0.3, 1.0)), all_rows)
    warn(fit.warnings)
    return fit
