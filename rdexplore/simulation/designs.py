"""Simulated RD designs with a known effect.

Designs 1 to 3 are those of Reguly (2025), who builds on Calonico, Cattaneo and Titiunik (2014).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval

from rdexplore.base.arguments import one_of, real_number, whole_number, yes_or_no
from rdexplore.base.arrays import Floats
from rdexplore.simulation.barddt import BARDDT, draw_barddt
from rdexplore.specification.design import Design

DesignName = Literal[
    "1",
    "2",
    "3",
    "flat",
    "interaction",
    "clustered",
    "bend",
    "wave",
    "barddt1",
    "barddt2",
    "barddt3",
    "barddt4",
    "barddt5",
    "barddt6",
]
DESIGNS: tuple[DesignName, ...] = get_args(DesignName)
DESCRIPTIONS = {
    "1": "One effect for everyone, 50 useless features",
    "2": "Two groups, set by one of 50 features",
    "3": "An effect that rises smoothly with one feature",
    "flat": "One large effect for everyone, 20 useless features",
    "interaction": "Three groups, set by two features together",
    "clustered": "One effect for everyone, with clustered errors and cluster-level features",
    "bend": "Two groups, on a curve that bends sharply just above the cutoff",
    "wave": "Two groups, on a curve that swings up and down",
    "custom": "Two groups; you set the gap, the noise and the useless features",
}
MAX_ROWS = 5_000_000
_CLUSTER_SIZE = 25

# Polynomial coefficients, from the constant upwards: (untreated, treated).
_CURVED = ((0.48, 1.27, -3.59, 14.147, 23.694, 10.995), (0.48, 0.84, -0.3, -2.397, -0.901, 3.56))
_PARTY_ONE = ((0.48, 1.27, 7.18, 20.21, 21.54, 7.33), (0.48, 0.84, -3, 7.99, -9.01, 3.56))
_PARTY_ZERO = ((0.48, 2.35, 8.18, 22.21, 24.14, 8.33), (0.48, 1.21, -2.9, 6.99, -10.01, 4.56))
_HEAD_START = ((3.71, 2.3, 3.28, 1.45, 0.23, 0.03), (3.71, 18.49, -54.81, 74.3, -45.02, 9.83))


@dataclass(frozen=True)
class Simulated:
    """Simulated rows, the design that describes them, and each row's true effect."""

    data: pd.DataFrame
    design: Design
    true_effect: Floats


def simulate_data(
    design: Literal[DesignName, "custom"] | int = "2",
    n: int = 10_000,
    *,
    seed: int = 0,
    fuzzy: bool = False,
    noise: float | None = None,
    heterogeneity: float = 1.0,
    useless_features: int | None = None,
) -> Simulated:
    """Draw simulated rows whose true effects are known.

    Parameters
    ----------
    design : str, default "2"
        "1", "2" and "3" are Reguly's: one effect, two groups, and a smooth rise. "flat" and
        "clustered" have one effect. "interaction" has three groups; "bend" and "wave" have two,
        on curved baselines; and "custom" has two, on a plain one. "barddt1" to "barddt6" are
        those of Alcantara, Hahn and others.
    n : int, default 10,000
    seed : int, default 0
    fuzzy : bool, default False
    noise : float, optional
        The error's standard deviation. By default, the design's own.
    heterogeneity : float, default 1
        Multiplies each row's departure from the average effect. In the custom design it is the
        gap between the two groups.
    useless_features : int, optional
        How many features have no bearing on the effect. By default, the design's own number.

    Returns
    -------
    Simulated
        `data`, `design`, and each row's `true_effect`.

    Examples
    --------
    >>> drawn = rd.simulate_data("interaction", 2_000, seed=1)
    >>> sorted(set(drawn.true_effect.tolist()))
    [5.0, 6.0, 7.5]
    """
    name = one_of("design", str(design), (*DESIGNS, "custom"))
    n = whole_number("n", n, 1, MAX_ROWS)
    real_number("heterogeneity", heterogeneity, 0, 1e6)
    rng = np.random.default_rng(whole_number("seed", seed, 0, 2**63 - 1))
    fuzzy = yes_or_no("fuzzy", fuzzy)
    published = name in ("1", "2", "3")
    usual_sd = 0.05 if published else 1.0
    sd = usual_sd if noise is None else real_number("noise", noise, 0, 1e6)
    useless = {"1": 49, "2": 49, "3": 6, "flat": 17, "interaction": 7, "clustered": 7}.get(name, 5)
    if useless_features is not None:
        useless = whole_number("useless_features", useless_features, 0, 200)

    if name in BARDDT:
        x, features, baseline, effect = draw_barddt(BARDDT[name], n, rng)
        features += list(rng.normal(size=(useless_features or 0, n)))
        sd = BARDDT[name].noise if noise is None else sd
    else:
        x = 2 * rng.beta(2, 4, n) - 1 if published else rng.uniform(-1, 1, n)
    treated = x >= 0
    if fuzzy:
        from scipy.special import ndtr  # the dashboard's first page does not wait for SciPy

        treated = rng.random(n) < ndtr(2 * x - 6 * x**2 + 3 * x**3 + 10 * treated)
    draw: Callable[..., tuple[list[Any], Floats, Floats]] = _published if published else _uniform
    if name not in BARDDT:
        features, baseline, effect = draw(name, x, treated, useless, fuzzy, rng)
    if heterogeneity != 1.0:
        effect = effect.mean() + heterogeneity * (effect - effect.mean())
    columns = {"y": baseline + treated * effect + rng.normal(0, sd, n), "x": x}
    if name == "clustered":
        cluster = rng.integers(0, max(n // _CLUSTER_SIZE, 2), n)
        shocks = rng.normal(0, sd, (2, cluster.max() + 1))
        columns["y"] += shocks[0, cluster] + 0.5 * shocks[1, cluster] * treated
        columns["cluster"] = cluster  # type: ignore[assignment]
        features[3:] = rng.random((useless, cluster.max() + 1))[:, cluster]
    if fuzzy:
        columns["t"] = treated.astype(np.float64)
    names = [f"z{index + 1}" for index in range(len(features))]
    data = pd.DataFrame(columns | dict(zip(names, features, strict=True)), copy=False)
    grouped = "cluster" if name == "clustered" else None
    described = Design("y", "x", 0.0, names, treatment="t" if fuzzy else None, cluster=grouped)
    return Simulated(data, described, effect)


def _published(
    name: str, x: Floats, treated: Any, useless: int, fuzzy: bool, rng: np.random.Generator
) -> tuple[list[Any], Floats, Floats]:
    def curve(pair: tuple[tuple[float, ...], tuple[float, ...]]) -> Floats:
        return np.where(treated, polyval(x, pair[1]), polyval(x, pair[0]))

    first: Any
    if name == "3":
        first = rng.uniform(0, 4, len(x)) + (5 if fuzzy else 0)
        baseline = curve(_HEAD_START)
        effect = polyval(first, (-0.45, 0.5, -0.25, 0.1))
    else:
        first = rng.integers(0, 2, len(x), dtype=np.int8)
        if name == "1":
            baseline = curve(_CURVED)
            effect = np.full(len(x), 0.04)
        else:
            baseline = np.where(first == 1, curve(_PARTY_ONE), curve(_PARTY_ZERO))
            effect = np.where(first == 1, 0.02, 0.08)
    category = rng.integers(0, max(useless, 2), len(x))
    dummies = [(category == level).astype(np.int8) for level in range(useless)]
    return [first, *dummies], baseline, effect


def _uniform(
    name: str, x: Floats, treated: Any, useless: int, _fuzzy: bool, rng: np.random.Generator
) -> tuple[list[Any], Floats, Floats]:
    z = rng.random((useless + (1 if name == "custom" else 3), len(x)))
    baseline = x + np.where(treated, -0.8, 0.8) * x**2
    if name == "custom":
        return list(z), baseline, 1.0 + (z[0] > 0.5)
    if name in ("bend", "wave"):
        curve = 3 * np.tanh(4 * x - 1) if name == "bend" else 2 * np.sin(5 * x) + np.cos(8 * x)
        return list(z), curve, 1.0 + 1.5 * (z[0] > 0.5)
    effect = np.full(len(x), 5.0)
    if name == "interaction":
        effect += (z[0] > 0.5) * (1 + 1.5 * (z[1] > 0.5))
    return list(z), baseline + z[2], effect
