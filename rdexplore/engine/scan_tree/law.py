"""The chance that some cut of a node looks as strong as the strongest, when no effects differ.

A cut's *weighted p-value* is its own two-sided one times its multiplicity, the number of cuts that
share its feature's part of the level. The node's statistic is the smallest weighted p-value.
"""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from rdexplore.base.arrays import Bools, Floats

DRAWS = 1_000
CUTS_PER_BLOCK = 300
_ANCHORS = np.array([1e-4, 0.02, 0.3])  # Bonferroni's p-values, between which the law is smooth


class Draws(NamedTuple):
    """Draws of some cuts' standardised differences, when nothing differs."""

    correlation: Floats
    noise: Floats  # (cuts, draws)
    shares: Floats  # of the weight that goes right


@functools.cache
def fixed_draws() -> tuple[Floats, Floats]:
    """Normal and uniform. They are always the same, so that the tree has no seed."""
    generator = np.random.default_rng(0)
    normal = generator.standard_normal((CUTS_PER_BLOCK, DRAWS), dtype=np.float32)
    return normal / normal.std(axis=1, keepdims=True), 1 - generator.random(DRAWS)


# A row moves a difference by its weight, times one over its group's share, with the group's sign.
# So cuts are correlated as their memberships are, and no outcome is needed.
def draw(members: Bools, weights: Floats) -> Draws:
    """`members` has shape (cuts, rows), for up to CUTS_PER_BLOCK cuts."""
    root = (weights / np.linalg.norm(weights)).astype(np.float32)
    scores = members * root
    shares = scores @ root
    scores -= shares[:, None] * root
    scores /= np.sqrt(np.maximum(shares * (1 - shares), 1e-6))[:, None]
    correlation = (scores @ scores.T).astype(np.float64)
    # The small ridge absorbs single precision's rounding and cuts that repeat each other.
    np.fill_diagonal(correlation, 1.001)
    correlation /= 1.001
    factor = np.linalg.cholesky(correlation).astype(np.float32)
    noise = factor @ fixed_draws()[0][: len(factor)]
    return Draws(correlation.astype(np.float32), noise, shares.astype(np.float64))


def critical_z(weighted_p: float, multiplicity: Floats) -> Floats:
    return np.asarray(-special.ndtri(np.maximum(weighted_p / multiplicity / 2, 1e-300)))


class Law:
    """The null distribution of a node's smallest weighted p-value.

    `blocks` are cuts' draws and multiplicities. All else in the `features` counts as independent.
    """

    def __init__(self, features: int, blocks: Iterable[tuple[Draws, Floats]] = ()) -> None:
        anchors = _ANCHORS / features
        hazards = -features * np.log1p(-anchors)
        for draws, multiplicity in blocks:
            chances = [
                min(_any_beyond(draws, multiplicity, weighted_p), 0.9) for weighted_p in anchors
            ]
            hazards += np.log1p(-anchors) * (1 / multiplicity).sum() - np.log1p(-np.array(chances))
        self.log_weighted_p = np.log(-np.log1p(-anchors))
        # Of the number of independent features that would give the same chance.
        self.log_counts = np.clip(np.log(hazards) - self.log_weighted_p, 0, np.log(features))

    def p_value(self, log_p: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            hazard = -np.log1p(-np.exp(np.minimum(log_p, 0)))
            count = np.exp(np.interp(np.log(hazard), self.log_weighted_p, self.log_counts))
        return np.asarray(-np.expm1(-count * hazard))

    def critical_p(self, level: float) -> float:
        """The weighted p-value at which `p_value` is `level`."""
        hazard = -np.log1p(-level)
        count = np.interp(np.log(hazard), self.log_weighted_p + self.log_counts, self.log_counts)
        return float(-np.expm1(-hazard / np.exp(count)))


# Owen, Maximov and Chertkov (2019): force one cut beyond its bound, in proportion to its chance,
# and count how many then are. The union's chance is the sum of the chances times the mean of one
# over that count. This is as precise far in the tail as near the centre.
def _any_beyond(draws: Draws, multiplicity: Floats, weighted_p: float) -> float:
    chances = weighted_p / multiplicity
    draw = np.arange(DRAWS)
    forced = np.cumsum(chances).searchsorted((draw + 0.5) / DRAWS * chances.sum())
    beyond = -special.ndtri(fixed_draws()[1] * chances[forced] / 2)
    push = (beyond - draws.noise[forced, draw]).astype(np.float32)
    moved = np.abs(draws.noise + draws.correlation[:, forced] * push)
    counts = (moved > critical_z(weighted_p, multiplicity).astype(np.float32)[:, None]).sum(axis=0)
    return float(chances.sum() * np.mean(1 / np.maximum(counts, 1)))
