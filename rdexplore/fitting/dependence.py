"""Noise that rows share and the errors overlook: at one running value, or from one to the next.

Before and after, noise that both periods share cancels, so that of the change is examined.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Floats, Ints, fixed_effect_codes, lies_inside
from rdexplore.base.thresholds import BEYOND_DOUBT
from rdexplore.engine.estimation.panels import change_as_outcome
from rdexplore.validation import spacing
from rdexplore.validation.sample import Sample
from rdexplore.validation.ties import has_ties

_ROWS_EXAMINED = 200_000
_SHARED_NOISE = 1.5  # times the variance that independent rows would give
_FEWEST_VALUES = 6  # on a side, to tell scatter from a curve
_FEWEST_PERIODS = 4  # the same, where the running variable is time
_PERIODS_WANTED = 8
_ROWS_FOR_A_LEVEL = 4  # in a group on average, before the groups' levels are taken out
_FEWEST_FOR_A_CORRELATION = 10
# Residuals with under this share of the outcome's variance are a smooth curve's, and not noise.
_NO_NOISE = 1e-6


class _Units(NamedTuple):
    """One side's independent units: its rows, or else each cluster's mean at each running value."""

    distance: Floats
    outcome: Floats
    covariates: list[Floats]
    groups: list[Ints]  # the clusters, and the groups of each fixed effect


class _Scatter(NamedTuple):
    """A chi-squared statistic for the scatter of the means at each running value."""

    statistic: float
    df: int
    variance: float  # of the statistic, if the units are independent


def shared_noise(sample: Sample, bandwidth: float) -> float | None:
    """How much too small the errors are, if the means at each running value scatter too much."""
    rows = sample.rows
    if not has_ties(rows.distance[rows.distance <= bandwidth][:_ROWS_EXAMINED], 0.7):
        return None
    fewest = _FEWEST_PERIODS if sample.has_steady_counts else _FEWEST_VALUES
    sides = (_scatter(_units(sample, side, bandwidth), fewest) for side in (False, True))
    statistic, df, variance = np.sum([(0.0, 0, 0.0), *filter(None, sides)], axis=0)
    if not df:
        return None
    # Wilson and Hilferty's cube root makes it nearly normal.
    ratio = statistic / df
    variance /= 9 * df**2
    clear = (ratio ** (1 / 3) - 1 + variance) / math.sqrt(variance) > BEYOND_DOUBT
    return math.sqrt(ratio) if clear and ratio > _SHARED_NOISE else None


def _units(sample: Sample, side: bool, bandwidth: float) -> _Units:
    rows = sample.rows
    on_side = rows.assigned == side
    if sample.has_steady_counts:  # a panel's bandwidth may hold too few periods to show shocks
        bandwidth = max(2 * bandwidth, np.unique(rows.distance[on_side])[:_PERIODS_WANTED][-1])
    own = np.flatnonzero(on_side & (rows.distance <= bandwidth))
    fixed = fixed_effect_codes([column.take(own) for column in sample.adjustment_columns])
    groups = [] if fixed is None else list(fixed.T)
    distance = rows.distance[own]
    outcome = change_as_outcome(rows.take(own)).outcome
    covariates = _covariates(sample, own)
    if rows.cluster is None:
        return _Units(distance, outcome, covariates, groups)
    values, by_value = np.unique(distance, return_inverse=True)
    pairs = rows.cluster[own] * len(values) + by_value
    _, first, cells = np.unique(pairs, return_index=True, return_inverse=True)
    return _Units(
        distance[first],
        _means(outcome, cells),
        [_means(covariate, cells) for covariate in covariates],
        [codes[first] for codes in (rows.cluster[own], *groups)],
    )


def _scatter(units: _Units, fewest_values: int) -> _Scatter | None:
    values, members, counts = np.unique(units.distance, return_inverse=True, return_counts=True)
    if len(values) < fewest_values or len(members) < 1.4 * len(values):
        return None
    curve = np.vander(values / values[-1], 3 if len(values) < 12 else 5)
    if len(values) > 2 * (curve.shape[1] + len(units.covariates)):
        curve = np.column_stack(
            [curve, *(_means(covariate, members) for covariate in units.covariates)]
        )
    roots = np.sqrt(counts)

    def fitted(means: Floats) -> Floats:
        return np.asarray(curve @ np.linalg.lstsq(curve * roots[:, None], means * roots)[0])

    # A panel's units have levels of their own, which cancel between dates and would hide a shock.
    residuals = units.outcome - fitted(_means(units.outcome, members))[members]
    within_df = len(members) - len(values)
    for codes in units.groups:
        levels, in_level = np.unique(codes, return_inverse=True)
        if _ROWS_FOR_A_LEVEL * len(levels) <= within_df + len(levels):
            residuals = residuals - _means(residuals, in_level)[in_level]
            within_df -= len(levels) - 1
    if residuals.var() <= _NO_NOISE * units.outcome.var():
        return None
    means = _means(residuals, members)
    noise = np.sum((residuals - means[members]) ** 2) / within_df
    if noise <= 1e-20 * units.outcome.var():  # each row is there several times over
        noise = units.outcome.var() / counts.mean()
    df = len(values) - curve.shape[1]
    # The statistic's variance also comes from the noise's own estimate, and from a long tail.
    tail = max(np.mean(residuals**4) / residuals.var() ** 2 - 3, 0)
    variance = 2 * df + 2 * df**2 / within_df + tail * np.sum(1 / counts)
    return _Scatter(float(counts @ (means - fitted(means)) ** 2 / noise), df, float(variance))


def serial_correlation(sample: Sample, bandwidth: float) -> float | None:
    """Correlate neighbouring periods' residuals. It counts if clear, and overlooked by clusters."""
    if not (sample.in_days or sample.evenly_spaced) or _clusters_allow_for_it(sample, bandwidth):
        return None
    rows = sample.rows
    products = squares = count = 0.0
    for side in (False, True):
        own = np.flatnonzero((rows.assigned == side) & (rows.distance <= 2 * bandwidth))
        periods, members = np.unique(rows.distance[own], return_inverse=True)
        if len(periods) > _FEWEST_FOR_A_CORRELATION:
            means = _means(change_as_outcome(rows.take(own)).outcome, members)
            covariates = (_means(covariate, members) for covariate in _covariates(sample, own))
            terms = np.column_stack([np.vander(periods / periods[-1], 4), *covariates])
            residuals = means - terms @ np.linalg.lstsq(terms, means)[0]
            products += residuals[1:] @ residuals[:-1]
            squares += residuals @ residuals
            count += len(periods)
    if squares <= _NO_NOISE * count * rows.outcome.var():
        return None
    correlation = products / squares
    return correlation if correlation > max(0.1, 2 / count**0.5) else None


def _clusters_allow_for_it(sample: Sample, bandwidth: float) -> bool:
    """Longer periods do. Units that span the periods do too, unless they share each one's noise."""
    cluster = sample.rows.cluster
    if cluster is None or spacing.clustered_by_running(sample):
        return False
    if lies_inside(pd.factorize(sample.running)[0], cluster):
        return True
    return shared_noise(sample, bandwidth) is None


def _covariates(sample: Sample, places: Ints) -> list[Floats]:
    numbers = (column for column in sample.adjustment_columns if column.n_levels is None)
    return [np.nan_to_num(column.values[places].astype(float)) for column in numbers]


def _means(values: Floats, members: Ints) -> Floats:
    return np.asarray(np.bincount(members, values) / np.bincount(members))
