"""The user's own groups."""

from dataclasses import replace
from typing import Any

import pandas as pd

from rdexplore.api.calls import checked_options, warn
from rdexplore.api.fit import GroupedFit
from rdexplore.base.arguments import yes_or_no
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.text import counted
from rdexplore.fitting.groups import groups_from_sample
from rdexplore.fitting.other_outcomes import groups_for_outcome
from rdexplore.results.kinds.chosen_groups import ChosenGroups
from rdexplore.results.naming.of_columns import by_columns
from rdexplore.specification.by import By, checked_by
from rdexplore.specification.design import Design
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.intake import make_sample


class GroupFit(GroupedFit[ChosenGroups]):
    """The result of `fit_groups`. Groups are numbered from 1, in sorted order."""

    options: GroupOptions

    def __repr__(self) -> str:
        return f"<GroupFit of '{self.design.outcome}': {counted(self.n_leaves, 'group')}>"

    @property
    def by(self) -> By:
        return self.numbers.by

    @property
    def exploratory(self) -> bool:
        """Set it if the groups were picked after seeing other results. Every output says so."""
        return self.numbers.exploratory

    @exploratory.setter
    def exploratory(self, picked: bool) -> None:
        self.numbers = replace(self.numbers, exploratory=yes_or_no("exploratory", picked))
        for stated in ("_notes", "_findings"):
            vars(self).pop(stated, None)

    def data(self) -> pd.DataFrame:
        return self.numbers.data()

    def _numbers_for(self, data: pd.DataFrame, outcome: str, transform: str | None) -> ChosenGroups:
        return groups_for_outcome(self.numbers, data, outcome, transform)


def fit_groups(
    data: pd.DataFrame,
    design: Design,
    by: Any,
    options: GroupOptions | None = None,
    progress: ProgressCallback | None = None,
) -> GroupFit:
    """The effect in your own groups, from all rows.

    `by` lists columns, which are crossed, or maps each to its cut points or to None.
    """
    sample, options = make_sample(data, design), checked_options(options, GroupOptions)
    by = checked_by(by, design)
    columns = by_columns(data, sample, by)
    fit = GroupFit(groups_from_sample(sample, by, columns, options, Progress(progress)))
    warn(fit.warnings)
    return fit
