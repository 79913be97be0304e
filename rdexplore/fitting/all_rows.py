"""The three answers that need no split sample: overall, along each feature, and by group."""

from typing import Any

import pandas as pd

from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.fitting.calls import checked_options, warn
from rdexplore.results.chosen_groups import by_columns
from rdexplore.results.group_fit import GroupFit, groups_from_sample
from rdexplore.results.overall import OverallEffect, overall_from_sample
from rdexplore.results.scan import Scan, scan_from_sample
from rdexplore.specification.by import checked_by
from rdexplore.specification.design import Design
from rdexplore.specification.options import GroupOptions, SearchOptions
from rdexplore.validation.intake import make_sample

AnyOptions = GroupOptions | SearchOptions | None


def overall_effect(data: pd.DataFrame, design: Design, options: AnyOptions = None) -> OverallEffect:
    """The effect for everyone: by default, exactly what `rdrobust(y, x)` gives.

    Options of any kind may set the order, kernel, bandwidth, errors and confidence level.
    """
    effect = overall_from_sample(make_sample(data, design), _for_all_rows(options))
    warn(effect.warnings)
    return effect


def scan_features(
    data: pd.DataFrame,
    design: Design,
    options: AnyOptions = None,
    progress: ProgressCallback | None = None,
) -> Scan:
    """Test whether the effect differs along any one of the design's features."""
    return scan_from_sample(make_sample(data, design), _for_all_rows(options), Progress(progress))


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
    fit = groups_from_sample(
        sample, (by, by_columns(data, sample, by)), options, Progress(progress)
    )
    warn(fit.warnings)
    return fit


def _for_all_rows(options: AnyOptions) -> GroupOptions:
    if isinstance(options, SearchOptions):
        return options.for_all_rows()
    return checked_options(options, GroupOptions).for_all_rows()
