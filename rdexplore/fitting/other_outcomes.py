"""Further outcomes on groups that were found for the first."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Ints
from rdexplore.base.progress import SILENT
from rdexplore.base.threads import serial_blas
from rdexplore.engine.bandwidth.reference import selected_bandwidth
from rdexplore.engine.sampling.draws import draw_training_half
from rdexplore.engine.search.outline import search_tree, tree_settings
from rdexplore.errors import RDExploreError
from rdexplore.fitting.adjusting import prepare_all_rows, prepare_halves
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.forest import estimate_forest
from rdexplore.fitting.groups import CommonEstimator
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.fitting.scan_context import ScanContext
from rdexplore.fitting.scan_tree import estimate_scan_tree
from rdexplore.fitting.tree import estimate_tree
from rdexplore.results.kinds.forest import HonestForest
from rdexplore.results.kinds.named import Named
from rdexplore.results.kinds.numbers import GrownFor, Halves
from rdexplore.results.kinds.scan_tree import ScanTree
from rdexplore.results.kinds.tree import HonestTree
from rdexplore.specification.choices import Transform
from rdexplore.specification.options import TreeOptions
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample


@serial_blas()
def tree_for_outcome(
    tree: HonestTree, data: pd.DataFrame, outcome: str, transform: Transform | None
) -> HonestTree:
    sample, options = _other_sample(tree.sample, data, outcome, transform), tree.options
    training = estimation = np.ones(len(sample.rows), dtype=bool)
    known = None
    if tree.is_split:
        known = _halves_so_far(tree)
        training = _same_training(known[sample.kept], sample, options)
        estimation, known[sample.kept] = ~training, training
    with naming_the_columns(sample, halved=True):
        rows, plain = prepare_halves(sample, (training, estimation), tree_settings(options))
        bandwidth, pilot = _bandwidth_anew(tree, sample, Halves(plain, training, estimation))
    first = tree.grown_for or tree.design
    grown_for = GrownFor(first.outcome, first.transform, bandwidth, pilot, known)
    halves = Halves(rows, training, estimation)
    return estimate_tree(sample, options, halves, tree.search, tree.view, grown_for)


def _bandwidth_anew(
    tree: HonestTree, sample: Sample, halves: Halves
) -> tuple[float | None, float | None]:
    """The default criterion's choice for one leaf, and its pilot.

    One leaf has the least noise to hide a bias in, so its choice suits any smaller group too.
    """
    options, order = tree.options, tree.estimator.order
    if not options.chooses_bandwidth:
        return None, None
    one_leaf = replace(
        options,
        criterion="steady",
        max_leaves=1,
        order=order,
        pilot=None,
        bandwidth=options.given_bandwidths,
    )
    masks = halves.training, halves.estimation
    search = search_tree(halves.rows, sample.columns[:1], masks, one_leaf, SILENT)
    return search.candidates[search.chosen].bandwidth, search.pilots.get(order)


@serial_blas()
def scan_tree_for_outcome(
    tree: ScanTree, data: pd.DataFrame, outcome: str, transform: Transform | None
) -> ScanTree:
    """It still allows for the search, since the new outcome may go with the first."""
    sample = _other_sample(tree.sample, data, outcome, transform)
    return scan_tree_for(tree, AllRows.of(sample, tree.options))


def scan_tree_for(tree: ScanTree, all_rows: AllRows) -> ScanTree:
    """`all_rows` are those of another outcome."""
    context, first = ScanContext(all_rows, tree.options), tree.grown_for or tree.design
    with naming_the_columns(all_rows.sample):
        bandwidth = context.bandwidths()[1] if tree.splits else None
    grown_for = GrownFor(first.outcome, first.transform, bandwidth)
    return estimate_scan_tree(context, tree.search, tree.splits, grown_for)


def common_for_outcome(
    fit: Named, data: pd.DataFrame, outcome: str, transform: Transform | None
) -> CommonEstimator:
    sample = _other_sample(fit.sample, data, outcome, transform)
    return CommonEstimator.of(AllRows.of(sample, fit.options), fit.options)


def held_out_groups_for_outcome(
    forest: HonestForest, data: pd.DataFrame, outcome: str
) -> HonestForest:
    """Only the ordinary RD estimates are of the new outcome; the trees stay the first's."""
    sample, options = _other_sample(forest.sample, data, outcome, None), forest.options
    group = np.full(len(sample.kept), -1)
    group[forest.sample.kept] = forest.ranking.group
    with naming_the_columns(sample):
        rows, plain = prepare_all_rows(sample, options.for_all_rows())
        bandwidth = forest.bandwidth
        if options.chooses_bandwidth:
            bandwidth = selected_bandwidth(plain, forest.estimator)[0]
        # Only rows inside the first outcome's bandwidth were ranked.
        narrower = min(bandwidth, forest.ranking.bandwidth)
        ranking = replace(forest.ranking, group=group[sample.kept], bandwidth=narrower)
        grown = estimate_forest(
            sample, options, rows, forest.forest, forest.fold, ranking, bandwidth
        )
    return replace(grown, for_another_outcome=True)


def _other_sample(
    first: Sample, data: pd.DataFrame, outcome: str, transform: Transform | None
) -> Sample:
    """Rows that lack the first outcome come back in, since that may be what the second measures."""
    sample = make_sample(data, replace(first.design, outcome=outcome, transform=transform))
    same = len(sample.kept) == len(first.kept) and sample.features == first.features
    if not same or not np.array_equal(
        sample.running[first.kept[sample.kept]], first.running[sample.kept[first.kept]]
    ):
        raise RDExploreError(
            "These are not the rows that the fit was made from. Give the same data, in its order."
        )
    return replace(sample, earlier_outcomes=(*first.earlier_outcomes, first.design.outcome))


def _halves_so_far(tree: HonestTree) -> Ints:
    """As in `GrownFor`. A row that once trained must never estimate, whatever came between."""
    earlier, kept = tree.grown_for, tree.sample.kept
    # An old file does not say which of the rows that it lacks had trained, so they all count so.
    known = np.full(len(kept), 1 if earlier else -1)
    if earlier and earlier.halves is not None:
        known = earlier.halves.copy()
    known[kept] = tree.halves.training
    return known


def _same_training(known: Ints, sample: Sample, options: TreeOptions) -> Bools:
    """Each row keeps its half. A new row follows its cluster, or else is drawn."""
    if (cluster := sample.rows.cluster) is not None:
        of_cluster = np.full(sample.n_clusters, -1)
        np.maximum.at(of_cluster, cluster, known)
        known = of_cluster[cluster]
    drawn = draw_training_half(sample.rows, options.training_share, options.seed)
    return np.where(known < 0, drawn, known == 1)
