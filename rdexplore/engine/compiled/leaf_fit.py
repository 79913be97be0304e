"""A leaf's effect and variance from its moments, shape (2 sides, width), without its rows."""

import math
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats
from rdexplore.engine.compiled.jit import compiled, constant, helper
from rdexplore.engine.compiled.moments import COUNT, Layout, gram_matrix
from rdexplore.engine.compiled.side_fit import SideIntercepts, side_fit

# Outcomes are standardised, so a smaller variance is rounding error.
VARIANCE_FLOOR = 1e-13

UNTREATED = constant(0)
TREATED = constant(1)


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
    """A parent's residual variance on each side, which counts as `rows` rows of its child's."""

    rows: float
    untreated: float
    treated: float


NO_PRIOR = Prior(0.0, 0.0, 0.0)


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


@helper
def conventional_fit(m: Floats, at: Layout, prior: Prior) -> LeafFit:
    untreated = side_fit(m, UNTREATED, at, at.size)
    treated = side_fit(m, TREATED, at, at.size)
    effect = treated.outcome - untreated.outcome
    stage = 1.0
    strength = math.inf
    if at.fuzzy:
        stage = treated.treatment - untreated.treatment
        effect /= stage
        noise = treated.treatment_variance + untreated.treatment_variance
        strength = stage * stage / max(noise, VARIANCE_FLOOR)
    first, second = _linearised(untreated, effect), _linearised(treated, effect)
    if prior.rows > 0.0:
        pull = prior.untreated * untreated.unit_variance - first
        first += pull * prior.rows / (m[UNTREATED, COUNT] + prior.rows)
        pull = prior.treated * treated.unit_variance - second
        second += pull * prior.rows / (m[TREATED, COUNT] + prior.rows)
    return LeafFit(effect, (first + second + VARIANCE_FLOOR) / (stage * stage), stage, strength)


@helper
def corrected_fit(m: Floats, at: Layout, fit: LeafFit) -> CorrectedFit:
    """The bias-corrected effect and its variance, linearised round the conventional `fit`."""
    untreated = side_fit(m, UNTREATED, at, at.top_size)
    treated = side_fit(m, TREATED, at, at.top_size)
    effect = fit.effect
    stage = fit.first_stage
    corrected = treated.outcome - untreated.outcome
    if at.fuzzy:
        take_up = treated.treatment - untreated.treatment
        corrected = effect + (corrected - effect * take_up) / stage
    variance = _linearised(untreated, effect) + _linearised(treated, effect) + VARIANCE_FLOOR
    return CorrectedFit(corrected, variance / (stage * stage))


@helper
def prior_from(m: Floats, at: Layout, effect: float, rows: float) -> Prior:
    """What the node with these moments lends to its children; nothing if it cannot be fitted."""
    untreated = side_fit(m, UNTREATED, at, at.size)
    treated = side_fit(m, TREATED, at, at.size)
    first = _linearised(untreated, effect) / untreated.unit_variance
    second = _linearised(treated, effect) / treated.unit_variance
    return Prior(rows if first >= 0.0 else 0.0, first, second)


@compiled
def _fill_node_fits(out: NodeFits, moments: Floats, at: Layout) -> None:
    for node in range(len(moments)):
        fit = conventional_fit(moments[node], at, NO_PRIOR)
        out.effect[node] = fit.effect
        out.variance[node] = fit.variance
        out.corrected[node], out.corrected_variance[node] = corrected_fit(moments[node], at, fit)


def fit_nodes(moments: Floats, at: Layout) -> NodeFits:
    """The moments have the shape (nodes, 2, width)."""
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
    jump = inverse[:, :, 0] * np.array([-1.0, 1.0])[:, None]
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
