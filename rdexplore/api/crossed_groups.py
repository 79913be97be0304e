"""Crossed groups."""

from dataclasses import replace
from typing import Any

import pandas as pd

from rdexplore.api.calls import checked_options, warn
from rdexplore.api.fit import GroupedFit
from rdexplore.api.named import NamedFit
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.text import counted
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.other_outcomes import common_for_outcome
from rdexplore.kinds.crossed_groups.fitting import crossed_groups_of, groups_from_sample
from rdexplore.kinds.crossed_groups.kind import CrossedKind
from rdexplore.kinds.crossed_groups.numbers import CrossedGroups
from rdexplore.results.naming.of_columns import by_columns
from rdexplore.specification.by import By, checked_by
from rdexplore.specification.choices import Transform
from rdexplore.specification.design import Design
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.intake import make_sample


class GroupFit(NamedFit[CrossedGroups], GroupedFit[CrossedGroups]):
    """The result of `fit_groups`. Groups are numbered from 1, in the columns' own order."""

    kind = CrossedKind()

    def __repr__(self) -> str:
        return f"<GroupFit of '{self.design.outcome}': {counted(self.n_leaves, 'group')}>"

    @property
    def by(self) -> By:
        """The columns that make the groups, each with its cut points."""
        return self.numbers.by

    def _numbers_for(
        self, data: pd.DataFrame, outcome: str, transform: Transform | None
    ) -> CrossedGroups:
        common = common_for_outcome(self.numbers, data, outcome, transform)
        by = checked_by(self.by, common.sample.design)
        other = crossed_groups_of(common, by, by_columns(data, common.sample, by))
        return replace(other, exploratory=self.exploratory)


def fit_groups(
    data: pd.DataFrame,
    design: Design,
    by: Any,
    options: GroupOptions | None = None,
    progress: ProgressCallback | None = None,
) -> GroupFit:
    """The effect in groups that you choose, from all rows.

    Its intervals allow for no search. So name the groups before you see any result;
    otherwise set the fit's `exploratory`.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    by : str, list of str or dict
        Columns, which are crossed. A dict maps each to its cut points, or to None for a group per
        value. A value at a cut goes to the lower group, and missing values form their own.
    options : GroupOptions, optional
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    GroupFit
        A group that cannot be estimated has NaN, and its reason is in `warnings`.

    Examples
    --------
    >>> data, design = rd.load_sample("senate")
    >>> groups = rd.fit_groups(data, design, by={"year": [1960]})
    >>> groups.tidy()[["rule", "estimate", "se"]].round(1)
              rule  estimate   se
    0  year ≤ 1960       4.3  2.4
    1  year > 1960      10.1  2.5
    """
    sample = make_sample(data, design)
    options = checked_options(options, GroupOptions)
    by = checked_by(by, design)
    columns = by_columns(data, sample, by)
    all_rows = AllRows.of(sample, options)
    fit = GroupFit(groups_from_sample(all_rows, by, columns, options, Progress(progress)), all_rows)
    warn(fit.warnings)
    return fit
