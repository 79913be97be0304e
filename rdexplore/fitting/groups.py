"""The user's own groups, from all rows."""

from dataclasses import replace

from rdexplore.base.arrays import Observations
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.bandwidth.reference import selected_bandwidth
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.fitting.adjusting import prepare_all_rows, stand_ins
from rdexplore.fitting.estimates import estimate_groups
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.results.kinds.chosen_groups import ChosenGroups
from rdexplore.results.kinds.numbers import Halves
from rdexplore.results.naming.of_columns import ByColumns, chosen_grouping
from rdexplore.specification.by import By
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


@serial_blas()
def groups_from_sample(
    sample: Sample, by: By, columns: ByColumns, options: GroupOptions, progress: Progress = SILENT
) -> ChosenGroups:
    progress(0.0, "Choosing the bandwidth")
    with naming_the_columns(sample):
        rows, plain = prepare_all_rows(sample, options)
        bandwidth, selected = options.bandwidth, False
        if bandwidth is None:
            bandwidth, selected = selected_bandwidth(plain, make_estimator(options, options.order))
        last = progress.part(0.3, 1.0)
        groups = estimate_chosen(sample, by, columns, options, rows, bandwidth, last)
        if groups.groups[0].failure is not None:
            raise groups.groups[0].failure
    progress(1.0, "Done")
    return replace(groups, selected=selected)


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
