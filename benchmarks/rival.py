"""Trees and forests beside BARDDT: python benchmarks/rival.py [REPLICATIONS [alone]]

BARDDT needs stochtree and most of the time; "alone" leaves it out.
The score is the RMSE of the effect on rows near the cutoff, over that of rdrobust's one effect.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import rdexplore as rd
from rdexplore.simulation.barddt import BARDDT, NEAR
from rdexplore.simulation.designs import DESIGNS, DesignName, Simulated

SEED = 61_204_000
ROWS = 4_000
DRAWS = 1_000
TREES = 50


def barddt(drawn: Simulated, near: pd.DataFrame, seed: int) -> Any:
    """A line on each side and a jump in every leaf; the effect is the jump at the cutoff."""
    from stochtree import BARTModel

    columns = ["x", *drawn.design.features]
    x = drawn.data["x"].to_numpy()
    treated = (x >= 0) * 1.0
    model = BARTModel()
    model.sample(
        X_train=drawn.data[columns].to_numpy(),
        y_train=drawn.data["y"].to_numpy(),
        leaf_basis_train=np.column_stack(
            [np.ones(len(x)), x * treated, x * (1 - treated), treated]
        ),
        num_gfr=2,
        num_mcmc=DRAWS,
        general_params={"sigma2_global_init": 0.1, "random_seed": seed, "num_threads": 1},
        mean_forest_params={
            "num_trees": TREES,
            "min_samples_leaf": 20,
            "max_depth": 20,
            "sample_sigma2_leaf": False,
            "sigma2_leaf_init": np.eye(4) * 0.1 / TREES,
        },
    )
    points = near.assign(x=0.0)[columns].to_numpy()
    with_it, without = (
        model.predict(
            points, np.tile([1.0, 0, 0, side], (len(points), 1)), terms="y_hat", type="mean"
        )
        for side in (1, 0)
    )
    return np.ravel(with_it - without)


def ours(fitter: Any, options: Any, drawn: Simulated, near: pd.DataFrame, seed: int) -> Any:
    return fitter(drawn.data, drawn.design, options(seed=seed, n_jobs=1)).predict(near)["estimate"]


METHODS: dict[str, Callable[[Simulated, pd.DataFrame, int], Any]] = {
    "BARDDT": barddt,
    "Tree": partial(ours, rd.fit_tree, rd.TreeOptions),
    "Forest": partial(ours, rd.fit_forest, rd.ForestOptions),
    "Tree, denoised": partial(ours, rd.fit_tree, partial(rd.TreeOptions, denoise=True)),
    "Forest, denoised": partial(ours, rd.fit_forest, partial(rd.ForestOptions, denoise=True)),
}


def replicate(design: DesignName, seed: int) -> list[tuple[float, float]]:
    """Each method's score and processor seconds."""
    drawn = rd.simulate_data(design, ROWS, seed=seed)
    found = []
    chosen = drawn.data["x"].abs() <= NEAR
    truth = drawn.true_effect[chosen]
    constant = rd.overall_effect(drawn.data, drawn.design).conventional_estimate
    for method in METHODS.values():
        start = time.process_time()
        error = np.mean((method(drawn, drawn.data[chosen], seed) - truth) ** 2)
        found.append(
            (np.sqrt(error / np.mean((constant - truth) ** 2)), time.process_time() - start)
        )
    return found


def main() -> None:
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if sys.argv[1:] else 10
    seconds = []
    if "alone" in sys.argv:
        del METHODS["BARDDT"]
    print(f"| Design | {' | '.join(METHODS)} |\n|---|{'---|' * len(METHODS)}")
    for design in (name for name in DESIGNS if name in BARDDT):
        runs = np.array([replicate(design, SEED + number) for number in range(count)])
        scores = runs[..., 0].mean(axis=0)
        errors = runs[..., 0].std(axis=0, ddof=1) / count**0.5
        cells = (f"{score:.2f} ({error:.2f})" for score, error in zip(scores, errors, strict=True))
        print(f"| {design} | {' | '.join(cells)} |", flush=True)
        seconds += list(runs[..., 1])
    medians = (f"{median:.2g}" for median in np.median(seconds, axis=0))
    print(f"| Seconds a fit | {' | '.join(medians)} |")


if __name__ == "__main__":
    main()
