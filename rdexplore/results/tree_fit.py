"""A fitted honest RD tree."""

import itertools
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.arguments import whole_number
from rdexplore.base.arrays import Bools, Floats, Ints, Observations
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import map_in_threads
from rdexplore.engine.compiled.tree import LEAF, depth_first
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.bandwidths import threads_for
from rdexplore.engine.estimation.effect import Effect, Estimate, NotEstimable
from rdexplore.engine.search.outline import Search
from rdexplore.errors import RDExploreError
from rdexplore.results import effect_columns, wording
from rdexplore.results.effect_columns import HypothesisTest
from rdexplore.results.fit import Fit
from rdexplore.results.nodes import Halves, estimate_nodes, route, under
from rdexplore.results.rules import Vocabulary, cut_point, describe_nodes
from rdexplore.specification.options import TreeOptions
from rdexplore.validation.sample import Sample

_NODE_ONLY = ["node", "parent", "depth", "branch", "feature", "cut"]
_ROWS_PER_TASK = 100_000


class TreeFit(Fit):
    """The result of `fit_tree`. Leaves are numbered from 1, left to right; node 0 is everyone."""

    options: TreeOptions

    def __init__(
        self,
        sample: Sample,
        options: TreeOptions,
        halves: Halves,
        search: Search,
        view: tuple[int, int] | None = None,
        progress: Progress = SILENT,
    ) -> None:
        """`view` is a (candidate, pruning step) other than the cross-validated one."""
        self.halves, self.search = halves, search
        chosen = (search.chosen, search.candidates[search.chosen].step)
        self.view = view or chosen
        self.exploratory: bool = self.view != chosen
        super().__init__(sample, options, search.candidates[self.view[0]], search.pilots)
        self.tree = self.candidate.pruned(self.view[1])
        self.node_order = depth_first(self.tree)
        self.leaf_nodes = [node for node in self.node_order if self.tree.left[node] == LEAF]
        self.root_and_leaves = list(dict.fromkeys([0, *self.leaf_nodes]))
        self.results = estimate_nodes(
            self.tree,
            search.bins,
            sample.columns,
            halves,
            self.bandwidth,
            self.estimator,
            options,
            progress,
        )

    def __repr__(self) -> str:
        return (
            f"<TreeFit of '{self.design.outcome}': {self.n_leaves} leaves, bandwidth "
            f"{self.bandwidth:.4g}>"
        )

    @property
    def n_leaves(self) -> int:
        return len(self.leaf_nodes)

    @property
    def bandwidth_at_edge(self) -> str | None:
        """Either "narrowest" or "widest" if the choice is at an end of the usable bandwidths."""
        candidates = self.search.candidates
        chosen = candidates[self.search.chosen]
        usable = [
            each.bandwidth for each in candidates if not each.skipped and each.order == chosen.order
        ]
        ends = {min(usable): "narrowest", max(usable): "widest"}
        return ends.get(chosen.bandwidth) if len(usable) > 1 else None

    @property
    def one_leaf_reason(self) -> str | None:
        """Why the tree did not split: a key of `wording.ONE_LEAF`; None if it did."""
        gate, options = self.search.gate, self.options
        if self.n_leaves > 1:
            return None
        if gate is None:
            return "no features"
        if options.max_depth == 0 or options.max_leaves == 1:
            return "limits"
        if len(self.candidate.penalties) > 1:
            return "pruned"
        if gate.p_value is None:
            return "too few rows"
        passed = not options.paper and gate.p_value <= options.gate < 1
        return "pruned" if passed else "no evidence"

    @cached_property
    def warnings(self) -> list[str]:
        return wording.tree_warnings(self)

    def tidy(self) -> pd.DataFrame:
        """A row per leaf."""
        leaves = self._nodes.loc[self.leaf_nodes].drop(columns=_NODE_ONLY).reset_index(drop=True)
        leaves["leaf"] = leaves["leaf"].astype(np.int64)
        # Šidák's level holds for any correlation between normal estimates.
        level = self.options.confidence ** (1 / self.n_leaves)
        bounds = [inference.interval(self._reported(node), level) for node in self.leaf_nodes]
        leaves["simultaneous_low"], leaves["simultaneous_high"] = np.array(bounds).T
        return leaves

    def overall(self) -> pd.Series:
        """The effect for everyone, from the estimation half."""
        return self._nodes.loc[0].drop([*_NODE_ONLY, "leaf"])

    def nodes(self) -> pd.DataFrame:
        """A row per node, parents before children, indexed by node."""
        return self._nodes.copy()

    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each row's leaf and that leaf's effect. `new` needs only the features."""
        if not isinstance(new, pd.DataFrame):
            raise RDExploreError(f"predict needs a pandas DataFrame, not {type(new).__name__}.")
        used = set(self.tree.feature[self.tree.left != LEAF])
        columns = [
            feature.encode(new) if index in used else self.sample.columns[index]
            for index, feature in enumerate(self.sample.features)
        ]
        numbers = self._leaf_numbers[
            route(self.tree, self.search.bins, columns, slice(None), len(new))
        ]
        wanted = ["leaf", "estimate", "se", "ci_low", "ci_high"]
        return self.tidy()[wanted].iloc[numbers - 1].set_axis(new.index)

    def membership(self) -> pd.DataFrame:
        """Indexed like the data: each row's half, and its leaf unless it was dropped."""
        kept = self.sample.kept
        half, leaf = np.full(len(kept), 2), np.zeros(len(kept), dtype=np.int64)
        half[kept], leaf[kept] = self.halves.estimation, self._leaf_numbers[self.row_leaves]
        names = np.array(["training", "estimation", "dropped"], dtype=object)[half]
        leaves = pd.arrays.IntegerArray(leaf, ~kept) if self.sample.dropped else leaf
        return pd.DataFrame({"half": names, "leaf": leaves}).set_axis(self.sample.index)

    def emse_curve(self) -> pd.DataFrame:
        """A row per candidate bandwidth and order, at its cross-validated tree size."""
        return effect_columns.emse_table(
            self.search.candidates, self.search.chosen, self.options.paper
        )

    def pruning_path(self) -> pd.DataFrame:
        """A row per tree size at this bandwidth."""
        each = self.candidate
        path = {"leaves": each.leaf_counts(), "emse": each.terms.sum(axis=1), "emse_se": each.se}
        path |= dict(zip(effect_columns.term_names(self.options.paper), each.terms.T, strict=False))
        return pd.DataFrame(path | {"chosen": np.arange(len(each.se)) == each.step})

    def alternative(
        self, bandwidth: float | None = None, leaves: int | None = None, order: int | None = None
    ) -> "TreeFit":
        """Another tree that the search grew, marked exploratory. Nothing is grown again.

        Takes the nearest usable bandwidth, and the largest pruned tree with at most `leaves`.
        """
        wanted = self.bandwidth if bandwidth is None else bandwidth
        candidates, order = self.search.candidates, self.order if order is None else order
        usable = [
            i for i, each in enumerate(candidates) if not each.skipped and each.order == order
        ]
        if not usable:
            raise RDExploreError(f"This fit tried no usable bandwidth at polynomial order {order}.")
        index = min(usable, key=lambda each: abs(candidates[each].bandwidth - wanted))
        step = candidates[index].step
        if leaves is not None:
            most = whole_number("leaves", leaves, 1, 10**6)
            step = int(np.flatnonzero(candidates[index].leaf_counts() <= most)[-1])
        return TreeFit(self.sample, self.options, self.halves, self.search, (index, step))

    def heterogeneity_test(self) -> HypothesisTest:
        """The joint test, on the estimation half, that all leaves have the same effect."""
        effects = [self.results[node].effect for node in self.leaf_nodes]
        if self.n_leaves == 1:
            return HypothesisTest(reason="the tree has one leaf, so there is nothing to compare")
        if any(effect is None for effect in effects):
            return HypothesisTest(reason="a leaf has no estimate")
        try:
            return HypothesisTest(*inference.equality_test([each for each in effects if each]))
        except NotEstimable as error:
            return HypothesisTest(reason=str(error))

    def contrasts(self) -> pd.DataFrame:
        """Every pair's difference, leaf_a minus leaf_b; `p_adjusted` is Holm's, over all pairs."""
        rows = []
        for first, second in itertools.combinations(range(self.n_leaves), 2):
            pair = (self._reported(self.leaf_nodes[each]) for each in (first, second))
            gap = inference.difference(next(pair), next(pair), self.leaf_covariance[first, second])
            columns = effect_columns.estimate_columns(gap, self.options.confidence)
            rows.append({"leaf_a": first + 1, "leaf_b": second + 1} | columns)
        names = ["leaf_a", "leaf_b", "estimate", "se", "ci_low", "ci_high", "p_value"]
        table = pd.DataFrame(rows, columns=names)
        return table.assign(p_adjusted=inference.holm(table["p_value"].to_numpy(dtype=float)))

    def verdict(self) -> str:
        """The finding in a sentence or two."""
        return wording.tree_verdict(self)

    def summary(self) -> str:
        return wording.tree_summary(self)

    @cached_property
    def row_leaves(self) -> Ints:
        """The leaf node of every kept row."""
        count = len(self.sample.rows)
        starts = range(0, count, _ROWS_PER_TASK)

        def leaves(start: int) -> Ints:
            stop = min(start + _ROWS_PER_TASK, count)
            return route(
                self.tree, self.search.bins, self.sample.columns, slice(start, stop), stop - start
            )

        return np.concatenate(map_in_threads(leaves, starts, threads_for(self.options, count)))

    def rows_in(self, node: int) -> Bools:
        return under(
            self.tree, whole_number("node", node, 0, len(self.results) - 1), self.row_leaves
        )

    def estimation_rows(self, node: int) -> Observations:
        """The node's rows in the estimation half, at any distance, after any adjustment."""
        return self.halves.rows.take(np.flatnonzero(self.rows_in(node) & self.halves.estimation))

    def node_name(self, node: int) -> str:
        if node == 0:
            return "Everyone"
        numbers = [self._leaf_numbers[each] for each in depth_first(self.tree, node)]
        numbers = [each for each in numbers if each]
        return f"Leaf {numbers[0]}" if len(numbers) == 1 else f"Leaves {numbers[0]}–{numbers[-1]}"

    @cached_property
    def leaf_covariance(self) -> Floats:
        known: dict[int, Effect] = {
            position: effect
            for position, node in enumerate(self.leaf_nodes)
            if (effect := self.results[node].effect)
        }
        matrix = np.full((self.n_leaves, self.n_leaves), np.nan)
        matrix[np.ix_(list(known), list(known))] = inference.covariance(list(known.values()))
        return matrix

    def _reported(self, node: int) -> Estimate:
        effect = self.results[node].effect
        return effect.reported if effect else effect_columns.UNKNOWN

    @cached_property
    def _leaf_numbers(self) -> Ints:
        numbers = np.zeros(len(self.results), dtype=np.int64)
        numbers[self.leaf_nodes] = np.arange(1, self.n_leaves + 1)
        return numbers

    @cached_property
    def _nodes(self) -> pd.DataFrame:
        sample = self.sample
        tree = self.tree
        bins = self.search.bins
        confidence = self.options.confidence
        vocabularies = {
            int(each): Vocabulary.of(sample.features[each], bins[each], sample.columns[each])
            for each in np.unique(tree.feature[tree.left != LEAF])
        }
        rules, branches = describe_nodes(tree, vocabularies)
        sizes = np.bincount(self.row_leaves, sample.rows.weight, len(rules))
        rows: list[dict[str, Any]] = []
        for node, result in enumerate(self.results):
            parent, is_leaf = int(tree.parent[node]), tree.left[node] == LEAF
            below, above = sample.below_above(result.estimation_rows)
            training = sample.below_above(result.training_rows if self.is_split else (0, 0))
            rows.append(
                {"node": node, "leaf": self._leaf_numbers[node] or None, "rule": rules[node]}
                | effect_columns.estimate_columns(self._reported(node), confidence)
                | {"n_below": below, "n_above": above}
                | {"n_below_training": training[0], "n_above_training": training[1]}
                | {
                    "share": sizes[depth_first(tree, node)].sum() / sizes.sum(),
                    "bandwidth": result.bandwidth,
                }
                | effect_columns.detail_columns(result.effect, confidence, self.design.fuzzy)
                | {"parent": parent if node else None, "branch": branches[node]}
                | {"depth": rows[parent]["depth"] + 1 if node else 0}
                | {"feature": "" if is_leaf else sample.features[tree.feature[node]].name}
                | {
                    "cut": np.nan
                    if is_leaf
                    else cut_point(tree, node, vocabularies[tree.feature[node]])
                }
            )
        return pd.DataFrame(rows).astype({"leaf": "Int64", "parent": "Int64"})

    @cached_property
    def is_split(self) -> bool:
        """False when, with nothing to choose, every row was used to estimate."""
        return not self.halves.estimation.all()
