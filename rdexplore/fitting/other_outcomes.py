"""Further outcomes on groups that were found for the first."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.draws import draw_training_half
from rdexplore.engine.search.outline import tree_settings
from rdexplore.errors import RDExploreError
from rdexplore.fitting.adjusting import adjusted_by_training, adjusted_rows
from rdexplore.fitting.forest import estimate_forest
from rdexplore.fitting.groups import groups_from_sample
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.fitting.tree import estimate_tree
from rdexplore.results.kinds.chosen_groups import ChosenGroups
from rdexplore.results.kinds.forest import HonestForest
from rdexplore.results.kinds.numbers import Halves
from rdexplore.results.kinds.tree import HonestTree
from rdexplore.results.naming.of_columns import by_columns
from rdexplore.specification.by import checked_by
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample


@serial_blas()
def tree_for_outcome(
    tree: HonestTree, data: pd.DataFrame, outcome: str, transform: str | None
) -> HonestTree:
    sample, options = _other_sample(tree.sample, data, outcome, transform), tree.options
    training = estimation = np.ones(len(sample.rows), dtype=bool)
    if tree.is_split:
        training = _same_training(
            tree.sample, tree.halves.training, sample, options.training_share, options.seed
        )
        estimation = ~training
    with naming_the_columns(sample, halved=True):
        rows = adjusted_by_training(sample, (training, estimation), tree_settings(options))
    grown_for = tree.grown_for or (tree.design.outcome, tree.design.transform)
    halves = Halves(rows, training, estimation)
    return estimate_tree(sample, options, halves, tree.search, tree.view, grown_for)


def groups_for_outcome(
    groups: ChosenGroups, data: pd.DataFrame, outcome: str, transform: str | None
) -> ChosenGroups:
    sample = _other_sample(groups.sample, data, outcome, transform)
    by = checked_by(groups.by, sample.design)
    other = groups_from_sample(sample, by, by_columns(data, sample, by), groups.options)
    return replace(other, exploratory=groups.exploratory)


def held_out_groups_for_outcome(
    forest: HonestForest, data: pd.DataFrame, outcome: str
) -> HonestForest:
    """Only the ordinary RD estimates are of the new outcome; the trees stay the first's."""
    sample, options = _other_sample(forest.sample, data, outcome, None), forest.options
    group = np.full(len(sample.kept), -1)
    group[forest.sample.kept] = forest.ranking.group
    ranking = replace(forest.ranking, group=group[sample.kept])
    with naming_the_columns(sample):
        rows = adjusted_rows(sample, options.for_all_rows())
        return estimate_forest(sample, options, rows, forest.forest, forest.fold, ranking)


def _other_sample(first: Sample, data: pd.DataFrame, outcome: str, transform: str | None) -> Sample:
    """Rows that lack the first outcome come back in, since that may be what the second measures."""
    sample = make_sample(data, replace(first.design, outcome=outcome, transform=transform))
    same = len(sample.kept) == len(first.kept) and sample.features == first.features
    if not same or not np.array_equal(
        sample.running[first.kept[sample.kept]], first.running[sample.kept[first.kept]]
    ):
        raise RDExploreError(
            "These are not the rows that the fit was made from. Give the same data, in its order."
        )
    return sample


def _same_training(
    first: Sample, training: Bools, sample: Sample, share: float, seed: int
) -> Bools:
    """Each row keeps its half. A new row follows its cluster, or else is drawn."""
    known = np.full(len(first.kept), -1)
    known[first.kept] = training
    known, cluster = known[sample.kept], sample.rows.cluster
    if cluster is not None:
        of_cluster = np.full(int(cluster.max()) + 1, -1)
        np.maximum.at(of_cluster, cluster, known)
        known = of_cluster[cluster]
    return np.where(known < 0, draw_training_half(sample.rows, share, seed), known == 1)
