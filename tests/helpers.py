"""Simulated data, and the independent calculations that results are held to."""

import contextlib
import io
import runpy
import sys

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd


def slow_but_the_first(cases, in_ci=None):
    """With `in_ci`, the cases after so many are left to the checks before a release."""
    first, *rest = cases
    marked = [first]
    for case in rest:
        marks = [pytest.mark.slow]
        if in_ci is not None and len(marked) >= in_ci:
            marks.append(pytest.mark.release)
        marked.append(pytest.param(case, marks=marks))
    return marked


def true_effect(data):
    return 1 + 2.0 * (data["age"] > 40) + 2.0 * (data["region"] == "south")


def make_rows(n=6000, seed=0, fuzzy=False, noise=0.5):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "x": rng.uniform(-1, 1, n),
            "age": rng.integers(20, 61, n).astype(float),
            "region": rng.choice(["north", "east", "south", "west"], n),
            "useless": rng.normal(size=n),
            "school": rng.integers(0, max(n // 15, 2), n),
            "w": rng.uniform(0.3, 3, n),
        }
    )
    above = data["x"] >= 0
    data["t"] = (rng.random(n) < np.where(above, 0.85, 0.15) if fuzzy else above).astype(float)
    shock = rng.normal(0, 0.2, n)[data["school"]]
    trend = data["x"] + 0.5 * data["x"] ** 2
    data["y"] = trend + true_effect(data) * data["t"] + shock + rng.normal(0, noise, n)
    return data


def make_design(**changes):
    roles = {"outcome": "y", "running": "x", "cutoff": 0, "features": ["age", "region", "useless"]}
    return rd.Design(**roles | changes)


def main_table(fit):
    return fit.ranked_groups() if isinstance(fit, rd.ForestFit) else fit.tidy()


def leaf_rows(fit, data, leaf, half="estimation"):
    member = fit.membership()
    return data[
        ((member["half"] == half) & (member["leaf"] == leaf)).to_numpy(bool, na_value=False)
    ]


def quiet_rdrobust(y, x, **settings):
    from rdrobust import rdrobust

    with contextlib.redirect_stdout(io.StringIO()):
        return rdrobust(y, x, **settings)


def rdrobust_numbers(y, x, h, b=None, **settings):
    """(conventional, bias-corrected, conventional SE, robust SE) and the rows on each side."""
    result = quiet_rdrobust(y, x, h=h, b=b or h, **{"vce": "hc3"} | settings)
    return result.Estimate.to_numpy()[0], list(result.N_h)


def joint_regression(rows, h, order=2, groups=None, weights=1.0, **covariance):
    """One statsmodels regression over both sides; the first coefficients are the groups' jumps."""
    import statsmodels.api as sm

    kernel = (1 - rows["x"].abs() / h if np.isfinite(h) else 1.0) * weights
    kernel = pd.Series(kernel, index=rows.index)
    rows, kernel = rows[kernel > 0], kernel[kernel > 0]
    x, above = rows["x"].to_numpy(), (rows["x"] >= 0).to_numpy()
    labels = np.zeros(len(rows)) if groups is None else groups[rows.index].to_numpy()
    members = [labels == each for each in np.unique(labels)]
    terms = [member * above * 1.0 for member in members]
    for member in members:
        terms += [member * x**power for power in range(order + 1)]
        terms += [member * above * x**power for power in range(1, order + 1)]
    if covariance.get("cov_type") == "cluster":
        covariance["cov_kwds"] = {"groups": rows["school"].to_numpy()}
    return sm.WLS(rows["y"].to_numpy(), np.column_stack(terms), kernel.to_numpy()).fit(**covariance)


def with_dummies(rows, h, fixed, covariates=(), order=2, weights=1.0, cluster=None, **covariance):
    """statsmodels' regression with a dummy per group; its first coefficient is the jump."""
    import statsmodels.api as sm

    kernel = (1 - rows["x"].abs() / h) * weights
    rows, kernel = rows[kernel > 0], kernel[kernel > 0]
    x, above = rows["x"].to_numpy(), (rows["x"] >= 0).to_numpy()
    terms = [above, *(side * x**power for power in range(1, order + 1) for side in (above, ~above))]
    terms += [pd.get_dummies(rows[name], drop_first=place > 0) for place, name in enumerate(fixed)]
    terms += [rows[name] for name in covariates]
    if cluster:
        covariance = {"cov_type": "cluster", "cov_kwds": {"groups": rows[cluster].to_numpy()}}
    design = np.column_stack(terms).astype(float)
    return sm.WLS(rows["y"].to_numpy(), design, kernel.to_numpy()).fit(**covariance)


ODD_NAMES = {
    "y": '**y** <img src="http://127.0.0.1:9/y.png"> $a$',
    "x": 'x\'); raise SystemExit(9) #"""\\',
    "age": "=1+1 ![i](http://127.0.0.1:9/a.png) :smile: %{x}",
    "region": "</script><b>r</b> & \\input{f} `c` _u_",
}


def odd_data_and_design():
    """Names and values that look like Markdown, HTML, LaTeX, code and formulas."""
    data = (
        make_rows()
        .replace(
            {
                "region": {
                    "south": (
                        "@SUM(1) <i>s</i> www.a.example a@b.example -> -- :red[r] :material/home:"
                    )
                }
            }
        )
        .rename(columns=ODD_NAMES)
    )
    features = [ODD_NAMES["age"], ODD_NAMES["region"]]
    return data, rd.Design(ODD_NAMES["y"], ODD_NAMES["x"], 0, features)


def run_script(text, folder, monkeypatch):
    (folder / "script.py").write_text(text, encoding="ascii")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "argv", ["script.py"])
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO()))
    return runpy.run_path("script.py")["fit"]


def settled(workspace):
    """The workspace, once all its jobs have ended."""
    while workspace.jobs.running:
        for running in list(workspace.jobs.running.values()):
            assert running.job.finished.wait(300)
        workspace.jobs.collect()
    return workspace
