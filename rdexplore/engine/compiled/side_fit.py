"""One side's polynomial fit and its variance, solved from that side's moments."""

import math
from typing import Any, NamedTuple

from rdexplore.base.arrays import Floats
from rdexplore.bridges.to_numba import linked_once, scratch
from rdexplore.engine.compiled.jit import constant, helper, inlined
from rdexplore.engine.compiled.moments import COUNT, WEIGHT, Layout, make_layout

# A pivot this small, relative to its diagonal entry, means too few distinct running values. It is
# larger than the NumPy solver's, because these moments have lost digits to subtraction.
SINGULAR = 1e-9

# Places in the scratch space: a 6 x 6 factor, then vectors of up to 6, then one of up to 11.
_STRIDE, _A, _BY, _BT, _AA = map(constant, (6, 36, 42, 48, 54))
_LINEAR = constant(2)
_QUADRATIC = constant(3)

_make_layout = inlined(make_layout)


class SideIntercepts(NamedTuple):
    """One side's intercepts at the cutoff, with their variances.

    Everything is NaN if the side cannot be fitted. A sharp design's treatment terms are zero.
    """

    outcome: float  # the intercept
    treatment: float
    outcome_variance: float  # of the intercept
    covariance: float
    treatment_variance: float
    unit_variance: float  # what the intercept's variance would be with noise of variance 1


@inlined
def _factor(m: Any, size: int, work: Any) -> bool:
    """LDL' of the Gram matrix: L below the diagonal, 1/D on it, D L' above it."""
    regular = True
    for i in range(size):
        for j in range(i + 1):
            value = m[WEIGHT + i + j]
            for k in range(j):
                value -= work[i * _STRIDE + k] * work[k * _STRIDE + j]
            if j < i:
                work[j * _STRIDE + i] = value
                work[i * _STRIDE + j] = value * work[j * _STRIDE + j]
            else:
                regular &= value > SINGULAR * m[WEIGHT + 2 * i]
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
def _fit(m: Any, at: Layout, size: int, work: Any) -> bool:
    """Solve for a = Γ⁻¹e₁ and for the outcome's and the treatment's coefficients."""
    regular = _factor(m, size, work)
    for i in range(size):
        work[_A + i] = 1.0 if i == 0 else 0.0
        work[_BY + i] = m[at.y + i]
        work[_BT + i] = m[at.t + i] if at.fuzzy else 0.0
    _solve(work, _A, size)
    _solve(work, _BY, size)
    if at.fuzzy:
        _solve(work, _BT, size)
    return regular and m[COUNT] > size


# The intercept is Σ w a(u) y with the polynomial a(u) = e₁'Γ⁻¹r(u), so its variance is
# Σ w² a(u)² e². The pooled form replaces e² by its weighted mean. The sandwich expands
# e² = (y - b(u))², which leaves only products of polynomials against the stored moments.
@inlined
def _side_fit_of_size(m: Any, at: Layout, size: int) -> SideIntercepts:
    work = scratch()
    if not _fit(m, at, size, work):
        return SideIntercepts(math.nan, math.nan, math.nan, math.nan, math.nan, math.nan)
    for k in range(2 * size - 1):
        work[_AA + k] = 0.0
    for i in range(size):
        for j in range(size):
            work[_AA + i + j] += work[_A + i] * work[_A + j]
    unit = yy = yt = tt = 0.0
    for k in range(2 * size - 1):
        unit += work[_AA + k] * m[at.w2 + k]
    if at.sandwich:
        for k in range(2 * size - 1):
            square_y = m[at.yy + k]
            cross = 0.0
            square_t = 0.0
            if at.fuzzy:
                cross = m[at.yt + k]
                square_t = m[at.tt + k]
            for i in range(size):
                fitted_y = fitted_t = 0.0
                for j in range(size):
                    fitted_y += work[_BY + j] * m[at.w2 + k + i + j]
                    fitted_t += work[_BT + j] * m[at.w2 + k + i + j]
                seen_y = m[at.w2_y + k + i]
                square_y += work[_BY + i] * (fitted_y - 2.0 * seen_y)
                if at.fuzzy:
                    seen_t = m[at.w2_t + k + i]
                    cross += work[_BY + i] * (fitted_t - seen_t) - work[_BT + i] * seen_y
                    square_t += work[_BT + i] * (fitted_t - 2.0 * seen_t)
            yy += work[_AA + k] * square_y
            yt += work[_AA + k] * cross
            tt += work[_AA + k] * square_t
        scale = m[COUNT] / (m[COUNT] - size)
    else:
        yy = m[at.yy]
        if at.fuzzy:
            yt = m[at.yt]
            tt = m[at.tt]
        for i in range(size):
            yy -= work[_BY + i] * m[at.y + i]
            if at.fuzzy:
                yt -= work[_BY + i] * m[at.t + i]
                tt -= work[_BT + i] * m[at.t + i]
        scale = unit * m[COUNT] / (m[WEIGHT] * (m[COUNT] - size))
    return SideIntercepts(work[_BY], work[_BT], yy * scale, yt * scale, tt * scale, unit)


def _fill_side_fit(out: Any, m: Any, size: int, top_size: int, fuzzy: int, sandwich: int) -> None:
    """Only pointers and integers cross to linked code, so the layout is worked out again here."""
    at = _make_layout(size, top_size, fuzzy != 0, sandwich != 0)
    # The default sizes get their own unrolled copies, several times as fast as the loop.
    if size == _LINEAR:
        fit = _side_fit_of_size(m, at, _LINEAR)
    elif size == _QUADRATIC:
        fit = _side_fit_of_size(m, at, _QUADRATIC)
    else:
        fit = _side_fit_of_size(m, at, size)
    out[0], out[1], out[2], out[3], out[4], out[5] = fit


_call_side_fit = linked_once(_fill_side_fit, pointers=2, integers=4)


@helper
def side_fit(m: Floats, side: int, at: Layout, size: int) -> SideIntercepts:
    """The fit with `size` coefficients, from moments of shape (cells, width)."""
    out = scratch()
    _call_side_fit(out, m[side].ctypes, size, at.top_size, at.fuzzy, at.sandwich)
    return SideIntercepts(out[0], out[1], out[2], out[3], out[4], out[5])
