"""Simulated rows from before and after a programme, and one regression to hold their results to."""

import numpy as np
import pandas as pd

import rdexplore as rd

AFTER = ("year", ">=", 2003)


def make_periods(n=6000, seed=0, panel=False, fuzzy=False, gap=2.0, hard=False):
    """Four years. The old jump is larger in group g, and with `hard` that group grows."""
    rng = np.random.default_rng(seed)
    unit = np.arange(n) // 4 if panel else np.arange(n)
    data = pd.DataFrame({"unit": unit, "year": 2001 + np.arange(n) % 4})
    post = data["post"] = data["year"] >= 2003
    data["x"] = rng.uniform(-1, 1, n)[unit]
    data["g"] = rng.random(n)[unit] < (np.where(post, 0.7, 0.3) if hard else 0.5)
    data["z"] = rng.normal(size=n)[unit]
    data["school"] = rng.integers(0, 120, n)[unit]
    data["w"] = rng.uniform(0.3, 3, n)
    above = data["x"] >= 0
    data["t"] = (rng.random(n) < 0.1 + 0.8 * (above & post) if fuzzy else above & post) * 1.0
    level = rng.normal(0, 2, n)[unit] if panel else 0.0
    old = data["x"] + data["x"] ** 2 + 0.5 * post + (0.5 + 2 * data["g"]) * above
    data["y"] = old + (1 + gap * data["g"]) * data["t"] + level + rng.normal(0, 0.5, n)
    return data


def periods_design(**changes):
    roles = {"outcome": "y", "running": "x", "cutoff": 0, "features": ["g", "z"], "after": AFTER}
    return rd.Design(**roles | changes)


def four_cells(rows, h, order=2, by=(), fixed=(), covariates=(), weights=1.0, **covariance):
    """statsmodels' regression. It leads with the change, and then its slopes in `by`."""
    import statsmodels.api as sm

    kernel = (1 - rows["x"].abs() / h) * weights
    rows = rows[kernel > 0]
    x, post = rows["x"].to_numpy(), rows["post"].to_numpy()
    above = x >= 0
    curves = [side * x**power for power in range(1, order + 1) for side in (above, ~above)]
    cells = [above & post, above, post, x**0, *curves, *(curve * post for curve in curves)]
    terms = [cell * term for cell in cells for term in (1.0, *(rows[name] for name in by))]
    terms += [pd.get_dummies(rows[name]) for name in fixed] + [rows[name] for name in covariates]
    if name := covariance.pop("cluster", None):
        covariance = {"cov_type": "cluster", "cov_kwds": {"groups": rows[name].to_numpy()}}
    design = np.column_stack(terms).astype(float)
    return sm.WLS(rows["y"].to_numpy(), design, kernel[kernel > 0].to_numpy()).fit(**covariance)
