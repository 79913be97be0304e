"""What a different choice would do to a fit's standard errors."""

import numpy as np

from rdexplore.base.arrays import Observations
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.fitting.adjusting import denoised
from rdexplore.results.kinds.groups import Groups
from rdexplore.results.kinds.numbers import Numbers


@serial_blas()
def denoising_gain(fit: Numbers) -> float | None:
    """The share by which `denoise=True` would narrow the intervals, if it applies."""
    if fit.options.denoise or not (fit.sample.features or fit.sample.adjustments):
        return None
    try:
        return 1 - (_of_leaves(fit) if isinstance(fit, Groups) else _of_all_rows(fit))
    except (NotEstimable, ZeroDivisionError):
        return None


def _of_all_rows(fit: Numbers) -> float:
    cleaned = denoised(fit.sample, fit.rows, fit.options.for_all_rows())
    return _error(fit, cleaned) / _error(fit, fit.rows)


def _of_leaves(fit: Groups) -> float:
    cleaned = denoised(fit.sample, fit.rows, fit.options.for_all_rows(), fit.halves.training)
    widest = np.nanmax([group.bandwidth for group in fit.groups])
    near = np.flatnonzero(fit.halves.estimation & (cleaned.distance <= widest))
    after, before, leaves = 0.0, 0.0, fit.row_leaves[near]
    for node in fit.leaf_nodes:
        if effect := fit.groups[node].effect:
            own = cleaned.take(near[leaves == node])
            after += estimate_effect(own, effect.bandwidth, fit.estimator).reported.se
            before += effect.reported.se
    return after / before


def donut_cost(fit: Numbers) -> float | None:
    """The factor by which the donut raises the pooled standard error, at the fit's bandwidth."""
    if fit.sample.hole is None:
        return None
    whole = fit.sample.with_hole()
    try:
        return _error(fit, fit.sample.rows) / _error(fit, whole.take(np.isfinite(whole.outcome)))
    except (NotEstimable, ZeroDivisionError):
        return None


def _error(fit: Numbers, rows: Observations) -> float:
    return estimate_effect(rows, fit.bandwidth, fit.estimator).reported.se
