"""Whether a column that should be fixed before treatment jumps at the cutoff."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Floats, Observations, inside
from rdexplore.base.thresholds import ROWS_FOR_A_CHECK
from rdexplore.engine.estimation.effect import Influence, influence, row_weights
from rdexplore.engine.estimation.inference import p_value, rejects
from rdexplore.engine.estimation.records import Estimate, Estimator, NotEstimable
from rdexplore.fitting.profiles import indicators
from rdexplore.validation.features import Feature

_ROUNDING = 1e-9  # of a standard deviation
# Every result is searched for such a jump, so the test is strict.
_CONFIDENCE = 0.99
_WORTH_TESTING = 1.5  # rough standard errors


@dataclass(frozen=True)
class MovedFeature:
    """A feature that clearly jumps at the cutoff."""

    name: str
    size: float  # in standard deviations
    p_value: float


def checked_jump(rows: Observations, bandwidth: float, estimator: Estimator) -> Influence:
    """The jump, if there is enough to test it. Raises NotEstimable."""
    effect = influence(rows, bandwidth, estimator)
    if min(effect.cell_rows) < ROWS_FOR_A_CHECK:
        raise NotEstimable(f"a side has fewer than {ROWS_FOR_A_CHECK} rows")
    # A panel's fixed traits do vary, though their change is exactly zero.
    cancels = rows.after is not None and np.ptp(rows.outcome) > 0
    if effect.reported.se == 0 and effect.reported.value == 0 and not cancels:
        raise NotEstimable("the values do not vary among the rows that are compared")
    return effect


def standardised_jump(
    values: Floats, rows: Observations, bandwidth: float, estimator: Estimator
) -> Estimate:
    """The jump in `values`, in their standard deviations. Raises NotEstimable."""
    spread = spread_of(values, rows, bandwidth)
    standardised = replace(rows, outcome=values / spread, treatment=None).take(~np.isnan(values))
    jump = checked_jump(standardised, bandwidth, estimator).reported
    if abs(jump.value) < _ROUNDING:  # as when every unit of a panel has every year
        return replace(jump, value=0.0)
    return jump


def spread_of(values: Floats, rows: Observations, bandwidth: float) -> float:
    """Their standard deviation inside the bandwidth. Raises NotEstimable."""
    seen = ~np.isnan(values)
    if not seen.any() or np.ptp(values[seen]) == 0:
        raise NotEstimable("the features do not vary in this group")
    # With a handful of exceptions, the test would only ask where those few fell.
    close = values[seen & (rows.distance <= bandwidth)]
    if not len(close) or np.count_nonzero(close != np.median(close)) < 3 * ROWS_FOR_A_CHECK:
        raise NotEstimable("the features hardly vary in this group")
    return float(close.std())


def moved_features(
    columns: Sequence[tuple[Feature, FeatureColumn]],
    rows: Observations,
    bandwidth: float,
    estimator: Estimator,
) -> list[MovedFeature]:
    """Find those that jump beyond chance for so many tests. `rows` carry any fixed effects."""
    if not columns:
        return []
    near = np.flatnonzero(inside(rows.distance, estimator.reach(bandwidth), estimator.kernel))
    rows = replace(rows, covariates=None).take(near)
    try:
        weights = row_weights(rows, bandwidth, estimator) * rows.signs
    except NotEstimable:
        return []
    tests = [
        (feature.name, values)
        for feature, column in columns
        for _, _, values in indicators(feature, column.take(near))
    ]
    moved: dict[str, MovedFeature] = {}
    for name, values in tests:
        if not _roughly_jumps(values, weights):
            continue
        with contextlib.suppress(NotEstimable):
            jump = standardised_jump(values, rows, bandwidth, estimator)
            p_adjusted = p_value(jump) * len(tests)
            clearest = name not in moved or p_adjusted < moved[name].p_value
            if rejects(p_adjusted, _CONFIDENCE) and clearest:
                moved[name] = MovedFeature(name, jump.value, p_adjusted)
    return list(moved.values())


def _roughly_jumps(values: Floats, weights: Floats) -> bool:
    """One product rules out most columns, which spares each a regression."""
    seen = ~np.isnan(values)
    if not seen.any():
        return False
    centred = np.where(seen, values - values[seen].mean(), 0.0)
    return bool(abs(weights @ centred) > _WORTH_TESTING * np.linalg.norm(weights * centred))
