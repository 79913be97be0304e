"""Noise removal: take out of the outcome, and the treatment, what the features predict of it.

Whatever is continuous at the cutoff can be subtracted without moving any group's jump (Noack, Olma
and Rothe). With B some terms in the features, u the running variable and D the side, a ridge
regression has B, B·u, B·(D - ½) and a polynomial per side. Only the B and B·u parts are subtracted.

No outcome of a row, or of its cluster, has any part in what is subtracted from it: the terms, the
penalty and the coefficients all come from other folds, and the window from no outcome at all.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import (
    Bools,
    FeatureColumn,
    Floats,
    Ints,
    Observations,
    rule_of_thumb_bandwidth,
)
from rdexplore.engine.adjustment.terms import Terms
from rdexplore.engine.sampling.draws import CROSS_FITS, fixed_folds

_WINDOW = 2.5  # rule-of-thumb bandwidths, or given ones
_TREND_ORDER = 4  # the window is wide, and a curve left in the residuals would pass for noise
_MOST_ROWS = 40_000  # to learn from; hundreds for every term
# So many features get curves, products and slopes of their own; so many more get plain terms.
_RICH_FEATURES = 5
_PLAIN_TERMS = 100
_PENALTIES = np.array([1e-4, 3e-3, 0.1, 1e9])  # per unit of weight; the last subtracts nothing
_ROWS_PER_PASS = 20_000


class _Choice(NamedTuple):
    """The positions of the features that get curves, and of those that enter plainly."""

    rich: tuple[int, ...]
    plain: tuple[int, ...]


def remove_noise(
    rows: Observations, columns: Sequence[FeatureColumn], learning: Bools, bandwidth: float | None
) -> Observations:
    """Each of the `learning` rows gets the other folds' fit; any other row gets all folds'."""
    signed = rows.signed_distance(0.0)
    window = _window(rows, bandwidth)
    fold = np.full(len(rows), CROSS_FITS)
    fold[learning] = fixed_folds(rows.take(np.flatnonzero(learning)))
    near = np.flatnonzero(learning & (rows.distance < window))
    near = near[:: len(near) // _MOST_ROWS + 1]
    learner = _Learner(
        rows, columns, signed / window, fold, near[np.argsort(fold[near], kind="stable")]
    )
    treatment = None if rows.treatment is None else learner.cleaned(rows.treatment)
    return replace(rows, outcome=learner.cleaned(rows.outcome), treatment=treatment)


def can_learn(rows: Observations, learning: Bools, bandwidth: float | None) -> bool:
    """With fewer rows near the cutoff than this asks for, nothing that is learnt would help."""
    near = learning & (rows.distance < _window(rows, bandwidth))
    return bool(np.count_nonzero(near) >= 20 * CROSS_FITS)


def _window(rows: Observations, bandwidth: float | None) -> float:
    spread = float(rows.signed_distance(0.0).std())
    return _WINDOW * (bandwidth or rule_of_thumb_bandwidth(spread, len(rows)))


class _Learner:
    """The ridge regressions that predict each fold's noise from the other folds."""

    def __init__(
        self,
        rows: Observations,
        columns: Sequence[FeatureColumn],
        u: Floats,
        fold: Ints,
        near: Ints,
    ) -> None:
        """`near` are the rows to learn from, sorted by fold."""
        self.u = u
        self.fold = fold
        self.near = near
        weight = (1 - np.abs(u[near])) * (1 if rows.weight is None else rows.weight[near])
        self.root = np.sqrt(weight / weight.sum())
        self.terms = [Terms(column, near) for column in columns]
        self.side = rows.eligible[near] - 0.5
        curve = np.polynomial.legendre.legvander(2 * np.abs(u[near]) - 1, _TREND_ORDER).T
        self.trend = np.vstack([curve * cell[near] for cell in reversed(rows.cells())]) * self.root
        ends = fold[near].searchsorted(np.arange(CROSS_FITS + 1))
        self.spans = [slice(*pair) for pair in itertools.pairwise(ends)]
        # Row k marks the folds that may be used for fold k; the last row is for all other rows.
        self.allowed = 1 - np.eye(CROSS_FITS + 1, CROSS_FITS)

    def cleaned(self, response: Floats) -> Floats:
        own = response[self.near] * self.root
        cleaned = response.copy()
        choices = self._choose(own)
        for choice in set(choices) - {_Choice((), ())}:
            basis, rich = self._basis(choice, self.near)
            terms = np.vstack([basis, rich * self.u[self.near], rich * self.side]) * self.root
            gram, totals = self._sums(np.vstack([self.trend, terms]), own)
            folds = [fold for fold, taken in enumerate(choices) if taken == choice]
            for fold in folds:
                slopes = self._ridge(gram, totals, self.allowed[fold])[len(self.trend) :]
                members = np.flatnonzero(self.fold == fold)
                for start in range(0, len(members), _ROWS_PER_PASS):
                    part = members[start : start + _ROWS_PER_PASS]
                    basis, rich = self._basis(choice, part)
                    level = slopes[: len(basis)]
                    slope = slopes[len(basis) :][: len(rich)]
                    cleaned[part] -= level @ basis + slope @ rich * self.u[part]
        return cleaned

    def _choose(self, response: Floats) -> list[_Choice]:
        """Each fold takes all features if they are few, or else those that clearly predict."""
        usable = [index for index, term in enumerate(self.terms) if term.count]
        if len(usable) <= _RICH_FEATURES and all(self.terms[index].simple for index in usable):
            return [_Choice(tuple(usable), ())] * len(self.allowed)
        gram, totals = self._sums(self.trend, response)
        trends = [
            np.linalg.lstsq(np.tensordot(folds, gram, 1), folds @ totals)[0]
            for folds in self.allowed
        ]
        counts = [span.stop - span.start for span in self.spans]
        residuals = (response - np.array(trends) @ self.trend) * self.root
        residuals *= np.repeat(self.allowed, counts, axis=1)
        squares = residuals**2
        strength = np.zeros((len(residuals), len(self.terms)))
        # Of so many useless terms, about one in twenty samples has one that passes this z².
        bar = 2 * np.log(10 * sum(term.count for term in self.terms))
        for index in usable:
            plain = self.terms[index].screened(self.near)
            z_squared = (residuals @ plain.T) ** 2 / np.maximum(squares @ (plain**2).T, 1e-300)
            strength[:, index] = z_squared.sum(axis=1) * (z_squared.max(axis=1) > bar)
        return [self._strongest(fold_strength) for fold_strength in strength]

    def _strongest(self, strength: Floats) -> _Choice:
        ranked = np.argsort(-strength, kind="stable")[: np.count_nonzero(strength)].tolist()
        rich = [index for index in ranked if self.terms[index].simple][:_RICH_FEATURES]
        rest = [index for index in ranked if index not in rich]
        fitting = np.count_nonzero(
            np.cumsum([self.terms[index].count for index in rest]) <= _PLAIN_TERMS
        )
        return _Choice(tuple(sorted(rich)), tuple(sorted(rest[:fitting])))

    def _basis(self, choice: _Choice, rows: Ints) -> tuple[Floats, Floats]:
        """Return all terms (terms, rows), and the leading ones that also get a slope and a jump."""
        plain = [self.terms[index].plain(rows) for index in choice.rich]
        rich = [np.empty((0, len(rows))), *plain]
        rich += [
            self.terms[index].curves(own[:1]) for index, own in zip(choice.rich, plain, strict=True)
        ]
        rich += [first[:1] * second[:1] for first, second in itertools.combinations(plain, 2)]
        basis = np.vstack([*rich, *(self.terms[index].plain(rows) for index in choice.plain)])
        return basis, basis[: sum(map(len, rich))]

    def _sums(self, terms: Floats, response: Floats) -> tuple[Floats, Floats]:
        """The normal equations' two sides, per fold."""
        parts = [(terms[:, span], response[span]) for span in self.spans]
        return np.array([x @ x.T for x, _ in parts]), np.array([x @ y for x, y in parts])

    def _ridge(self, gram: Floats, totals: Floats, allowed: Floats) -> Floats:
        """Coefficients from the allowed folds, at the penalty that best predicts each."""
        whole = np.tensordot(allowed, gram, 1)
        total = allowed @ totals
        penalised = np.arange(len(whole)) >= len(self.trend)
        ridges = np.eye(len(whole)) * np.where(penalised, _PENALTIES[:, None], 1e-10)[:, None]
        error = np.zeros(len(ridges))
        for inner in np.flatnonzero(allowed):
            fits = np.linalg.solve(whole - gram[inner] + ridges, total - totals[inner])
            error += (fits * (fits @ gram[inner] - 2 * totals[inner])).sum(axis=1)
        return np.asarray(np.linalg.solve(whole + ridges[error.argmin()], total))
