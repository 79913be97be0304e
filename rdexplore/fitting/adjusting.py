"""Adjustment and noise removal: cross-fitted for all rows, or learnt from the training half."""

import numpy as np

from rdexplore.base.arrays import Bools, FeatureColumn, Observations
from rdexplore.engine.estimation import noise
from rdexplore.engine.estimation.bandwidths import make_plans, supported_pilot
from rdexplore.engine.estimation.settings import Settings, make_estimator
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


def adjusted_rows(sample: Sample, options: GroupOptions) -> Observations:
    """Cross-fitted, so that every row can also estimate. Raises NotEstimable."""
    rows = sample.rows
    if sample.adjustments:
        from rdexplore.engine.estimation import adjustment  # needs scipy.sparse, slow to import

        estimator = make_estimator(options, options.order)
        reach = adjustment.REACH * (options.bandwidth or supported_pilot(rows, estimator))
        rows = adjustment.cross_adjust(rows, sample.adjustment_columns, reach, estimator.top_order)
    return denoised(sample, rows, options) if options.denoise else rows


def adjusted_by_training(
    sample: Sample, halves: tuple[Bools, Bools], settings: Settings
) -> Observations:
    """Without a split, the rows are cross-fitted."""
    shared = settings.options.for_all_rows()
    if halves[1].all():
        return adjusted_rows(sample, shared)
    rows = _with_covariates_out(sample, halves, settings) if sample.adjustments else sample.rows
    return denoised(sample, rows, shared, halves[0]) if shared.denoise else rows


def _with_covariates_out(
    sample: Sample, halves: tuple[Bools, Bools], settings: Settings
) -> Observations:
    from rdexplore.engine.estimation.adjustment import REACH, adjust  # slow to import

    rows = sample.rows
    plan = make_plans(rows, rows.take(np.flatnonzero(halves[0])), halves, settings, search=False)[0]
    learn_from = np.flatnonzero(halves[0] & (rows.distance <= REACH * plan.from_centre()[0]))
    return adjust(rows, sample.adjustment_columns, learn_from, plan.estimator.top_order)


def denoised(
    sample: Sample, rows: Observations, options: GroupOptions, training: Bools | None = None
) -> Observations:
    """Learnt from the `training` rows, or else from all."""
    if not can_denoise(sample, options, training):
        return rows
    learning = _learning(sample, training)
    return noise.remove_noise(rows, _predictors(sample), learning, options.bandwidth)


def can_denoise(sample: Sample, options: GroupOptions, training: Bools | None = None) -> bool:
    """Whether there are columns to predict the outcome from, and rows enough to learn it."""
    learning = _learning(sample, training)
    return bool(_predictors(sample)) and noise.can_learn(sample.rows, learning, options.bandwidth)


def _learning(sample: Sample, training: Bools | None) -> Bools:
    return np.ones(len(sample.rows), dtype=bool) if training is None else training


def _predictors(sample: Sample) -> list[FeatureColumn]:
    described = zip(sample.adjustments, sample.adjustment_columns, strict=True)
    return sample.columns + [column for each, column in described if each not in sample.features]
