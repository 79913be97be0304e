"""A group's effect computed from its rows: a leaf's, one of the user's groups', or a check's.

The route is plain weighted least squares. It is also the slow twin against which the compiled fits
are tested.
"""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats, Ints, Observations, inside, kernel_weights
from rdexplore.engine.estimation.absorbed import (
    Absorbed,
    AbsorbedJumps,
    TwoBandwidths,
    absorbed_jumps_by_period,
)
from rdexplore.engine.estimation.covariates import with_own_slopes
from rdexplore.engine.estimation.jumps import (
    Jumps,
    Side,
    SideFit,
    SideJumps,
    corrected_by_wider_fit,
)
from rdexplore.engine.estimation.records import (
    NO_JUMP,
    Effect,
    Estimate,
    Estimator,
    NoJumpInTreatment,
)


def estimate_effect(rows: Observations, bandwidth: float, estimator: Estimator) -> Effect:
    """The effect at the cutoff, treated minus untreated. Raises NotEstimable."""
    rows = with_own_slopes(rows, bandwidth, estimator)
    near = inside(rows.distance, estimator.reach(bandwidth), estimator.kernel)
    cells = [rows.take(np.flatnonzero(near & cell)) for cell in rows.cells()]
    route = _by_side if rows.fixed is None else _absorbing
    plain, top, drawn = route(cells, bandwidth, estimator)

    first_stage = None
    treatment_curves = None
    covariance = 0.0
    value, gradient = _linearised(plain, top, drawn)
    reported = reduced_form = top.estimate(value, gradient)
    if rows.treatment is None:
        conventional = plain.estimate(plain.values[0], gradient)
    else:
        conventional = plain.estimate(plain.values[0] / plain.values[1], gradient)
        reduced_form = top.estimate(top.values[0], np.array([1.0, 0.0]))
        first_stage = top.estimate(top.values[1], np.array([0.0, 1.0]))
        covariance = float(top.scores[0] @ top.scores[1])
        treatment_curves = tuple(fit.curve(1) for fit in drawn)
    floored = estimator.floors_errors and rows.weight is None  # weights may be precisions
    return Effect(
        bandwidth=bandwidth,
        cell_rows=_counts(drawn),
        reported=reported,
        conventional=conventional,
        reduced_form=reduced_form,
        first_stage=first_stage,
        jump_covariance=covariance,
        outcome_curves=tuple(fit.curve(0) for fit in drawn),
        treatment_curves=treatment_curves,
        constant_outcome=tuple(_is_constant(cell.outcome) for cell in cells),
        clusters=top.clusters,
        cluster_scores=None if top.clusters is None else gradient @ top.scores,
        vce=top.vce,
        divisor=1.0 if rows.treatment is None else float(plain.values[1]),
        least_se=top.homoskedastic_se(gradient) if floored and isinstance(top, SideJumps) else 0.0,
    )


class Linked(NamedTuple):
    """An estimate with its clusters' scores, whose products give two estimates' covariance."""

    estimate: Estimate
    clusters: Ints
    scores: Floats


class Influence(NamedTuple):
    """A reported effect, with what is needed to compare it with another of the same rows."""

    reported: Estimate
    cell_rows: tuple[int, ...]
    jumps: Jumps
    gradient: Floats
    places: Ints  # of the rows with a score, among those given

    def linked(self) -> Linked:
        """Without clusters, each row is one."""
        if self.jumps.clusters is not None:
            return Linked(self.reported, self.jumps.clusters, self.gradient @ self.jumps.scores)
        scores, df = self.jumps.as_own_clusters(self.gradient)
        se = float(np.sqrt(scores @ scores))
        return Linked(Estimate(self.reported.value, se, max(df, 1.0)), self.places, scores)


def influence(rows: Observations, bandwidth: float, estimator: Estimator) -> Influence:
    """This is quicker than `estimate_effect`, since it leaves the rest out. Raises NotEstimable."""
    rows = with_own_slopes(rows, bandwidth, estimator)
    near = inside(rows.distance, estimator.reach(bandwidth), estimator.kernel)
    places = [np.flatnonzero(near & cell) for cell in rows.cells()]
    route = _by_side if rows.fixed is None else _absorbing
    plain, top, drawn = route([rows.take(own) for own in places], bandwidth, estimator)
    value, gradient = _linearised(plain, top, drawn)
    scored = np.concatenate(places)[top.used]
    return Influence(top.estimate(value, gradient), _counts(drawn), top, gradient, scored)


def _linearised(plain: Jumps, top: Jumps, drawn: list[SideFit]) -> tuple[float, Floats]:
    """The reported effect, and its gradient in the jumps."""
    if len(plain.values) == 1:
        return top.values[0], np.ones(1)
    stage = plain.values[1]
    if abs(stage) <= NO_JUMP * max(np.abs(fit.side.responses[1]).max() for fit in drawn):
        raise NoJumpInTreatment(NoJumpInTreatment.REASON)
    ratio = plain.values[0] / stage
    gradient = np.array([1.0, -ratio]) / stage
    return ratio + gradient @ (top.values - plain.values), gradient


def _counts(drawn: list[SideFit]) -> tuple[int, ...]:
    return tuple(int(np.count_nonzero(fit.side.weights)) for fit in drawn)


def untreated_mean(rows: Observations, bandwidth: float, estimator: Estimator) -> float:
    """The outcome's limit on the untreated side, corrected for bias as the jump is."""
    near = inside(rows.distance, estimator.reach(bandwidth), estimator.kernel)
    own = [rows.take(np.flatnonzero(near & rows.cells()[0]))]
    (wide,) = _sides(own, bandwidth * estimator.bias_ratio, estimator, estimator.top_order)
    fit = wide.fit(estimator.top_order + 1)
    if estimator.bias_ratio != 1:
        fit = corrected_by_wider_fit(_sides(own, bandwidth, estimator, estimator.order)[0], wide)
    return float(wide.origin[0] + fit.intercepts[0])


def row_weights(rows: Observations, bandwidth: float, estimator: Estimator) -> Floats:
    """What each row counts for in the reported jump, but for its cell's sign."""
    near = inside(rows.distance, estimator.reach(bandwidth), estimator.kernel)
    places = [np.flatnonzero(near & cell) for cell in rows.cells()]
    cells = [rows.take(own) for own in places]
    narrow = _sides(cells, bandwidth, estimator, estimator.order)
    fits = [side.fit(estimator.order + 1) for side in narrow]
    if estimator.bias_corrected:
        wide = _sides(cells, bandwidth * estimator.bias_ratio, estimator, estimator.top_order)
        fits = list(map(corrected_by_wider_fit, narrow, wide))
    weights = np.zeros(len(rows))
    for own, fit in zip(places, fits, strict=True):
        weights[own] = fit.row_weights
    return weights


def jumps_by_period(
    rows: Observations, bandwidth: float, estimator: Estimator
) -> tuple[Estimate, Estimate] | None:
    """The outcome's jump before and after, whose difference is the reduced form.

    It is None where fixed effects leave only the change identified. Raises NotEstimable.
    """
    rows = with_own_slopes(replace(rows, treatment=None), bandwidth, estimator)
    near = rows.take(inside(rows.distance, estimator.reach(bandwidth), estimator.kernel))
    if rows.fixed is not None:
        return absorbed_jumps_by_period(near, bandwidth, estimator)
    assert near.after is not None
    before, after = (
        influence(replace(near.take(period), after=None), bandwidth, estimator)
        for period in (~near.after, near.after)
    )
    return before.reported, after.reported


def _is_constant(values: Floats) -> bool:
    return bool(values[0] == values[-1] and (values == values[0]).all())


def _weights(rows: Observations, bandwidth: float, estimator: Estimator) -> Floats:
    weights = kernel_weights(rows, bandwidth, estimator.kernel)
    if estimator.bias_ratio == 1:
        return weights
    return weights * inside(rows.distance, bandwidth, estimator.kernel)


def _sides(
    cells: list[Observations], bandwidth: float, estimator: Estimator, order: int
) -> list[Side]:
    return [
        Side(own, _weights(own, bandwidth, estimator), order + 1, cell)
        for cell, own in enumerate(cells)
    ]


def _by_side(
    cells: list[Observations], bandwidth: float, estimator: Estimator
) -> tuple[Jumps, Jumps, list[SideFit]]:
    """The conventional jumps, the reported ones, and the fits to draw."""
    shared = estimator.bias_ratio == 1
    sides = _sides(cells, bandwidth, estimator, estimator.top_order if shared else estimator.order)
    plain = SideJumps([side.fit(estimator.order + 1) for side in sides], estimator)
    if not estimator.bias_corrected:
        return plain, plain, plain.fits
    if shared:
        top = SideJumps([side.fit(estimator.order + 2) for side in sides], estimator)
        return plain, top, top.fits
    wide = _sides(cells, bandwidth * estimator.bias_ratio, estimator, estimator.top_order)
    return plain, SideJumps(list(map(corrected_by_wider_fit, sides, wide)), estimator), plain.fits


def _absorbing(
    cells: list[Observations], bandwidth: float, estimator: Estimator
) -> tuple[Jumps, Jumps, list[SideFit]]:
    rows = functools.reduce(Observations.joined, cells)
    shared = estimator.bias_ratio == 1
    drawn_order = estimator.top_order if shared else estimator.order
    # These refuse too few rows or values, with the reason.
    _sides(cells, bandwidth, estimator, drawn_order)
    if shared:
        narrow = wide = Absorbed(rows, bandwidth, estimator)
        corrected = wide.fit(estimator.top_order)
        net = wide.net_rows()
    else:
        both = TwoBandwidths(rows, bandwidth, estimator)
        narrow = both.narrow
        wide = both.wide
        corrected = both.corrected()
        net = narrow.net_rows()
    plain = AbsorbedJumps(narrow, narrow.fit(estimator.order), estimator)
    top = AbsorbedJumps(wide, corrected, estimator)
    net_cells = [net.take(cell) for cell in net.cells()]
    drawn = _sides(net_cells, bandwidth, estimator, drawn_order)
    return plain, top, [side.fit(drawn_order + 1) for side in drawn]
