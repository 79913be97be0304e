"""Covariates inside a local regression, as rdrobust has them (Calonico et al. 2019)."""

import numpy as np

from rdexplore.base.arrays import Floats, Observations, inside, kernel_weights
from rdexplore.engine.estimation.jumps import responses_of
from rdexplore.engine.estimation.records import Estimator

# With fewer rows a covariate, their slopes would fit the noise that the errors are measured from.
ROWS_PER_COVARIATE = 10


def net_of(
    covariates: Floats, rows: Observations, bandwidth: float, estimator: Estimator
) -> Observations:
    """Take out one slope per covariate, from the conventional fit of all cells."""
    near = inside(rows.distance, bandwidth, estimator.kernel)
    own = rows.take(near)
    root = np.sqrt(kernel_weights(own, bandwidth, estimator.kernel))[:, None]
    centred = covariates - covariates[near].mean(axis=0)
    powers = np.vander(own.distance / bandwidth, estimator.order + 1)
    sides = [powers * cell[:, None] for cell in own.cells()]
    terms = np.hstack([centred[near], *sides])
    slopes = np.linalg.lstsq(terms * root, responses_of(own).T * root, rcond=1e-10)[0]
    return rows.with_responses(responses_of(rows) - (centred @ slopes[: centred.shape[1]]).T)


def with_own_slopes(rows: Observations, bandwidth: float, estimator: Estimator) -> Observations:
    """Take out any covariates. Too few rows stay as they came, net of everyone's."""
    if rows.covariates is None or rows.fixed is not None:
        return rows
    near = np.count_nonzero(inside(rows.distance, bandwidth, estimator.kernel))
    if near < ROWS_PER_COVARIATE * rows.covariates.shape[1]:
        return rows.uncontrolled()
    return net_of(rows.covariates, rows.uncontrolled(), bandwidth, estimator)
