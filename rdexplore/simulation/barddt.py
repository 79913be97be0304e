"""The designs on which the authors of BARDDT (Alcantara, Hahn and others) compare RD trees."""

from typing import Any, NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats

NEAR = 0.1  # fits are scored on rows this near the cutoff


class Setting(NamedTuple):
    """The parameters of one BARDDT design."""

    trend: float  # the weight of the running variable's cubic
    spread: float  # the effect's standard deviation at the cutoff
    coupling: float  # 1 lets the features' part of the baseline vary with the running variable
    noise: float
    floor: float  # the smallest effect
    features: int
    correlation: float  # between the running variable and the features


BARDDT = {
    "barddt1": Setting(1, 1, 0, 0.1, 0, 2, 0.5),
    "barddt2": Setting(1, 1, 0, 0.1, 0, 4, 0),
    "barddt3": Setting(1, 1, 0, 0.1, 1, 2, 0),
    "barddt4": Setting(5, 0.25, 1, 0.5, 0, 4, 0.5),
    "barddt5": Setting(5, 0.25, 1, 0.5, 1, 2, 0.5),
    "barddt6": Setting(5, 0.25, 1, 0.5, 1, 4, 0),
}


def draw_barddt(
    setting: Setting, n: int, rng: np.random.Generator
) -> tuple[Floats, list[Any], Floats, Floats]:
    """The running variable, the features, the baseline and the effect."""
    from scipy.special import ndtr  # the dashboard's first page does not wait for SciPy

    count = setting.features
    rho = setting.correlation
    lags = np.abs(np.arange(count) - np.arange(count)[:, None])
    covariance = 2 * np.linspace(1, 0, count)[lags]
    slopes = np.full(count, rho / np.sqrt(covariance.sum()))

    def baseline(x: Any, w: Floats) -> Floats:
        coupled = (np.sign(x + 1) * np.sqrt(np.abs(x + 1))) ** setting.coupling
        features = (w.sum(axis=1) / np.sqrt(count) + 2) ** 2
        return np.asarray(setting.trend * (x + 1) ** 3 + features * coupled)

    def effect(w: Floats) -> Floats:
        return np.asarray(
            ndtr(2 * w[:, 0] + 3) / 2 + np.exp(-(w[:, 0] ** 2) / 2) / np.sqrt(2 * np.pi)
        )

    # The scales come from one fixed draw of the features' law at the cutoff, whatever the seed.
    link = covariance @ slopes
    at_cutoff = np.random.default_rng(0).multivariate_normal(
        -link, covariance - np.outer(link, link), 20_000, method="cholesky"
    )
    w = rng.multivariate_normal(np.zeros(count), covariance, n, method="cholesky")
    x = 1 + w @ slopes + rng.normal(0, np.sqrt(1 - rho**2), n)
    typical = effect(at_cutoff)
    scaled = setting.floor + setting.spread * (effect(w) - typical.min()) / typical.std()
    return x, list(w.T), baseline(x, w) / baseline(0.0, at_cutoff).std(), scaled
