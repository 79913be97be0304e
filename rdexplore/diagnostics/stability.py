"""How much of a tree is owed to the seed that split the sample."""

from dataclasses import dataclass, replace

import pandas as pd

from rdexplore.base.arguments import whole_number
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.text import counted
from rdexplore.errors import Cancelled, RDExploreError
from rdexplore.fitting.honest import tree_from_sample
from rdexplore.results.tree_fit import TreeFit


@dataclass(frozen=True)
class Stability:
    """No estimates are kept: choosing a seed by its results would undo honesty."""

    runs: pd.DataFrame  # a row per seed that could be fitted: seed, leaves, bandwidth
    splits: pd.DataFrame  # a row per split: seed, feature, cut, depth
    features: pd.DataFrame  # a row per feature: share of seeds that use it, and that start with it
    failed: int

    def verdict(self) -> str:
        sizes, seeds = self.runs["leaves"], counted(len(self.runs), "seed")
        failures = (
            f" {counted(self.failed, 'other seed')} could not be fitted." if self.failed else ""
        )
        if sizes.max() == 1:
            return f"The tree has one leaf under all {seeds}.{failures}"
        top = self.features.iloc[0]
        return (
            f"The tree splits under {(sizes > 1).mean():.0%} of {seeds}, and most often has "
            f"{counted(int(sizes.mode().iloc[0]), 'leaf', 'leaves')}. The steadiest feature is "
            f"'{top['feature']}', used under {top['used']:.0%} of them.{failures}"
        )


def check_stability(
    fit: TreeFit, seeds: int = 30, progress: ProgressCallback | None = None
) -> Stability:
    """Refit with `seeds` consecutive seeds, starting at the fit's own."""
    if not isinstance(fit, TreeFit):
        raise RDExploreError("Stability is of a tree's splits, so it needs the result of fit_tree.")
    if fit.grown_for:
        raise RDExploreError(
            f"This tree was grown for '{fit.grown_for[0]}'. Check that fit instead."
        )
    count, report = whole_number("seeds", seeds, 2, 1_000), Progress(progress)
    runs, splits = [], []
    for position in range(count):
        seed, step = (fit.options.seed + position) % 2**63, f"Seed {position + 1} of {count}"
        part = report.part(position / count, (position + 1) / count)
        try:
            relabelled = Progress(lambda done, _, part=part, step=step: part(done, step))  # type: ignore[misc]
            refit = tree_from_sample(fit.sample, replace(fit.options, seed=seed), relabelled)
        except Cancelled:
            raise
        except RDExploreError:
            continue
        runs.append((seed, refit.n_leaves, refit.bandwidth))
        nodes = refit.nodes()
        splits += [
            (seed, *row)
            for row in nodes.loc[nodes["leaf"].isna(), ["feature", "cut", "depth"]].to_numpy()
        ]
    table = pd.DataFrame(splits, columns=["seed", "feature", "cut", "depth"]).astype({"cut": float})
    names = list(fit.design.features)
    features = pd.DataFrame({"feature": names})
    for column, chosen in (("used", table), ("first_split", table[table["depth"] == 0])):
        seeds_using = chosen.groupby("feature")["seed"].nunique().reindex(names, fill_value=0)
        features[column] = seeds_using.to_numpy() / len(runs)
    features = features.sort_values(["used", "first_split"], ascending=False, ignore_index=True)
    return Stability(
        pd.DataFrame(runs, columns=["seed", "leaves", "bandwidth"]),
        table,
        features,
        count - len(runs),
    )
