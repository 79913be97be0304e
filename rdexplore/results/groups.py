"""The central result: these groups of these rows, each with its effect."""

import itertools
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from rdexplore.base.arguments import whole_number
from rdexplore.base.arrays import Bools, Floats, Ints, Observations
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import map_in_threads, threads_for
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.effect import Estimate, Estimator, NotEstimable, estimate_effect
from rdexplore.results import wording
from rdexplore.results.all_rows import denoised
from rdexplore.results.effect_columns import (
    UNKNOWN,
    HypothesisTest,
    context_columns,
    detail_columns,
    estimate_columns,
    unadjusted,
)
from rdexplore.results.fit import Fit
from rdexplore.results.grouping import EVERYONE, Grouping, Halves, estimate_groups
from rdexplore.validation.sample import Sample

_ROWS_PER_TASK = 100_000


class Groups(Fit):
    """Tables, tests, plots, checks and exports need only this, however the groups were found.

    Node 0 is everyone. The leaves are the disjoint groups, numbered from 1.
    """

    main_table = "tidy"
    nouns: ClassVar[tuple[str, str]] = ("group", "groups")  # for the leaves

    def __init__(
        self,
        sample: Sample,
        options: Any,
        halves: Halves,
        grouping: Grouping,
        estimator: Estimator,
        bandwidth: float,
    ) -> None:
        super().__init__(sample, options, halves.rows, estimator, bandwidth)
        self.halves, self.grouping = halves, grouping
        self.leaf_nodes = grouping.members[0]
        self.root_and_leaves = list(dict.fromkeys([0, *self.leaf_nodes]))
        self._leaf_numbers = np.zeros(len(grouping.rules), dtype=np.int64)
        self._leaf_numbers[self.leaf_nodes] = np.arange(1, self.n_leaves + 1)

    def _estimate(
        self, own_bandwidth: Callable[[Halves], float] | None, progress: Progress = SILENT
    ) -> None:
        self.groups = estimate_groups(
            self.grouping, self.halves, own_bandwidth or self.bandwidth, self.estimator, progress
        )

    @property
    def n_leaves(self) -> int:
        return len(self.leaf_nodes)

    @property
    def node_order(self) -> list[int]:
        """Every node, each before its parts."""
        return self.root_and_leaves

    @cached_property
    def is_split(self) -> bool:
        """False when every row was used to estimate."""
        return not self.halves.estimation.all()

    def _effect_warnings(self) -> list[str]:
        found, where = [], "in the estimation half, " * self.is_split
        for node in self.root_and_leaves:
            name, group = self.label(node), self.groups[node]
            if group.effect is None:
                found.append(f"{name} has no estimate: {where}{group.failure}.")
            else:
                found += wording.effect_warnings(
                    name, group.effect, self.sample, self.options.confidence
                )
        return wording.merged(found)

    def tidy(self) -> pd.DataFrame:
        """A row per leaf."""
        leaves = self._effects.loc[self.leaf_nodes].drop(columns="node").reset_index(drop=True)
        leaves["leaf"] = leaves["leaf"].astype(np.int64)
        # Šidák's level holds for any correlation between normal estimates.
        level = self.options.confidence ** (1 / self.n_leaves)
        bounds = [inference.interval(self.reported(node), level) for node in self.leaf_nodes]
        leaves["simultaneous_low"], leaves["simultaneous_high"] = np.array(bounds).T
        return leaves.join(self._context.loc[self.leaf_nodes].reset_index(drop=True))

    def overall(self) -> pd.Series:
        """The effect for everyone, from the rows and the estimator that the groups have."""
        return self._effects.join(self._context).loc[0].drop(["node", "leaf"])

    def nodes(self) -> pd.DataFrame:
        """A row per node, indexed by node."""
        return self._effects.join(self._context)

    def membership(self) -> pd.DataFrame:
        """Indexed like the data: each row's half, and its leaf unless it was dropped."""
        kept = self.sample.kept
        half, leaf = np.full(len(kept), 2), np.zeros(len(kept), dtype=np.int64)
        half[kept], leaf[kept] = self.halves.estimation, self._leaf_numbers[self.row_leaves]
        names = np.array(["training", "estimation", "dropped"], dtype=object)[half]
        leaves = leaf if kept.all() else pd.arrays.IntegerArray(leaf, ~kept)
        return pd.DataFrame({"half": names, "leaf": leaves}).set_axis(self.sample.index)

    def heterogeneity_test(self) -> HypothesisTest:
        """The joint test that the leaves with an estimate all have the same effect."""
        effects = [effect for node in self.leaf_nodes if (effect := self.groups[node].effect)]
        if len(effects) < 2:
            return HypothesisTest(reason=f"fewer than two {self.nouns[1]} have an estimate")
        try:
            return HypothesisTest(*inference.equality_test(effects))
        except NotEstimable as error:
            return HypothesisTest(reason=str(error))

    def contrasts(self) -> pd.DataFrame:
        """Every pair's difference, leaf_a minus leaf_b; `p_adjusted` is Holm's, over all pairs."""
        rows = []
        for first, second in itertools.combinations(range(self.n_leaves), 2):
            pair = (self.reported(self.leaf_nodes[each]) for each in (first, second))
            gap = inference.difference(next(pair), next(pair), self._covariance[first, second])
            columns = estimate_columns(gap, self.options.confidence)
            rows.append({"leaf_a": first + 1, "leaf_b": second + 1} | columns)
        names = ["leaf_a", "leaf_b", "estimate", "se", "ci_low", "ci_high", "p_value"]
        table = pd.DataFrame(rows, columns=names)
        return table.assign(p_adjusted=inference.holm(table["p_value"].to_numpy(dtype=float)))

    def mean_effect(self, rows: Ints, enough: int) -> Estimate:
        weights = np.ones(len(rows)) if self.rows.weight is None else self.rows.weight[rows]
        totals = np.bincount(self.row_leaves[rows], weights, len(self.groups))[self.leaf_nodes]
        present = np.flatnonzero(totals)
        return inference.weighted_sum(
            [self.reported(self.leaf_nodes[position]) for position in present],
            totals[present] / weights.sum(),
            self._covariance[np.ix_(present, present)],
        )

    def per_row(self) -> pd.DataFrame:
        """`rd_x` is centred, with the treated side at zero and above, as rdrobust expects."""
        rows = self.rows
        columns = {
            "rd_y": rows.outcome,
            "rd_x": rows.signed_distance(1e-12 * self.bandwidth),
            "rd_t": rows.treatment,
            "rd_cluster": rows.cluster,
            "rd_weight": rows.weight,
        }
        used = {name: values for name, values in columns.items() if values is not None}
        estimated = pd.DataFrame(used, index=np.flatnonzero(self.sample.kept))
        return self.membership().reset_index(drop=True).join(estimated)

    def outcome_rows(self, data: pd.DataFrame, outcome: str) -> pd.DataFrame:
        other = self if outcome == self.design.outcome else self.for_outcome(data, outcome)
        nodes = other.nodes().loc[other.root_and_leaves]
        names = [other.grouping.rules[node] if node else self.label(0) for node in nodes.index]
        return nodes.assign(group=names, p_differ=other.heterogeneity_test().p_value)

    @abstractmethod
    def for_outcome(
        self, data: pd.DataFrame, outcome: str, transform: str | None = None
    ) -> "Groups":
        """The same groups and halves, for another outcome. `data` is what this was fitted on."""

    def findings(self) -> dict[str, Any]:
        return super().findings() | {"leaves": self.tidy()}

    def who(self) -> list[str]:
        return [self.grouping.who[node] for node in self.leaf_nodes]

    def reported(self, node: int) -> Estimate:
        effect = self.groups[node].effect
        return effect.reported if effect else UNKNOWN

    def node_name(self, node: int) -> str:
        if node == 0:
            return EVERYONE
        first, *rest = self._leaf_numbers[self.grouping.members[node]]
        one, many = (noun.capitalize() for noun in self.nouns)
        return f"{many} {first}–{rest[-1]}" if rest else f"{one} {first}"

    def label(self, node: int) -> str:
        """The name that goes with an estimate, so that half the rows' never passes for all's."""
        return self.node_name(node) + " (estimation half)" * (node == 0 and self.is_split)

    def rows_in(self, node: int) -> Bools:
        """Which kept rows are in the node."""
        member = np.zeros(len(self.groups), dtype=bool)
        member[self.grouping.members[whole_number("node", node, 0, len(member) - 1)]] = True
        return member[self.row_leaves]

    def estimation_rows(self, node: int) -> Observations:
        """The node's rows in the estimation half, at any distance, after any adjustment."""
        return self.rows.take(np.flatnonzero(self.rows_in(node) & self.halves.estimation))

    @cached_property
    def row_leaves(self) -> Ints:
        """The leaf node of every kept row."""
        count = len(self.rows)
        parts = [slice(start, start + _ROWS_PER_TASK) for start in range(0, count, _ROWS_PER_TASK)]
        threads = threads_for(getattr(self.options, "n_jobs", None), count)
        return np.concatenate(map_in_threads(self.grouping.route, parts, threads))

    def _denoised_width(self) -> float:
        options, held = self.options.for_all_rows(), self.halves.estimation
        cleaned = denoised(self.sample, self.rows, options, self.halves.training)
        near = np.flatnonzero(held & (cleaned.distance <= np.nanmax(self._effects["bandwidth"])))
        after, before, leaves = 0.0, 0.0, self.row_leaves[near]
        for node in self.leaf_nodes:
            if effect := self.groups[node].effect:
                own = cleaned.take(near[leaves == node])
                after += estimate_effect(own, effect.bandwidth, self.estimator).reported.se
                before += effect.reported.se
        return after / before

    def _effect_lines(self) -> str:
        lines = []
        for node, row in self.nodes().loc[self.root_and_leaves].iterrows():
            lines.append(f"{self.node_name(node)}: {row['rule']}" if node else self.label(0))
            failure = self.groups[node].failure
            lines += (
                [f"  no estimate: {failure}"]
                if failure
                else wording.effect_lines(row, self.options.confidence)
            )
        return "\n".join(lines)

    @cached_property
    def _context(self) -> pd.DataFrame:
        rows, logged = [], self.design.transform is not None
        for node, group in enumerate(self.groups):
            plain = group.effect
            if self.rows is not self.sample.rows:
                own = np.flatnonzero(self.rows_in(node) & self.halves.estimation)
                plain = unadjusted(self.sample.rows.take(own), plain, self.estimator)
            rows.append(context_columns(group.effect, plain, self.options.confidence, logged))
        return pd.DataFrame(rows)

    @cached_property
    def _covariance(self) -> Floats:
        """Of the leaves' effects."""
        known = {
            position: effect
            for position, node in enumerate(self.leaf_nodes)
            if (effect := self.groups[node].effect)
        }
        matrix = np.full((self.n_leaves, self.n_leaves), np.nan)
        matrix[np.ix_(list(known), list(known))] = inference.covariance(list(known.values()))
        return matrix

    @cached_property
    def _effects(self) -> pd.DataFrame:
        sample, confidence, rows = self.sample, self.options.confidence, []
        sizes = np.bincount(self.row_leaves, self.rows.weight, len(self.groups))
        for node, group in enumerate(self.groups):
            below, above = sample.below_above(group.estimation_rows)
            training = sample.below_above(group.training_rows if self.is_split else (0, 0))
            share = sizes[self.grouping.members[node]].sum() / sizes.sum() if node else 1.0
            rows.append(
                {"node": node, "leaf": self._leaf_numbers[node] or None}
                | {"rule": self.grouping.rules[node]}
                | estimate_columns(self.reported(node), confidence)
                | {"n_below": below, "n_above": above}
                | {"n_below_training": training[0], "n_above_training": training[1]}
                | {"share": share, "bandwidth": group.bandwidth}
                | detail_columns(group.effect, confidence, self.design.fuzzy)
            )
        return pd.DataFrame(rows).astype({"leaf": "Int64"})
