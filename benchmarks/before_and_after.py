"""Do the trees split a change in the jump only where it differs?

python benchmarks/before_and_after.py [SAMPLES [SEED]]

The data are simulated. In the hard designs a feature goes with the period and with the old jump.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import rdexplore as rd

SEED = 83_510_000
ROWS = 6_000
YEARS = 4
GAP = 1.2
DESIGNS: list[tuple[str, ...]] = [
    (),
    ("hard",),
    ("hard", "fuzzy"),
    ("hard", "clusters"),
    ("hard", "discrete"),
    ("panel", "clusters"),
    ("panel", "unit effects"),
]


def draw(
    options: tuple[str, ...], gap: float, seed: int, rows: int = ROWS
) -> tuple[pd.DataFrame, rd.Design]:
    rng = np.random.default_rng(seed)
    unit = np.arange(rows) // YEARS if "panel" in options else np.arange(rows)
    year = np.arange(rows) % YEARS
    after = year >= YEARS / 2
    x = rng.uniform(-1, 1, rows)[unit]
    if "discrete" in options:
        x = (np.floor(x * 25) + 0.5) / 25
    share = np.where(after, 0.7, 0.3) if "hard" in options else 0.5
    g = rng.random(rows)[unit] < share
    features = {"g": g, "z": rng.normal(size=rows)[unit], "w": rng.integers(0, 4, rows)[unit]}
    took = (x >= 0) & after
    roles: dict[str, Any] = {"after": ("year", ">=", YEARS / 2), "categorical": ["w"]}
    if "fuzzy" in options:
        took = rng.random(rows) < 0.1 + 0.8 * took
        roles["treatment"] = "took"
    cluster = unit if "panel" in options else rng.integers(0, 150, rows)
    noise = rng.normal(size=rows)
    if "panel" in options:
        noise += rng.normal(0, 2, rows)[unit]
    if "clusters" in options:
        noise += rng.normal(0, 0.5, rows)[cluster]
        roles["cluster"] = "cluster"
    if "unit effects" in options:
        roles |= {"adjust": ["cluster"], "categorical": ["w", "cluster"]}
    truth = 1 + gap * g
    y = x + x**2 + 0.5 * after + (0.5 + 2 * g) * (x >= 0) + truth * took + noise
    columns = {"y": y, "x": x, "year": year, "took": took, "cluster": cluster, "truth": truth}
    return pd.DataFrame(columns | features), rd.Design("y", "x", 0, list(features), **roles)


def replicate(options: tuple[str, ...], gap: float, seed: int) -> list[bool]:
    warnings.simplefilter("ignore")
    data, design = draw(options, gap, seed)
    scan_tree = rd.fit_scan_tree(data, design)
    tree = rd.fit_tree(data, design, rd.TreeOptions(seed=seed, n_jobs=1))
    cautioned = any(note.code == "changing mix" for note in scan_tree.findings.notes)
    return [scan_tree.n_leaves > 1, tree.n_leaves > 1, cautioned]


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 400
    seed = int(sys.argv[2]) if sys.argv[2:] else SEED
    trees = "scan tree | Honest tree | Caution on the mix"
    print(f"| Design | False splits: {trees} | Splits at a gap of {GAP}: {trees} |\n|{'---|' * 7}")
    with Parallel(n_jobs=-1) as pool:
        for place, options in enumerate(DESIGNS):
            first = seed + 10_000 * place
            shares = []
            for gap, seeds in (
                (0.0, range(first, first + count)),
                (GAP, range(first - count // 4, first)),
            ):
                found = pool(delayed(replicate)(options, gap, own) for own in seeds)
                shares += [f"{share:.3f}" for share in np.mean(found, axis=0)]
            print(f"| {', '.join(options) or 'plain'} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
