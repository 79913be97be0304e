"""One Monte Carlo replication: draw a sample, fit it, and score the fit on fresh rows."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from rdexplore.api.fit import BranchingFit, Fit
from rdexplore.api.forest import ForestFit
from rdexplore.api.scan_tree import scan_tree_of
from rdexplore.api.tree import TreeFit
from rdexplore.base.progress import SILENT
from rdexplore.engine.estimation.inference import rejects
from rdexplore.errors import RDExploreError
from rdexplore.fitting.all_rows import AllRows
from rdexplore.kinds.forest.fitting import forest_from_sample
from rdexplore.kinds.honest_tree.fitting import tree_from_sample
from rdexplore.simulation.designs import DESIGNS, DesignName, Simulated, simulate_data
from rdexplore.specification.options import ForestOptions, GroupOptions, TreeOptions
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample

EVALUATION_ROWS = 10_000


class Setting(NamedTuple):
    """One combination of design, size and method in a Monte Carlo study."""

    design: DesignName
    fuzzy: bool
    n: int
    method: str


def replicate(cell: Setting, seed: int, replication: int) -> dict[str, float]:
    """The measures of one fit; empty if it gave no estimate for some rows.

    The sample depends on neither the method nor the worker, so methods meet the same data.
    """
    entropy = [seed, DESIGNS.index(cell.design), cell.fuzzy, cell.n, replication]
    data_seed, fit_seed, fresh_seed = np.random.SeedSequence(entropy).generate_state(3).tolist()
    drawn = simulate_data(cell.design, cell.n, seed=data_seed, fuzzy=cell.fuzzy)
    fresh = simulate_data(cell.design, EVALUATION_ROWS, seed=fresh_seed, fuzzy=cell.fuzzy)
    try:
        measures = METHODS[cell.method](make_sample(drawn.data, drawn.design), fit_seed, fresh)
    except RDExploreError:
        return {}
    return measures if np.isfinite(list(measures.values())).all() else {}


def score_forest(sample: Sample, seed: int, fresh: Simulated, **options: Any) -> dict[str, float]:
    """An interval is held to the row's own effect."""
    fit = ForestFit(forest_from_sample(sample, ForestOptions(seed=seed, n_jobs=1, **options)))
    truth = pd.Series(fresh.true_effect)
    return _measures(fit, fit.predict(fresh.data), truth, truth)


def score_tree(sample: Sample, seed: int, fresh: Simulated, **options: Any) -> dict[str, float]:
    fit = TreeFit(tree_from_sample(sample, TreeOptions(seed=seed, n_jobs=1, **options)))
    return _leaf_measures(fit, fresh)


def score_scan_tree(sample: Sample, _seed: int, fresh: Simulated) -> dict[str, float]:
    options = GroupOptions()
    return _leaf_measures(scan_tree_of(AllRows(sample, options), options, SILENT), fresh)


def _leaf_measures(fit: BranchingFit[Any], fresh: Simulated) -> dict[str, float]:
    """An interval is held to its leaf's true mean effect."""
    predicted = fit.predict(fresh.data)
    truth = pd.Series(fresh.true_effect)
    measures = _measures(fit, predicted, truth, truth.groupby(predicted["leaf"]).transform("mean"))
    measures |= {"leaves": float(fit.n_leaves), "splits": float(fit.n_leaves > 1)}
    measures["z1_first"] = float(fit.nodes().loc[0, "feature"] == "z1")
    if fit.design.fuzzy:
        measures["ar_coverage"] = _anderson_rubin_coverage(fit, predicted["leaf"], truth)
    return measures


MethodName = Literal[
    "tree", "paper", "forest", "centered", "denoised-tree", "denoised-forest", "scan-tree"
]
METHODS: dict[str, Callable[[Sample, int, Simulated], dict[str, float]]] = {
    "tree": score_tree,
    "paper": partial(score_tree, criterion="paper"),
    "forest": score_forest,
    "centered": partial(score_tree, criterion="centered"),
    "denoised-tree": partial(score_tree, denoise=True),
    "denoised-forest": partial(score_forest, denoise=True),
    "scan-tree": score_scan_tree,
}


def _measures(
    fit: Fit[Any], predicted: pd.DataFrame, truth: pd.Series, target: pd.Series
) -> dict[str, float]:
    error = (predicted["estimate"] - truth).to_numpy()
    return {
        "mse": float(np.mean(error**2)),
        "bias": float(np.mean(error)),
        "coverage": float(target.between(predicted["ci_low"], predicted["ci_high"]).mean()),
        "rejects": float(rejects(fit.heterogeneity_test().p_value, fit.options.confidence)),
    }


def _anderson_rubin_coverage(fit: BranchingFit[Any], leaves: pd.Series, truth: pd.Series) -> float:
    """It uses the set itself: when that is two rays, the gap between them does not cover."""
    covered = 0
    for leaf, effects in truth.groupby(leaves):
        row = fit.numbers.group_rows[leaf - 1]
        if (
            row.failure is None
            and row.stages
            and row.stages.anderson_rubin.includes(effects.mean())
        ):
            covered += len(effects)
    return covered / len(truth)
