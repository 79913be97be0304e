"""Cluster-robust errors for few clusters: CR2 (Bell and McCaffrey 2002) and CR3, the jackknife.

Both enlarge a cluster's residuals by a power of I - H, with H its block of the hat matrix. That
block has a row per member, but in an orthonormal basis its eigenvalues are those of the small
matrix L = Σ w b b'. So the work and the memory are linear in the rows, however large a cluster is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats, Ints

POWERS = {"cr2": 0.5, "cr3": 1.0}
# Below this leverage, six terms of the power series are exact to twelve digits.
_SMALL_LEVERAGE, _SERIES_TERMS = 0.01, 6


class SideDesign(NamedTuple):
    """One side's regression, whose intercept is Σ weight × (at_cutoff @ basis) × response."""

    basis: Floats  # (size, rows), orthonormal under the weights
    weights: Floats
    at_cutoff: Floats  # (size,)
    members: Ints  # each row's cluster
    clusters: int  # over both sides

    def sums(self, columns: Floats) -> Floats:
        """Per cluster: from (k, rows) to (k, clusters)."""
        return np.array([np.bincount(self.members, each, self.clusters) for each in columns])


def score_weights(side: SideDesign, power: float) -> Floats | None:
    """Times its residual, a row's part of its cluster's score. None if a cluster has leverage 1."""
    weighted = side.basis * side.weights
    leverage = np.array([side.sums(row * side.basis) for row in weighted])  # (size, size, clusters)
    term = np.repeat(side.at_cutoff[:, None], side.clusters, axis=1)
    direction = term.copy()
    for step in range(_SERIES_TERMS):
        term = np.einsum("ijg,jg->ig", leverage, term) * ((power + step) / (step + 1))
        direction += term
    large = np.flatnonzero(np.trace(leverage) > _SMALL_LEVERAGE)
    values, vectors = np.linalg.eigh(leverage[:, :, large].T)
    if (values > 1 - 1e-9).any():
        return None
    scaled = (side.at_cutoff @ vectors) * (1 - values) ** -power
    direction[:, large] = np.einsum("gij,gj->ig", vectors, scaled)
    return np.asarray(np.einsum("ir,ir->r", weighted, direction[:, side.members]))


# With independent errors the clusters' scores have a covariance Ω, and the sum of their squares has
# (tr Ω)² / tr Ω² degrees of freedom. A residual is its error less the fit, so with a the score
# weights, m = Σ a b and n = Σ a w b per cluster, and S = Σ w² b b',
#     Ω = diag(Σ a²) - n'm - m'n + m'Sm,
# which is diagonal plus low rank, and is never formed.
def degrees_of_freedom(
    sides: Sequence[SideDesign], weights: Sequence[Floats], noise: Sequence[float]
) -> float:
    """Bell and McCaffrey's, from each side's `score_weights` and residual variance."""
    diagonal, lefts, rights = np.zeros(sides[0].clusters), [], []
    for side, own, variance in zip(sides, weights, noise, strict=True):
        weighted = side.basis * side.weights
        m, n = side.sums(side.basis * own), side.sums(weighted * own)
        diagonal += variance * side.sums(own[None] ** 2)[0]
        lefts += [variance * m, variance * n]
        rights += [weighted @ weighted.T @ m - n, -m]
    left, right = np.concatenate(lefts), np.concatenate(rights)
    low_rank, product = np.einsum("kg,kg->g", left, right), right @ left.T
    squares = diagonal @ (diagonal + 2 * low_rank) + np.sum(product * product.T)
    return float((diagonal.sum() + low_rank.sum()) ** 2 / squares)
