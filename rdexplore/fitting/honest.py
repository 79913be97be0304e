"""`fit_tree` and `fit_forest`: from a DataFrame to a result."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Observations
from rdexplore.base.progress import SILENT, Progress, ProgressCallback
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.bandwidths import make_plans
from rdexplore.engine.estimation.draws import draw_training_half
from rdexplore.engine.estimation.effect import NotEstimable
from rdexplore.engine.estimation.settings import Settings
from rdexplore.engine.forest.bagging import forest_folds, forest_settings, grow_forest
from rdexplore.engine.forest.ranking import rank_held_out
from rdexplore.engine.search.outline import search_tree, tree_settings
from rdexplore.errors import RDExploreError, RDExploreWarning
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.grouping import Halves
from rdexplore.results.tree_fit import TreeFit
from rdexplore.specification.design import Design
from rdexplore.specification.options import ForestOptions, SearchOptions, TreeOptions
from rdexplore.validation.sample import Sample, make_sample

Chosen = TypeVar("Chosen", TreeOptions, ForestOptions)

_ADJUSTMENT_REACH = 2.0  # covariates are learnt within this multiple of the central bandwidth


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
        make_sample(data, design), _checked(options, TreeOptions), Progress(progress)
    )
    _warn(fit.warnings)
    return fit


def fit_forest(
    data: pd.DataFrame,
    design: Design,
    options: ForestOptions | None = None,
    progress: ProgressCallback | None = None,
) -> ForestFit:
    """Grow an honest RD forest. `progress` is as in `fit_tree`."""
    fit = forest_from_sample(
        make_sample(data, design), _checked(options, ForestOptions), Progress(progress)
    )
    _warn(fit.warnings)
    return fit


def fit_stage_trees(
    data: pd.DataFrame,
    design: Design,
    options: TreeOptions | None = None,
    progress: ProgressCallback | None = None,
) -> StageTrees:
    """For a fuzzy design, two sharp trees on the same halves: of take-up, and of the outcome."""
    trees = stage_trees_from_sample(
        make_sample(data, design), _checked(options, TreeOptions), Progress(progress)
    )
    _warn(trees.first_stage.warnings + trees.intent_to_treat.warnings)
    return trees


@serial_blas()
def tree_from_sample(sample: Sample, options: TreeOptions, progress: Progress = SILENT) -> TreeFit:
    _refuse_unsuitable_errors(sample.design, options)
    training = estimation = np.ones(len(sample.rows), dtype=bool)
    # With no feature to split on and nothing to learn, there is no reason to hold rows back.
    if sample.features or sample.adjustments:
        training = draw_training_half(sample.rows, options.training_share, options.seed)
        estimation = ~training
    with _explained(sample):
        rows = _adjusted(sample, (training, estimation), tree_settings(options))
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
            raise NotEstimable(fit.groups[0].failure)
    progress(1.0, "Done")
    return fit


def stage_trees_from_sample(sample: Sample, options: TreeOptions, progress: Progress) -> StageTrees:
    design, rows = sample.design, sample.rows
    if design.treatment is None or rows.treatment is None:
        raise RDExploreError("Separate stage trees need a fuzzy design. Choose a treatment column.")
    stages = ((design.treatment, rows.treatment), (design.outcome, rows.outcome))
    fits = []
    for position, (name, outcome) in enumerate(stages):
        sharp = replace(design, outcome=name, treatment=None)
        stage = replace(sample, design=sharp, rows=replace(rows, outcome=outcome, treatment=None))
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
    with _explained(sample):
        rows = _adjusted(sample, (training, ~training), forest_settings(options))
        forest = grow_forest(rows, sample.columns, options, progress.part(0.0, 0.8))
        ranking = rank_held_out(rows, sample.columns, training, options, progress.part(0.8, 1.0))
        fit = ForestFit(sample, options, rows, forest, forest_folds(rows, options.seed), ranking)
    progress(1.0, "Done")
    return fit


def _adjusted(sample: Sample, halves: tuple[Bools, Bools], settings: Settings) -> Observations:
    rows = sample.rows
    if not sample.adjustments:
        return rows
    from rdexplore.engine.estimation.adjustment import (
        adjust,  # needs scipy.sparse, which is slow to import
    )

    plan = make_plans(rows, rows.take(np.flatnonzero(halves[0])), halves, settings, search=False)[0]
    learn_from = np.flatnonzero(
        halves[0] & (rows.distance <= _ADJUSTMENT_REACH * plan.from_centre()[0])
    )
    return adjust(rows, sample.adjustment_columns, learn_from, plan.estimator.top_order)


def _checked(options: Chosen | None, kind: type[Chosen]) -> Chosen:
    if options is not None and not isinstance(options, kind):
        raise RDExploreError(
            f"options must be an rd.{kind.__name__}, not {type(options).__name__}."
        )
    return options or kind()


def _refuse_unsuitable_errors(design: Design, options: SearchOptions) -> None:
    if options.vce == "homoskedastic" and (design.cluster or design.weights):
        what = (
            f"clusters ('{design.cluster}')" if design.cluster else f"weights ('{design.weights}')"
        )
        raise RDExploreError(
            f"Homoskedastic errors assume independent rows of equal variance, which {what} "
            "contradict. Use the default errors."
        )


@contextmanager
def _explained(sample: Sample) -> Iterator[None]:
    """Give the engine's refusals the names of the columns, and a remedy."""
    try:
        yield
    except NotEstimable as error:
        design, cause = sample.design, str(error)
        subject = (
            f"the running variable '{design.running}' with cutoff "
            f"{sample.running_text(sample.cutoff)}"
        )
        remedy = "Check the cutoff; or use a wider bandwidth, a lower order, or more data."
        if "treatment" in cause:
            subject = f"the treatment '{design.treatment}'"
            remedy = "Check the cutoff, and that the column records who took the treatment up."
        elif design.cluster is not None:
            clusters = 0 if sample.rows.cluster is None else int(sample.rows.cluster.max()) + 1
            remedy += f" Each half takes whole clusters, and '{design.cluster}' has {clusters:,}."
        raise RDExploreError(
            f"Cannot estimate an effect from {subject}: {cause}. {remedy}"
        ) from error


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, RDExploreWarning, stacklevel=3)
