"""The effect for everyone, by rdrobust."""

import math
from dataclasses import replace

from rdexplore.base.arrays import Floats, Observations
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.reference import Axis, reference_effect
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.fitting.adjusting import adjusted_rows
from rdexplore.fitting.estimates import untreated_mean
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.results.kinds.numbers import Group
from rdexplore.results.kinds.overall import Overall
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample

# rdrobust holds its covariates as one dense matrix, several times over.
_MOST_COVARIATES, _MOST_COVARIATE_VALUES = 200, 20_000_000


@serial_blas()
def overall_from_sample(sample: Sample, options: GroupOptions) -> Overall:
    estimator = make_estimator(options, options.order, vce="nn", cluster_vce="cr1")
    with naming_the_columns(sample):
        rows, covariates = _rows_and_covariates(sample, options)
        axis = Axis.of(rows, sample.plainly_centred(), sample.cutoff)
        found = reference_effect(rows, axis, covariates, estimator, options.bandwidth)
    effect, unadjusted = found.effect, None if rows is sample.rows else sample.rows
    mean = untreated_mean(effect, unadjusted, replace(estimator, vce="hc0", bias_corrected=False))
    return Overall(
        sample,
        options,
        rows,
        Group(effect.bandwidth, effect.rows, effect, mean),
        found.bias_bandwidth,
        effect.vce,
        found.selected,
        with_covariates=rows is sample.rows,
    )


def _rows_and_covariates(
    sample: Sample, options: GroupOptions
) -> tuple[Observations, Floats | None]:
    """rdrobust adjusts for a few columns itself; many fixed effects are taken out beforehand."""
    terms = sum(column.n_levels or 1 for column in sample.adjustment_columns)
    rows = len(sample.rows)
    most = min(_MOST_COVARIATES, _MOST_COVARIATE_VALUES / rows, math.sqrt(rows))
    if options.denoise or not 0 < terms <= most:
        return adjusted_rows(sample, options), None
    from rdexplore.engine.estimation.adjustment import covariate_matrix  # slow to import

    covariates = covariate_matrix(sample.adjustment_columns)
    return sample.rows, covariates if covariates.size else None
