"""How often each check flags sound simulated data: python benchmarks/false_alarms.py [SAMPLES]"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import rdexplore as rd
from rdexplore.diagnostics.check_items import ITEMS
from rdexplore.wording.checks import TITLES

SEED = 27_410_000
ROWS = 4_000
CLUSTERS = 400
FEW = 16
ROLES: dict[str, dict[str, Any]] = {
    "Plain": {},
    "Clusters": {"cluster": "cluster"},
    "Clusters with one score each": {"cluster": "cluster"},
    "Weights": {"weights": "weight"},
    "Discrete score": {},
    "Discrete score, clusters, weights": {"cluster": "cluster", "weights": "weight"},
    "Fuzzy": {"treatment": "took"},
    "Few clusters": {"cluster": "cluster"},
    "Fixed effects": {"adjust": ["cluster"], "categorical": ["cluster"]},
    "Fixed effects, clusters": {
        "adjust": ["cluster"],
        "categorical": ["cluster"],
        "cluster": "cluster",
    },
}


def statuses(kind: str, seed: int) -> pd.Series:
    rng = np.random.default_rng(seed)
    cluster = rng.integers(0, CLUSTERS, ROWS)
    x = rng.normal(0.2, 1, ROWS)
    cluster %= FEW if "Few" in kind else CLUSTERS
    grouped = "cluster" in ROLES[kind] or "adjust" in ROLES[kind]
    shared = rng.normal(size=(3, CLUSTERS))[:, cluster] * (1.0 if grouped else 0.0)
    x = shared[0] if "one score" in kind else x + shared[0] / 2
    x = np.floor(x * 10) / 10 if "Discrete" in kind else x
    took = rng.random(ROWS) < 0.2 + 0.6 * (x >= 0) if kind == "Fuzzy" else x >= 0
    y = x + 0.1 * x**2 + took + shared[1] + rng.normal(size=ROWS)
    columns = {"x": x, "y": np.where(rng.random(ROWS) < 0.1, np.nan, y), "took": took}
    columns |= {"z": shared[2] + rng.normal(size=ROWS), "weight": rng.lognormal(0, 0.6, ROWS)}
    design = rd.Design("y", "x", 0, ["z"], **ROLES[kind])
    fit = rd.fit_tree(pd.DataFrame(columns | {"cluster": cluster}), design)
    return rd.run_checks(fit).verdicts().query("node == 0").set_index("check")["status"]


def main() -> None:
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    titles = [TITLES[check] for check in ITEMS]
    print(f"| Design | {' | '.join(titles)} |\n|---|{'---|' * len(titles)}")
    for kind in ROLES:
        found = pd.DataFrame([statuses(kind, SEED + number) for number in range(count)])
        rates = (found == "flagged").sum() / (found != "not computed").sum()
        print(f"| {kind} | {' | '.join(f'{rate:.1%}' for rate in rates)} |", flush=True)


if __name__ == "__main__":
    main()
