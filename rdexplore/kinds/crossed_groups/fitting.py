"""Crossed groups, from all rows. A subgroup table and slopes use them for one column at a time."""

from dataclasses import replace

from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import serial_blas
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.fitting.estimates import estimate_group
from rdexplore.fitting.raised_errors import safeguarded, with_raised_errors
from rdexplore.fitting.take_up import take_up_as_outcome
from rdexplore.kinds.crossed_groups.numbers import CrossedGroups
from rdexplore.results.naming.of_columns import ByColumns, crossed_grouping
from rdexplore.results.numbers import Halves
from rdexplore.specification.by import By
from rdexplore.specification.options import GroupOptions


def groups_from_sample(
    all_rows: AllRows,
    by: By,
    columns: ByColumns,
    options: GroupOptions,
    progress: Progress = SILENT,
) -> CrossedGroups:
    progress(0.0, "Choosing the bandwidth")
    common = CommonEstimator.of(all_rows, options)
    groups = crossed_groups_of(common, by, columns, progress.part(0.3, 1.0))
    progress(1.0, "Done")
    return groups


@serial_blas()
def crossed_groups_of(
    common: CommonEstimator, by: By, columns: ByColumns, progress: Progress = SILENT
) -> CrossedGroups:
    shared = common.shared()
    grouping = crossed_grouping(by, columns)
    estimates = common.estimates(shared["halves"], grouping, progress)
    groups = CrossedGroups(**shared, grouping=grouping, groups=estimates, by=by, by_columns=columns)
    take_up = first_stages(groups) if groups.design.fuzzy else None
    return safeguarded(replace(groups, take_up=take_up))


def first_stages(fit: CrossedGroups) -> CrossedGroups:
    """The same groups, with their first stages for effects. A group without one gets its jump."""
    rows = take_up_as_outcome(fit.rows)
    groups = []
    for node, group in enumerate(fit.groups):
        width = group.bandwidth if group.bandwidth > 0 else fit.bandwidth
        own = rows.take(fit.rows_in(node) & (rows.distance <= fit.estimator_of(node).reach(width)))
        found = estimate_group(own, None, width, fit.estimator_of(node))
        if (
            found.effect and group.effect and group.effect.first_stage
        ):  # its errors may be rdrobust's
            found = replace(found, effect=replace(found.effect, reported=group.effect.first_stage))
        groups.append(found)
    if fit.options.procedure.raises_errors:
        halves = Halves.unsplit(rows)
        unadjusted = take_up_as_outcome(fit.sample.rows)
        groups = with_raised_errors(
            groups, fit.grouping, halves, unadjusted, fit.bandwidth, fit.estimator
        )
    return replace(fit, rows=rows, groups=groups)
