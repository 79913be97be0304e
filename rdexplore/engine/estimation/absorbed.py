"""The jump of one regression over both sides, with a dummy per group of each fixed effect.

The dummies are absorbed: taken out of the responses and of every polynomial term, the jump's
included. By Frisch and Waugh, what is left gives the same jump and the same residuals.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import (
    Floats,
    Observations,
    inside,
    kernel_weights,
    rule_of_thumb_bandwidth,
)
from rdexplore.engine.estimation import clusters, jumps, solver
from rdexplore.engine.estimation.covariates import with_own_slopes
from rdexplore.engine.estimation.panels import by_unit, panel_units
from rdexplore.engine.estimation.records import Estimate, Estimator, NotEstimable
from rdexplore.engine.estimation.terms import (
    JUMP_BEFORE,
    PERIOD,
    needed_terms,
    polynomial_terms,
    term_count,
)
from rdexplore.engine.estimation.within import Within

_NO_COMPARISON = (
    "too few groups of the fixed effect have rows on both sides of the cutoff, inside the bandwidth"
)
_NO_CHANGE = (
    "too few groups of the fixed effect have rows in both periods, or on both sides of the cutoff, "
    "inside the bandwidth"
)
_EFFECT = (0,)  # among the terms
_CURVE_ORDER = 4
_NO_WEIGHT = 1e-6  # not zero, which the search would divide by


class AbsorbedFit(NamedTuple):
    """The jumps of an absorbed regression at one polynomial order."""

    values: Floats  # (responses,)
    row_weights: Floats  # (rows,): the jump is row_weights @ response
    residuals: Floats  # (responses, rows)
    unexplained: Floats  # (rows,): one less the leverage
    basis: Floats


class Absorbed:
    """A regression with fixed effects, of rows inside the bandwidth. Raises NotEstimable."""

    def __init__(self, rows: Observations, bandwidth: float, estimator: Estimator) -> None:
        jumps.refuse_empty_cell(rows)
        self.rows = rows
        self.weights = kernel_weights(rows, bandwidth, estimator.kernel)
        self.within = Within(rows, self.weights)
        self.order = estimator.top_order
        self.unit = float(rows.distance.max()) or 1.0
        terms = polynomial_terms(rows, rows.distance / self.unit, self.order)
        net = self.within(terms)
        gram = (net * self.weights) @ net.T
        sizes = terms**2 @ self.weights
        self.kept = np.ones(len(terms), dtype=bool)
        if rows.after is not None:
            self.kept = needed_terms(gram, sizes)
        self.terms = terms[self.kept]
        net = net[self.kept]
        gram = gram[np.ix_(self.kept, self.kept)]
        self.to_basis, regular = solver.whitening(gram)
        swallowed = gram.diagonal() <= 100 * solver.SINGULAR * sizes[self.kept]
        spare = np.count_nonzero(self.within.informative) - self.within.coefficients(None)
        if swallowed.any() or not regular or spare <= len(net):
            raise NotEstimable(_NO_COMPARISON if rows.after is None else _NO_CHANGE)
        self.basis = self.to_basis @ net
        self.raw = jumps.responses_of(rows)
        centred = self.raw - self.raw[:, :1]
        self.responses = self.within(centred)
        # What the groups explain whole is exactly zero, and not rounding error with a p-value.
        left = np.abs(self.responses).max(axis=1) > 1e-9 * np.abs(centred).max(axis=1)
        self.responses *= left[:, None]
        self.projections = (self.responses * self.weights) @ self.basis.T

    def size(self, order: int) -> int:
        return int(self.kept[: term_count(self.rows, order)].sum())

    @property
    def identifies_each_jump(self) -> bool:
        """Fixed effects of years take only the period's level. Those of units take more."""
        return bool(np.delete(self.kept, PERIOD).all())

    def fit(self, order: int, summed: Sequence[int] = _EFFECT) -> AbsorbedFit:
        """The jump is the sum of the coefficients of the `summed` terms."""
        size = self.size(order)
        basis = self.basis[:size]
        projections = self.projections[:, :size]
        places = np.cumsum(self.kept)[list(summed)] - 1
        jump = self.to_basis[:size, places].sum(axis=1)
        leverage = self.weights * np.einsum("ij,ij->j", basis, basis)
        return AbsorbedFit(
            projections @ jump,
            self.weights * (jump @ basis),
            self.responses - projections @ basis,
            self.within.unexplained - leverage,
            basis,
        )

    def bias_of(self, row_weights: Floats) -> Floats:
        """These weights turn a response into what its top power adds to that estimate."""
        top = slice(self.size(self.order - 1), None)
        of_coefficients = self.weights * (self.to_basis[:, top].T @ self.basis)
        return np.asarray((self.terms[top] @ row_weights) @ of_coefficients)

    def inflation(self, fit: AbsorbedFit) -> Floats:
        """Use HC2's factor for the groups, unless inside clusters, and HC3's for the rest."""
        of_groups = np.maximum(self.within.unexplained, 1e-8)
        inflation = of_groups / np.maximum(fit.unexplained, 1e-8) * self.within.informative
        nested = self.within.coefficients(self.rows.cluster) == 1 + len(self.within.covariates)
        return np.asarray(inflation if nested else inflation / np.sqrt(of_groups))

    def net_rows(self) -> Observations:
        """Take out the groups' and covariates' fit. A plain fit then has the same jump."""
        curves = self.projections @ self.to_basis @ self.terms
        net = curves + self.responses - self.projections @ self.basis
        net += np.average(self.raw - net, axis=1, weights=self.weights)[:, None]
        return self.rows.with_responses(net).uncontrolled()


class TwoBandwidths:
    """An absorbed regression at the bandwidth, and one of the next order at the bias's own.

    `rows` are those inside the wider one. Raises NotEstimable.
    """

    def __init__(self, rows: Observations, bandwidth: float, estimator: Estimator) -> None:
        self.near = inside(rows.distance, bandwidth, estimator.kernel)
        uncorrected = replace(estimator, bias_corrected=False)
        self.narrow = Absorbed(rows.take(self.near), bandwidth, uncorrected)
        self.wide = Absorbed(rows, estimator.reach(bandwidth), estimator)

    # The correction of Calonico, Cattaneo and Titiunik (2014) suits any regression. A jump with row
    # weights a is off by Σ β (a · d^(q+1)) over the sides, and the wider fit estimates each β.
    def corrected(self, summed: Sequence[int] = _EFFECT) -> AbsorbedFit:
        """The wider fit's residuals, with the row weights of the bias-corrected jump."""
        wide = self.wide
        plain = np.zeros(len(wide.rows))
        plain[self.near] = self.narrow.fit(self.narrow.order, summed).row_weights
        weights = plain - wide.bias_of(plain)
        return wide.fit(wide.order)._replace(values=wide.responses @ weights, row_weights=weights)

    def net_rows(self) -> Observations:
        """Inside the bandwidth, a plain fit of these has the conventional jump."""
        wide = self.wide.net_rows()
        responses = jumps.responses_of(wide)
        narrow = jumps.responses_of(self.narrow.net_rows())
        gap = np.average(responses[:, self.near] - narrow, axis=1, weights=self.narrow.weights)
        responses[:, self.near] = narrow + gap[:, None]
        return wide.with_responses(responses)


class AbsorbedJumps(jumps.Jumps):
    """The jumps of a regression with fixed effects, with their scores."""

    def __init__(self, absorbed: Absorbed, fit: AbsorbedFit, estimator: Estimator) -> None:
        within = absorbed.within
        cluster = absorbed.rows.cluster
        used = within.informative
        self.values = fit.values
        self.clusters = None
        self.members = None
        self.used = used
        self.vce = estimator.absorbed_vce if cluster is None else estimator.cluster_vce
        self.row_weights = fit.row_weights[used]
        self.unexplained = fit.unexplained[used]
        residuals = fit.residuals[:, used]
        rows = len(self.row_weights)
        self.residuals = residuals
        absorbed_count = within.coefficients(cluster)
        self.spare = rows - absorbed_count - len(fit.basis)
        if cluster is None:
            self.scores = self._row_scores(residuals)
            return
        self.clusters, self.members = jumps.numbered_clusters(cluster[used])
        if self.vce not in clusters.POWERS:
            scores = self.row_weights * residuals
            self.scores = clusters.cr1_scores(scores, self.members, rows - self.spare)
            return
        self.design = clusters.Regression(
            fit.basis[:, used], absorbed.weights[used], self.members, len(self.clusters)
        )
        power = clusters.POWERS[self.vce]
        self.score_weights = clusters.score_weights(self.design, self.row_weights, power)
        # The leverage of groups that span clusters is charged on average, as CR1 does.
        spanning = np.sqrt((rows - 1) / (rows - absorbed_count))
        self.scores = spanning * self.design.sums(self.score_weights * residuals)

    def as_own_clusters(self, gradient: Floats) -> tuple[Floats, float]:
        factor = np.sqrt(len(self.row_weights) / self.spare)
        scores = factor * self.row_weights * (gradient @ self.residuals)
        return scores, jumps.satterthwaite(self.row_weights**2, None) - 1

    def _row_scores(self, residuals: Floats) -> Floats:
        if self.vce in ("hc2", "hc3"):
            residuals = jumps.corrected_residuals(residuals, self.unexplained, self.vce)
        elif self.vce != "hc0":
            residuals = residuals * np.sqrt(len(self.row_weights) / self.spare)
        if self.vce == "homoskedastic":
            return np.asarray(residuals * np.sqrt(np.mean(self.row_weights**2)))
        return self.row_weights * residuals

    def _degrees_of_freedom(self, gradient: Floats) -> float:
        if self.vce in clusters.POWERS:
            return clusters.degrees_of_freedom([self.design], [self.score_weights], [1.0])
        if self.vce == "homoskedastic":
            return float(self.spare)
        parts = self.row_weights**2
        df = jumps.satterthwaite(parts, self.members)
        # The two residuals of a group of two are one and the same.
        return (
            df * float(np.average(self.unexplained, weights=parts)) if self.members is None else df
        )


def absorbed_jumps_by_period(
    rows: Observations, bandwidth: float, estimator: Estimator
) -> tuple[Estimate, Estimate] | None:
    """Give the jump before and the jump after, if they are identified. Raises NotEstimable."""
    both = None if estimator.bias_ratio == 1 else TwoBandwidths(rows, bandwidth, estimator)
    wide = both.wide if both else Absorbed(rows, bandwidth, estimator)
    if not (wide.identifies_each_jump and (both is None or both.narrow.identifies_each_jump)):
        return None

    def jump(*summed: int) -> Estimate:
        fit = both.corrected(summed) if both else wide.fit(wide.order, summed)
        return AbsorbedJumps(wide, fit, estimator).estimate(fit.values[0], np.ones(1))

    return jump(JUMP_BEFORE), jump(JUMP_BEFORE, *_EFFECT)


def net_of_controls(rows: Observations, bandwidth: float, estimator: Estimator) -> Observations:
    """The rows that an estimate uses, as a plot or a plain rdrobust call needs them."""
    near = rows.take(inside(rows.distance, estimator.reach(bandwidth), estimator.kernel))
    if rows.fixed is None:
        return with_own_slopes(near, bandwidth, estimator)
    if estimator.bias_ratio == 1:
        return Absorbed(near, bandwidth, estimator).net_rows()
    return TwoBandwidths(near, bandwidth, estimator).net_rows()


# A search, or a bandwidth selector, cannot absorb anew for every candidate. A residual over one
# less its leverage is what is left when the row's group is measured by its other rows alone. That
# takes out the whole of the group's level, and none of the row's own effect. The row then counts
# for as much as in the exact regression.
def left_out_of_own_group(rows: Observations, known: Floats | None = None) -> Observations:
    """Make plain rows that stand in for absorbing. `known` is a part of the outcome, kept aside."""
    window = rule_of_thumb_bandwidth(float(rows.signed_distance(0.0).std()), len(rows))
    scaled = rows.distance / (rows.distance + (window or 1.0))  # detail near the cutoff, bounded
    own = np.ones(len(rows)) if rows.weight is None else rows.weight
    weights = own * (1 - scaled)
    within = Within(rows, weights)
    terms = polynomial_terms(rows, scaled, _CURVE_ORDER)
    responses = jumps.responses_of(rows)
    aside = np.zeros_like(responses)
    aside[0] = 0.0 if known is None else known
    net_terms = within(terms)
    net = within(responses - aside)
    root = np.sqrt(weights)
    slopes = np.linalg.lstsq((net_terms * root).T, (net * root).T, rcond=1e-7)[0].T
    counts = np.maximum(within.unexplained, _NO_WEIGHT)
    if panel_units(rows) is not None:  # a unit's level cancels in its change, so nothing is lost
        counts = np.where(within.unexplained > _NO_WEIGHT, 1.0, _NO_WEIGHT)
    alone = np.where(within.unexplained > _NO_WEIGHT, (net - slopes @ net_terms) / counts, 0.0)
    stand_ins = by_unit(rows).with_responses(aside + slopes @ terms + alone).uncontrolled()
    return replace(stand_ins, weight=own * counts)
