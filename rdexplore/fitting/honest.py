"""`fit_tree` and `fit_forest`: from a DataFrame to a result."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rdexplore.base.progress import SILENT, Progress, ProgressCallback
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.draws import draw_training_half
from rdexplore.engine.forest.bagging import forest_folds, forest_settings, grow_forest
from rdexplore.engine.forest.ranking import rank_held_out
from rdexplore.engine.search.outline import search_tree, tree_settings
from rdexplore.errors import RDExploreError
from rdexplore.fitting.calls import checked_options, warn
from rdexplore.results.all_rows import adjusted_rows, explained
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.grouping import Halves
from rdexplore.results.held_out_adjustment import adjusted_by_training
from rdexplore.results.tree_fit import TreeFit
from rdexplore.specification.design import Design
from rdexplore.specification.options import ForestOptions, SearchOptions, TreeOptions
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample


class StageTrees(NamedTuple):
    first_stage: TreeFit
    intent_to_treat: TreeFit


def fit_tree(
    data: pd.DataFrame,
    design: Design,
    options: TreeOptions | None = None,
    progress: ProgressCallback | None = None,
) -> TreeFit:
    """Grow an honest RD tree on one half of the rows and estimate its leaves on the other.

    `progress(share_done, step)` may return False to cancel, which raises `Cancelled`.
    """
    fit = tree_from_sample(
        make_sample(data, design), checked_options(options, TreeOptions), Progress(progress)
    )
    warn(fit.warnings)
    return fit


def fit_forest(
    data: pd.DataFrame,
    design: Design,
    options: ForestOptions | None = None,
    progress: ProgressCallback | None = None,
) -> ForestFit:
    """Grow an honest RD forest. `progress` is as in `fit_tree`."""
    fit = forest_from_sample(
        make_sample(data, design), checked_options(options, ForestOptions), Progress(progress)
    )
    warn(fit.warnings)
    return fit


def fit_stage_trees(
    data: pd.DataFrame,
    design: Design,
    options: TreeOptions | None = None,
    progress: ProgressCallback | None = None,
) -> StageTrees:
    """For a fuzzy design, two sharp trees on the same halves: of take-up, and of the outcome."""
    trees = stage_trees_from_sample(
        make_sample(data, design), checked_options(options, TreeOptions), Progress(progress)
    )
    warn(trees.first_stage.warnings + trees.intent_to_treat.warnings)
    return trees


@serial_blas()
def tree_from_sample(sample: Sample, options: TreeOptions, progress: Progress = SILENT) -> TreeFit:
    _refuse_unsuitable_errors(sample.design, options)
    training = estimation = np.ones(len(sample.rows), dtype=bool)
    if sample.features:  # with nothing to split on, there is no reason to hold rows back
        training = draw_training_half(sample.rows, options.training_share, options.seed)
        estimation = ~training
    with explained(sample, halved=True):
        rows = adjusted_by_training(sample, (training, estimation), tree_settings(options))
        search = search_tree(
            rows, sample.columns, (training, estimation), options, progress.part(0.02, 0.92)
        )
        fit = TreeFit(
            sample,
            options,
            Halves(rows, training, estimation),
            search,
            None,
            progress.part(0.92, 1.0),
        )
        if fit.groups[0].failure is not None:
            raise fit.groups[0].failure
    progress(1.0, "Done")
    return fit


def stage_trees_from_sample(sample: Sample, options: TreeOptions, progress: Progress) -> StageTrees:
    design, rows = sample.design, sample.rows
    if design.treatment is None or rows.treatment is None:
        raise RDExploreError("Separate stage trees need a fuzzy design. Choose a treatment column.")
    stages = ((design.treatment, rows.treatment), (design.outcome, rows.outcome))
    fits = []
    for position, (name, outcome) in enumerate(stages):
        sharp = replace(
            design, outcome=name, treatment=None, transform=design.transform if position else None
        )
        own = replace(rows, outcome=outcome, treatment=None)
        stage = replace(sample, design=sharp, rows=own, hole=None)
        fits.append(
            tree_from_sample(stage, options, progress.part(position / 2, (position + 1) / 2))
        )
    return StageTrees(*fits)


@serial_blas()
def forest_from_sample(
    sample: Sample, options: ForestOptions, progress: Progress = SILENT
) -> ForestFit:
    _refuse_unsuitable_errors(sample.design, options)
    if not sample.features:
        raise RDExploreError(
            "A forest needs at least one feature. For the plain RD estimate, fit a tree."
        )
    training = draw_training_half(sample.rows, 0.5, options.seed)
    with explained(sample, halved=True):
        # A forest estimates on every row, so its adjustment is cross-fitted. The half that ranks
        # the other must see none of that one's outcomes, so it has an adjustment of its own.
        rows = adjusted_rows(sample, options.for_all_rows())
        ranking_rows = adjusted_by_training(sample, (training, ~training), forest_settings(options))
        forest = grow_forest(rows, sample.columns, options, progress.part(0.0, 0.8))
        ranking = rank_held_out(
            ranking_rows, sample.columns, training, options, progress.part(0.8, 1.0)
        )
        fit = ForestFit(sample, options, rows, forest, forest_folds(rows, options.seed), ranking)
    progress(1.0, "Done")
    return fit


def _refuse_unsuitable_errors(design: Design, options: SearchOptions) -> None:
    if options.vce == "homoskedastic" and (design.cluster or design.weights):
        what = (
            f"clusters ('{design.cluster}')" if design.cluster else f"weights ('{design.weights}')"
        )
        raise RDExploreError(
            f"Homoskedastic errors assume independent rows of equal variance, which {what} "
            "contradict. Use the default errors."
        )
