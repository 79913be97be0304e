"""Adjustment and noise removal: for all rows, or learnt from the training half."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import (
    Bools,
    FeatureColumn,
    Observations,
    fixed_effect_codes,
    lies_inside,
)
from rdexplore.engine.adjustment import noise
from rdexplore.engine.bandwidth.plans import make_plans, supported_pilot
from rdexplore.engine.estimation.absorbed import left_out_of_own_group
from rdexplore.engine.estimation.jumps import responses_of
from rdexplore.engine.estimation.panels import by_unit, panel_units
from rdexplore.engine.estimation.settings import Settings, make_estimator
from rdexplore.engine.sampling.ordering import canonical_order
from rdexplore.specification.options import GroupOptions, SearchOptions
from rdexplore.validation.sample import Sample

# Fixed effects are plain covariates while groups have this many rows near the cutoff on average,
# and nearly all of those rows are in groups of at least the smaller size.
_ROWS_PER_GROUP = 50
_SMALL_GROUP = 20
_SHARE_IN_SMALL = 0.05


class Prepared(NamedTuple):
    """The two differ only when fixed effects are absorbed, which a search cannot do."""

    rows: Observations  # for estimates
    plain: Observations  # for searches and bandwidth selectors


def absorbs(sample: Sample, options: GroupOptions) -> bool:
    """Whether the groups are too small, or too like the clusters, to be measured apart."""
    rows = sample.rows
    fixed = fixed_effect_codes(sample.adjustment_columns)
    if fixed is None:
        return False
    window = options.given_bandwidth or sample.rough_bandwidth
    near = rows.distance < window + sample.design.donut
    if rows.cluster is not None and any(lies_inside(codes, rows.cluster) for codes in fixed.T):
        return True
    if panel_units(replace(rows, fixed=fixed)) is not None:  # dummies would hide the earlier jump
        return True
    sizes = [np.unique(codes[near], return_counts=True)[1] for codes in fixed.T]
    in_small = max(counts[counts < _SMALL_GROUP].sum() for counts in sizes)
    count = np.count_nonzero(near)
    return bool(
        count < _ROWS_PER_GROUP * sum(map(len, sizes)) or in_small > _SHARE_IN_SMALL * count
    )


def with_controls(sample: Sample, rows: Observations) -> Observations:
    """Every estimate from these rows then absorbs the design's adjustments."""
    from rdexplore.engine.adjustment.covariates import covariate_matrix  # slow to import

    numbers = [column for column in sample.adjustment_columns if column.n_levels is None]
    covariates = covariate_matrix(numbers) if numbers else np.empty(0)
    fixed = fixed_effect_codes(sample.adjustment_columns)
    return replace(rows, fixed=fixed, covariates=covariates if covariates.size else None)


def rows_to_halve(sample: Sample) -> Observations:
    """A panel's units go into one half whole, so here they count as clusters."""
    return by_unit(replace(sample.rows, fixed=fixed_effect_codes(sample.adjustment_columns)))


def stand_ins(rows: Observations) -> Observations:
    """The same rows, fit for a search or a selector."""
    return rows if rows.fixed is None else left_out_of_own_group(rows)


def searchable(rows: Observations, training: Bools) -> Observations:
    """`stand_ins` for the training rows, from those alone; the others' outcomes go unused."""
    if rows.fixed is None:
        return rows
    own = stand_ins(rows.take(training))
    responses = responses_of(rows)
    weight = np.ones(len(rows)) if rows.weight is None else rows.weight.copy()
    responses[:, training] = responses_of(own)
    weight[training] = own.weight
    return replace(by_unit(rows).with_responses(responses).uncontrolled(), weight=weight)


def prepare_all_rows(
    sample: Sample, options: GroupOptions, seeded: SearchOptions | None = None
) -> Prepared:
    """Every row can then estimate. But for a `seeded` fit, their order in the file plays no part.

    Raises NotEstimable.
    """
    rows = sample.rows
    if seeded or not (sample.adjustments or options.denoise):
        return _cross_fitted(sample, options, seeded is None or seeded.keeps_ties)
    order = canonical_order(rows, sample.columns + sample.adjustment_columns)
    ordered = sample.take(order)
    back = np.argsort(order)
    found = _cross_fitted(ordered, options, keep_ties=True)
    return Prepared(
        *(rows if own_rows is ordered.rows else own_rows.take(back) for own_rows in found)
    )


def _cross_fitted(sample: Sample, options: GroupOptions, keep_ties: bool) -> Prepared:
    rows = plain = sample.rows
    if absorbs(sample, options):
        rows = with_controls(sample, rows)
        plain = stand_ins(rows)
    elif sample.adjustments:
        from rdexplore.engine.adjustment.covariates import REACH, cross_adjust  # slow to import

        estimator = make_estimator(options, options.order)
        reach = REACH * (options.given_bandwidth or supported_pilot(rows, estimator, keep_ties))
        columns = sample.adjustment_columns
        rows = plain = cross_adjust(rows, columns, reach, estimator.top_order)
    return _denoised(sample, Prepared(rows, plain), options, None)


def prepare_halves(sample: Sample, halves: tuple[Bools, Bools], settings: Settings) -> Prepared:
    """Nothing of the estimation half's outcomes reaches the training half's `plain` rows."""
    options = settings.options.for_all_rows()
    training = halves[0]
    if halves[1].all():
        return prepare_all_rows(sample, options)
    rows = plain = sample.rows
    if absorbs(sample, options):
        rows = with_controls(sample, rows)
        plain = searchable(rows, training)
    elif sample.adjustments:
        rows = plain = _with_covariates_out(sample, halves, settings)
    return _denoised(sample, Prepared(rows, plain), options, training)


def _with_covariates_out(
    sample: Sample, halves: tuple[Bools, Bools], settings: Settings
) -> Observations:
    from rdexplore.engine.adjustment.covariates import REACH, adjust  # slow to import

    rows = sample.rows
    plan = make_plans(rows, rows.take(np.flatnonzero(halves[0])), halves, settings, search=False)[0]
    learn_from = np.flatnonzero(halves[0] & (rows.distance <= REACH * plan.from_centre()[0]))
    return adjust(rows, sample.adjustment_columns, learn_from, plan.estimator.top_order)


def _denoised(
    sample: Sample, prepared: Prepared, options: GroupOptions, training: Bools | None
) -> Prepared:
    """The noise is learnt from the `training` rows, or else from all."""
    if not (options.denoise and can_denoise(sample, options, training)):
        return prepared
    rows, plain = prepared
    predictors = _predictors(sample, options)
    learning = _learning(sample, training)
    cleaned = noise.remove_noise(plain, predictors, learning, options.given_bandwidth)
    if rows is plain:
        return Prepared(cleaned, cleaned)
    subtracted = responses_of(plain) - responses_of(cleaned)
    return Prepared(rows.with_responses(responses_of(rows) - subtracted), cleaned)


def can_denoise(sample: Sample, options: GroupOptions, training: Bools | None = None) -> bool:
    """Whether there are columns to predict the outcome from, and rows enough to learn it."""
    learning = _learning(sample, training)
    enough = noise.can_learn(sample.rows, learning, options.given_bandwidth)
    return enough and bool(_predictors(sample, options))


def _learning(sample: Sample, training: Bools | None) -> Bools:
    return np.ones(len(sample.rows), dtype=bool) if training is None else training


def _predictors(sample: Sample, options: GroupOptions) -> list[FeatureColumn]:
    described = zip(sample.adjustments, sample.adjustment_columns, strict=True)
    more = [column for feature, column in described if feature not in sample.features]
    if absorbs(sample, options):
        more = [column for column in more if column.n_levels is None]
    return sample.columns + more
