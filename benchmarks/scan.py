"""The scan's false alarms and power: python benchmarks/scan.py [SAVED_ANALYSIS.json ...]

Simulated designs with no true differences come first. Then, for each saved analysis, its own rows:
with the features shuffled, and with a difference planted along an added coin flip.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import rdexplore as rd

SEED, REPLICATIONS, ROWS = 40_518_000, 1_000, 5_000
NULLS = ("flat", "clustered", "fuzzy", "2% binary", "skewed", "growing noise", "curvature")
PLANTED_ERRORS = 6


def null_sample(kind: str, seed: int) -> tuple[pd.DataFrame, rd.Design]:
    if kind in ("flat", "clustered"):
        drawn = rd.simulate_data("flat" if kind == "flat" else "clustered", ROWS, seed=seed)
        return drawn.data, drawn.design
    drawn = rd.simulate_data("flat", ROWS, seed=seed, useless_features=2, fuzzy=kind == "fuzzy")
    data, rng = drawn.data, np.random.default_rng([seed, 1])
    x, noise = data["x"], rng.normal(size=ROWS)
    bend = np.where(data["z1"] > 0.5, 1, -1) * np.sign(x) * (3 * x**2 - 2 * x.abs() ** 3)
    outcome = {
        "fuzzy": data["y"],
        "2% binary": rng.random(ROWS) < 0.02,
        "skewed": x + np.exp(1.25 * noise),
        "growing noise": x + (x >= 0) + noise * np.exp(2.5 * data["z1"]),
        "curvature": x + (x >= 0) + bend + 0.5 * noise,
    }[kind]
    return data.assign(
        y=outcome, z4=data["z4"] < 0.1, z5=rng.choice([*"abcdef"], ROWS)
    ), drawn.design


def on_own_rows(data: pd.DataFrame, design: rd.Design) -> list[float]:
    """The shares of false alarms, and of planted differences found: large, and detectable."""
    rng, features = np.random.default_rng(SEED), list(design.features)
    overall, with_coin = (
        rd.overall_effect(data, design),
        replace(design, features=[*features, "coin"]),
    )
    assigned = data.eval(f"`{design.running}` {design.treated} {design.cutoff}")
    dose = data[design.treatment] if design.treatment else assigned

    def planted(coin: np.ndarray, size: float) -> pd.Series:
        outcome = data[design.outcome] + size * (coin - 0.5) * dose
        scan = rd.scan_features(data.assign(coin=coin, **{design.outcome: outcome}), with_coin)
        return scan.tidy().set_index("feature").loc["coin"]

    found = []
    for _ in range(REPLICATIONS):
        shuffled = data[features].iloc[rng.permutation(len(data))].set_axis(data.index)
        coin = rng.integers(0, 2, len(data))
        sizes = PLANTED_ERRORS * overall.se, planted(coin, 0)["detectable"]
        p_values = [rd.scan_features(data.assign(**shuffled), design).p_value]
        found.append(p_values + [planted(coin, size)["p_adjusted"] for size in sizes])
    return list((np.array(found) < 0.05).mean(axis=0))


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Simulated design | False alarms |\n|---|---|")
    for kind in NULLS:
        scans = (rd.scan_features(*null_sample(kind, SEED + each)) for each in range(REPLICATIONS))
        print(f"| {kind} | {np.mean([scan.differs for scan in scans]):.1%} |", flush=True)
    print("\n| Data | False alarms | Six standard errors | Detectable size |\n|---|---|---|---|")
    for path in sys.argv[1:]:
        fit = rd.load(path)
        shares = " | ".join(f"{each:.1%}" for each in on_own_rows(fit.data(), fit.design))
        print(f"| {Path(path).stem} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
