"""Print the tables of docs/simulation.md: python benchmarks/simulation_tables.py CHECKPOINT

The checkpoint is the one that monte_carlo.sh filled; anything missing from it is run now.
"""

import sys

import numpy as np
import pandas as pd

import rdexplore as rd
from rdexplore.reports.tables import readable_study
from rdexplore.simulation.published import SIZES
from rdexplore.simulation.replication import score_forest
from rdexplore.validation.intake import make_sample

SEED = 73190482
PAPERS = ("1", "2", "3")


def study(
    method: str,
    replications: int,
    fuzzy: bool = False,
    designs: tuple[str, ...] = PAPERS,
    sizes: tuple[int, ...] = SIZES,
) -> pd.DataFrame:
    return rd.simulate(
        designs,
        sizes,
        [method],
        fuzzy=fuzzy,
        replications=replications,
        seed=SEED,
        checkpoint=sys.argv[1],
    )


def show(title: str, results: pd.DataFrame, *without: str) -> None:
    table = readable_study(results).drop(columns=list(without), errors="ignore")
    table["Design"] = table["Design"].str.removesuffix(", fuzzy")
    print(f"\n### {title}\n")
    for row in (table.columns, ["---"] * table.shape[1], *table.to_numpy()):
        print(f"| {' | '.join(row)} |")


def compare_forest_variances(replications: int = 30) -> None:
    coverage: dict[str, list[float]] = {"subsample": [], "jackknife": []}
    fresh = rd.simulate_data("3", 10_000, seed=SEED)
    for seed in range(SEED + 1, SEED + 1 + replications):
        drawn = rd.simulate_data("3", 10_000, seed=seed)
        for variance, found in coverage.items():
            sample = make_sample(drawn.data, drawn.design)
            found.append(score_forest(sample, seed, fresh, variance=variance)["coverage"])
    print(f"\n### The forest's two variances (design 3, N = 10,000, {replications} replications)\n")
    print("| Variance | Coverage |\n| --- | --- |")
    for variance, found in coverage.items():
        print(f"| {variance} | {np.mean(found):.3f} ({pd.Series(found).sem():.3f}) |")


def main() -> None:
    sharp = study("tree", 1000)
    ratio = np.exp(np.log(sharp["mse"] / sharp["published_mse"]).mean())
    print(f"Sharp tree's MSE over the published one, geometric mean: {ratio:.2f}")
    show("Sharp tree (1,000 replications)", sharp, "Method")
    show("Fuzzy tree (500)", study("tree", 500, True), "Method", "Splits", "Test rejects")
    for fuzzy, kind in ((False, "Sharp"), (True, "Fuzzy")):
        show(f"{kind} forest (200)", study("forest", 200, fuzzy), "Method")
    for fuzzy, kind in ((False, "Sharp"), (True, "Fuzzy")):
        title = f"{kind} tree under the paper's criterion (500)"
        show(title, study("paper", 500, fuzzy), "Method", "Splits", "Test rejects")
    others = [
        study("tree", 500, designs=("flat",)),
        study("paper", 500, designs=("flat",), sizes=(5_000,)),
        study("forest", 300, designs=("flat", "clustered"), sizes=(5_000,)),
        study("tree", 500, designs=("clustered", "interaction"), sizes=(10_000,)),
        study("paper", 500, designs=("interaction",), sizes=(10_000,)),
        study("forest", 100, designs=("interaction",), sizes=(10_000,)),
    ]
    show("Other designs (trees 500; forests 300, and 100 on interaction)", pd.concat(others))
    compare_forest_variances()


if __name__ == "__main__":
    main()
