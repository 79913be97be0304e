"""One Monte Carlo replication: draw a sample, fit it, and score the fit on fresh rows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rdexplore.engine.estimation.inference import anderson_rubin
from rdexplore.errors import RDExploreError
from rdexplore.fitting.fit import forest_from_sample, tree_from_sample
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.tree_fit import TreeFit
from rdexplore.simulation.designs import DESIGNS, Simulated, simulate_data
from rdexplore.specification.options import ForestOptions, TreeOptions
from rdexplore.validation.sample import make_sample

METHODS = ("tree", "paper", "forest")
EVALUATION_ROWS = 10_000


class Cell(NamedTuple):
    design: str
    fuzzy: bool
    n: int
    method: str


def replicate(cell: Cell, seed: int, replication: int) -> dict[str, float]:
    """The measures of one fit; empty if it gave no estimate for some rows.

    The sample depends on neither the method nor the worker, so methods meet the same data.
    """
    entropy = [seed, DESIGNS.index(cell.design), cell.fuzzy, cell.n, replication]
    data_seed, fit_seed, fresh_seed = np.random.SeedSequence(entropy).generate_state(3).tolist()
    drawn = simulate_data(cell.design, cell.n, seed=data_seed, fuzzy=cell.fuzzy)
    fresh = simulate_data(cell.design, EVALUATION_ROWS, seed=fresh_seed, fuzzy=cell.fuzzy)
    fit: TreeFit | ForestFit
    try:
        sample = make_sample(drawn.data, drawn.design)
        if cell.method == "forest":
            fit = forest_from_sample(sample, ForestOptions(seed=fit_seed, n_jobs=1))
        else:
            criterion = "paper" if cell.method == "paper" else "centered"
            fit = tree_from_sample(
                sample, TreeOptions(seed=fit_seed, criterion=criterion, n_jobs=1)
            )
    except RDExploreError:
        return {}
    measures = score(fit, fresh)
    return measures if np.isfinite(list(measures.values())).all() else {}


def score(fit: TreeFit | ForestFit, fresh: Simulated) -> dict[str, float]:
    """A tree's interval is held to its leaf's true mean effect, a forest's to the row's own."""
    predicted = fit.predict(fresh.data)
    truth = pd.Series(fresh.true_effect)
    error = (predicted["estimate"] - truth).to_numpy()
    target = (
        truth.groupby(predicted["leaf"]).transform("mean") if isinstance(fit, TreeFit) else truth
    )
    measures = {
        "mse": np.mean(error**2),
        "bias": np.mean(error),
        "coverage": target.between(predicted["ci_low"], predicted["ci_high"]).mean(),
        "rejects": fit.heterogeneity_test().p_value < 0.05,
    }
    if isinstance(fit, TreeFit):
        measures |= {"leaves": fit.n_leaves, "splits": fit.n_leaves > 1}
        measures["z1_first"] = fit.nodes().loc[0, "feature"] == "z1"
        if fit.design.fuzzy:
            measures["ar_coverage"] = _anderson_rubin_coverage(fit, predicted["leaf"], truth)
    return {name: float(value) for name, value in measures.items()}


def _anderson_rubin_coverage(fit: TreeFit, leaves: pd.Series, truth: pd.Series) -> float:
    """Against the set itself: when it is two rays, the gap between them does not cover."""
    covered = 0
    for leaf, effects in truth.groupby(leaves):
        effect = fit.results[fit.leaf_nodes[leaf - 1]].effect
        if effect is not None:
            kept = anderson_rubin(effect, fit.options.confidence)
            between = kept.low <= effects.mean() <= kept.high
            covered += len(effects) * (between != (kept.shape == "outside"))
    return covered / len(truth)
