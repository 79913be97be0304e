"""A leaf's effect and variance from its moments, shape (cells, width), without its rows."""

import math
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import CELL_SIGNS, Floats
from rdexplore.engine.compiled.jit import compiled, constant, helper, inlined
from rdexplore.engine.compiled.moments import COUNT, Layout, gram_matrix
from rdexplore.engine.compiled.side_fit import SideIntercepts, side_fit

# Outcomes are standardised, so a smaller variance is rounding error.
VARIANCE_FLOOR = 1e-13

_UNTREATED, _TREATED, _UNTREATED_BEFORE, _TREATED_BEFORE = map(constant, range(4))
_NO_CELL = SideIntercepts(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
CellFits = tuple[SideIntercepts, SideIntercepts, SideIntercepts, SideIntercepts]


class LeafFit(NamedTuple):
    """The order-q fit. A sharp design has a first stage of 1 and an infinite F."""

    effect: float
    variance: float
    first_stage: float
    first_stage_f: float


class CorrectedFit(NamedTuple):
    """A leaf's bias-corrected effect and its variance."""

    effect: float
    variance: float


class Prior(NamedTuple):
    """A parent's residual variance in each cell, which counts as `rows` rows of its child's."""

    rows: float
    noise: tuple[float, float, float, float]


NO_PRIOR = Prior(0.0, (0.0, 0.0, 0.0, 0.0))


class NodeFits(NamedTuple):
    """Many nodes' effects and variances.

    Arrays of shape (nodes,); NaN where a node cannot be fitted.
    """

    effect: Floats
    variance: Floats
    corrected: Floats
    corrected_variance: Floats


@helper
def _linearised(fit: SideIntercepts, effect: float) -> float:
    """The variance of the intercept of y - effect·t."""
    variance = fit.outcome_variance - 2.0 * effect * fit.covariance
    return max(variance + effect * effect * fit.treatment_variance, 0.0)


@inlined
def _cell_fits(m: Floats, at: Layout, size: int) -> CellFits:
    """With one period, the two cells before are zeros, which add nothing."""
    untreated = side_fit(m, _UNTREATED, at, size)
    treated = side_fit(m, _TREATED, at, size)
    if len(m) == 2:
        return untreated, treated, _NO_CELL, _NO_CELL
    untreated_before = side_fit(m, _UNTREATED_BEFORE, at, size)
    return untreated, treated, untreated_before, side_fit(m, _TREATED_BEFORE, at, size)


@inlined
def _outcome_jump(fits: CellFits) -> float:
    return fits[1].outcome - fits[0].outcome - (fits[3].outcome - fits[2].outcome)


@inlined
def _treatment_jump(fits: CellFits) -> float:
    return fits[1].treatment - fits[0].treatment - (fits[3].treatment - fits[2].treatment)


@helper
def conventional_fit(m: Floats, at: Layout, prior: Prior) -> LeafFit:
    fits = _cell_fits(m, at, at.size)
    effect = _outcome_jump(fits)
    stage = 1.0
    strength = math.inf
    if at.fuzzy:
        stage = _treatment_jump(fits)
        effect /= stage
        noise = 0.0
        for fit in fits:
            noise += fit.treatment_variance
        strength = stage * stage / max(noise, VARIANCE_FLOOR)
    variance = 0.0
    for cell in range(len(m)):
        own = _linearised(fits[cell], effect)
        if prior.rows > 0.0:
            pull = prior.noise[cell] * fits[cell].unit_variance - own
            own += pull * prior.rows / (m[cell, COUNT] + prior.rows)
        variance += own
    return LeafFit(effect, (variance + VARIANCE_FLOOR) / (stage * stage), stage, strength)


@helper
def corrected_fit(m: Floats, at: Layout, fit: LeafFit) -> CorrectedFit:
    """The bias-corrected effect and its variance, linearised round the conventional `fit`."""
    fits = _cell_fits(m, at, at.top_size)
    effect = fit.effect
    stage = fit.first_stage
    corrected = _outcome_jump(fits)
    if at.fuzzy:
        corrected = effect + (corrected - effect * _treatment_jump(fits)) / stage
    variance = 0.0
    for cell in range(len(m)):
        variance += _linearised(fits[cell], effect)
    return CorrectedFit(corrected, (variance + VARIANCE_FLOOR) / (stage * stage))


@inlined
def _noise(fit: SideIntercepts, effect: float) -> float:
    return _linearised(fit, effect) / fit.unit_variance


@helper
def prior_from(m: Floats, at: Layout, effect: float, rows: float) -> Prior:
    """What the node with these moments lends to its children; nothing if it cannot be fitted."""
    fits = _cell_fits(m, at, at.size)
    noise = (
        _noise(fits[0], effect),
        _noise(fits[1], effect),
        _noise(fits[2], effect),
        _noise(fits[3], effect),
    )
    return Prior(rows if noise[0] >= 0.0 else 0.0, noise)


@compiled
def _fill_node_fits(out: NodeFits, moments: Floats, at: Layout) -> None:
    for node in range(len(moments)):
        fit = conventional_fit(moments[node], at, NO_PRIOR)
        out.effect[node] = fit.effect
        out.variance[node] = fit.variance
        out.corrected[node], out.corrected_variance[node] = corrected_fit(moments[node], at, fit)


def fit_nodes(moments: Floats, at: Layout) -> NodeFits:
    """The moments have the shape (nodes, cells, width)."""
    out = NodeFits(*np.empty((len(NodeFits._fields), len(moments))))
    _fill_node_fits(out, moments, at)
    return out


# One Newton step from the growing rows' fit β towards the held-out rows:
# Γ⁻¹ Σ_held w r(u)(y - r(u)'β). It inverts only the growing rows' Γ, so it exists however few
# rows are held out, and it is linear in their outcomes, so it is unbiased.
def held_out_steps(grown: Floats, held: Floats, fits: NodeFits, at: Layout) -> Floats:
    """How far the held-out rows pull each node's effect, before scaling up to a whole sample."""
    steps = np.full(len(grown), np.nan)
    fitted = np.isfinite(fits).all(axis=0)
    grown = grown[fitted]
    held = held[fitted]
    size = at.size
    inverse = np.linalg.inv(gram_matrix(grown, size))
    jump = inverse[:, :, 0] * np.array(CELL_SIGNS)[: grown.shape[1], None]
    own = grown[..., at.y : at.y + size]
    other = held[..., at.y : at.y + size]
    stage = 1.0
    if at.fuzzy:
        effect = fits.effect[fitted, None, None]
        own = own - effect * grown[..., at.t : at.t + size]
        other = other - effect * held[..., at.t : at.t + size]
        stage = (jump * grown[..., at.t : at.t + size]).sum(axis=(1, 2))
    coefficients = np.einsum("nsij,nsj->nsi", inverse, own)
    residual = other - np.einsum("nsij,nsj->nsi", gram_matrix(held, size), coefficients)
    steps[fitted] = (jump * residual).sum(axis=(1, 2)) / stage
    return steps
