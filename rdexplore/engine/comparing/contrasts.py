"""The difference between two groups' effects, for many pairs of groups at once."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from rdexplore.base.arrays import (
    CELL_SIGNS,
    Bools,
    Floats,
    Ints,
    Observations,
    kernel_weights,
    signed_sum,
)
from rdexplore.engine.estimation import solver
from rdexplore.engine.estimation.absorbed import Absorbed
from rdexplore.engine.estimation.records import NO_JUMP, Estimator, NotEstimable

VALUES_PER_PASS = 200_000  # groups × rows; what a processor's cache holds

# A group's residual variance borrows this many rows from its side's, so that a rare outcome that
# happens not to occur in the group does not make it look exact.
BORROWED_ROWS = 20


class Contrasts(NamedTuple):
    """The differences between pairs of groups' effects.

    Arrays have a first axis of pairs. Each difference is the second effect minus the first.
    """

    effects: Floats  # (pairs, 2)
    fitted: Bools  # whether both groups have enough distinct running values
    se: Floats  # the sandwich
    df: Floats
    pooled_se: Floats  # from one residual variance per cell
    scores: Floats  # (pairs, clusters or rows), whose products give the pairs' correlations
    clusters: Ints  # the fewest on a side of either group
    first_stage_f: Floats  # the weaker group's, or zero if it has the wrong sign; sharp: infinite


class _Fits(NamedTuple):
    """One side of every group."""

    plain: Floats  # (responses, groups): the conventional intercepts
    corrected: Floats
    row_weights: Floats  # (groups, rows): the corrected intercept is their sum with the response
    residuals: Floats  # (responses, groups, rows), zero outside the group
    inflation: Floats  # (groups, rows): HC3's, or `Absorbed.inflation`
    fitted_away: Floats  # (groups,): the rows' worth of noise that the fit takes up


class _GroupedSide:
    """One side of the cutoff, ready to be fitted for many groups at once."""

    def __init__(self, rows: Observations, bandwidth: float, estimator: Estimator) -> None:
        self.size = estimator.top_order + 1
        self.cluster = rows.cluster
        self.bias_corrected = estimator.bias_corrected
        self.weights = kernel_weights(rows, bandwidth, estimator.kernel)
        centre = rows.distance.mean()
        spread = np.abs(rows.distance - centre).max() or 1.0
        exponents = np.arange(2 * self.size - 1)
        self.powers = np.vander((rows.distance - centre) / spread, len(exponents), True).T.copy()
        self.at_cutoff = (-centre / spread) ** exponents[: self.size]
        responses = np.array([rows.outcome] + ([] if rows.treatment is None else [rows.treatment]))
        self.origin = responses[:, :1].copy()  # working from a value of the data keeps digits
        self.responses = responses - self.origin
        self.products = self.responses[:, None] * self.powers[: self.size]
        self.pairs = exponents[: self.size, None] + exponents[: self.size]

    def fit(self, members: Bools) -> _Fits:
        weights = members * self.weights
        size = self.size
        gram = (weights @ self.powers.T)[:, self.pairs]
        totals = weights @ self.products.transpose(0, 2, 1)  # (responses, groups, size)
        to_basis, regular = solver.whitening(gram)
        inverse = to_basis.mT @ to_basis
        leading = to_basis[:, :-1, :-1]
        coefficients = np.einsum("gij,rgj->rgi", inverse, totals)
        plain = corrected = np.where(regular, coefficients @ self.at_cutoff + self.origin, np.nan)
        if self.bias_corrected:
            lower = leading.mT @ leading @ self.at_cutoff[:-1]
            plain = np.einsum("gi,rgi->rg", lower, totals[..., :-1]) + self.origin
        # Leverage is w r(u)' Γ⁻¹ r(u): a polynomial whose terms are the inverse's antidiagonals.
        terms = inverse.reshape(len(gram), -1) @ np.eye(len(self.powers))[self.pairs.reshape(-1)]
        inflation = 1 / np.maximum(1 - weights * (terms @ self.powers), 1e-8)
        residuals = (self.responses[:, None] - coefficients @ self.powers[:size]) * members
        row_weights = weights * (inverse @ self.at_cutoff @ self.powers[:size])
        return _Fits(plain, corrected, row_weights, residuals, inflation, np.full(len(gram), size))


class Comparer:
    """An estimator of the difference between any two groups of some rows.

    `rows` are inside the bandwidth, sorted by cell, with clusters numbered from 0.
    """

    def __init__(self, rows: Observations, bandwidth: float, estimator: Estimator) -> None:
        self.spans = rows.cell_spans()
        self.sides = [_GroupedSide(rows.take(span), bandwidth, estimator) for span in self.spans]
        self.clustered = rows.cluster is not None
        self.fuzzy = rows.treatment is not None
        self.units = len(rows) if rows.cluster is None else int(rows.cluster.max()) + 1
        self.pooled = pooled = self._fit(np.ones((1, len(rows)), dtype=bool))
        self.stage_sign = np.sign(signed_sum([fit.plain[-1, 0] for fit in pooled]))
        gradient = self._linearise(pooled)[1]
        scores = [_scores(fit, gradient) for fit in pooled]
        independent = sum(np.sum(score**2) for score in scores)
        # Shocks that a cluster's two sides share cancel, so its rows can count for more than alone.
        linked = np.sum(self._by_unit(_signed(scores)) ** 2)
        self.design_effect = min(1.0, linked / independent) if independent > 0 else 1.0
        self.shocks: Floats | None = None

    def with_cluster_shocks(self) -> Self:
        """Let the degrees of freedom allow for what a cluster's rows share on each side."""
        if self.clustered:
            gradient = self._linearise(self.pooled)[1]
            residuals = [_combined(fit.residuals, gradient) for fit in self.pooled]
            ones = [np.ones_like(residual) for residual in residuals]
            self.shocks = np.nan_to_num(self._pairs(residuals) / np.maximum(self._pairs(ones), 1))
            spreads = np.sqrt(np.maximum(self.shocks.diagonal(), 0))
            most = np.outer(spreads, spreads)
            self.shocks = np.clip(self.shocks, -most, most)
        return self

    def _pairs(self, sides: list[Floats]) -> Floats:
        """Sum the products of every two rows of one cluster, into an array (sides, sides)."""
        sums = np.concatenate(
            [self._by_cluster(side, side_scores) for side, side_scores in enumerate(sides)]
        )
        return np.asarray(
            sums @ sums.T - np.diag([np.sum(side_scores**2) for side_scores in sides])
        )

    # The pooled variance is Σ a² s², with a the row weights and s² each cell's residual variance.
    # It backs up the sandwich, which is too small just when a rare outcome, or the long tail of
    # skewed noise, is absent from the few rows that carry the estimate.
    def compare(self, members: Bools) -> Contrasts:
        """`members` has shape (2 × pairs, rows): each pair's first group, then its second."""
        cells = [members[:, span] for span in self.spans]
        fits = self._fit(members)
        effects, gradient = self._linearise(fits)
        by_cell = _signed([_scores(fit, gradient) for fit in fits])
        scores = self._by_unit([own[1::2] - own[::2] for own in by_cell])
        parts = []
        for side, cell, fit, whole in zip(self.sides, cells, fits, self.pooled, strict=True):
            own, pooled = (_noise(fitted.residuals, gradient) for fitted in (fit, whole))
            borrowed = BORROWED_ROWS * pooled / (cell.shape[1] - whole.fitted_away + side.size)
            noise = (own + borrowed) / (cell.sum(axis=1) - fit.fitted_away + BORROWED_ROWS)
            part = fit.row_weights**2 * noise[:, None]
            parts.append(part[::2] + part[1::2])
        expected = self._by_unit(parts)
        total = expected.sum(axis=1)
        df = 1 / _sum_of_squares(expected / total[:, None])
        sandwich = _sum_of_squares(scores)
        if self.clustered:
            df = df - 1
            sandwich = sandwich * (1 + 1 / np.maximum(df, 1))
        if self.shocks is not None:
            # A shock weighs with the square of its cluster's size, so a few large clusters leave
            # few degrees of freedom (Imbens and Kolesár 2016).
            loads = _signed(
                [
                    self._by_cluster(side, fit.row_weights[1::2] - fit.row_weights[::2])
                    for side, fit in enumerate(fits)
                ]
            )
            expected = expected + np.einsum("spg,st,tpg->pg", loads, self.shocks, loads)
            df = np.minimum(df, 1 / _sum_of_squares(expected / expected.sum(axis=1)[:, None]))
        strength = self._first_stage_f(fits) if self.fuzzy else np.full(len(effects), np.inf)
        return Contrasts(
            effects.reshape(-1, 2),
            np.isfinite(sum(fit.corrected[0] for fit in fits)).reshape(-1, 2).all(axis=1),
            np.sqrt(sandwich),
            np.maximum(df, 1),
            np.sqrt(self.design_effect * total),
            scores,
            self._fewest_clusters(cells),
            strength.reshape(-1, 2).min(axis=1),
        )

    def _fit(self, members: Bools) -> list[_Fits]:
        pairs = zip(self.sides, self.spans, strict=True)
        return [side.fit(members[:, span]) for side, span in pairs]

    def _linearise(self, fits: list[_Fits]) -> tuple[Floats, Floats]:
        """Each group's effect, and its gradient (responses, groups) in the jumps."""
        plain = signed_sum([fit.plain for fit in fits])
        corrected = signed_sum([fit.corrected for fit in fits])
        if not self.fuzzy:
            return corrected[0], np.ones_like(corrected)
        ratio = plain[0] / plain[1]
        gradient = np.array([1 / plain[1], -ratio / plain[1]])
        return ratio + (gradient * (corrected - plain)).sum(axis=0), gradient

    def _by_unit(self, sides: list[Floats]) -> Floats:
        """Join all cells' values (k, rows), and sum them per cluster if there are clusters."""
        if not self.clustered:
            return np.concatenate(sides, axis=1)
        return np.asarray(sum(self._by_cluster(side, own) for side, own in enumerate(sides)))

    def _by_cluster(self, side: int, values: Floats | Bools) -> Floats:
        cluster = self.sides[side].cluster
        assert cluster is not None
        return np.array([np.bincount(cluster, column, self.units) for column in values])

    def _fewest_clusters(self, cells: list[Bools]) -> Ints:
        counts = [
            np.count_nonzero(self._by_cluster(side, cell) if self.clustered else cell, axis=1)
            for side, cell in enumerate(cells)
        ]
        return np.asarray(np.min(counts, axis=0).reshape(-1, 2).min(axis=1))

    def _first_stage_f(self, fits: list[_Fits]) -> Floats:
        scores = _signed([fit.row_weights * fit.residuals[1] * fit.inflation for fit in fits])
        stage = signed_sum([fit.corrected[1] for fit in fits])
        plain = signed_sum([fit.plain[1] for fit in fits])
        strength = stage**2 / _sum_of_squares(self._by_unit(scores))
        # A group's constant treatment jumps by a rounding error, whose F could be anything.
        least = NO_JUMP * max(np.abs(side.responses[1]).max() for side in self.sides)
        right_way = (stage * self.stage_sign > least) & (plain * self.stage_sign > least)
        return np.where(right_way, strength, 0.0)


class AbsorbingComparer(Comparer):
    """Each group absorbs the fixed effects in a regression of its own, over both sides."""

    def __init__(self, rows: Observations, bandwidth: float, estimator: Estimator) -> None:
        self.rows = rows
        self.bandwidth = bandwidth
        self.estimator = estimator
        super().__init__(rows, bandwidth, estimator)

    def _fit(self, members: Bools) -> list[_Fits]:
        """The jump stands in the treated side's intercept, and the other cells' are zero."""
        shape = (2 if self.fuzzy else 1, len(members))
        order = self.estimator.order
        plain, corrected = np.full((2, *shape), np.nan)
        weights, inflation, leverage = np.zeros((3, *members.shape))
        residuals = np.zeros((shape[0], *members.shape))
        for group, own in enumerate(map(np.flatnonzero, members)):
            try:
                absorbed = Absorbed(self.rows.take(own), self.bandwidth, self.estimator)
            except NotEstimable:
                continue
            top = absorbed.fit(self.estimator.top_order)
            plain[:, group] = absorbed.fit(order).values
            corrected[:, group] = top.values
            weights[group, own] = top.row_weights
            residuals[:, group, own] = top.residuals
            leverage[group, own] = 1 - top.unexplained
            inflation[group, own] = absorbed.inflation(top)
        return [
            _Fits(
                share * plain,
                share * corrected,
                sign * weights[:, span],
                residuals[..., span],
                inflation[:, span],
                leverage[:, span].sum(axis=1),
            )
            for span, share, sign in zip(self.spans, (0, 1, 0, 0), CELL_SIGNS, strict=False)
        ]


def _signed(cells: list[Floats]) -> list[Floats]:
    return [CELL_SIGNS[cell] * values for cell, values in enumerate(cells)]


def _combined(residuals: Floats, gradient: Floats) -> Floats:
    if len(residuals) == 1:
        return np.asarray(residuals[0])
    return np.asarray(residuals[0] * gradient[0, :, None] + residuals[1] * gradient[1, :, None])


def _scores(fit: _Fits, gradient: Floats) -> Floats:
    return fit.row_weights * _combined(fit.residuals, gradient) * fit.inflation


def _noise(residuals: Floats, gradient: Floats) -> Floats:
    return _sum_of_squares(_combined(residuals, gradient))


def _sum_of_squares(values: Floats) -> Floats:
    return np.asarray(np.einsum("gr,gr->g", values, values))


def comparer_for(rows: Observations, bandwidth: float, estimator: Estimator) -> Comparer:
    """`rows` are inside the bandwidth, sorted by cell."""
    if rows.cluster is not None:
        rows = replace(rows, cluster=np.unique(rows.cluster, return_inverse=True)[1])
    return (Comparer if rows.fixed is None else AbsorbingComparer)(rows, bandwidth, estimator)
