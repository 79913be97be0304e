"""What a fit would be like with noise removed, or without its donut."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import Observations
from rdexplore.base.threads import serial_blas
from rdexplore.base.thresholds import WORTH_DENOISING
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.errors import RDExploreError
from rdexplore.fitting.adjusting import absorbs
from rdexplore.fitting.overall import overall_from_sample
from rdexplore.fitting.subtracted import subtracted_jumps
from rdexplore.results.numbers import Numbers
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


@dataclass(frozen=True)
class Denoising:
    """What noise removal would do to a fit."""

    gain: float | None = None  # the share by which intervals would narrow, if it can be advised
    shifts: bool = False  # whether it would move the effect, because the features jump


@serial_blas()
def denoising(fit: Numbers, denoised: Callable[[], Observations]) -> Denoising:
    """`denoised` gives the rows that the fit would then have."""
    sample = fit.sample
    options = replace(fit.options.for_all_rows(), denoise=True)
    outdated = absorbs(sample, options) and fit.rows.fixed is None
    if fit.options.denoise or outdated or not (sample.features or sample.adjustments):
        return Denoising()
    try:
        cleaned = denoised()
        shifts = subtracted_jumps(sample, cleaned, options, fit.bandwidth, fit.estimator)
        if any(shift.step == "noise removal" for shift in shifts):
            return Denoising(shifts=True)
        gain = 1 - _errors(fit, cleaned) / _errors(fit, fit.rows)
        if gain >= WORTH_DENOISING and _moves_overall(sample, options):
            return Denoising(shifts=True)
        return Denoising(gain)
    except (NotEstimable, RDExploreError, ZeroDivisionError):
        return Denoising()


def _moves_overall(sample: Sample, options: GroupOptions) -> bool:
    """Every answer holds the overall effect, which would then warn against what was advised."""
    overall = overall_from_sample(sample, options)
    bandwidth = overall.group.bandwidth
    shifts = subtracted_jumps(sample, overall.rows, options, bandwidth, overall.estimator)
    return any(shift.step == "noise removal" for shift in shifts)


def _errors(fit: Numbers, rows: Observations) -> float:
    return sum(_error(fit, rows.take(own), bandwidth) for own, bandwidth in fit.regressions())


def donut_cost(fit: Numbers) -> float | None:
    """The factor by which the donut raises the pooled standard error, at the fit's bandwidth."""
    if fit.sample.hole is None:
        return None
    whole = fit.sample.with_hole()
    whole = whole.take(np.isfinite(whole.outcome))
    try:
        return _error(fit, fit.sample.rows, fit.bandwidth) / _error(fit, whole, fit.bandwidth)
    except (NotEstimable, ZeroDivisionError):
        return None


def _error(fit: Numbers, rows: Observations, bandwidth: float) -> float:
    return estimate_effect(rows, bandwidth, fit.estimator).reported.se
