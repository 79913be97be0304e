"""A leaf's effect and variance from its moments, shape (2 sides, width), without its rows."""

import math

import numpy as np

from rdexplore.base.arrays import Floats
from rdexplore.engine.compiled.jit import compiled, constant, helper
from rdexplore.engine.compiled.moments import COUNT, Layout, gram_matrix
from rdexplore.engine.compiled.side_fit import SideFit, side_fit

# Outcomes are standardised, so a smaller variance is rounding error.
VARIANCE_FLOOR = 1e-13
# A child's residual variance borrows this many rows from its parent's, which keeps a small leaf
# with a constant outcome from looking infinitely precise.
PRIOR_ROWS = 5.0

# Columns of `node_effects`.
EFFECT, VARIANCE, CORRECTED, CORRECTED_VARIANCE = range(4)

UNTREATED, TREATED = constant(0), constant(1)


@helper
def _linearised(fit: SideFit, effect: float) -> float:
    """The variance of the intercept of y - effect·t."""
    return max(fit[2] - 2.0 * effect * fit[3] + effect * effect * fit[4], 0.0)


@helper
def conventional_effect(
    m: Floats, at: Layout, prior: tuple[float, float]
) -> tuple[float, float, float, float]:
    """The order-q effect, its variance, the first stage, and the first stage's F statistic.

    `prior` is the parent's residual variance on each side; a negative one borrows nothing.
    """
    untreated = side_fit(m, UNTREATED, at, at.size)
    treated = side_fit(m, TREATED, at, at.size)
    effect, stage, strength = treated[0] - untreated[0], 1.0, math.inf
    if at.fuzzy:
        stage = treated[1] - untreated[1]
        effect /= stage
        strength = stage * stage / max(treated[4] + untreated[4], VARIANCE_FLOOR)
    first, second = _linearised(untreated, effect), _linearised(treated, effect)
    if prior[0] >= 0.0:
        first += (prior[0] * untreated[5] - first) * PRIOR_ROWS / (m[0, COUNT] + PRIOR_ROWS)
        second += (prior[1] * treated[5] - second) * PRIOR_ROWS / (m[1, COUNT] + PRIOR_ROWS)
    return effect, (first + second + VARIANCE_FLOOR) / (stage * stage), stage, strength


@helper
def corrected_effect(m: Floats, at: Layout, effect: float, stage: float) -> tuple[float, float]:
    """The bias-corrected effect and its variance, linearised round the conventional ones."""
    untreated = side_fit(m, UNTREATED, at, at.top_size)
    treated = side_fit(m, TREATED, at, at.top_size)
    corrected = treated[0] - untreated[0]
    if at.fuzzy:
        corrected = effect + (corrected - effect * (treated[1] - untreated[1])) / stage
    variance = _linearised(untreated, effect) + _linearised(treated, effect) + VARIANCE_FLOOR
    return corrected, variance / (stage * stage)


@helper
def residual_variances(m: Floats, at: Layout, effect: float) -> tuple[float, float]:
    untreated = side_fit(m, UNTREATED, at, at.size)
    treated = side_fit(m, TREATED, at, at.size)
    return _linearised(untreated, effect) / untreated[5], _linearised(treated, effect) / treated[5]


@compiled
def fill_node_effects(out: Floats, moments: Floats, at: Layout) -> None:
    for node in range(len(moments)):
        effect, variance, stage, _ = conventional_effect(moments[node], at, (-1.0, -1.0))
        corrected, corrected_variance = corrected_effect(moments[node], at, effect, stage)
        out[node, EFFECT], out[node, VARIANCE] = effect, variance
        out[node, CORRECTED], out[node, CORRECTED_VARIANCE] = corrected, corrected_variance


def node_effects(moments: Floats, at: Layout) -> Floats:
    """Shape (nodes, 4) from moments (nodes, 2, width); NaN where a node cannot be fitted."""
    out = np.empty((len(moments), 4))
    fill_node_effects(out, moments, at)
    return out


# One Newton step from the growing rows' fit β towards the held-out rows:
# Γ⁻¹ Σ_held w r(u)(y - r(u)'β). It inverts only the growing rows' Γ, so it exists however few
# rows are held out, and it is linear in their outcomes, so it is unbiased.
def held_out_steps(grown: Floats, held: Floats, effects: Floats, at: Layout) -> Floats:
    """How far the held-out rows pull each node's effect, before scaling up to a whole sample."""
    steps, fitted = np.full(len(grown), np.nan), np.isfinite(effects).all(axis=1)
    grown, held, size = grown[fitted], held[fitted], at.size
    inverse = np.linalg.inv(gram_matrix(grown, size))
    jump = inverse[:, :, 0] * np.array([-1.0, 1.0])[:, None]
    own, other, stage = grown[..., at.y : at.y + size], held[..., at.y : at.y + size], 1.0
    if at.fuzzy:
        effect = effects[fitted, EFFECT, None, None]
        own = own - effect * grown[..., at.t : at.t + size]
        other = other - effect * held[..., at.t : at.t + size]
        stage = (jump * grown[..., at.t : at.t + size]).sum(axis=(1, 2))
    coefficients = np.einsum("nsij,nsj->nsi", inverse, own)
    residual = other - np.einsum("nsij,nsj->nsi", gram_matrix(held, size), coefficients)
    steps[fitted] = (jump * residual).sum(axis=(1, 2)) / stage
    return steps
