"""An honest tree's leaves for another outcome, on the same halves."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Ints
from rdexplore.base.progress import SILENT
from rdexplore.base.threads import serial_blas
from rdexplore.engine.sampling.draws import draw_training_half
from rdexplore.engine.search.outline import search_tree, tree_settings
from rdexplore.fitting.adjusting import prepare_halves, rows_to_halve
from rdexplore.fitting.other_outcomes import sample_for_outcome
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.kinds.honest_tree.fitting import estimate_tree
from rdexplore.kinds.honest_tree.numbers import HonestTree
from rdexplore.results.numbers import GrownFor, Halves
from rdexplore.specification.choices import Transform
from rdexplore.specification.options import TreeOptions
from rdexplore.validation.sample import Sample


@serial_blas()
def tree_for_outcome(
    tree: HonestTree, data: pd.DataFrame, outcome: str, transform: Transform | None
) -> HonestTree:
    sample = sample_for_outcome(tree.sample, data, outcome, transform)
    options = tree.options
    training = estimation = np.ones(len(sample.rows), dtype=bool)
    known = None
    if tree.is_split:
        known = _halves_so_far(tree)
        training = _same_training(known[sample.kept], sample, options)
        estimation = ~training
        known[sample.kept] = training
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
    options = tree.options
    order = tree.estimator.order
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


def _halves_so_far(tree: HonestTree) -> Ints:
    """The codes are `GrownFor`'s. A row that once trained must never estimate afterwards."""
    earlier = tree.grown_for
    kept = tree.sample.kept
    # An old file does not say which of the rows that it lacks had trained, so they all count so.
    known = np.full(len(kept), 1 if earlier else -1)
    if earlier and earlier.halves is not None:
        known = earlier.halves.copy()
    known[kept] = tree.halves.training
    return known


def _same_training(known: Ints, sample: Sample, options: TreeOptions) -> Bools:
    """Each row keeps its half. A new row follows its cluster, or else is drawn."""
    rows = rows_to_halve(sample)
    cluster = rows.cluster
    if cluster is not None:
        of_cluster = np.full(cluster.max() + 1, -1)
        np.maximum.at(of_cluster, cluster, known)
        known = of_cluster[cluster]
    drawn = draw_training_half(rows, options.training_share, options.seed)
    return np.where(known < 0, drawn, known == 1)
