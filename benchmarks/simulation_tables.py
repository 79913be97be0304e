"""Print the tables of docs/simulation.md: python benchmarks/simulation_tables.py CHECKPOINT

The checkpoint is the one that monte_carlo.sh filled; anything missing from it is run now.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import rdexplore as rd
from rdexplore.reports.tables import readable_study
from rdexplore.simulation.published import SIZES
from rdexplore.simulation.replication import MethodName

SEED = 58302917
PAPER_SEED = 73190482
PAPERS = ("1", "2", "3")
COMPARED = (*PAPERS, "flat", "interaction")


def study(
    method: MethodName, count: int, designs: Any = PAPERS, sizes: Any = SIZES, **more: Any
) -> pd.DataFrame:
    more.setdefault("seed", SEED)
    return rd.simulate(designs, sizes, [method], replications=count, checkpoint=sys.argv[1], **more)


def show(title: str, results: pd.DataFrame, *without: str, **extra: Any) -> None:
    table = (
        readable_study(results).drop(columns=["Bias", *without], errors="ignore").assign(**extra)
    )
    table["Design"] = table["Design"].str.removesuffix(", fuzzy")
    for name in table.columns.intersection(["Leaves", "Splits", "Test rejects"]):
        table[name] = table[name].str.partition(" (")[0]
    print(f"\n### {title}\n\n| {' | '.join(table.columns)} |\n|{'---|' * table.shape[1]}")
    for row in table.to_numpy():
        print(f"| {' | '.join(row)} |")


def main() -> None:
    tree, centered = (study(method, 300, COMPARED) for method in ("tree", "centered"))
    ratios = {
        name: tree["mse"] / other
        for name, other in (("published", tree["published_mse"]), ("centered", centered["mse"]))
    }
    for name, ratio in ratios.items():
        print(
            f"The tree's MSE over the {name} one, geometric mean: "
            f"{np.exp(np.log(ratio).mean()):.3f}"
        )
    extra = {"MSE over centered's": ratios["centered"].map("{:.2f}".format)}
    show("Sharp tree (300 replications)", tree, "Method", **extra)
    others = [study("tree", 300, ("bend", "wave")), study("tree", 300, "clustered", 10_000)]
    show("Sharp tree on curved and clustered designs (300)", pd.concat(others), "Method")
    show("Fuzzy tree (200)", study("tree", 200, fuzzy=True), "Method", "Splits", "Test rejects")
    forests = [
        study("forest", 200),
        study("forest", 200, "interaction", (5_000, 10_000)),
        study("forest", 200, ("flat", "clustered"), 5_000),
    ]
    show("Sharp forest (200)", pd.concat(forests), "Method")
    show("Fuzzy forest (200)", study("forest", 200, fuzzy=True), "Method")
    denoised = [
        study("denoised-tree", 200, sizes=5_000),
        study("denoised-forest", 200, sizes=5_000),
    ]
    show("With noise removal (200)", pd.concat(denoised), "Published MSE", "Published coverage")
    for fuzzy, kind in ((False, "Sharp"), (True, "Fuzzy")):
        results = study("paper", 500, fuzzy=fuzzy, seed=PAPER_SEED)
        show(
            f"{kind} tree under the paper's criterion (500)",
            results,
            "Method",
            "Splits",
            "Test rejects",
        )


if __name__ == "__main__":
    main()
