"""The jumps of the outcome and the treatment, by one weighted polynomial per cell."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import (
    CELL_SIGNS,
    Bools,
    Floats,
    Ints,
    Observations,
    cell_name,
    signed_sum,
)
from rdexplore.base.lazy import lazy
from rdexplore.base.text import counted
from rdexplore.engine.estimation import clusters, solver
from rdexplore.engine.estimation.records import Curve, Estimate, Estimator, NotEstimable


class Jumps(ABC):
    """The jumps of the outcome and the treatment, at one polynomial order.

    The scores' products give their covariance.
    """

    values: Floats  # (responses,)
    scores: Floats  # (responses, rows or clusters)
    clusters: Ints | None  # the label of each cluster that has a score
    vce: str
    used: Bools | slice = slice(None)  # the rows that have a score

    def estimate(self, value: float, gradient: Floats) -> Estimate:
        """`value` with the standard error of `gradient @ self.values`."""
        scores = gradient @ self.scores
        df = max(self._degrees_of_freedom(gradient), 1.0)
        return Estimate(float(value), float(np.sqrt(scores @ scores)), df)

    @abstractmethod
    def as_own_clusters(self, gradient: Floats) -> tuple[Floats, float]:
        """Give CR1's scores and degrees of freedom as if each row were a cluster."""

    @abstractmethod
    def _degrees_of_freedom(self, gradient: Floats) -> float: ...


# Satterthwaite: a variance estimate Σ s_g χ²₁ has (Σ s_g)² / Σ s_g² degrees of freedom. A unit's
# expected part s_g is its squared row weights times their residual variance.
def satterthwaite(parts: Floats, members: Ints | None) -> float:
    if members is not None:
        parts = np.bincount(members, parts).astype(np.float64)
    df = float(parts.sum() ** 2 / (parts @ parts))
    return df if members is None else df - 1


def numbered_clusters(labels: Ints) -> tuple[Ints, Ints]:
    seen = np.bincount(labels) > 0  # labels are small numbers, so this needs no sorting
    present = np.flatnonzero(seen)
    members = (np.cumsum(seen) - 1)[labels]
    if len(present) < 2:
        raise NotEstimable("all rows inside the bandwidth are in one cluster")
    return present, members


def corrected_residuals(residuals: Floats, unexplained: Floats, vce: str) -> Floats:
    """Correct them as HC2 or HC3 does. `unexplained` is one less each row's leverage."""
    unexplained = np.maximum(unexplained, 1e-8)
    return residuals / (unexplained if vce == "hc3" else np.sqrt(unexplained))


def refuse_empty_cell(rows: Observations) -> None:
    """Raises NotEstimable."""
    counts = rows.cell_counts()
    if not counts.all():
        side = cell_name(int(counts.argmin()), rows.n_cells)
        raise NotEstimable(f"{side} has only 0 rows inside the bandwidth")


def responses_of(rows: Observations) -> Floats:
    return np.array([rows.outcome] + ([] if rows.treatment is None else [rows.treatment]))


@dataclass(frozen=True)
class SideFit:
    """One side's polynomial at one order: its intercepts, row weights and residuals."""

    side: "Side"
    size: int
    intercepts: Floats  # (responses,), net of `Side.origin`
    row_weights: Floats  # (rows,): the intercept is row_weights @ response
    residuals: Floats  # (responses, rows)

    def scores(self, vce: str) -> Floats:
        """Multiply row weights and HC-corrected residuals, into an array (responses, rows)."""
        corrected = self.residuals
        count = len(self.row_weights)
        if vce in ("hc2", "hc3"):
            basis = self.side.basis[: self.size]
            leverage = self.side.weights * np.einsum("ij,ij->j", basis, basis)
            corrected = corrected_residuals(corrected, 1 - leverage, vce)
        elif vce in ("hc1", "homoskedastic"):
            corrected = corrected * np.sqrt(count / (count - self.size))
        if vce == "homoskedastic":
            return np.asarray(corrected * np.sqrt(np.mean(self.row_weights**2)))
        return corrected * self.row_weights

    def curve(self, response: int) -> Curve:
        side = self.side
        size = self.size
        coefficients = side.to_basis[:size, :size].T @ side.projections[response, :size]
        coefficients[0] += side.origin[response]
        return Curve(coefficients, side.centre, side.spread)


class Side:
    """One side's rows in an orthonormal basis, whose leading part is any lower order's basis."""

    def __init__(self, rows: Observations, weights: Floats, size: int, cell: int) -> None:
        name = cell_name(cell, rows.n_cells)
        count = int(np.count_nonzero(weights))
        if count <= size:
            raise NotEstimable(f"{name} has only {counted(count, 'row')} inside the bandwidth")
        self.rows = rows
        self.weights = weights
        responses = responses_of(rows)
        # Working from a value of the data keeps digits, and makes a constant exactly zero.
        self.origin = responses[:, 0].copy()
        self.responses = responses - self.origin[:, None]
        self.centre = float(weights @ rows.distance / weights.sum())
        offsets = rows.distance - self.centre
        self.spread = float(np.abs(offsets).max()) or 1.0
        powers = np.ones((size, len(rows)))
        for power in range(1, size):
            np.multiply(powers[power - 1], offsets / self.spread, out=powers[power])
        self.to_basis, regular = solver.whitening((powers * weights) @ powers.T)
        if not regular:
            raise NotEstimable(f"{name} has too few distinct running values inside the bandwidth")
        self.basis = self.to_basis @ powers
        self.at_cutoff = self.to_basis @ (-self.centre / self.spread) ** np.arange(size)
        self.projections = (self.responses * weights) @ self.basis.T

    def fit(self, size: int) -> SideFit:
        basis = self.basis[:size]
        projections = self.projections[:, :size]
        at_cutoff = self.at_cutoff[:size]
        residuals = self.responses - projections @ basis
        row_weights = self.weights * (at_cutoff @ basis)
        return SideFit(self, size, projections @ at_cutoff, row_weights, residuals)


# Calonico, Cattaneo and Titiunik (2014): an order-q intercept with row weights a is off by
# β Σ a d^(q+1), where β is the next coefficient. A wider fit of that order estimates β.
def corrected_by_wider_fit(narrow: Side, wide: Side) -> SideFit:
    """Both are of the same rows, and `wide` has one order more."""
    size = len(wide.basis)
    plain = narrow.fit(size - 1).row_weights
    left_over = plain @ (wide.rows.distance / wide.spread) ** (size - 1)
    weights = plain - left_over * wide.to_basis[-1, -1] * wide.basis[-1] * wide.weights
    return SideFit(wide, size, wide.responses @ weights, weights, wide.fit(size).residuals)


class SideJumps(Jumps):
    """The jumps between polynomials that are each fitted to one cell."""

    def __init__(self, fits: list[SideFit], estimator: Estimator) -> None:
        """`fits` has one per cell."""
        self.fits = fits
        origins = signed_sum([fit.side.origin for fit in fits])
        self.values = origins + signed_sum([fit.intercepts for fit in fits])
        labels = [fit.side.rows.cluster for fit in fits if fit.side.rows.cluster is not None]
        self.vce = estimator.cluster_vce if labels else estimator.vce
        self.clusters = self.members = None
        if labels:
            self.clusters, self.members = numbered_clusters(np.concatenate(labels))

    @lazy
    def scores(self) -> Floats:  # type: ignore[override]
        if self.members is not None and self.vce in clusters.POWERS:
            return self._corrected_for_leverage(self.members)
        scores = self._row_scores(self.vce)
        if self.members is None:
            return scores
        return clusters.cr1_scores(scores, self.members, self._coefficients)

    @property
    def _coefficients(self) -> int:
        return sum(fit.size for fit in self.fits)

    def _row_scores(self, vce: str) -> Floats:
        signed = [CELL_SIGNS[cell] * fit.scores(vce) for cell, fit in enumerate(self.fits)]
        return np.concatenate(signed, axis=1)

    def _corrected_for_leverage(self, members: Ints) -> Floats:
        count = int(members.max()) + 1
        own = np.split(members, np.cumsum([len(fit.row_weights) for fit in self.fits[:-1]]))
        self.designs = []
        self.score_weights = []
        scores = []
        for fit, labels in zip(self.fits, own, strict=True):
            design = clusters.Regression(
                fit.side.basis[: fit.size], fit.side.weights, labels, count
            )
            weights = clusters.score_weights(design, fit.row_weights, clusters.POWERS[self.vce])
            self.designs.append(design)
            self.score_weights.append(weights)
            scores.append(design.sums(weights * fit.residuals))
        return np.asarray(signed_sum(scores))

    def as_own_clusters(self, gradient: Floats) -> tuple[Floats, float]:
        scores = gradient @ self._row_scores("hc0")
        factor = np.sqrt(len(scores) / (len(scores) - self._coefficients))
        df = satterthwaite(np.concatenate(self._parts(gradient)), None) - 1
        return factor * scores, df

    def homoskedastic_se(self, gradient: Floats) -> float:
        """It takes one residual variance per side."""
        parts = (
            np.mean((gradient @ fit.residuals) ** 2) * (fit.row_weights @ fit.row_weights)
            for fit in self.fits
        )
        return float(np.sqrt(sum(parts)))

    def _noise(self, gradient: Floats) -> list[float]:
        """Each side's residual variance, up to a factor."""
        residuals = [gradient @ fit.residuals for fit in self.fits]
        noise = [float(residual @ residual) / len(residual) for residual in residuals]
        return [side_noise / max(noise) if max(noise) > 0 else 1.0 for side_noise in noise]

    def _parts(self, gradient: Floats) -> list[Floats]:
        pairs = zip(self.fits, self._noise(gradient), strict=True)
        return [fit.row_weights**2 * noise for fit, noise in pairs]

    def _degrees_of_freedom(self, gradient: Floats) -> float:
        if self.vce in clusters.POWERS:
            noise = self._noise(gradient)
            return clusters.degrees_of_freedom(self.designs, self.score_weights, noise)
        parts = self._parts(gradient)
        if self.vce != "homoskedastic":
            return satterthwaite(np.concatenate(parts), self.members)
        # Each side's variance is one estimate, on its residual degrees of freedom.
        sides = np.array([part.sum() for part in parts])
        each_df = np.array([len(part) - self.fits[0].size for part in parts])
        return float(sides.sum() ** 2 / (sides @ (sides / each_df)))
