"""Per-row sums from which any leaf's polynomial fit and variance follow.

With u the distance over the bandwidth, w the weight and s coefficients, a row holds

    1,  w u^k (k < 2s-1),  w u^k y (k < s),  w u^k t (k < s),

and then what the variance needs. The pooled variance takes w² u^k (k < 2s-1) and w times y²,
yt and t². The sandwich takes w² u^k (k < 4s-3), w² u^k times y and t (k < 3s-2), and w² u^k
times y², yt and t² (k < 2s-1). Sharp designs leave out every term in the treatment t.
"""

from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats
from rdexplore.bridges.to_numba import LANES
from rdexplore.engine.compiled.jit import compiled, constant, helper

COUNT = constant(0)
WEIGHT = constant(1)


class Layout(NamedTuple):
    """Where each block starts in a row of moments."""

    size: int  # coefficients of the conventional fit
    top_size: int  # coefficients of the bias-corrected fit
    fuzzy: bool
    sandwich: bool
    y: int
    t: int
    w2: int
    w2_y: int
    w2_t: int
    yy: int
    yt: int
    tt: int
    width: int


def make_layout(size: int, top_size: int, fuzzy: bool, sandwich: bool) -> Layout:
    """It is plain arithmetic, so that compiled code can use it too."""
    gram = 2 * top_size - 1
    cross = 3 * top_size - 2 if sandwich else 0
    square = gram if sandwich else 1
    treatments = 1 if fuzzy else 0
    y = 1 + gram
    t = y + top_size
    w2 = t + top_size * treatments
    w2_y = w2 + (2 * gram - 1 if sandwich else gram)
    w2_t = w2_y + cross
    yy = w2_t + cross * treatments
    yt = yy + square
    tt = yt + square * treatments
    width = (tt + square * treatments + LANES - 1) // LANES * LANES
    return Layout(size, top_size, fuzzy, sandwich, y, t, w2, w2_y, w2_t, yy, yt, tt, width)


@helper
def _write_powers(row: Floats, start: int, stop: int, first: float, u: float) -> None:
    for column in range(start, stop):
        row[column] = first
        first *= u


@compiled
def fill_moments(moments: Floats, u: Floats, w: Floats, y: Floats, t: Floats, at: Layout) -> None:
    """Write each row's moments into `moments`, of shape (rows, width), whose padding is zero."""
    for i in range(len(u)):
        row = moments[i]
        w2 = w[i] * w[i]
        square_weight = w2 if at.sandwich else w[i]
        row[COUNT] = 1.0
        _write_powers(row, WEIGHT, at.y, w[i], u[i])
        _write_powers(row, at.y, at.t, w[i] * y[i], u[i])
        _write_powers(row, at.w2, at.w2_y, w2, u[i])
        _write_powers(row, at.w2_y, at.w2_t, w2 * y[i], u[i])
        _write_powers(row, at.yy, at.yt, square_weight * y[i] * y[i], u[i])
        if at.fuzzy:
            _write_powers(row, at.t, at.w2, w[i] * t[i], u[i])
            _write_powers(row, at.w2_t, at.yy, w2 * t[i], u[i])
            _write_powers(row, at.yt, at.tt, square_weight * y[i] * t[i], u[i])
            _write_powers(row, at.tt, 2 * at.tt - at.yt, square_weight * t[i] * t[i], u[i])


def gram_matrix(moments: Floats, size: int) -> Floats:
    """Σ w r(u) r(u)' from moments of shape (..., width); the result is (..., size, size)."""
    powers = np.arange(size)
    return moments[..., WEIGHT + powers[:, None] + powers]


def polynomial(moments: Floats, start: int, size: int) -> Floats:
    """Coefficients, shape (..., size), for the response whose block begins at `start`."""
    response = moments[..., start : start + size, None]
    return np.asarray(np.linalg.solve(gram_matrix(moments, size), response)[..., 0], dtype=float)
