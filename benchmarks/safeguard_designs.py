"""Simulated designs that invite a false finding. In none does the effect differ between groups."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import rdexplore as rd

Drawn = tuple[pd.DataFrame, rd.Design]
BY_GROUP = rd.Design("y", "x", 0, ["g"])


def rare_outcome(seed: int, gap: float = 0.0) -> Drawn:
    """A risk jumps from 1% to 11%. A tenth of the rows form a group, whose jump is `gap` larger."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, 2_000)
    g = rng.random(len(x)) < 0.1
    risk = 0.01 + (0.1 + gap * g) * (x >= 0)
    return pd.DataFrame({"x": x, "g": g * 1, "y": (rng.random(len(x)) < risk) * 1}), BY_GROUP


def rare_outcome_in_three_groups(seed: int) -> Drawn:
    """A risk falls from 6% to none, and one of three groups has 4% of the rows."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, 6_000)
    g = rng.choice(3, len(x), p=[0.48, 0.48, 0.04])
    y = (x < 0) & (rng.random(len(x)) < 0.06)
    design = rd.Design("y", "x", 0, ["g"], categorical=["g"])
    return pd.DataFrame({"x": x, "g": g, "y": y * 1}), design


def cohort_shocks(seed: int, gap: float = 0.0, shock: float = 0.1, rows: int = 30_000) -> Drawn:
    """Each of two groups has a shock of its own in each of 34 cohorts."""
    rng = np.random.default_rng(seed)
    cohort = rng.integers(-17, 17, rows)
    g = rng.integers(0, 2, rows)
    shocks = rng.normal(0, shock, (34, 2))[cohort, g]
    y = 0.02 * cohort + (0.5 + gap * g) * (cohort >= 0) + shocks + rng.normal(size=rows)
    return pd.DataFrame({"x": cohort, "g": g, "y": y}), BY_GROUP


def moved_feature(seed: int, rows: int = 20_000) -> Drawn:
    """The treatment moves rows into the group, so its two sides hold different people."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, rows)
    ability = rng.normal(size=rows)
    g = ability + 1.5 * (x >= 0) > 1.5
    y = x + (x >= 0) + ability + rng.normal(0, 0.5, rows)
    return pd.DataFrame({"x": x, "g": g * 1, "y": y}), BY_GROUP


def units_by_day(seed: int, shock: float = 0.5, persistence: float = 0.0, **roles: Any) -> Drawn:
    """60 units on 200 days, with no effect. All units share each day's shock."""
    rng = np.random.default_rng(seed)
    unit = np.repeat(np.arange(60), 200)
    day = np.tile(np.arange(200), 60)
    shocks = rng.normal(0, shock, 200)
    for today in range(1, 200):
        shocks[today] += persistence * shocks[today - 1]
    y = shocks[day] + rng.normal(size=60)[unit] + rng.normal(size=len(day))
    data = pd.DataFrame({"x": day - 100, "unit": unit, "g": unit % 2, "y": y})
    return data, rd.Design("y", "x", 0, ["g"], **roles)


def one_series(seed: int, persistence: float = 0.7) -> Drawn:
    """A row for each of 600 days, with no effect, and noise that persists."""
    rng = np.random.default_rng(seed)
    y = rng.normal(size=600)
    for today in range(1, len(y)):
        y[today] += persistence * y[today - 1]
    return pd.DataFrame({"x": np.arange(-300, 300), "g": rng.integers(0, 2, 600), "y": y}), BY_GROUP


def curved_dose(seed: int) -> Drawn:
    """The dose jumps by little beside its curve, which a line misses. Its effect is 1."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, 20_000)
    dose = (x >= 0) * (0.1 + 4.5 * x**2) + rng.normal(0, 0.05, len(x))
    data = pd.DataFrame({"x": x, "dose": dose, "y": dose + rng.normal(0, 0.3, len(x))})
    return data, rd.Design("y", "x", 0, treatment="dose")


def kink(seed: int) -> Drawn:
    """80 units in 13 years. The dose only bends at the cutoff, and its effect is -0.5."""
    rng = np.random.default_rng(seed)
    year = np.tile(np.arange(13), 80)
    unit = np.repeat(np.arange(80), 13)

    def noise(of_unit: float, of_row: float) -> Any:
        shared = rng.normal(0, 0.05, 13)[year] + rng.normal(0, of_unit, 80)[unit]
        return shared + rng.normal(0, of_row, len(year))

    dose = 0.1 * (year - 8) + 0.15 * np.maximum(year - 8, 0) + noise(0.1, 0.03)
    data = pd.DataFrame({"x": year - 8, "unit": unit, "dose": dose})
    data["y"] = -0.5 * dose + noise(0.3, 0.05)
    return data, rd.Design("y", "x", 0, treatment="dose", cluster="unit")


def sound(seed: int, rows: int = 2_000, effect: float = 0.5, gap: float = 0.0) -> Drawn:
    """Nothing is amiss. A twentieth of the outcomes are missing at random."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, rows)
    g, h = rng.integers(0, 2, (2, rows))
    y = x + 0.3 * x**2 + (effect + gap * g) * (x >= 0) + rng.normal(size=rows)
    y[rng.random(rows) < 0.05] = np.nan
    data = pd.DataFrame({"x": x, "g": g, "h": h, "z": rng.normal(size=rows), "y": y})
    return data, rd.Design("y", "x", 0, ["g", "h", "z"])


def fixed_effects(seed: int, groups: int, rows: int, curve: Callable[[Any], Any]) -> Drawn:
    """Groups of a higher level treat a larger share. The effect is 0.4."""
    rng = np.random.default_rng(seed)
    site = rng.integers(0, groups, rows)
    share = rng.uniform(0.3, 0.7, groups)[site]
    x = np.where(rng.random(rows) < share, 1, -1) * rng.uniform(0, 1, rows)
    y = curve(x) + 0.4 * (x >= 0) + 5 * share + rng.normal(size=rows)
    design = rd.Design("y", "x", 0, adjust=["site"], categorical=["site"])
    return pd.DataFrame({"x": x, "site": site, "y": y}), design
