"""The scan tree: test all rows, split, test again inside, and estimate what is left."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from rdexplore.base.arrays import FeatureColumn, inside
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.bandwidth.reference import selected_bandwidth
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.scan_tree.growing import Split, grow, mostly_weak, node_test
from rdexplore.engine.scan_tree.two_steps import NodeTest
from rdexplore.engine.scan_tree.widening import Widening
from rdexplore.fitting.adjusting import stand_ins
from rdexplore.fitting.all_rows import AllRows, required
from rdexplore.fitting.estimates import estimate_group, estimate_groups
from rdexplore.fitting.like_overall import LikeOverall
from rdexplore.fitting.other_outcomes import sample_for_outcome
from rdexplore.fitting.raised_errors import raised_in, safeguarded
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.fitting.scan import scan_from_sample
from rdexplore.kinds.scan_tree.candidates import candidates_of
from rdexplore.kinds.scan_tree.context import ScanContext
from rdexplore.kinds.scan_tree.numbers import ScanTree, SearchResult
from rdexplore.results.group import Group
from rdexplore.results.naming.grouping import Grouping
from rdexplore.results.numbers import GrownFor, Halves
from rdexplore.results.scan import Scanned
from rdexplore.specification.choices import Transform
from rdexplore.validation.sample import Sample

NO_FEATURES = "no features were given"
NO_COMPARISON = "no comparison could be made"


@serial_blas()
def scan_tree_from_sample(context: ScanContext, progress: Progress = SILENT) -> ScanTree:
    procedure = context.options.procedure
    search = SearchResult(procedure, (), math.nan, math.nan, False, math.nan, NO_FEATURES)
    root = None
    if context.sample.features:
        progress(0.0, "Choosing the bandwidth")
        try:
            search, root = _search(context, progress.part(0.1, 0.8))
        except NotEstimable as error:
            search = replace(search, untested=str(error))
    last = progress.part(0.8, 1.0)
    tree = estimate_scan_tree(context, search, search.splits, root=root, progress=last)
    progress(1.0, "Done")
    return tree


@serial_blas()
def scan_of(all_rows: AllRows, progress: Progress = SILENT, every_cut: bool = True) -> Scanned:
    """The scan tree's first test; or the scan in one step, if the procedure asks for that."""
    if not (all_rows.options.procedure.tests_reported_difference and all_rows.sample.features):
        return scan_from_sample(all_rows.sample, all_rows.options, progress)
    context = ScanContext(all_rows, all_rows.options)
    progress(0.0, "Choosing the bandwidth")
    with naming_the_columns(all_rows.sample):
        search, root = _first_test(context)
    progress(0.5, "Testing the features")
    found = candidates_of(context, search, (), 0, root, every_cut)
    progress(1.0, "Done")
    return found


def _first_test(context: ScanContext) -> tuple[SearchResult, NodeTest]:
    bandwidths = context.bandwidths()
    procedure = context.options.procedure

    def tested(of_eligibility: bool) -> NodeTest:
        near_rows = context.near_rows(bandwidths, of_eligibility, procedure)
        return node_test(near_rows, near_rows.everyone())

    root = tested(of_eligibility=False)
    weak = mostly_weak(root)
    if weak:
        root = tested(of_eligibility=True)
    return SearchResult(procedure, (), *bandwidths, weak, math.nan, NO_COMPARISON), root


def _search(context: ScanContext, progress: Progress) -> tuple[SearchResult, Scanned]:
    """Return the root's test too."""
    search, root = _first_test(context)
    progress(0.0, "Testing the features")
    found = candidates_of(context, search, (), 0, root, every_cut=False)
    if root.order:
        splits = grow(root.node.near_rows, root, progress)
        search = replace(search, splits=splits, p_value=found.p_value, untested=None)
    return search, found


@serial_blas()
def estimate_scan_tree(
    context: ScanContext,
    search: SearchResult,
    splits: tuple[Split, ...],
    grown_for: GrownFor | None = None,
    root: Scanned | None = None,
    progress: Progress = SILENT,
) -> ScanTree:
    """`root` is the root's test, if that is already known."""
    sample = context.sample
    options = context.options
    named = context.namer.tree(splits)
    if root is None and sample.features and grown_for is None:
        root = candidates_of(context, search, (), 0, every_cut=False)
    overall = None
    eligibility = None
    like = context.like_overall if splits else None
    if like:
        overall = like.overall
        rows = like.rows
        estimator = like.estimator
        bandwidth = like.bandwidth
        groups = like.groups(named.grouping, options.group_bandwidths, progress)
        if search.of_eligibility:
            eligibility = _reduced_forms_like(like, named.grouping, groups)
    elif splits:
        with naming_the_columns(sample):
            rows = context.prepared.rows
            estimator = context.estimator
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
        rows = overall.rows
        estimator = overall.estimator
        groups = [overall.group]
        bandwidth = overall.group.bandwidth
    column = partial(_near_column, sample, bandwidth, estimator.kernel)
    sizes = [sum(group.estimation_rows) for group in groups]
    widening = Widening(splits, sizes, column, len(sample.features), options.confidence)
    tree = ScanTree(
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
        root=root,
        take_up=None if grown_for else context.take_up,
    )
    if tree.eligibility and options.procedure.raises_errors:
        tree = replace(tree, eligibility=raised_in(tree, tree.eligibility))
    return safeguarded(tree)


def _near_column(sample: Sample, bandwidth: float, kernel: str, feature: int) -> FeatureColumn:
    return sample.columns[feature].take(inside(sample.rows.distance, bandwidth, kernel))


def _reduced_forms(
    context: ScanContext, grouping: Grouping, groups: list[Group], common: float
) -> list[Group]:
    """Each node as a sharp design, at its own bandwidth. Clusters then link them exactly."""
    widths = (group.bandwidth if group.bandwidth > 0 else common for group in groups)
    halves = Halves.unsplit(replace(context.prepared.rows, treatment=None))
    width = (lambda _: next(widths)) if context.options.group_bandwidths else common
    return estimate_groups(context.sample, grouping, halves, width, context.estimator, SILENT)


def _reduced_forms_like(like: LikeOverall, grouping: Grouping, groups: list[Group]) -> list[Group]:
    """Each node as a sharp design, at its own bandwidths. The root keeps the overall effect's."""
    sharp = replace(like.rows, treatment=None)
    leaves = grouping.route(slice(None))
    found = []
    for members, group in zip(grouping.members, groups, strict=True):
        width = group.bandwidth if group.bandwidth > 0 else like.bandwidth
        estimator = replace(
            like.estimator, bias_ratio=(group.estimator or like.estimator).bias_ratio
        )
        found.append(estimate_group(sharp.take(np.isin(leaves, members)), None, width, estimator))
    own = found[0].effect
    whole = groups[0].effect
    if own and whole:
        found[0] = replace(found[0], effect=replace(own, reported=whole.reduced_form))
    return found


def _widened(groups: list[Group], widening: Widening) -> list[Group]:
    widened = list(groups)
    for node, group in enumerate(groups[1:], start=1):
        if group.effect:
            reported = widening.applied(group.effect.reported, {node: 1.0})
            widened[node] = replace(group, effect=replace(group.effect, reported=reported))
    return widened


@serial_blas()
def scan_tree_for_outcome(
    tree: ScanTree, data: pd.DataFrame, outcome: str, transform: Transform | None
) -> ScanTree:
    """It still allows for the search, since the new outcome may go with the first."""
    sample = sample_for_outcome(tree.sample, data, outcome, transform)
    return scan_tree_for(tree, AllRows.of(sample, tree.options))


def scan_tree_for(tree: ScanTree, all_rows: AllRows) -> ScanTree:
    """`all_rows` are those of another outcome."""
    context = ScanContext(all_rows, tree.options)
    first = tree.grown_for or tree.design
    with naming_the_columns(all_rows.sample):
        bandwidth = context.bandwidths()[1] if tree.splits else None
    grown_for = GrownFor(first.outcome, first.transform, bandwidth)
    return estimate_scan_tree(context, tree.search, tree.splits, grown_for)
