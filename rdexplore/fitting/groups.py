"""The user's own groups, from all rows."""

from dataclasses import replace

from rdexplore.base.arrays import Observations
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.bandwidth.reference import selected_bandwidth
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.fitting.adjusting import prepare_all_rows, stand_ins
from rdexplore.fitting.all_rows import AllRows, required
from rdexplore.fitting.estimates import estimate_groups
from rdexplore.fitting.like_overall import LikeOverall
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.results.kinds.chosen_groups import ChosenGroups
from rdexplore.results.kinds.numbers import Halves
from rdexplore.results.kinds.overall import Overall
from rdexplore.results.naming.of_columns import ByColumns, chosen_grouping
from rdexplore.specification.by import By
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


@serial_blas()
def groups_from_sample(
    all_rows: AllRows,
    by: By,
    columns: ByColumns,
    options: GroupOptions,
    progress: Progress = SILENT,
) -> ChosenGroups:
    progress(0.0, "Choosing the bandwidth")
    sample = all_rows.sample
    if options.follows_overall:
        return _like_overall(required(all_rows.overall), by, columns, options, progress)
    with naming_the_columns(sample):
        rows, plain = prepare_all_rows(sample, options)
        bandwidth, selected = options.given_bandwidth, False
        if bandwidth is None:
            bandwidth, selected = selected_bandwidth(plain, make_estimator(options, options.order))
        last = progress.part(0.3, 1.0)
        groups = estimate_chosen(sample, by, columns, options, rows, bandwidth, last)
        if groups.groups[0].failure is not None:
            raise groups.groups[0].failure
    progress(1.0, "Done")
    return replace(groups, selected=selected)


def _like_overall(
    overall: Overall, by: By, columns: ByColumns, options: GroupOptions, progress: Progress
) -> ChosenGroups:
    like, grouping = LikeOverall.of(overall), chosen_grouping(by, columns)
    groups = like.groups(grouping, options.group_bandwidths, progress.part(0.3, 1.0))
    progress(1.0, "Done")
    return ChosenGroups(
        overall.sample,
        options,
        like.rows,
        like.estimator,
        like.bandwidth,
        Halves.unsplit(like.rows),
        grouping,
        groups,
        by,
        columns,
        overall.selected,
        overall=overall,
    )


def estimate_chosen(
    sample: Sample,
    by: By,
    columns: ByColumns,
    options: GroupOptions,
    rows: Observations,
    bandwidth: float,
    progress: Progress = SILENT,
) -> ChosenGroups:
    """What is left once the rows are adjusted and the common bandwidth is known."""
    halves, grouping = Halves.unsplit(rows), chosen_grouping(by, columns)
    estimator = make_estimator(options, options.order)

    def own_bandwidth(own: Halves) -> float:
        if len(own.rows) == len(rows):
            return bandwidth
        return selected_bandwidth(stand_ins(own.rows), estimator)[0]

    width = own_bandwidth if options.group_bandwidths else bandwidth
    groups = estimate_groups(sample, grouping, halves, width, estimator, progress)
    return ChosenGroups(
        sample, options, rows, estimator, bandwidth, halves, grouping, groups, by, columns
    )
