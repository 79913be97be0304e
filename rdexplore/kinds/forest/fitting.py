"""The honest forest, and the held-out groups of its test."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Ints, Observations
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.bandwidth.reference import selected_bandwidth
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.forest.bagging import Forest, forest_folds, forest_settings, grow_forest
from rdexplore.engine.forest.ranking import Ranking, rank_held_out
from rdexplore.engine.sampling.draws import draw_training_half
from rdexplore.errors import RDExploreError
from rdexplore.fitting.adjusting import prepare_all_rows, prepare_halves
from rdexplore.fitting.estimates import estimate_group
from rdexplore.fitting.other_outcomes import sample_for_outcome
from rdexplore.fitting.raised_errors import with_raised_errors
from rdexplore.fitting.refusals import naming_the_columns, refuse_unsuitable_errors
from rdexplore.kinds.forest.absorbing import grow_absorbing
from rdexplore.kinds.forest.numbers import HonestForest
from rdexplore.results.group import Group
from rdexplore.results.naming.grouping import Grouping
from rdexplore.results.numbers import Halves
from rdexplore.specification.options import ForestOptions
from rdexplore.validation.sample import Sample
from rdexplore.wording.names import NO_FOREST


@serial_blas()
def forest_from_sample(
    sample: Sample, options: ForestOptions, progress: Progress = SILENT
) -> HonestForest:
    refuse_unsuitable_errors(sample.design, options)
    if sample.design.after is not None:
        raise RDExploreError(NO_FOREST)
    if not sample.features:
        raise RDExploreError(
            "A forest needs at least one feature. For the plain RD estimate, fit a tree."
        )
    training = draw_training_half(sample.rows, 0.5, options.seed)
    with naming_the_columns(sample, halved=True):
        # A forest estimates on every row, so its adjustment is cross-fitted. The half that ranks
        # the other must see none of that one's outcomes, so it has an adjustment of its own.
        rows = prepare_all_rows(sample, options.for_all_rows(), seeded=options).rows
        ranking_rows = prepare_halves(sample, (training, ~training), forest_settings(options)).plain
        grow = grow_forest if rows.fixed is None else grow_absorbing
        forest = grow(rows, sample.columns, options, progress.part(0.0, 0.8))
        ranking = rank_held_out(
            ranking_rows, sample.columns, training, options, progress.part(0.8, 1.0)
        )
        fold = forest_folds(rows, options.seed)
        grown = estimate_forest(sample, options, rows, forest, fold, ranking)
    progress(1.0, "Done")
    return grown


@serial_blas()
def estimate_forest(
    sample: Sample,
    options: ForestOptions,
    rows: Observations,
    forest: Forest,
    fold: Ints,
    ranking: Ranking,
    bandwidth: float | None = None,
) -> HonestForest:
    """Add the ordinary RD estimates: of each held-out third, and of all rows at `bandwidth`."""
    settings = forest_settings(options)
    chosen = forest.candidates[forest.chosen]

    def estimate(own: Bools | slice, bandwidth: float, order: int) -> Group:
        unadjusted = None if rows is sample.rows else sample.rows.take(own)
        return estimate_group(rows.take(own), unadjusted, bandwidth, settings.estimator(order))

    pooled = estimate(slice(None), bandwidth or chosen.bandwidth, chosen.order)
    if pooled.failure is not None:
        raise pooled.failure
    thirds = [
        estimate(ranking.group == third, ranking.bandwidth, ranking.order) for third in range(3)
    ]
    if options.procedure.raises_errors:
        thirds = raised_thirds(thirds, ranking, rows, sample, settings.estimator(ranking.order))
    ranked = {index: group for index, group in enumerate(thirds) if group.effect}
    estimator = settings.estimator(chosen.order)
    return HonestForest(
        sample, options, rows, estimator, pooled.bandwidth, forest, fold, ranking, pooled, ranked
    )


def raised_thirds(
    thirds: list[Group], ranking: Ranking, rows: Observations, sample: Sample, estimator: Estimator
) -> list[Group]:
    """Raise their errors as any groups' are raised."""
    held_out = ranking.group >= 0
    if not held_out.any():
        return thirds
    nodes = ranking.group + 1
    grouping = Grouping([()] * 4, [[1, 2, 3], [1], [2], [3]], lambda places: nodes[places])
    root = Group(ranking.bandwidth, (0, 0), None)
    halves = Halves(rows, ~held_out, held_out)
    raised = with_raised_errors(
        [root, *thirds], grouping, halves, sample.rows, ranking.bandwidth, estimator
    )
    return raised[1:]


def held_out_groups_for_outcome(
    forest: HonestForest, data: pd.DataFrame, outcome: str
) -> HonestForest:
    """Only the ordinary RD estimates are of the new outcome; the trees stay the first's."""
    sample = sample_for_outcome(forest.sample, data, outcome, None)
    options = forest.options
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
