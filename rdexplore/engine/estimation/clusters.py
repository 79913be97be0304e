"""Cluster-robust errors for few clusters: CR2 (Bell and McCaffrey 2002) and CR3, the jackknife.

Both enlarge a cluster's residuals by a power of I - H, with H its block of the hat matrix. That
block has a row per member, but in an orthonormal basis its eigenvalues are those of the small
matrix L = Σ w b b'. So the work and the memory are linear in the rows, however large a cluster is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats, Ints
from rdexplore.engine.estimation.records import NotEstimable

POWERS = {"cr2": 0.5, "cr3": 1.0}
# Below this leverage, six terms of the power series are exact to twelve digits.
_SMALL_LEVERAGE = 0.01
_SERIES_TERMS = 6


class Regression(NamedTuple):
    """The design of a clustered regression: one side's, or with absorbed effects both."""

    basis: Floats  # (size, rows), orthonormal under the weights
    weights: Floats
    members: Ints  # each row's cluster
    clusters: int  # over both sides

    def sums(self, columns: Floats) -> Floats:
        """Sum an array (k, rows) into (k, clusters)."""
        return np.array([np.bincount(self.members, column, self.clusters) for column in columns])


def cr1_scores(scores: Floats, members: Ints, coefficients: int) -> Floats:
    """Sum (responses, rows) into (responses, clusters), with the usual small-sample factor."""
    sums = np.array([np.bincount(members, side_scores) for side_scores in scores])
    count = sums.shape[1]
    rows = len(members)
    return np.asarray(sums * np.sqrt(count / (count - 1) * (rows - 1) / (rows - coefficients)))


# For an estimate with row weights a, a cluster's are a'(I - H)^-p = a' + m' f(L) (w b), where
# m = Σ a b and f(λ) = ((1 - λ)^-p - 1) / λ.
def score_weights(fit: Regression, row_weights: Floats, power: float) -> Floats:
    """A row's weight times its residual is its part of its cluster's score. Raises NotEstimable."""
    weighted = fit.basis * fit.weights
    leverage = np.array([fit.sums(row * fit.basis) for row in weighted])  # (size, size, clusters)
    sums = fit.sums(fit.basis * row_weights)
    term = power * sums
    extra = term.copy()
    for step in range(1, _SERIES_TERMS):
        term = np.einsum("ijg,jg->ig", leverage, term) * ((power + step) / (step + 1))
        extra += term
    large = np.flatnonzero(np.trace(leverage) > _SMALL_LEVERAGE)
    values, vectors = np.linalg.eigh(leverage[:, :, large].T)
    scaled = np.einsum("ig,gij->gj", sums[:, large], vectors) * _enlargement(values, power)
    extra[:, large] = np.einsum("gij,gj->ig", vectors, scaled)
    return np.asarray(row_weights + np.einsum("ir,ir->r", weighted, extra[:, fit.members]))


def _enlargement(leverages: Floats, power: float) -> Floats:
    """The f above, of a cluster's eigenvalues. Raises NotEstimable."""
    if (leverages > 1 - 1e-9).any():
        raise NotEstimable(
            "one side has too few clusters inside the bandwidth to measure the error"
        )
    leverages = np.maximum(leverages, 1e-15)
    return np.asarray(np.expm1(-power * np.log1p(-leverages)) / leverages)


# With many coefficients, L is larger than most clusters. But L = MM' for M = b √w, and a cluster's
# singular value decomposition M = USV' costs only what the smaller of its two sides does.
def score_weights_of_many(fit: Regression, row_weights: Floats, power: float) -> Floats:
    """Give `score_weights` for several estimates (estimates, rows) of one regression."""
    sizes = np.bincount(fit.members)[fit.members]
    order = np.lexsort((fit.members, sizes))
    found = row_weights.copy()
    for size in np.unique(sizes):
        places = order[sizes[order] == size].reshape(-1, size)  # (clusters, rows)
        basis = fit.basis.T[places]  # (clusters, rows, coefficients)
        roots = np.sqrt(fit.weights[places])[..., None]
        of_rows, singular, of_coefficients = np.linalg.svd(basis * roots, full_matrices=False)
        sums = of_coefficients @ (basis.mT @ row_weights.T[places])
        scaled = (singular * _enlargement(singular**2, power))[..., None] * sums
        found.T[places] += roots * (of_rows @ scaled)
    return found


# With independent errors the clusters' scores have a covariance Ω, and the sum of their squares has
# (tr Ω)² / tr Ω² degrees of freedom. A residual is its error less the fit, so with a the score
# weights, m = Σ a b and n = Σ a w b per cluster, and S = Σ w² b b',
#     Ω = diag(Σ a²) - n'm - m'n + m'Sm,
# which is diagonal plus low rank, and is never formed.
def degrees_of_freedom(
    sides: Sequence[Regression], weights: Sequence[Floats], noise: Sequence[float]
) -> float:
    """Compute Bell and McCaffrey's, from each side's `score_weights` and residual variance."""
    diagonal = np.zeros(sides[0].clusters)
    lefts = []
    rights = []
    for side, own, variance in zip(sides, weights, noise, strict=True):
        weighted = side.basis * side.weights
        m = side.sums(side.basis * own)
        n = side.sums(weighted * own)
        diagonal += variance * side.sums(own[None] ** 2)[0]
        lefts += [variance * m, variance * n]
        rights += [weighted @ weighted.T @ m - n, -m]
    left, right = np.concatenate(lefts), np.concatenate(rights)
    low_rank = np.einsum("kg,kg->g", left, right)
    product = right @ left.T
    squares = diagonal @ (diagonal + 2 * low_rank) + np.sum(product * product.T)
    return float((diagonal.sum() + low_rank.sum()) ** 2 / squares)
