"""The effect for everyone: rdrobust's, except where its intervals are known not to hold."""

import math
from dataclasses import replace

import numpy as np

from rdexplore.base.arrays import Floats, Ints, Observations, inside
from rdexplore.base.threads import serial_blas
from rdexplore.base.thresholds import CLUSTERS_FOR_CR1, FREEDOM_FOR_CR1
from rdexplore.engine.bandwidth.reference import (
    SMALL_DONUT,
    Axis,
    reference_effect,
    selected_bandwidths,
)
from rdexplore.engine.estimation.covariates import net_of
from rdexplore.engine.estimation.effect import estimate_effect, untreated_mean
from rdexplore.engine.estimation.jumps import refuse_empty_cell
from rdexplore.engine.estimation.panels import clusters_span_periods
from rdexplore.engine.estimation.records import Effect, Estimator, NotEstimable
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.fitting.adjusting import Prepared, absorbs, prepare_all_rows, stand_ins
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.results.group import Group
from rdexplore.results.overall import Overall
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample

# rdrobust holds its covariates as one dense matrix, several times over.
_MOST_COVARIATES = 200
_MOST_COVARIATE_VALUES = 20_000_000


@serial_blas()
def overall_from_sample(sample: Sample, options: GroupOptions) -> Overall:
    with naming_the_columns(sample):
        covariates = None if absorbs(sample, options) else _covariates(sample, options)
        if covariates is None:
            return _estimated(sample, options, prepare_all_rows(sample, options), None)
        return _estimated(sample, options, Prepared(sample.rows, sample.rows), covariates)


def overall_within(overall: Overall, places: Ints) -> Overall:
    """The same for these rows alone, at their own bandwidths. Raises NotEstimable."""
    sample = overall.sample.take(places)
    covariates = overall.covariates
    refuse_empty_cell(sample.rows)
    if covariates is not None:
        return _estimated(
            sample, overall.options, Prepared(sample.rows, sample.rows), covariates[places]
        )
    rows = overall.rows.take(places)
    return _estimated(sample, overall.options, Prepared(rows, stand_ins(rows)), None)


def _estimated(
    sample: Sample, options: GroupOptions, prepared: Prepared, covariates: Floats | None
) -> Overall:
    estimator = make_estimator(options, options.order, cluster_vce="cr1")
    if prepared.rows.after is None and prepared.rows.fixed is None:
        overall = _by_rdrobust(sample, options, estimator, prepared.rows, covariates)
    else:
        overall = _by_own_estimator(sample, options, estimator, prepared, covariates)
    chosen_errors = options.vce is not None and options.vce.startswith("cr")
    return overall if sample.rows.cluster is None or chosen_errors else _with_safe_errors(overall)


def _by_rdrobust(
    sample: Sample,
    options: GroupOptions,
    estimator: Estimator,
    rows: Observations,
    covariates: Floats | None,
) -> Overall:
    axis = Axis.of(rows, sample.plainly_centred(), sample.cutoff)
    theirs = make_estimator(options, options.order, vce="nn", cluster_vce="cr1")
    donut = sample.design.donut
    found = reference_effect(rows, axis, covariates, theirs, options.given_bandwidth, donut)
    effect = found.effect
    estimator = replace(estimator, bias_ratio=found.bias_bandwidth / effect.bandwidth)
    if covariates is not None:
        rows = net_of(covariates, rows, effect.bandwidth, estimator)
        drawn = estimate_effect(rows, effect.bandwidth, replace(estimator, bias_corrected=False))
        curves = {name: getattr(drawn, name) for name in ("outcome_curves", "treatment_curves")}
        effect = replace(effect, **curves)
    group = _group(sample, effect, estimator)
    return Overall(sample, options, rows, estimator, group, found.selected, covariates)


def _by_own_estimator(
    sample: Sample,
    options: GroupOptions,
    estimator: Estimator,
    prepared: Prepared,
    covariates: Floats | None,
) -> Overall:
    """rdrobust knows no second period and absorbs nothing, so it just chooses the bandwidths."""
    rows, plain = prepared
    bandwidth = options.given_bandwidth
    selected = False
    if bandwidth is None:
        if covariates is not None:  # the noise that they explain must not widen the bandwidth
            window = max(sample.rough_bandwidth, float(np.median(rows.distance)))
            plain = net_of(covariates, rows, window, estimator)
        bandwidth, for_bias, selected = selected_bandwidths(plain, estimator)
        two_bandwidths = rows.after is not None or options.procedure.absorbs_at_two_bandwidths
        if two_bandwidths and sample.design.donut <= SMALL_DONUT * bandwidth:
            estimator = replace(estimator, bias_ratio=max(for_bias / bandwidth, 1.0))
    if covariates is not None:
        estimate_effect(rows, bandwidth, estimator)  # it refuses too few rows, with the reason
        rows = net_of(covariates, rows, bandwidth, estimator)
    group = _group(sample, estimate_effect(rows, bandwidth, estimator), estimator)
    for_the_change = clusters_span_periods(plain)
    return Overall(
        sample, options, rows, estimator, group, selected, covariates, for_the_change=for_the_change
    )


def _with_safe_errors(overall: Overall) -> Overall:
    """With few clusters, or few that carry the estimate, CR1 covers too little."""
    rows = overall.rows
    bandwidth = overall.group.bandwidth
    safe = replace(overall.estimator, cluster_vce="cr3")
    try:
        usual = estimate_effect(rows, bandwidth, overall.estimator)
        near = inside(rows.distance, bandwidth, safe.kernel)
        assert rows.cluster is not None
        enough = len(np.unique(rows.cluster[near])) >= CLUSTERS_FOR_CR1
        if enough and usual.reported.df >= FREEDOM_FOR_CR1:
            return overall
        group = replace(overall.group, effect=estimate_effect(rows, bandwidth, safe))
    except NotEstimable:  # one cluster decides a side; the note on few clusters says so
        return overall
    return replace(overall, estimator=safe, group=group, safe_errors=True)


def _covariates(sample: Sample, options: GroupOptions) -> Floats | None:
    """rdrobust adjusts for a few columns itself; more are taken out beforehand."""
    terms = sum(column.n_levels or 1 for column in sample.adjustment_columns)
    rows = len(sample.rows)
    most = min(_MOST_COVARIATES, _MOST_COVARIATE_VALUES / rows, math.sqrt(rows))
    if options.denoise or not 0 < terms <= most:
        return None
    from rdexplore.engine.adjustment.covariates import covariate_matrix  # slow to import

    covariates = covariate_matrix(sample.adjustment_columns)
    return covariates if covariates.size else None


def _group(sample: Sample, effect: Effect, estimator: Estimator) -> Group:
    mean = untreated_mean(sample.rows, effect.bandwidth, estimator)
    return Group(effect.bandwidth, effect.rows, effect, mean)
