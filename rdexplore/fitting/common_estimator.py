"""How a subgroup table, crossed groups and slopes are all estimated."""

from dataclasses import dataclass, replace
from typing import Any, Self

from rdexplore.base.arrays import Observations
from rdexplore.base.progress import Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.bandwidth.reference import selected_bandwidth
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.fitting.adjusting import prepare_all_rows, stand_ins
from rdexplore.fitting.all_rows import AllRows, required
from rdexplore.fitting.estimates import estimate_group, estimate_groups
from rdexplore.fitting.like_overall import LikeOverall
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.results.group import Group
from rdexplore.results.naming.grouping import Grouping
from rdexplore.results.numbers import Halves
from rdexplore.results.overall import Overall
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


@dataclass(frozen=True, eq=False, repr=False)
class CommonEstimator:
    """The adjusted rows, the estimator and the bandwidth of whatever the user names."""

    sample: Sample
    options: GroupOptions
    rows: Observations
    estimator: Estimator
    pooled: Group
    selected: bool  # whether rdrobust chose the bandwidth
    overall: Overall | None = None  # if it is that one's

    @classmethod
    @serial_blas()
    def of(cls, all_rows: AllRows, options: GroupOptions) -> Self:
        sample = all_rows.sample
        if options.procedure.shares_overall_estimator:
            overall = required(all_rows.overall)
            like = LikeOverall.of(overall)
            return cls(
                sample, options, like.rows, like.estimator, like.everyone, overall.selected, overall
            )
        with naming_the_columns(sample):
            rows, plain = prepare_all_rows(sample, options)
            bandwidth = options.given_bandwidth
            selected = False
            if bandwidth is None:
                bandwidth, selected = selected_bandwidth(
                    plain, make_estimator(options, options.order)
                )
            common = cls.at(sample, options, rows, bandwidth)
            if common.pooled.failure is not None:
                raise common.pooled.failure
        return replace(common, selected=selected)

    @classmethod
    def at(
        cls, sample: Sample, options: GroupOptions, rows: Observations, bandwidth: float
    ) -> Self:
        """The bias gets that bandwidth too."""
        estimator = make_estimator(options, options.order)
        plain = sample.rows
        pooled = estimate_group(rows, None if rows is plain else plain, bandwidth, estimator)
        return cls(sample, options, rows, estimator, pooled, False)

    @property
    def bandwidth(self) -> float:
        return self.pooled.bandwidth

    def shared(self) -> dict[str, Any]:
        """The fields that every result of it has."""
        names = ("sample", "options", "rows", "estimator", "bandwidth", "selected", "overall")
        return {name: getattr(self, name) for name in names} | {"halves": Halves.unsplit(self.rows)}

    def estimates(self, halves: Halves, grouping: Grouping, progress: Progress) -> list[Group]:
        """Estimate each node of the grouping."""
        if self.overall:
            like = LikeOverall.of(self.overall)
            return like.groups(grouping, self.options.group_bandwidths, progress)
        width = self._own_bandwidth if self.options.group_bandwidths else self.bandwidth
        return estimate_groups(self.sample, grouping, halves, width, self.estimator, progress)

    def _own_bandwidth(self, own: Halves) -> float:
        if len(own.rows) == len(self.rows):
            return self.bandwidth
        return selected_bandwidth(stand_ins(own.rows), self.estimator)[0]
