"""Fixed effects and covariates taken out of any columns, as a regression with dummies would."""

from typing import Any

import numpy as np

from rdexplore.base.arrays import Floats, Ints, Observations, lies_inside
from rdexplore.base.lazy import lazy
from rdexplore.engine.estimation.solver import SINGULAR

_MOST_PASSES = 40
_TOLERANCE = 1e-11
_RIDGE = 1e-12
_MOST_REFINEMENTS = 20


class Within:
    """The within transformation: it takes fixed effects and covariates out of any columns."""

    def __init__(self, rows: Observations, weights: Floats) -> None:
        assert rows.fixed is not None
        self.weights = weights
        self.sets = list[Ints]()
        found = [np.unique(codes, return_inverse=True)[1] for codes in rows.fixed.T]
        for codes in sorted(found, key=lambda codes: -codes.max()):
            if not any(lies_inside(finer, codes) for finer in self.sets):  # else it adds nothing
                self.sets.append(codes)
        self.totals = [np.bincount(codes, weights) for codes in self.sets]
        self.covariates = np.empty((0, len(weights)))  # orthonormal, after the groups are out
        if rows.covariates is not None:
            net = self._demeaned(rows.covariates.T)
            values, vectors = np.linalg.eigh((net * weights) @ net.T)
            kept = values > 100 * SINGULAR * weights.sum()  # they come standardised
            self.covariates = (vectors[:, kept] / np.sqrt(values[kept])).T @ net
        # One less each row's leverage. With several sets, they are taken as unrelated.
        pairs = zip(self.sets, self.totals, strict=True)
        self.unexplained = np.prod([1 - weights / total[codes] for codes, total in pairs], axis=0)
        self.informative = self.unexplained > 0  # a row that is alone in its group says nothing
        self.unexplained -= weights * np.einsum("kr,kr->r", self.covariates, self.covariates)

    def __call__(self, columns: Floats) -> Floats:
        """The values have the shape (columns, rows)."""
        net = self._demeaned(columns)
        return np.asarray(net - ((net * self.weights) @ self.covariates.T) @ self.covariates)

    def coefficients(self, cluster: Ints | None) -> int:
        """The degrees of freedom that this costs. Groups inside clusters cost those none."""
        charged = (
            codes for codes in self.sets if cluster is None or not lies_inside(codes, cluster)
        )
        levels = (len(np.unique(codes[self.informative])) - 1 for codes in charged)
        return 1 + sum(levels) + len(self.covariates)

    def _pass(self, columns: Floats, index: int) -> Floats:
        codes = self.sets[index]
        totals = self.totals[index]
        means = np.array([np.bincount(codes, self.weights * column) for column in columns]) / totals
        return np.asarray(columns - means[:, codes])

    def _sweep(self, columns: Floats) -> Floats:
        """It goes through the sets and back, which makes it symmetric."""
        for index in (*range(len(self.sets)), *range(len(self.sets) - 2, -1, -1)):
            columns = self._pass(columns, index)
        return columns

    # What the dummies explain, f, solves (I - T) f = (I - T) x, with T a sweep. Repeating T would
    # crawl, so conjugate gradients solve it, all columns at once. Where groups overlap only with
    # their neighbours even that crawls, but just then a sparse factorisation is cheap.
    def _demeaned(self, columns: Floats) -> Floats:
        net = self._pass(columns, 0)
        if len(self.sets) == 1:
            return net
        small = _TOLERANCE**2 * (net**2 @ self.weights)
        residual = net - self._sweep(net)
        direction = residual
        size = residual**2 @ self.weights
        for _ in range(_MOST_PASSES):
            open_ = size > small
            if not open_.any():
                return net
            moved = direction - self._sweep(direction)
            step = np.where(open_, size / np.where(open_, (direction * moved) @ self.weights, 1), 0)
            net = net - step[:, None] * direction
            residual = residual - step[:, None] * moved
            before = np.where(open_, size, np.inf)
            size = residual**2 @ self.weights
            direction = residual + (size / before)[:, None] * direction
        return self._solved(net, small)

    def _solved(self, net: Floats, small: Floats) -> Floats:
        """The dummies are collinear, so their system has a ridge, which repeating takes out."""
        dummies, solve = self._factorised
        for _ in range(_MOST_REFINEMENTS):
            explained = (dummies @ solve(dummies.T @ (net * self.weights).T)).T
            net = net - explained
            if (explained**2 @ self.weights <= small).all():
                break
        return net

    @lazy
    def _factorised(self) -> tuple[Any, Any]:
        from scipy import sparse  # slow to import
        from scipy.sparse.linalg import splu

        rows = np.arange(len(self.weights))
        sets = [sparse.csr_array((np.ones(len(rows)), (rows, codes))) for codes in self.sets]
        dummies = sparse.hstack(sets, format="csr")
        ridge = sparse.diags_array(_RIDGE * np.concatenate(self.totals))
        system = ((dummies.T * self.weights) @ dummies + ridge).tocsc()
        return dummies, splu(system, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve
