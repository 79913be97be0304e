"""A leaf's effect and variance from its moments, shape (2 sides, width), without its rows."""

import math
from typing import Any

import numpy as np

from rdexplore.engine.arrays import Floats
from rdexplore.engine.compiled import constant, helper, inlined, kernel, scratch
from rdexplore.engine.moments import COUNT, WEIGHT, Layout

# A pivot this small, relative to its diagonal entry, means too few distinct running values.
SINGULAR = 1e-9
# Outcomes are standardised, so a smaller variance is rounding error.
VARIANCE_FLOOR = 1e-13
# A child's residual variance borrows this many rows from its parent's, which keeps a small leaf
# with a constant outcome from looking infinitely precise.
PRIOR_ROWS = 5.0

# Columns of `node_effects`.
EFFECT, VARIANCE, CORRECTED, CORRECTED_VARIANCE = range(4)

# Places in the scratch space: a 5 x 5 factor, then vectors of up to 5, then one of up to 9.
_STRIDE, _A, _BY, _BT, _AA = map(constant, (5, 25, 30, 35, 40))
_LINEAR, _QUADRATIC = constant(2), constant(3)
UNTREATED, TREATED = constant(0), constant(1)

SideFit = tuple[float, float, float, float, float, float]


@inlined
def _factor(m: Floats, side: int, size: int, work: Any) -> bool:
    """LDL' of the Gram matrix: L below the diagonal, 1/D on it, D L' above it."""
    regular = True
    for i in range(size):
        for j in range(i + 1):
            value = m[side, WEIGHT + i + j]
            for k in range(j):
                value -= work[i * _STRIDE + k] * work[k * _STRIDE + j]
            if j < i:
                work[j * _STRIDE + i] = value
                work[i * _STRIDE + j] = value * work[j * _STRIDE + j]
            else:
                regular &= value > SINGULAR * m[side, WEIGHT + 2 * i]
                work[i * _STRIDE + i] = 1.0 / value
    return regular


@inlined
def _solve(work: Any, vector: int, size: int) -> None:
    for i in range(size):
        for k in range(i):
            work[vector + i] -= work[i * _STRIDE + k] * work[vector + k]
    for back in range(size):
        i = size - 1 - back
        work[vector + i] *= work[i * _STRIDE + i]
        for k in range(i + 1, size):
            work[vector + i] -= work[k * _STRIDE + i] * work[vector + k]


@inlined
def _fit(m: Floats, side: int, at: Layout, size: int, work: Any) -> bool:
    """Solve for a = Γ⁻¹e₁ and for the outcome's and the treatment's coefficients."""
    regular = _factor(m, side, size, work)
    for i in range(size):
        work[_A + i] = 1.0 if i == 0 else 0.0
        work[_BY + i] = m[side, at.y + i]
        work[_BT + i] = m[side, at.t + i] if at.fuzzy else 0.0
    _solve(work, _A, size)
    _solve(work, _BY, size)
    if at.fuzzy:
        _solve(work, _BT, size)
    return regular and m[side, COUNT] > size


# The intercept is Σ w a(u) y with the polynomial a(u) = e₁'Γ⁻¹r(u), so its variance is
# Σ w² a(u)² e². The pooled form replaces e² by its weighted mean. The sandwich expands
# e² = (y - b(u))², which leaves only products of polynomials against the stored moments.
@inlined
def _side_fit_of_size(m: Floats, side: int, at: Layout, size: int) -> SideFit:
    work = scratch()
    if not _fit(m, side, at, size, work):
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    for k in range(2 * size - 1):
        work[_AA + k] = 0.0
    for i in range(size):
        for j in range(size):
            work[_AA + i + j] += work[_A + i] * work[_A + j]
    unit = yy = yt = tt = 0.0
    for k in range(2 * size - 1):
        unit += work[_AA + k] * m[side, at.w2 + k]
    if at.sandwich:
        for k in range(2 * size - 1):
            square_y, cross, square_t = m[side, at.yy + k], 0.0, 0.0
            if at.fuzzy:
                cross, square_t = m[side, at.yt + k], m[side, at.tt + k]
            for i in range(size):
                fitted_y = fitted_t = 0.0
                for j in range(size):
                    fitted_y += work[_BY + j] * m[side, at.w2 + k + i + j]
                    fitted_t += work[_BT + j] * m[side, at.w2 + k + i + j]
                seen_y = m[side, at.w2_y + k + i]
                square_y += work[_BY + i] * (fitted_y - 2.0 * seen_y)
                if at.fuzzy:
                    seen_t = m[side, at.w2_t + k + i]
                    cross += work[_BY + i] * (fitted_t - seen_t) - work[_BT + i] * seen_y
                    square_t += work[_BT + i] * (fitted_t - 2.0 * seen_t)
            yy += work[_AA + k] * square_y
            yt += work[_AA + k] * cross
            tt += work[_AA + k] * square_t
        scale = m[side, COUNT] / (m[side, COUNT] - size)
    else:
        yy = m[side, at.yy]
        if at.fuzzy:
            yt, tt = m[side, at.yt], m[side, at.tt]
        for i in range(size):
            yy -= work[_BY + i] * m[side, at.y + i]
            if at.fuzzy:
                yt -= work[_BY + i] * m[side, at.t + i]
                tt -= work[_BT + i] * m[side, at.t + i]
        scale = unit * m[side, COUNT] / (m[side, WEIGHT] * (m[side, COUNT] - size))
    return work[_BY], work[_BT], yy * scale, yt * scale, tt * scale, unit


@helper
def side_fit(m: Floats, side: int, at: Layout, size: int) -> SideFit:
    """Intercepts of y and t, their variances (yy, yt, tt), and the variance per unit of noise."""
    # The default sizes get their own unrolled copies, several times as fast as the loop.
    if size == _LINEAR:
        return _side_fit_of_size(m, side, at, _LINEAR)
    if size == _QUADRATIC:
        return _side_fit_of_size(m, side, at, _QUADRATIC)
    return _side_fit_of_size(m, side, at, size)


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


@kernel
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
@kernel
def fill_held_out_steps(out: Floats, grown: Floats, held: Floats, at: Layout) -> None:
    """How far the held-out rows pull each node's effect, before scaling up to a whole sample."""
    work = scratch()
    for node in range(len(grown)):
        effect, _, stage, _ = conventional_effect(grown[node], at, (-1.0, -1.0))
        step = 0.0
        for side in range(2):
            _fit(grown[node], side, at, at.size, work)
            for i in range(at.size):
                residual = held[node, side, at.y + i]
                if at.fuzzy:
                    residual -= effect * held[node, side, at.t + i]
                for j in range(at.size):
                    coefficient = work[_BY + j] - effect * work[_BT + j]
                    residual -= held[node, side, WEIGHT + i + j] * coefficient
                step += (2 * side - 1) * work[_A + i] * residual
        out[node] = step / stage
