"""How large the strongest of many correlated comparisons gets when no effects differ.

Features share the level equally, however many cuts each has. Each feature's largest |z| is turned
into a p-value of its own, and the smallest of those is calibrated by simulation.
"""

import numpy as np
from scipy import special

from rdexplore.base.arrays import Floats

_DRAWS = 10_000  # a p-value of 0.05 is then right to ±0.002
_GRID = np.linspace(0, 8, 65)


class OwnLaw:
    """One feature's, from the correlations of its cuts."""

    def __init__(self, correlation: Floats) -> None:
        neighbours = np.minimum(np.abs(np.diagonal(correlation, 1)), 1.0)
        self.slopes = np.sqrt((1 - neighbours) / (1 + neighbours))
        self.log_p = np.log(self.p_value(_GRID))

    # Hunter's (1976) bound: the first cut exceeds z, or a later one does where its neighbour did
    # not. That chance is Owen's T function. For unrelated cuts Šidák's bound is the closer one.
    def p_value(self, z: Floats) -> Floats:
        single = 2 * special.ndtr(-z)
        hunter = single + 4 * special.owens_t(z[:, None], self.slopes).sum(axis=1)
        return np.asarray(np.minimum(hunter, _any_of(len(self.slopes) + 1, single)))

    def quick_p_value(self, z: Floats) -> Floats:
        return np.exp(np.interp(z, _GRID, self.log_p))

    def critical_z(self, p_value: float) -> float:
        return float(np.interp(-np.log(p_value), -self.log_p, _GRID))


class JointLaw:
    """The null distribution of the smallest of the features' own p-values.

    Blocks of features count as independent, which is cautious.
    """

    def __init__(self) -> None:
        self.features = 0
        self.smallest = np.ones(_DRAWS)
        self._draws = np.random.default_rng(0)  # always the same, so that the scan has no seed

    def add_block(self, scores: list[Floats]) -> list[OwnLaw]:
        """`scores` has an array (cuts, units) per feature, each row of length one or zero."""
        joined = np.concatenate(scores)
        correlation = (joined @ joined.T).astype(np.float64)
        # The small ridge absorbs single precision's rounding and cuts that repeat each other.
        np.fill_diagonal(correlation, 1.001)
        factor = np.linalg.cholesky(correlation / 1.001).astype(np.float32)
        z = np.abs(factor @ self._draws.standard_normal((len(factor), _DRAWS), dtype=np.float32))
        laws = []
        ends = np.cumsum([len(feature_scores) for feature_scores in scores])
        for own in map(slice, [0, *ends], ends):
            laws.append(OwnLaw(correlation[own, own]))
            self.smallest = np.minimum(self.smallest, laws[-1].quick_p_value(z[own].max(axis=0)))
        self.features += len(scores)
        return laws

    def adjusted(self, own_p_value: float) -> float:
        """It is never above Šidák's bound, which takes over where the draws are too few."""
        simulated = (np.count_nonzero(self.smallest <= own_p_value) + 1) / (_DRAWS + 1)
        return float(np.clip(simulated, own_p_value, _any_of(self.features, own_p_value)))

    def own_level(self, level: float) -> float:
        """The own p-value at which `adjusted` reaches `level`."""
        simulated = np.sort(self.smallest)[max(int(np.ceil(level * (_DRAWS + 1))) - 2, 0)]
        return float(np.clip(simulated, _any_of(1 / self.features, level), level))


def _any_of(count: float, chance: Floats | float) -> Floats:
    """Give the chance of at least one among independent events."""
    return np.asarray(-special.expm1(special.xlog1py(count, -chance)))
