"""Simulated designs for the scan tree's study. Each draws rows, their design and true effects."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import rdexplore as rd
from rdexplore.simulation.barddt import BARDDT
from rdexplore.simulation.designs import DESIGNS, DesignName, Simulated

ROWS = 5_000
Draw = Callable[[int, int], Simulated]  # from a number of rows and a seed
FEATURES = ["z1", "z2", "z3", "c1", "c2", "c3"]


def _frame(n: int, rng: np.random.Generator) -> pd.DataFrame:
    uniform = rng.random((3, n))
    coins = rng.integers(0, 2, (3, n))
    return pd.DataFrame(dict(zip(FEATURES, [*uniform, *coins], strict=True))).assign(
        x=rng.uniform(-1, 1, n)
    )


def _finished(data: pd.DataFrame, effect: Any, rest: Any, **roles: Any) -> Simulated:
    """`rest` is the outcome without the effect and the common trend."""
    x = data["x"]
    effect = np.broadcast_to(effect, len(data)).astype(float)
    data = data.assign(y=x + 0.5 * x**2 + (x >= 0) * effect + rest)
    return Simulated(data, rd.Design("y", "x", 0, FEATURES, **roles), effect)


def plain(effect: Callable[[pd.DataFrame], Any], n: int, seed: int) -> Simulated:
    rng = np.random.default_rng(seed)
    data = _frame(n, rng)
    return _finished(data, effect(data), rng.normal(size=n))


def varied(kind: str, gap: float, n: int, seed: int) -> Simulated:
    """Two groups whose effects are `gap` apart, in some awkward kind of data."""
    rng = np.random.default_rng(seed)
    data = _frame(n, rng)
    high = data["z1"] > 0.63
    noise = rng.normal(size=n)
    x = data["x"]
    roles: dict[str, Any] = {}
    match kind:
        case "12 categories" | "40 categories":
            level = rng.integers(0, int(kind[:2]), n)
            data["z1"] = [f"area {number}" for number in level]
            high = level % 3 == 0
        case "clusters":
            data["site"] = site = rng.integers(0, 120, n)
            data["z2"] = np.random.default_rng(1).random(120)[site]
            shocks = rng.normal(0, 0.3, (2, 120))
            noise = noise + shocks[0, site] + shocks[1, site] * (x >= 0)
            roles["cluster"] = "site"
        case "fixed effects":
            data["site"] = site = rng.integers(0, max(n // 25, 2), n)
            data["x"] = x + 0.3 * np.sin(site)
            noise = noise + 2 * np.sin(site)
            roles = {"adjust": ["site"], "categorical": ["site"]}
        case "weights and a covariate":
            data["w"] = rng.lognormal(0, 0.6, n)
            data["before"] = rng.normal(size=n)
            noise = 0.8 * noise + data["before"]
            roles = {"weights": "w", "adjust": ["before"]}
        case "40 running values":
            data["x"] = (np.floor(20 * x) + 0.5) / 20
        case "skewed noise":
            noise = (np.exp(noise) - np.exp(0.5)) / 2
        case "missing values and a stand-in":
            data["z2"] = data["z1"] + rng.normal(0, 0.15, n)
            data["z1"] = data["z1"].mask(rng.random(n) < 0.15)
        case "curvature by six features":
            bend = (data[FEATURES] - 0.5).sum(axis=1) * np.sign(x) * (3 * x**2 - 2 * x.abs() ** 3)
            noise = 0.5 * noise + bend
        case "curvature on one side":
            noise = 0.5 * noise + 4 * data["c1"] * np.maximum(x, 0) ** 2
        case "growth that differs":
            noise = 0.5 * noise + data["z1"] * np.exp(2 * x)
    return _finished(data, 1 + gap * high, noise, **roles)


def built_in(name: DesignName, n: int, seed: int, fuzzy: bool = False) -> Simulated:
    return rd.simulate_data(name, n, seed=seed, fuzzy=fuzzy)


def without_differences(kind: str, n: int, seed: int) -> Simulated:
    if kind in ("flat", "clustered"):
        return rd.simulate_data("flat" if kind == "flat" else "clustered", n, seed=seed)
    drawn = rd.simulate_data("flat", n, seed=seed, useless_features=2, fuzzy=kind == "fuzzy")
    data = drawn.data
    rng = np.random.default_rng([seed, 1])
    x = data["x"]
    noise = rng.normal(size=n)
    bend = np.where(data["z1"] > 0.5, 1, -1) * np.sign(x) * (3 * x**2 - 2 * x.abs() ** 3)
    outcome = {
        "fuzzy": data["y"],
        "2% binary": rng.random(n) < 0.02,
        "skewed": x + np.exp(1.25 * noise),
        "growing noise": x + (x >= 0) + noise * np.exp(2.5 * data["z1"]),
        "curvature": x + (x >= 0) + bend + 0.5 * noise,
    }[kind]
    data = data.assign(y=outcome, z4=data["z4"] < 0.1, z5=rng.choice([*"abcdef"], n))
    return Simulated(data, drawn.design, np.zeros(n))


def hard(kind: str, gap: float, n: int, seed: int) -> Simulated:
    """Effects that are `gap` apart by a coin flip, where few rows count or the curves mislead."""
    rng = np.random.default_rng(seed)
    data = _frame(n, rng)
    noise = rng.normal(size=n)
    x = data["x"]
    if kind == "curvature along another feature":
        bend = np.where(data["c2"], 2, -2) * x * x.abs()
        return _finished(data, 1 + gap * data["c1"], 0.3 * noise + bend)
    if kind == "a score per cluster":
        sites = _frame(n // 25, rng)
        site = rng.integers(0, len(sites), n)
        data = sites.iloc[site]
        noise = noise + rng.normal(size=len(sites))[site]
    else:  # unequal clusters, each with an effect of its own
        sites = _frame(n // 100, rng)
        sizes = rng.lognormal(0, 1.5, len(sites))
        site = rng.choice(len(sites), n, p=sizes / sizes.sum())
        data = sites.iloc[site].assign(x=x.to_numpy())
        noise = 0.5 * noise + rng.normal(size=len(sites))[site] * (x >= 0).to_numpy()
    data = data.reset_index(drop=True).assign(site=site)
    return _finished(data, 1 + gap * data["c1"], noise, cluster="site")


def with_cohort_shocks(gap: float, n: int, seed: int) -> Simulated:
    """At each of 40 running values, the two sides of a coin flip have shocks of their own."""
    rng = np.random.default_rng(seed)
    data = _frame(n, rng)
    cohort = np.floor(20 * data["x"]).astype(int)
    data["x"] = (cohort + 0.5) / 20
    shocks = rng.normal(0, 0.2, (40, 2))[cohort + 20, data["c1"]]
    return _finished(data, 1 + gap * data["c1"], shocks + rng.normal(size=n))


NULLS = ("flat", "clustered", "fuzzy", "2% binary", "skewed", "growing noise", "curvature")
HARD = {"a score per cluster": 4.0, "unequal clusters": 3.0, "curvature along another feature": 0.4}
# Only the first had a part in setting the test.
CURVED = ("curvature by six features", "curvature on one side", "growth that differs")
AWKWARD = (
    "12 categories",
    "40 categories",
    "clusters",
    "fixed effects",
    "weights and a covariate",
    "40 running values",
    "skewed noise",
    "missing values and a stand-in",
)
# The method was developed on these.
FAMILIAR: dict[str, tuple[Draw, int]] = {
    "No differences": (partial(plain, lambda _: 1.0), ROWS),
    "Step of 0.7 at 0.37": (partial(plain, lambda d: 1 + 0.7 * (d["z1"] > 0.37)), ROWS),
    "0.6 by a coin flip": (partial(plain, lambda d: 1 + 0.6 * d["c1"]), ROWS),
    "Slope of 1.2": (partial(plain, lambda d: 1.2 * d["z1"]), ROWS),
    "Three coins and a slope": (
        partial(plain, lambda d: 0.4 * (d["c1"] + d["c2"] + d["c3"]) + 0.8 * d["z1"]),
        ROWS,
    ),
    "2": (partial(built_in, "2"), ROWS),
    "2, fuzzy, N = 10,000": (partial(built_in, "2", fuzzy=True), 10_000),
    "3, N = 1,000": (partial(built_in, "3"), 1_000),
    **{name: (partial(built_in, name), ROWS) for name in ("3", "interaction", "bend", "wave")},
    **{f"Step of {gap:g}, {kind}": (partial(hard, kind, gap), ROWS) for kind, gap in HARD.items()},
}
# These had no part in any choice, but for the 40 categories in a grouping's widening.
UNFAMILIAR: dict[str, tuple[Draw, int]] = {
    **{f"Step of 1, {kind}": (partial(varied, kind, 1.0), ROWS) for kind in AWKWARD},
    **{name: (partial(built_in, name), ROWS) for name in DESIGNS if name in BARDDT},
}
WITHOUT_DIFFERENCES: dict[str, tuple[Draw, int]] = {
    **{kind: (partial(without_differences, kind), ROWS) for kind in NULLS},
    **{kind: (partial(varied, kind, 0.0), ROWS) for kind in (*CURVED, *AWKWARD)},
    "1, N = 1,000": (partial(built_in, "1"), 1_000),
    **{kind: (partial(hard, kind, 0.0), ROWS) for kind in HARD},
}
FOR_THE_DETECTABLE: dict[str, tuple[Draw, int]] = {
    "No differences": FAMILIAR["No differences"],
    "No differences, N = 600": (FAMILIAR["No differences"][0], 600),
    **{kind: WITHOUT_DIFFERENCES[kind] for kind in ("clusters", *HARD)},
}
SHOCKED: dict[str, tuple[Draw, int]] = {
    f"Cohort shocks, step of {gap:g}": (partial(with_cohort_shocks, gap), ROWS) for gap in (0, 1.5)
}
