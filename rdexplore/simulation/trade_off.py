"""One simulated sample with a known curve, on which any bandwidth's bias and variance are exact."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Floats
from rdexplore.engine.estimation.solver import inverse

EFFECT = 1.0
NOISE = 0.6
ROWS = 1_500
BANDWIDTHS = np.round(np.arange(0.05, 1.001, 0.05), 2)


def true_curve(x: Floats) -> Floats:
    """It bends in opposite ways on the two sides, so the two biases add up."""
    return 0.8 * np.sin(4 * x) + EFFECT * (x >= 0)


@dataclass(frozen=True)
class TradeOff:
    """A simulated sample on which to show how bias and variance move with the bandwidth."""

    x: Floats
    y: Floats

    @classmethod
    def drawn(cls, seed: int) -> "TradeOff":
        rng = np.random.default_rng(seed)
        x = np.sort(rng.uniform(-1, 1, ROWS))
        return cls(x, true_curve(x) + rng.normal(0, NOISE, ROWS))

    def solver(self, bandwidth: float, order: int, above: bool) -> Floats:
        """The matrix that turns all outcomes into one side's coefficients, lowest power first."""
        weights = np.maximum(1 - np.abs(self.x) / bandwidth, 0) * ((self.x >= 0) == above)
        powers = np.vander(self.x, order + 1, increasing=True)
        weighted = powers.T * weights
        return inverse(weighted @ powers) @ weighted

    def errors(self, order: int) -> pd.DataFrame:
        """Give each bandwidth's estimate, with its bias and variance over fresh noise."""
        rows = []
        for width in BANDWIDTHS:
            weights = self.solver(width, order, True)[0] - self.solver(width, order, False)[0]
            bias = weights @ true_curve(self.x) - EFFECT
            variance = NOISE**2 * weights @ weights
            rows.append((width, weights @ self.y, bias, variance, bias**2 + variance))
        names = ["bandwidth", "estimate", "bias", "variance", "mse"]
        return pd.DataFrame(rows, columns=names).set_index("bandwidth")
