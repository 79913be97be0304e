"""How much of a tree is owed to the seed that split the sample."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rdexplore.api.tree import TreeFit
from rdexplore.base.arguments import as_fit, whole_number
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.errors import Cancelled, RDExploreError
from rdexplore.findings.facts import StabilityFindings
from rdexplore.kinds.honest_tree.fitting import tree_from_sample
from rdexplore.kinds.honest_tree.numbers import HonestTree
from rdexplore.results.naming.conditions import Rule, shown_rule
from rdexplore.results.tables.effects import estimate_columns
from rdexplore.specification.labels import UNLABELLED, Labels
from rdexplore.wording import notebook
from rdexplore.wording.checks import stability_verdict
from rdexplore.wording.names import name_of

USUAL_SEEDS = 20
_SAME_PLACE = 0.1  # the share of rows that may lie between two cuts


@dataclass(frozen=True)
class Stability:
    """The result of `check_stability`.

    `estimates` names no seed, since choosing one by its results would undo honesty.

    Attributes
    ----------
    runs : pandas.DataFrame
        A row per seed that could be fitted, with its leaves and bandwidth.
    splits : pandas.DataFrame
        A row per split: its seed, feature, cut and depth.
    features : pandas.DataFrame
        A row per feature: the shares of seeds that use it, and that start with it.
    failed : int
        The seeds that could not be fitted.
    estimates : pandas.DataFrame
        Per seed and group of the first tree, what that seed's tree says of the group's rows.
    returns : dict
        Per split of the first tree, the share of other seeds that cut its feature within a tenth
        of the rows of it.
    overall : pandas.Series or None
        The effect from all rows, which no seed moves.
    dated : tuple of str
        The features whose cuts are in days since 1970.
    """

    runs: pd.DataFrame
    splits: pd.DataFrame
    features: pd.DataFrame
    failed: int
    estimates: pd.DataFrame
    returns: dict[int, float]
    overall: pd.Series | None
    dated: tuple[str, ...] = ()
    _rules: Mapping[int, Rule] = field(default_factory=dict)  # of the first tree's nodes
    labels: Labels = UNLABELLED

    def relabelled(self, labels: Labels) -> "Stability":
        rules = [shown_rule(self._rules[node], labels) for node in self.estimates["node"]]
        return replace(self, estimates=self.estimates.assign(rule=rules), labels=labels)

    def _repr_html_(self) -> str:
        table = self.features.set_index("feature").map("{:.0%}".format)
        table = table.rename(index=self.labels.of).reset_index()
        table.columns = ["Feature", "Seeds that use it", "Seeds that start with it"]
        return notebook.shown(self.verdict(), [notebook.table(table)])

    def verdict(self) -> str:
        """How steady the tree is, in a few sentences."""
        return stability_verdict(self.findings)

    @property
    def findings(self) -> StabilityFindings:
        sizes = self.runs["leaves"]
        pooled = self.estimates[self.estimates["node"] == 0]
        steadiest = None
        if sizes.max() > 1:
            name = self.labels.of(self.features["feature"].iloc[0])
            steadiest = name, self.features["used"].iloc[0]
        return StabilityFindings(
            seeds=len(sizes),
            failed=self.failed,
            share_split=(sizes > 1).mean(),
            usual_leaves=int(sizes.mode().iloc[0]),
            steadiest=steadiest,
            pooled_range=(pooled["estimate"].min(), pooled["estimate"].max()),
            pooled_se=pooled["se"].median(),
        )


def check_stability(
    fit: TreeFit, seeds: int = 30, progress: ProgressCallback | None = None
) -> Stability:
    """Refit an honest tree under other seeds, to see how much of it is luck.

    Parameters
    ----------
    fit : TreeFit
    seeds : int, default 30
        How many, counting up from the fit's own.
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    Stability

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> rd.check_stability(fit, seeds=5).returns
    {0: 1.0}
    """
    fit = as_fit(fit, only_honest=True)
    if not isinstance(fit, TreeFit):
        raise RDExploreError("Stability is of a tree's splits, so it needs the result of fit_tree.")
    tree = fit.numbers
    if tree.grown_for:
        raise RDExploreError(
            f"This tree was grown for '{tree.grown_for.outcome}'. Check that fit instead."
        )
    count = whole_number("seeds", seeds, 2, 1_000)
    report = Progress(progress)
    runs = []
    splits = []
    estimates = []
    near = tree.near()
    members = {node: near[tree.rows_in(node)[near]] for node in tree.root_and_leaves}
    for position in range(count):
        seed = (fit.options.seed + position) % 2**63
        step = f"Seed {position + 1} of {count}"
        part = report.part(position / count, (position + 1) / count)
        try:
            relabelled = Progress(lambda done, _, part=part, step=step: part(done, step))  # type: ignore[misc]
            refit = tree_from_sample(tree.sample, replace(fit.options, seed=seed), relabelled)
        except Cancelled:
            raise
        except RDExploreError:
            continue
        runs.append((seed, refit.n_leaves, refit.bandwidth))
        for node, rows in members.items():
            effect = refit.groups[0].reported
            if node and len(rows):
                effect = refit.mean_effect(rows, len(rows))
            columns = estimate_columns(effect, fit.options.confidence)
            subject = tree.subject(node)
            who = {"node": node, "group": name_of(subject, fit.labels)}
            estimates.append(who | columns | {"rule": shown_rule(subject.rule, fit.labels)})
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
        pd.DataFrame(estimates)
        .sort_values("estimate")
        .set_index("node")
        .loc[list(members)]
        .reset_index(),
        _returns(tree, table[table["seed"] != fit.options.seed], max(len(runs) - 1, 1)),
        fit.overall_effect().row() if fit.findings.overall else None,
        tuple(feature.name for feature in tree.sample.features if feature.kind == "date"),
        {node: tree.subject(node).rule for node in members},
        fit.labels,
    )


def _returns(fit: HonestTree, others: pd.DataFrame, seeds: int) -> dict[int, float]:
    """A split returns if another tree cuts the same feature, a number at nearly the same place."""
    nodes = fit.nodes()
    shares = {}
    for node, row in nodes[nodes["leaf"].isna()].iterrows():
        alike = others[others["feature"] == row["feature"]]
        if not np.isnan(row["cut"]):
            values = fit.sample.feature_named(row["feature"])[1].values[fit.near()]
            ordered = np.sort(values[:: len(values) // 20_000 + 1])
            moved = ordered.searchsorted(alike["cut"], "right") - ordered.searchsorted(
                row["cut"], "right"
            )
            alike = alike[np.abs(moved) <= _SAME_PLACE * len(ordered)]
        shares[node] = alike["seed"].nunique() / seeds
    return shares


def usual_seeds(fit: TreeFit) -> int:
    """How many refits to make when nobody asked for a number."""
    return USUAL_SEEDS if len(fit.numbers.rows) < 200_000 else USUAL_SEEDS // 4


def depends_on_seed(fit: TreeFit) -> bool:
    """Whether refits can show how much of this tree is the seed's."""
    return fit.numbers.is_split and not fit.numbers.grown_for
