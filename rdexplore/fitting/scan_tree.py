"""The scan tree: test all rows, split, test again inside, and estimate what is left."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rdexplore.base.arrays import FeatureColumn, inside
from rdexplore.base.lazy import lazy
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.bandwidth.plans import seed_free_pilot
from rdexplore.engine.bandwidth.reference import selected_bandwidth
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.engine.scan_tree.growing import Split, grow, members_of, mostly_weak, node_test
from rdexplore.engine.scan_tree.node import NearRows
from rdexplore.engine.scan_tree.two_steps import NodeTest
from rdexplore.engine.scan_tree.widening import Widening
from rdexplore.fitting.adjusting import Prepared, prepare_all_rows, stand_ins
from rdexplore.fitting.all_rows import AllRows, required
from rdexplore.fitting.estimates import estimate_groups
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.fitting.scan import PILOTS
from rdexplore.results.kinds.branching import GrownFor
from rdexplore.results.kinds.numbers import Group, Halves
from rdexplore.results.kinds.scan_tree import ScanTree, SearchResult
from rdexplore.results.naming.grouping import Grouping
from rdexplore.results.naming.of_cuts import Namer
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample

# With its bias at the same bandwidth, a leaf is then about as precise as rdrobust's own estimate.
LEAF_PILOTS = 1.4
NO_FEATURES, NO_COMPARISON = "no features were given", "no comparison could be made"


@dataclass(frozen=True, eq=False, repr=False)
class ScanContext:
    """What a tree needs to be estimated, or tested and changed again."""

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

    def test(self, tree: ScanTree, node: int) -> NodeTest:
        """Raises NotEstimable."""
        search = tree.search
        near_rows = self.near_rows((search.bandwidth, search.leaf_bandwidth), search.of_eligibility)
        members = members_of(tree.splits, dict(enumerate(near_rows.columns)), len(near_rows.rows))
        return node_test(near_rows, members[node])


@serial_blas()
def scan_tree_from_sample(context: ScanContext, progress: Progress = SILENT) -> ScanTree:
    search = SearchResult((), math.nan, math.nan, False, math.nan, NO_FEATURES)
    if context.sample.features:
        progress(0.0, "Choosing the bandwidth")
        try:
            search = _search(context, progress.part(0.1, 0.8))
        except NotEstimable as error:
            search = replace(search, untested=str(error))
    tree = estimate_scan_tree(context, search, search.splits, progress=progress.part(0.8, 1.0))
    progress(1.0, "Done")
    return tree


def _search(context: ScanContext, progress: Progress) -> SearchResult:
    bandwidths = context.bandwidths()
    progress(0.0, "Testing the features")
    near_rows = context.near_rows(bandwidths, of_eligibility=False)
    everyone = np.arange(len(near_rows.rows))
    root = node_test(near_rows, everyone)
    if weak := mostly_weak(root):
        near_rows = context.near_rows(bandwidths, of_eligibility=True)
        root = node_test(near_rows, everyone)
    if not root.order:
        return SearchResult((), *bandwidths, weak, math.nan, NO_COMPARISON)
    splits = grow(near_rows, root, progress)
    return SearchResult(splits, *bandwidths, weak, root.winner(root.order[0]).p_value)


@serial_blas()
def estimate_scan_tree(
    context: ScanContext,
    search: SearchResult,
    splits: tuple[Split, ...],
    grown_for: GrownFor | None = None,
    progress: Progress = SILENT,
) -> ScanTree:
    sample, options, named = context.sample, context.options, context.namer.tree(splits)
    overall, eligibility = None, None
    if splits:
        with naming_the_columns(sample):
            rows, estimator = context.prepared.rows, context.estimator
        bandwidth = (grown_for and grown_for.bandwidth) or search.leaf_bandwidth

        def own_bandwidth(own: Halves) -> float:
            return selected_bandwidth(stand_ins(own.rows), estimator)[0]

        width = own_bandwidth if options.group_bandwidths else bandwidth
        halves = Halves.unsplit(rows)
        groups = estimate_groups(sample, named.grouping, halves, width, estimator, progress)
        if search.of_eligibility:
            eligibility = _reduced_forms(context, named.grouping, groups, bandwidth)
    else:
        progress(0.0, "Estimating the overall effect")
        overall = required(context.all_rows.overall)
        rows, estimator, groups = overall.rows, overall.estimator, [overall.group]
        bandwidth = overall.group.bandwidth
    column = partial(_near_column, sample, bandwidth, estimator.kernel)
    sizes = [sum(group.estimation_rows) for group in groups]
    widening = Widening(splits, sizes, column, len(sample.features), options.confidence)
    return ScanTree(
        sample=sample,
        options=options,
        rows=rows,
        estimator=estimator,
        bandwidth=bandwidth,
        halves=Halves.unsplit(rows),
        grouping=named.grouping,
        groups=_widened(groups, widening),
        named=named,
        grown_for=grown_for,
        search=search,
        splits=splits,
        widening=widening,
        overall=overall,
        eligibility=eligibility and _widened(eligibility, widening),
    )


def _near_column(sample: Sample, bandwidth: float, kernel: str, feature: int) -> FeatureColumn:
    return sample.columns[feature].take(inside(sample.rows.distance, bandwidth, kernel))


def _reduced_forms(
    context: ScanContext, grouping: Grouping, groups: list[Group], common: float
) -> list[Group]:
    """Each node as a sharp design, at its own bandwidth. Clusters then link them exactly."""
    widths = (each.bandwidth if each.bandwidth > 0 else common for each in groups)
    halves = Halves.unsplit(replace(context.prepared.rows, treatment=None))
    width = (lambda _: next(widths)) if context.options.group_bandwidths else common
    return estimate_groups(context.sample, grouping, halves, width, context.estimator, SILENT)


def _widened(groups: list[Group], widening: Widening) -> list[Group]:
    return [
        replace(group, effect=replace(own, reported=widening.applied(own.reported, {node: 1.0})))
        if node and (own := group.effect)
        else group
        for node, group in enumerate(groups)
    ]
