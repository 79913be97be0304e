"""The three answers that need no split sample: overall, along each feature, and by group."""

from typing import Any

import pandas as pd

from rdexplore.base import limits
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.effect import NotEstimable
from rdexplore.engine.estimation.reference import selected_bandwidth
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.fitting.calls import checked_options, warn
from rdexplore.results.all_rows import adjusted_rows, explained
from rdexplore.results.chosen_groups import ByColumns
from rdexplore.results.group_fit import GroupFit
from rdexplore.results.overall import OverallEffect, overall_from_sample
from rdexplore.results.scan import Scan, scan_from_sample
from rdexplore.specification.by import By, checked_by
from rdexplore.specification.design import Design
from rdexplore.specification.options import GroupOptions, SearchOptions
from rdexplore.validation.columns import on_its_own_clock
from rdexplore.validation.features import read_feature
from rdexplore.validation.sample import Sample, make_sample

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
    by, columns = checked_by(by, design), []
    for name, points in by.items():
        coded = name in design.categorical and points is None
        own_clock = not any(getattr(point, "tzinfo", None) for point in points or ())
        source = on_its_own_clock(data, name) if own_clock else data
        feature, column = read_feature(source, name, coded, limits.MAX_FEATURE_LEVELS)
        columns.append((feature, column.take(sample.kept)))
    fit = groups_from_sample(sample, (by, columns), options, Progress(progress))
    warn(fit.warnings)
    return fit


@serial_blas()
def groups_from_sample(
    sample: Sample, by: tuple[By, ByColumns], options: GroupOptions, progress: Progress
) -> GroupFit:
    progress(0.0, "Choosing the bandwidth")
    with explained(sample):
        rows, estimator = adjusted_rows(sample, options), make_estimator(options, options.order)
        bandwidth = options.bandwidth or selected_bandwidth(rows, estimator)
        fit = GroupFit(sample, options, rows, by, bandwidth, progress.part(0.3, 1.0))
        if fit.groups[0].failure is not None:
            raise NotEstimable(fit.groups[0].failure)
    progress(1.0, "Done")
    return fit


def _for_all_rows(options: AnyOptions) -> GroupOptions:
    if isinstance(options, SearchOptions):
        return options.for_all_rows()
    return checked_options(options, GroupOptions).for_all_rows()
