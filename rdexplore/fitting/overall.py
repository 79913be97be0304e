"""The effect for everyone: rdrobust's, except where its intervals are known not to hold."""

import math
from dataclasses import replace

import numpy as np

from rdexplore.base.arrays import Floats, Observations, inside, kernel_weights
from rdexplore.base.threads import serial_blas
from rdexplore.base.thresholds import CLUSTERS_FOR_CR1, FREEDOM_FOR_CR1
from rdexplore.engine.bandwidth.reference import Axis, reference_effect, selected_bandwidth
from rdexplore.engine.estimation.effect import estimate_effect, untreated_mean
from rdexplore.engine.estimation.jumps import responses_of
from rdexplore.engine.estimation.records import Effect, Estimator, NotEstimable
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.fitting.adjusting import absorbs, prepare_all_rows
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.results.kinds.numbers import Group
from rdexplore.results.kinds.overall import Overall
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample

# rdrobust holds its covariates as one dense matrix, several times over.
_MOST_COVARIATES, _MOST_COVARIATE_VALUES = 200, 20_000_000


@serial_blas()
def overall_from_sample(sample: Sample, options: GroupOptions) -> Overall:
    estimator = make_estimator(options, options.order, cluster_vce="cr1")
    with naming_the_columns(sample):
        route = _absorbing if absorbs(sample, options) else _by_rdrobust
        overall = route(sample, options, estimator)
    chosen_errors = options.vce is not None and options.vce.startswith("cr")
    return overall if sample.rows.cluster is None or chosen_errors else _with_safe_errors(overall)


def _by_rdrobust(sample: Sample, options: GroupOptions, estimator: Estimator) -> Overall:
    covariates = _covariates(sample, options)
    rows = prepare_all_rows(sample, options).rows if covariates is None else sample.rows
    axis = Axis.of(rows, sample.plainly_centred(), sample.cutoff)
    theirs = make_estimator(options, options.order, vce="nn", cluster_vce="cr1")
    donut = sample.design.donut
    found = reference_effect(rows, axis, covariates, theirs, options.bandwidth, donut)
    effect = found.effect
    estimator = replace(estimator, bias_ratio=found.bias_bandwidth / effect.bandwidth)
    if covariates is not None:
        rows = _net_of(covariates, rows, effect.bandwidth, estimator)
        drawn = estimate_effect(rows, effect.bandwidth, replace(estimator, bias_corrected=False))
        curves = {name: getattr(drawn, name) for name in ("outcome_curves", "treatment_curves")}
        effect = replace(effect, **curves)
    group = _group(sample, effect, estimator)
    return Overall(sample, options, rows, estimator, group, found.selected, covariates is not None)


def _absorbing(sample: Sample, options: GroupOptions, estimator: Estimator) -> Overall:
    rows, plain = prepare_all_rows(sample, options)
    bandwidth, selected = options.bandwidth, False
    if bandwidth is None:
        bandwidth, selected = selected_bandwidth(plain, estimator)
    group = _group(sample, estimate_effect(rows, bandwidth, estimator), estimator)
    return Overall(sample, options, rows, estimator, group, selected)


def _with_safe_errors(overall: Overall) -> Overall:
    """With few clusters, or few that carry the estimate, CR1 covers too little."""
    rows, bandwidth = overall.rows, overall.group.bandwidth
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


def _net_of(
    covariates: Floats, rows: Observations, bandwidth: float, estimator: Estimator
) -> Observations:
    """As rdrobust has them: one slope per covariate, from the conventional fit of both sides."""
    near = inside(rows.distance, bandwidth, estimator.kernel)
    own = rows.take(near)
    root = np.sqrt(kernel_weights(own, bandwidth, estimator.kernel))[:, None]
    centred = covariates - covariates[near].mean(axis=0)
    powers = np.vander(own.distance / bandwidth, estimator.order + 1)
    sides = [powers * (own.assigned == side)[:, None] for side in (False, True)]
    terms = np.hstack([centred[near], *sides])
    slopes = np.linalg.lstsq(terms * root, responses_of(own).T * root, rcond=1e-10)[0]
    return rows.with_responses(responses_of(rows) - (centred @ slopes[: centred.shape[1]]).T)


def _group(sample: Sample, effect: Effect, estimator: Estimator) -> Group:
    mean = untreated_mean(sample.rows, effect.bandwidth, estimator)
    return Group(effect.bandwidth, effect.rows, effect, mean)
