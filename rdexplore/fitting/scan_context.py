"""What a scan tree needs to be grown, estimated, and tested again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rdexplore.base.lazy import lazy
from rdexplore.engine.bandwidth.plans import seed_free_pilot
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.engine.scan_tree.growing import Split, members_of, node_test
from rdexplore.engine.scan_tree.node import NearRows
from rdexplore.engine.scan_tree.two_steps import NodeTest
from rdexplore.fitting.adjusting import Prepared, prepare_all_rows
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.scan import PILOTS
from rdexplore.results.kinds.scan_tree import SearchResult
from rdexplore.results.naming.of_cuts import Namer
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample

# With its bias at the same bandwidth, a leaf is then about as precise as rdrobust's own estimate.
LEAF_PILOTS = 1.4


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

    def bandwidths(self) -> tuple[float, float]:
        """Of the tests, and of the leaves. Raises NotEstimable."""
        if given := self.options.bandwidth:
            return given, given
        pilot = seed_free_pilot(self.prepared.plain, self.estimator)
        return PILOTS * pilot, LEAF_PILOTS * pilot

    def near_rows(self, bandwidths: tuple[float, float], of_eligibility: bool) -> NearRows:
        rows, confidence = self.prepared.rows, self.options.confidence
        rows = replace(rows, treatment=None) if of_eligibility else rows
        return NearRows.of(rows, self.sample.columns, bandwidths, self.estimator, confidence)

    def test(self, search: SearchResult, splits: Sequence[Split], node: int) -> NodeTest:
        """Raises NotEstimable."""
        near_rows = self.near_rows((search.bandwidth, search.leaf_bandwidth), search.of_eligibility)
        members = members_of(splits, dict(enumerate(near_rows.columns)), len(near_rows.rows))
        return node_test(near_rows, members[node])
