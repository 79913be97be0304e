"""Adjustment and noise removal that learn from the training half alone."""

import numpy as np

from rdexplore.base.arrays import Bools, Observations
from rdexplore.engine.estimation.bandwidths import make_plans
from rdexplore.engine.estimation.settings import Settings
from rdexplore.results.all_rows import adjusted_rows, denoised
from rdexplore.validation.sample import Sample


def adjusted_by_training(
    sample: Sample, halves: tuple[Bools, Bools], settings: Settings
) -> Observations:
    """Without a split, the rows are cross-fitted."""
    if halves[1].all():
        return adjusted_rows(sample, settings.options.for_all_rows())
    rows = _with_covariates_out(sample, halves, settings) if sample.adjustments else sample.rows
    shared = settings.options.for_all_rows()
    return denoised(sample, rows, shared, halves[0]) if shared.denoise else rows


def _with_covariates_out(
    sample: Sample, halves: tuple[Bools, Bools], settings: Settings
) -> Observations:
    rows = sample.rows
    from rdexplore.engine.estimation.adjustment import (
        REACH,
        adjust,  # needs scipy.sparse, which is slow to import
    )

    plan = make_plans(rows, rows.take(np.flatnonzero(halves[0])), halves, settings, search=False)[0]
    learn_from = np.flatnonzero(halves[0] & (rows.distance <= REACH * plan.from_centre()[0]))
    return adjust(rows, sample.adjustment_columns, learn_from, plan.estimator.top_order)
