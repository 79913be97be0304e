"""A group's effect computed from its rows: a leaf's, one of the user's groups', or a check's.

The route is plain weighted least squares, one polynomial per side. It is also the slow twin
against which the compiled fits are tested.
"""

from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Floats, Ints, Observations, inside, kernel_weights
from rdexplore.base.text import counted
from rdexplore.engine.estimation import clusters, solver


class NotEstimable(Exception):
    """The rows cannot support the fit. The message says why, as the end of a sentence."""


class NoJumpInTreatment(NotEstimable):
    """The rows are enough, but the first stage is exactly zero."""

    REASON = "the treatment does not jump at the cutoff"


@dataclass(frozen=True)
class Estimator:
    order: int = 1
    kernel: str = "triangular"
    vce: str = "hc3"
    bias_corrected: bool = True
    cluster_vce: str = "cr1"  # in place of `vce`, when rows have clusters

    @property
    def top_order(self) -> int:
        return self.order + self.bias_corrected


@dataclass(frozen=True)
class Estimate:
    value: float
    se: float
    df: float


@dataclass(frozen=True)
class Curve:
    """A fitted polynomial in the distance to the cutoff."""

    coefficients: Floats  # in (distance - centre) / spread
    centre: float
    spread: float

    def __call__(self, distance: Floats) -> Floats:
        scaled = (distance - self.centre) / self.spread
        return np.asarray(np.polynomial.polynomial.polyval(scaled, self.coefficients))


@dataclass(frozen=True)
class Effect:
    """Pairs are (untreated side, treated side). The treatment fields are None if sharp."""

    bandwidth: float
    rows: tuple[int, int]
    reported: Estimate
    conventional: Estimate
    reduced_form: Estimate
    first_stage: Estimate | None
    jump_covariance: float  # between the reduced form and the first stage
    outcome_curves: tuple[Curve, Curve]
    treatment_curves: tuple[Curve, Curve] | None
    constant_outcome: tuple[bool, bool]
    clusters: Ints | None
    cluster_scores: Floats | None  # their squares sum to the reported variance
    vce: str  # the errors that were used


@dataclass(frozen=True)
class _SideFit:
    intercepts: Floats  # (responses,), net of `_Side.origin`
    coefficients: Floats  # (size, responses)
    row_weights: Floats  # (rows,): the intercept is row_weights @ response
    residuals: Floats  # (responses, rows)
    scores: Floats  # (responses, rows): row weight times residual, with the HC correction


class _Side:
    """One side's rows in an orthonormal basis, whose leading part is any lower order's basis."""

    def __init__(self, rows: Observations, bandwidth: float, estimator: Estimator) -> None:
        size = estimator.top_order + 1
        if len(rows) <= size:
            raise NotEstimable(
                f"one side has only {counted(len(rows), 'row')} inside the bandwidth"
            )
        self.weights = kernel_weights(rows, bandwidth, estimator.kernel)
        responses = np.array([rows.outcome] + ([] if rows.treatment is None else [rows.treatment]))
        # Working from a value of the data keeps digits, and makes a constant exactly zero.
        self.origin = responses[:, 0].copy()
        self.responses = responses - self.origin[:, None]
        self.centre = float(self.weights @ rows.distance / self.weights.sum())
        offsets = rows.distance - self.centre
        self.spread = float(np.abs(offsets).max()) or 1.0
        powers = np.ones((size, len(rows)))
        for power in range(1, size):
            np.multiply(powers[power - 1], offsets / self.spread, out=powers[power])
        self.to_basis, regular = solver.whitening((powers * self.weights) @ powers.T)
        if not regular:
            raise NotEstimable("one side has too few distinct running values inside the bandwidth")
        self.basis = self.to_basis @ powers
        self.at_cutoff = self.to_basis @ (-self.centre / self.spread) ** np.arange(size)
        self.projections = (self.responses * self.weights) @ self.basis.T

    def fit(self, size: int, vce: str) -> _SideFit:
        basis, projections = self.basis[:size], self.projections[:, :size]
        residuals = self.responses - projections @ basis
        row_weights = self.weights * (self.at_cutoff[:size] @ basis)
        count = len(row_weights)
        corrected = residuals
        if vce in ("hc2", "hc3"):
            unexplained = np.maximum(1 - self.weights * np.einsum("ij,ij->j", basis, basis), 1e-8)
            corrected = residuals / (unexplained if vce == "hc3" else np.sqrt(unexplained))
        elif vce in ("hc1", "homoskedastic"):
            corrected = residuals * np.sqrt(count / (count - size))
        factor = np.sqrt(np.mean(row_weights**2)) if vce == "homoskedastic" else row_weights
        coefficients = self.to_basis[:size, :size].T @ projections.T
        intercepts = projections @ self.at_cutoff[:size]
        return _SideFit(intercepts, coefficients, row_weights, residuals, corrected * factor)

    def curve(self, fit: _SideFit, response: int) -> Curve:
        coefficients = fit.coefficients[:, response].copy()
        coefficients[0] += self.origin[response]
        return Curve(coefficients, self.centre, self.spread)


class _Jumps:
    """The jumps of the outcome and the treatment at one polynomial order, with their scores."""

    def __init__(
        self, sides: list[_Side], size: int, estimator: Estimator, members: Ints | None
    ) -> None:
        self.vce = estimator.vce if members is None else estimator.cluster_vce
        self.fits = [side.fit(size, self.vce) for side in sides]
        untreated, treated = self.fits
        self.members, self.size = members, size
        self.values = (sides[1].origin - sides[0].origin) + (
            treated.intercepts - untreated.intercepts
        )
        self.scores = np.concatenate([-untreated.scores, treated.scores], axis=1)
        if members is not None and self.vce == "cr1":
            self.scores = np.array([np.bincount(members, score) for score in self.scores])
            count, rows = self.scores.shape[1], len(members)
            self.scores *= np.sqrt(count / (count - 1) * (rows - 1) / (rows - 2 * size))
        elif members is not None:
            self.scores = self._corrected_for_leverage(sides, members)

    def _corrected_for_leverage(self, sides: list[_Side], members: Ints) -> Floats:
        count, own = int(members.max()) + 1, np.split(members, [len(sides[0].weights)])
        self.designs, self.score_weights, scores = [], [], []
        for side, fit, labels in zip(sides, self.fits, own, strict=True):
            basis, at_cutoff = side.basis[: self.size], side.at_cutoff[: self.size]
            design = clusters.SideDesign(basis, side.weights, at_cutoff, labels, count)
            weights = clusters.score_weights(design, clusters.POWERS[self.vce])
            if weights is None:
                raise NotEstimable(
                    "one side has too few clusters inside the bandwidth to measure the error"
                )
            self.designs.append(design)
            self.score_weights.append(weights)
            scores.append(design.sums(weights * fit.residuals))
        return np.asarray(scores[1] - scores[0])

    def estimate(self, value: float, gradient: Floats) -> Estimate:
        """`value` with the standard error of `gradient @ self.values`."""
        scores = gradient @ self.scores
        noise = [float(np.mean((gradient @ fit.residuals) ** 2)) for fit in self.fits]
        noise = [each / max(noise) if max(noise) > 0 else 1.0 for each in noise]
        df = max(self._degrees_of_freedom(noise), 1.0)
        return Estimate(float(value), float(np.sqrt(scores @ scores)), df)

    # Satterthwaite: a variance estimate Σ s_g χ²₁ has (Σ s_g)² / Σ s_g² degrees of freedom. A
    # unit's expected part s_g is its squared row weights times its side's residual variance.
    def _degrees_of_freedom(self, noise: list[float]) -> float:
        if self.vce in clusters.POWERS:
            return clusters.degrees_of_freedom(self.designs, self.score_weights, noise)
        parts = [fit.row_weights**2 * each for fit, each in zip(self.fits, noise, strict=True)]
        if self.vce == "homoskedastic":  # each side's variance is one estimate, on its residual df
            units = np.array([part.sum() for part in parts])
            each_df = np.array([len(part) - self.size for part in parts])
        else:
            units, each_df = np.concatenate(parts), np.ones(1)
            if self.members is not None:
                units = np.bincount(self.members, units).astype(np.float64)
        return float(units.sum() ** 2 / (units @ (units / each_df))) - (self.members is not None)


def estimate_effect(rows: Observations, bandwidth: float, estimator: Estimator) -> Effect:
    """The effect at the cutoff, treated minus untreated. Raises NotEstimable."""
    near = inside(rows.distance, bandwidth, estimator.kernel)
    halves = [rows.take(np.flatnonzero(near & (rows.assigned == side))) for side in (False, True)]
    sides = [_Side(half, bandwidth, estimator) for half in halves]
    present = members = None
    if rows.cluster is not None:
        labels = np.concatenate([half.cluster for half in halves if half.cluster is not None])
        present, members = np.unique(labels, return_inverse=True)
        if len(present) < 2:
            raise NotEstimable("all rows inside the bandwidth are in one cluster")
    plain = _Jumps(sides, estimator.order + 1, estimator, members)
    top = (
        _Jumps(sides, estimator.order + 2, estimator, members)
        if estimator.bias_corrected
        else plain
    )

    first_stage, treatment_curves, covariance = None, None, 0.0
    if rows.treatment is None:
        gradient = np.ones(1)
        conventional = plain.estimate(plain.values[0], gradient)
        reported = reduced_form = top.estimate(top.values[0], gradient)
    else:
        stage = plain.values[1]
        if abs(stage) <= 1e-10 * max(np.abs(side.responses[1]).max() for side in sides):
            raise NoJumpInTreatment(NoJumpInTreatment.REASON)
        ratio = plain.values[0] / stage
        gradient = np.array([1.0, -ratio]) / stage
        conventional = plain.estimate(ratio, gradient)
        reported = top.estimate(ratio + gradient @ (top.values - plain.values), gradient)
        reduced_form = top.estimate(top.values[0], np.array([1.0, 0.0]))
        first_stage = top.estimate(top.values[1], np.array([0.0, 1.0]))
        covariance = float(top.scores[0] @ top.scores[1])
        treatment_curves = (sides[0].curve(top.fits[0], 1), sides[1].curve(top.fits[1], 1))
    return Effect(
        bandwidth=bandwidth,
        rows=(len(halves[0]), len(halves[1])),
        reported=reported,
        conventional=conventional,
        reduced_form=reduced_form,
        first_stage=first_stage,
        jump_covariance=covariance,
        outcome_curves=(sides[0].curve(top.fits[0], 0), sides[1].curve(top.fits[1], 0)),
        treatment_curves=treatment_curves,
        constant_outcome=(not sides[0].responses[0].any(), not sides[1].responses[0].any()),
        clusters=present,
        cluster_scores=None if present is None else gradient @ top.scores,
        vce=top.vce,
    )
