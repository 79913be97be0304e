"""What a scan tree needs to be grown, estimated, and tested again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import Observations
from rdexplore.base.lazy import lazy
from rdexplore.base.rounding import as_typed
from rdexplore.engine.bandwidth.plans import seed_free_pilot
from rdexplore.engine.estimation.cohorts import reach_of_cohorts
from rdexplore.engine.estimation.rare_events import RareOutcome
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.engine.scan_tree.growing import Split, node_test
from rdexplore.engine.scan_tree.node import NearRows
from rdexplore.engine.scan_tree.reported import LeafRows
from rdexplore.engine.scan_tree.two_steps import NodeTest
from rdexplore.fitting.adjusting import Prepared, prepare_all_rows
from rdexplore.fitting.all_rows import AllRows, required
from rdexplore.fitting.like_overall import LikeOverall
from rdexplore.fitting.scan import PILOTS
from rdexplore.fitting.take_up import take_up_as_outcome
from rdexplore.kinds.scan_tree.naming import Namer
from rdexplore.kinds.scan_tree.numbers import SearchResult
from rdexplore.results.tables.rows import TakeUp
from rdexplore.specification.options import GroupOptions
from rdexplore.specification.procedure import Procedure
from rdexplore.validation.sample import Sample

# With its bias at the same bandwidth, a leaf is then about as precise as rdrobust's own estimate.
LEAF_PILOTS = 1.4
Responses = Callable[[Observations], Observations]  # picks the responses that a test compares


@dataclass(frozen=True, eq=False, repr=False)
class ScanContext:
    """A sample, with its adjusted rows and the naming of its cuts, each worked out once."""

    all_rows: AllRows
    options: GroupOptions

    @property
    def sample(self) -> Sample:
        return self.all_rows.sample

    @property
    def estimator(self) -> Estimator:
        return make_estimator(self.options, self.options.order)

    @lazy
    def prepared(self) -> Prepared:
        return prepare_all_rows(self.sample, self.options)

    @lazy
    def namer(self) -> Namer:
        return Namer(self.sample)

    @lazy
    def like_overall(self) -> LikeOverall | None:
        """This is None if the leaves have an estimator of their own."""
        if not self.options.procedure.shares_overall_estimator:
            return None
        return LikeOverall.of(required(self.all_rows.overall))

    def bandwidths(self) -> tuple[float, float]:
        """Return that of the tests, and that of the leaves. Raises NotEstimable."""
        if like := self.like_overall:
            return PILOTS * like.bandwidth, like.bandwidth
        if given := self.options.given_bandwidth:
            return given, given
        pilot = seed_free_pilot(self.prepared.plain, self.estimator)
        return PILOTS * pilot, LEAF_PILOTS * pilot

    def near_rows(
        self, bandwidths: tuple[float, float], of_eligibility: bool, procedure: Procedure
    ) -> NearRows:
        def compared(rows: Observations) -> Observations:
            return replace(rows, treatment=None) if of_eligibility else rows

        return self._near_rows(bandwidths, compared, procedure)

    @lazy
    def take_up(self) -> TakeUp | None:
        """The root's test, with the treatment for an outcome."""
        procedure = self.options.procedure
        if not (self.sample.design.fuzzy and self.sample.features):
            return None
        if not procedure.tests_reported_difference:
            return None
        try:
            near_rows = self._near_rows(self.bandwidths(), take_up_as_outcome, procedure)
            test = node_test(near_rows, near_rows.everyone())
        except NotEstimable:
            return None
        if not test.order:
            return None
        splitting = test.splitting_feature
        feature = test.order[0] if splitting is None else splitting
        winner = test.winner(feature)
        cut = near_rows.bins[feature].cut(feature, winner.cuts.offer.right[0])
        rules = self.namer.tree([Split(0, cut)]).grouping.rules[1:]
        jumps = winner.second.effects[0]
        low, high = np.argsort(jumps)
        return TakeUp(
            (rules[low], rules[high]),
            (float(jumps[low]), float(jumps[high])),
            float(winner.second.se[0]),
            winner.p_value,
            splitting is not None,
        )

    def _near_rows(
        self, bandwidths: tuple[float, float], compared: Responses, procedure: Procedure
    ) -> NearRows:
        like = self.like_overall
        rows = compared(like.overall.rows if like else self.prepared.rows)
        confidence = self.options.confidence
        near = NearRows.of(
            rows, self.sample.columns, bandwidths, self.estimator, confidence, procedure
        )
        if not procedure.tests_reported_difference:
            return near
        return replace(near, leaves=self._leaf_rows(*bandwidths, compared))

    def _leaf_rows(self, of_tests: float, bandwidth: float, compared: Responses) -> LeafRows:
        like = self.like_overall
        rows = compared(like.rows if like else self.prepared.rows)
        estimator = like.estimator if like else self.estimator
        reach = estimator.reach(bandwidth)
        reach = reach_of_cohorts(rows, max(reach, of_tests)) or reach
        own = np.flatnonzero(rows.distance <= reach)
        typed = [
            replace(column, values=as_typed(column.values[own])) for column in self.sample.columns
        ]
        unadjusted = compared(self.sample.rows).take(own)
        rare = RareOutcome.of(unadjusted, bandwidth, estimator.kernel)
        return LeafRows(rows.take(own), typed, bandwidth, estimator, rare, unadjusted)

    def test(self, search: SearchResult, splits: Sequence[Split], node: int) -> NodeTest:
        """Raises NotEstimable."""
        bandwidths = search.bandwidth, search.leaf_bandwidth
        near_rows = self.near_rows(bandwidths, search.of_eligibility, search.procedure)
        members = [near_rows.everyone()]
        for split in splits:
            members += near_rows.divided(members[split.node], split.cut)
        return node_test(near_rows, members[node])
