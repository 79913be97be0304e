"""Features whose mix near the cutoff changes between the periods, and so moves the jump."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Observations, inside
from rdexplore.base.thresholds import BEYOND_DOUBT
from rdexplore.engine.estimation.inference import p_value, rejects
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.engine.estimation.slopes import estimate_slopes
from rdexplore.fitting.profiles import indicators
from rdexplore.results.overall import Overall

_CONFIDENCE = 0.99
_STANDARD_ERRORS = 0.5  # a smaller bias does not matter


class ChangingMix(NamedTuple):
    """A feature that would have moved the outcome's jump without any programme."""

    name: str
    size: float
    se: float  # of the change in the jump, for the digits to show


# The old jump's slope in a feature, times the shift in its mean, passes for an effect.
def changing_mix(overall: Overall) -> ChangingMix | None:
    """Find the feature that adds most. The shift and the slope must both be clear."""
    effect = overall.group.effect
    if overall.rows.after is None or effect is None:
        return None
    se = effect.reduced_form.se
    found = [ChangingMix(name, size, se) for name, size in _biases(overall)]
    largest = max(found, key=lambda mix: abs(mix.size), default=None)
    return largest if largest and abs(largest.size) > _STANDARD_ERRORS * se else None


def _biases(overall: Overall) -> Iterator[tuple[str, float]]:
    sample = overall.sample
    estimator = overall.estimator
    bandwidth = overall.group.bandwidth
    near = np.flatnonzero(
        inside(sample.rows.distance, estimator.reach(bandwidth), estimator.kernel)
    )
    rows = replace(sample.rows, treatment=None).take(near)
    assert rows.after is not None
    for feature, column in zip(sample.features, sample.columns, strict=True):
        for _, _, values in indicators(feature, column.take(near)):
            seen = ~np.isnan(values)
            if shift := _clear_shift(values[seen], rows.after[seen]):
                before = seen & ~rows.after
                with contextlib.suppress(NotEstimable):
                    slope = _clear_slope(rows.take(before), values[before], bandwidth, estimator)
                    yield feature.name, shift * slope


def _clear_shift(values: Floats, after: Bools) -> float:
    """The mean after less the mean before, or zero if that could be chance."""
    if after.all() or not after.any():
        return 0.0
    later = values[after]
    earlier = values[~after]
    shift = float(later.mean() - earlier.mean())
    se = np.sqrt(later.var() / len(later) + earlier.var() / len(earlier))
    return shift if abs(shift) > BEYOND_DOUBT * se else 0.0


def _clear_slope(
    rows: Observations, values: Floats, bandwidth: float, estimator: Estimator
) -> float:
    """The jump's slope in the values, or zero if that could be chance. Raises NotEstimable."""
    line = estimate_slopes(replace(rows, after=None), values[None], bandwidth, estimator)
    slope = line.coefficients()[1]
    return slope.value if rejects(p_value(slope), _CONFIDENCE) else 0.0
