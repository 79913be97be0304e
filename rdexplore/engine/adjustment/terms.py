"""One feature as regression terms, each of shape (terms, rows). No outcome is involved."""

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Floats, Ints

_MOST_LEVELS = 60
_SIMPLE_TERMS = 6
_HINGE_SCALE = 0.5  # under a common penalty, a smaller term needs more evidence


class Terms:
    """One feature as regression terms.

    Centred and scaled on the rows near the cutoff. Numbers are held inside their range there.
    """

    def __init__(self, column: FeatureColumn, near: Ints) -> None:
        self.values = column.values
        own = np.asarray(column.values[near], dtype=np.float64)
        seen = own[~np.isnan(own)]
        self.missing = 1 - len(seen) / len(own)
        self.levels = self.shares = self.knots = np.empty(0)
        self.numeric = column.n_levels is None and len(seen) > 0 and seen.max() > seen.min()
        if self.numeric:
            self.ends = (seen.min(), seen.max())
            self.mean = seen.mean()
            self.spread = seen.std()
            if ((seen > self.ends[0]) & (seen < self.ends[1])).any():
                self.knots = (
                    np.unique(np.quantile(seen, [0.25, 0.5, 0.75]) - self.mean) / self.spread
                )
        elif column.n_levels is not None:
            levels, counts = np.unique(seen, return_counts=True)
            common = np.argsort(-counts, kind="stable")[1 : _MOST_LEVELS + 1]
            self.levels = levels[common]
            self.shares = counts[common] / len(own)
        self.count = len(self.levels)
        if self.numeric:
            self.count += 1
        if 0 < self.missing < 1:
            self.count += 1
        self.simple = self.count <= _SIMPLE_TERMS

    def plain(self, rows: Ints) -> Floats:
        """The number or the categories' dummies, then any marker of missing values."""
        own = np.asarray(self.values[rows], dtype=np.float64)
        terms = [2 * ((own == self.levels[:, None]) - self.shares[:, None])]
        if self.numeric:
            scaled = (np.clip(own, *self.ends) - self.mean) / self.spread
            terms.append(np.where(np.isnan(own), 0.0, scaled)[None])
        if 0 < self.missing < 1:
            terms.append(2 * (np.isnan(own) - self.missing)[None])
        return np.vstack(terms)

    def curves(self, scaled: Floats) -> Floats:
        """Make a square of the first plain term, and bends at its quartiles."""
        if len(self.knots) == 0:
            return scaled[:0]
        return np.vstack([scaled**2 - 1, _HINGE_SCALE * (np.abs(scaled - self.knots[:, None]) - 1)])

    def screened(self, rows: Ints) -> Floats:
        """The terms by which to judge whether the feature predicts anything."""
        plain = self.plain(rows)
        return np.vstack([plain, plain[:1] ** 2 - 1]) if len(self.knots) else plain
