"""Why honesty matters: one leaf, estimated from fresh rows and from those that chose it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdexplore.base.arguments import whole_number
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.inference import interval
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.kinds.honest_tree.fitting import other_tree, tree_from_sample
from rdexplore.simulation.designs import simulate_data
from rdexplore.specification.options import TreeOptions
from rdexplore.validation.intake import make_sample

HONEST = "Fresh rows (honest)"
ADAPTIVE = "Rows that chose the splits"
_UNGATED = TreeOptions(criterion="centered", gate=1, max_leaves=4, bandwidth=0.5, folds=2, n_jobs=1)


@dataclass(frozen=True)
class HonestyExperiment:
    """The result of `honesty_experiment`.

    `estimates` has two rows per replication: its most promising leaf, estimated both ways.
    """

    estimates: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Give each way of estimating its bias, and how often its 95% interval covered."""
        groups = self.estimates.groupby("rows", sort=False)
        table = {"coverage": groups["covers"].mean(), "bias": groups["error"].mean()}
        return pd.DataFrame(table | {"replications": groups.size()})


def honesty_experiment(
    replications: int = 100,
    n: int = 2_000,
    *,
    useless_features: int = 10,
    heterogeneity: float = 0.0,
    seed: int = 0,
    progress: ProgressCallback | None = None,
) -> HonestyExperiment:
    """Show why honesty matters, on simulated data.

    Each replication grows a tree of up to four leaves, with no test to stop it. The leaf that
    looked best is then estimated twice: from the rows that chose it, and from fresh ones.

    Parameters
    ----------
    replications : int, default 100
    n : int, default 2,000
    useless_features : int, default 10
    heterogeneity : float, default 0
        The true gap between two groups.
    seed : int, default 0
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    HonestyExperiment
        `estimates`, and their `summary()`.

    Examples
    --------
    >>> honest, adaptive = rd.honesty_experiment(20).summary()["coverage"]
    >>> honest > adaptive
    True
    """
    count = whole_number("replications", replications, 1, 5_000)
    report = Progress(progress)
    rows = []
    seeds = np.random.SeedSequence(whole_number("seed", seed, 0, 2**63 - 1)).generate_state(count)
    for replication, own_seed in enumerate(seeds.tolist()):
        report(replication / count, f"Replication {replication + 1} of {count}")
        drawn = simulate_data(
            "custom",
            n,
            seed=own_seed,
            heterogeneity=heterogeneity,
            useless_features=useless_features,
        )
        options = replace(_UNGATED, seed=own_seed)
        pruned = tree_from_sample(make_sample(drawn.data, drawn.design), options)
        fit = other_tree(pruned, pruned.bandwidth, 4, pruned.estimator.order)
        try:
            chosen_on = {
                node: estimate_effect(
                    fit.rows.take(fit.rows_in(node) & fit.halves.training),
                    fit.bandwidth,
                    fit.estimator,
                )
                for node in fit.leaf_nodes
            }
        except NotEstimable:
            continue
        best = max(chosen_on, key=lambda node: chosen_on[node].conventional.value)
        truth = float(drawn.true_effect[fit.rows_in(best)].mean())
        for name, effect in ((HONEST, fit.groups[best].effect), (ADAPTIVE, chosen_on[best])):
            if effect is not None:
                low, high = interval(effect.reported, 0.95)
                value = effect.reported.value
                rows.append(
                    (
                        replication,
                        name,
                        value,
                        low,
                        high,
                        truth,
                        value - truth,
                        low <= truth <= high,
                    )
                )
    report(1.0, "Done")
    names = ["replication", "rows", "estimate", "ci_low", "ci_high", "truth", "error", "covers"]
    return HonestyExperiment(pd.DataFrame(rows, columns=names))
