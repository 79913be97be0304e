"""Groups estimated as the overall effect is: on its rows, and at its two bandwidths."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rdexplore.base.arrays import Ints, Observations
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.fitting.estimates import estimate_group, estimate_groups, failed_group
from rdexplore.fitting.overall import overall_within
from rdexplore.results.group import Group
from rdexplore.results.naming.grouping import Grouping
from rdexplore.results.numbers import Halves
from rdexplore.results.overall import Overall


@dataclass(frozen=True, eq=False, repr=False)
class LikeOverall:
    """The overall effect's estimator, for any of its rows. Only the errors are a group's own."""

    overall: Overall
    rows: Observations  # each estimate fits any covariates anew, as rdrobust would
    estimator: Estimator

    @classmethod
    def of(cls, overall: Overall) -> Self:
        rows = overall.rows
        options = overall.options
        if overall.covariates is not None:
            rows = replace(rows, covariates=overall.covariates)
        estimator = make_estimator(options, options.order)
        return cls(overall, rows, replace(estimator, bias_ratio=overall.estimator.bias_ratio))

    @property
    def bandwidth(self) -> float:
        return self.overall.group.bandwidth

    @property
    def everyone(self) -> Group:
        return replace(self.overall.group, estimator=self.overall.estimator)

    def group(self, places: Ints) -> Group:
        """Estimate the effect among these kept rows."""
        plain = self.overall.sample.rows
        unadjusted = None if self.rows is plain else plain.take(places)
        return estimate_group(self.rows.take(places), unadjusted, self.bandwidth, self.estimator)

    @serial_blas()
    def groups(
        self, grouping: Grouping, own_bandwidths: bool, progress: Progress = SILENT
    ) -> list[Group]:
        """Estimate each node. Node 0 is the overall effect itself."""
        overall = self.overall
        everyone = self.everyone
        if len(grouping.members[0]) == 1:
            return [everyone] * len(grouping.rules)
        if not own_bandwidths:
            halves = Halves.unsplit(self.rows)
            return estimate_groups(
                overall.sample, grouping, halves, self.bandwidth, self.estimator, progress, everyone
            )
        leaves = grouping.route(slice(None))
        groups = [everyone]
        for members in grouping.members[1:]:
            progress(len(groups) / len(grouping.members), "Estimating the groups")
            groups.append(self._by_default(np.flatnonzero(np.isin(leaves, members))))
        return groups

    def _by_default(self, places: Ints) -> Group:
        try:
            own = overall_within(self.overall, places)
        except NotEstimable as error:
            return failed_group(np.nan, self.rows.assigned[places], error)
        return replace(own.group, estimator=own.estimator)
