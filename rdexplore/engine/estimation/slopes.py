"""The effect as a linear function of some terms W (Calonico et al. 2025, and fuzzy designs too).

On each side the outcome is regressed on W times a polynomial in the distance, and the effect's
coefficients are the jumps in those of W itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import (
    Bools,
    Floats,
    Observations,
    cell_name,
    inside,
    kernel_weights,
    per_side,
)
from rdexplore.engine.estimation import clusters, inference, jumps, solver
from rdexplore.engine.estimation.covariates import ROWS_PER_COVARIATE
from rdexplore.engine.estimation.records import (
    NO_JUMP,
    Estimate,
    Estimator,
    NoJumpInTreatment,
    NotEstimable,
    Shocks,
)
from rdexplore.engine.estimation.terms import needed_terms, polynomial_terms
from rdexplore.engine.estimation.within import Within

_TOO_FEW = "the rows inside the bandwidth are too few, or too alike, to tell the terms apart"
# CR2 and CR3 hold a matrix per cluster. Beyond this size the clusters are so many that CR1 serves.
_MOST_LEVERAGES = 50_000_000


@dataclass(frozen=True)
class LinearEffect:
    """The coefficients of the effect, the constant first."""

    values: Floats
    covariance: Floats
    df: Floats
    conventional: Floats
    strength: Floats  # each slope's first-stage F, given the others; infinite if sharp
    rows: tuple[int, int]  # inside the bandwidth: untreated, treated
    vce: str
    centre: Floats  # the terms' means near the cutoff

    def combination(self, weights: Floats) -> Estimate:
        se = max(float(weights @ self.covariance @ weights), 0.0) ** 0.5
        return Estimate(float(weights @ self.values), se, float(self.df[weights != 0].min()))

    def with_shocks(self, shocks: Sequence[Shocks]) -> "LinearEffect":
        """The first are those of the effect at the terms' means, and the rest the slopes'."""
        factors = np.array([term_shocks.compared for term_shocks in shocks])
        df = np.array(
            [
                term_shocks.freedom_left(own)
                for term_shocks, own in zip(shocks, self.df, strict=True)
            ]
        )
        scaling = np.diag(factors)
        scaling[0, 1:] = (factors[0] - factors[1:]) * self.centre
        return replace(self, covariance=scaling @ self.covariance @ scaling.T, df=df)

    def coefficients(self) -> list[Estimate]:
        return list(map(self.combination, np.eye(len(self.values))))

    def no_slope_test(self) -> tuple[float, int, float, float]:
        """Return Wald's F, its two degrees of freedom, and the p-value. Raises NotEstimable."""
        slopes = self.values[1:]
        covariance = self.covariance[1:, 1:]
        if not solver.regular(covariance):
            raise NotEstimable("the slopes have no standard errors")
        # Hotelling's correction, since the covariance is itself estimated.
        count = len(slopes)
        df = float(self.df[1:].min())
        spare = max(df - count + 1, 1.0)
        statistic = float(slopes @ np.linalg.solve(covariance, slopes)) * spare / (df * count)
        return statistic, count, spare, inference.f_tail(statistic, count, spare)


def values_held(rows: Observations, terms: int, bandwidth: float, estimator: Estimator) -> int:
    """The size of the largest matrix of a fit, which holds it several times over."""
    near = np.count_nonzero(inside(rows.distance, estimator.reach(bandwidth), estimator.kernel))
    covariates = (
        0 if rows.covariates is None or rows.fixed is not None else rows.covariates.shape[1]
    )
    return int(near) * (terms + 1) * (rows.n_cells * (estimator.top_order + 1) + covariates)


class _Regression(NamedTuple):
    """Weighted least squares in an orthonormal basis."""

    weights: Floats
    basis: Floats  # (columns, rows)
    to_basis: Floats

    def row_weights(self, columns: slice) -> Floats:
        """These weights turn a response into the coefficients of those columns."""
        return np.asarray(self.to_basis[:, columns].T @ self.basis * self.weights)

    def residuals(self, responses: Floats) -> Floats:
        return np.asarray(responses - (responses * self.weights) @ self.basis.T @ self.basis)


def estimate_slopes(
    rows: Observations,
    terms: Floats,
    bandwidth: float,
    estimator: Estimator,
    added_noise: Floats | None = None,
) -> LinearEffect:
    """`terms` has shape (terms, rows), without a constant. Raises NotEstimable.

    `added_noise` is the variance that each row's outcome gets beyond what its residual shows.
    """
    near = inside(rows.distance, estimator.reach(bandwidth), estimator.kernel)
    rows = rows.take(near)
    terms = np.vstack([np.ones(near.sum()), terms[:, near]])
    narrow = _weights(rows, bandwidth, estimator)
    counts = [int(np.count_nonzero(narrow[cell])) for cell in rows.cells()]
    if min(counts) <= len(terms) * (estimator.top_order + 1):
        where = "" if rows.after is None else f"on {cell_name(int(np.argmin(counts)), 4)}, "
        raise NotEstimable(where + _TOO_FEW)
    to_plain = _standardising(terms, narrow)
    standard = to_plain.T @ terms
    design = _Design(rows, standard, bandwidth, estimator)
    plain, corrected = (
        weights @ design.responses.T for weights in (design.plain, design.corrected)
    )
    to_values = to_plain
    gradient = np.ones(1)
    conventional = plain[:, 0]
    if rows.treatment is not None:
        # The effect θ solves (the jumps of T W) θ = (the jumps of Y), linearised as in rdrobust.
        if (
            np.linalg.svd(plain[:, 1:], compute_uv=False)[-1]
            <= NO_JUMP * np.abs(rows.treatment).max()
        ):
            raise NoJumpInTreatment(NoJumpInTreatment.REASON)
        conventional = np.asarray(np.linalg.solve(plain[:, 1:], plain[:, 0]), dtype=np.float64)
        to_values = to_plain @ np.linalg.inv(plain[:, 1:])
        gradient = np.append(1, -conventional)
    values = to_plain @ conventional + to_values @ (corrected - plain) @ gradient
    row_weights = to_values @ design.corrected
    errors = _Errors(design, row_weights)
    scores = errors.scores(gradient @ design.residuals)
    strength = np.full(len(terms), np.inf)
    if rows.treatment is not None:
        # As in Sanderson and Windmeijer's (2016) F, each term is first freed of the others.
        inverse = np.linalg.inv((standard * narrow) @ standard.T)
        freed = inverse / (inverse.diagonal() * to_plain.diagonal())[:, None] @ design.residuals[1:]
        noise = [
            np.sum(errors.scores(freed_residuals)[place] ** 2)
            for place, freed_residuals in enumerate(freed)
        ]
        strength = np.append(np.nan, 1 / np.maximum(noise[1:], 1e-12))
    covariance = scores @ scores.T
    if added_noise is not None:
        covariance = np.asarray(covariance + (row_weights * added_noise[near]) @ row_weights.T)
    return LinearEffect(
        values,
        covariance,
        errors.df,
        to_plain @ conventional,
        strength,
        per_side(counts),
        errors.vce,
        centre=terms[1:] @ narrow / narrow.sum(),
    )


def _weights(rows: Observations, bandwidth: float, estimator: Estimator) -> Floats:
    near = inside(rows.distance, bandwidth, estimator.kernel)
    return np.where(near, kernel_weights(rows, bandwidth, estimator.kernel), 0.0)


def _standardising(terms: Floats, weights: Floats) -> Floats:
    """M, so that M'W are centred and scaled, and M times their coefficients are those of W."""
    means = terms @ weights / weights.sum()
    spreads = np.sqrt((terms - means[:, None]) ** 2 @ weights / weights.sum())
    if not (spreads[1:] > 0).all():
        raise NotEstimable(_TOO_FEW)
    matrix = np.diag(np.append(1, 1 / spreads[1:]))
    matrix[0, 1:] = -means[1:] / spreads[1:]
    return matrix


class _Design:
    """The row weights of the jumps, with and without bias correction, and the residuals."""

    def __init__(
        self, rows: Observations, terms: Floats, bandwidth: float, estimator: Estimator
    ) -> None:
        self.rows = rows
        self.estimator = estimator
        count = len(terms)
        scaled = rows.distance / rows.distance.max()
        polynomials = polynomial_terms(rows, scaled, estimator.top_order)
        columns = np.vstack([terms * polynomial for polynomial in polynomials])
        levels = terms
        taken = [] if rows.treatment is None else [terms * rows.treatment]
        self.responses = np.vstack([rows.outcome - rows.outcome[0], *taken])
        wide_weights = _weights(rows, bandwidth * estimator.bias_ratio, estimator)
        near = _weights(rows, bandwidth, estimator)
        lower = len(columns) - rows.n_cells * count
        self.within = None if rows.fixed is None else Within(rows, wide_weights)
        if self.within:
            self.plain = _absorbed_jumps(rows, levels, columns[:lower], near)
            self.wide, kept = _absorbed_regression(rows, self.within, levels, columns)
            top_columns = columns[lower:][kept[lower:]]
            self.responses = self.within(self.responses)
        else:
            narrow = _regression(np.vstack([levels, columns[:lower]]), near)
            top_columns = columns[lower:]
            self.plain = narrow.row_weights(slice(count, 2 * count))
            self.wide = _regression(np.vstack([levels, columns]), wide_weights)
            if rows.covariates is not None:
                self._net_of(rows.covariates.T, terms, narrow)
        top = slice(len(self.wide.basis) - len(top_columns), None)
        self.corrected = self.plain - (self.plain @ top_columns.T) @ self.wide.row_weights(top)
        self.residuals = self.wide.residuals(self.responses)

    def _net_of(self, covariates: Floats, terms: Floats, narrow: _Regression) -> None:
        """Each covariate's coefficient varies with the terms, as each group has its own."""
        if np.count_nonzero(narrow.weights) >= ROWS_PER_COVARIATE * len(covariates) * len(terms):
            products = np.vstack([covariates * term for term in terms])
            net = _independent(narrow.residuals(products), narrow.weights)
            loadings = np.linalg.lstsq((net * narrow.weights) @ products.T, np.eye(len(net)))[0]
            self.responses = (
                self.responses - (self.responses * narrow.weights) @ net.T @ loadings.T @ products
            )


def _absorbed_regression(
    rows: Observations, within: Within, levels: Floats, columns: Floats
) -> tuple[_Regression, Bools]:
    """A term's own level may be collinear with the fixed effects, and is then left out.

    Before and after, so may other columns. Those that are kept are marked.
    """
    net_levels = _independent(within(levels), within.weights)
    net = within(columns)
    kept = np.ones(len(columns), dtype=bool)
    if rows.after is not None:
        beyond = net - (net * within.weights) @ net_levels.T @ net_levels
        gram = (beyond * within.weights) @ beyond.T
        kept = needed_terms(gram, columns**2 @ within.weights, effects=len(levels))
    return _regression(np.vstack([net_levels, net[kept]]), within.weights), kept


def _absorbed_jumps(rows: Observations, levels: Floats, columns: Floats, weights: Floats) -> Floats:
    """The row weights of the jumps, which are the first columns, from the rows with a weight."""
    near = weights > 0
    within = Within(rows.take(near), weights[near])
    regression, kept = _absorbed_regression(rows, within, levels[:, near], columns[:, near])
    first = len(regression.basis) - int(kept.sum())
    row_weights = np.zeros(levels.shape)
    row_weights[:, near] = regression.row_weights(slice(first, first + len(levels)))
    return row_weights


def _independent(columns: Floats, weights: Floats) -> Floats:
    """An orthonormal basis for what is left of standardised columns."""
    values, vectors = np.linalg.eigh((columns * weights) @ columns.T)
    kept = values > 100 * solver.SINGULAR * weights.sum()
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T @ columns)


def _regression(columns: Floats, weights: Floats) -> _Regression:
    gram = (columns * weights) @ columns.T
    to_basis, regular = solver.whitening(gram)
    if not regular or (gram.diagonal() <= 1e-16 * weights.sum()).any():
        raise NotEstimable(_TOO_FEW)
    return _Regression(weights, to_basis @ columns, to_basis)


class _Errors:
    """From residuals to the scores of estimates with these row weights."""

    def __init__(self, design: _Design, row_weights: Floats) -> None:
        wide = design.wide
        within = design.within
        cluster = design.rows.cluster
        estimator = design.estimator
        self.members = None
        rows = int(np.count_nonzero(within.informative)) if within else len(wide.weights)
        absorbed = within.coefficients(cluster) if within else 1
        self.coefficients = len(wide.basis) + (absorbed if within else 0)
        if rows <= self.coefficients:
            raise NotEstimable(_TOO_FEW)
        if cluster is None:
            self.vce = estimator.absorbed_vce if within else estimator.vce
            leverage = wide.weights * np.einsum("ij,ij->j", wide.basis, wide.basis)
            unexplained = (within.unexplained if within else 1) - leverage
            correction = np.sqrt(rows / (rows - self.coefficients)) if self.vce == "hc1" else 1.0
            self.weights = row_weights * correction
            if self.vce in ("hc2", "hc3"):
                self.weights = jumps.corrected_residuals(row_weights, unexplained, self.vce)
            df = [jumps.satterthwaite(weights**2, None) for weights in row_weights]
            self.df = np.maximum(np.array(df) * (rows - absorbed + 1) / rows, 1.0)
            return
        labels, self.members = jumps.numbered_clusters(cluster)
        affordable = len(labels) * len(wide.basis) ** 2 <= _MOST_LEVERAGES
        self.vce = estimator.cluster_vce if affordable else "cr1"
        self.weights = row_weights
        df = [jumps.satterthwaite(weights**2, self.members) for weights in row_weights]
        if power := clusters.POWERS.get(self.vce):
            fit = clusters.Regression(wide.basis, wide.weights, self.members, len(labels))
            own = clusters.score_weights_of_many(fit, row_weights, power)
            df = [clusters.degrees_of_freedom([fit], [weights], [1.0]) for weights in own]
            self.weights = own * np.sqrt((rows - 1) / (rows - absorbed))
        self.df = np.maximum(df, 1.0)

    def scores(self, residuals: Floats) -> Floats:
        """Return an array (estimates, rows or clusters)."""
        scores = self.weights * residuals
        members = self.members
        if members is None:
            return np.asarray(scores)
        if self.vce == "cr1":
            return clusters.cr1_scores(scores, members, self.coefficients)
        return np.array([np.bincount(members, side_scores) for side_scores in scores])
