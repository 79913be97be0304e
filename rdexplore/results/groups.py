"""The central result: these groups of these rows, each with its effect."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Floats, Ints, Observations
from rdexplore.base.lazy import lazy
from rdexplore.base.threads import map_in_threads, threads_for
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.records import Estimate, NotEstimable
from rdexplore.results.estimates import Claim, Estimates
from rdexplore.results.group import Group
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.naming.grouping import Grouping
from rdexplore.results.naming.topic import Topic
from rdexplore.results.numbers import Halves
from rdexplore.results.tables.effects import Columns, contrast_table, node_table
from rdexplore.results.tables.rows import UNTESTED, EffectRow, HypothesisTest, Pair, Reported

_ROWS_PER_TASK = 100_000
_MOST_PAIRS = 6  # of four groups


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Estimates):
    """Groups that divide the rows among them, each with its effect.

    Tables and tests need only this, however the groups were found. The leaves are numbered from 1.
    """

    halves: Halves
    grouping: Grouping
    groups: list[Group]  # one per node

    @property
    def leaf_nodes(self) -> list[int]:
        return self.grouping.members[0]

    @property
    def n_leaves(self) -> int:
        return len(self.leaf_nodes)

    @property
    def node_order(self) -> list[int]:
        """Every node, each before its parts."""
        return self.root_and_leaves

    @lazy
    def leaf_numbers(self) -> Ints:
        """Each node has its number as a leaf, or else 0."""
        numbers = np.zeros(len(self.groups), dtype=np.int64)
        numbers[self.leaf_nodes] = np.arange(1, self.n_leaves + 1)
        return numbers

    def subject(self, node: int) -> Subject:
        if node == 0:
            return self.whole()
        numbers = self.leaf_numbers[self.grouping.members[node]].tolist()
        return Subject(self.role, tuple(numbers), self.grouping.rules[node])

    @lazy
    def node_rows(self) -> list[EffectRow]:
        sample = self.sample
        confidence = self.options.confidence
        rows = []
        sizes = np.bincount(self.row_leaves, self.rows.weight, len(self.groups))
        # Šidák's level holds for any correlation between normal estimates.
        level = confidence ** (1 / self.n_leaves)
        for node, group in enumerate(self.groups):
            row = replace(
                self.row_of(group, self.subject(node)),
                training_rows=sample.below_above(group.training_rows if self.is_split else (0, 0)),
                share=sizes[self.grouping.members[node]].sum() / sizes.sum() if node else 1.0,
                simultaneous=inference.interval(group.reported, level),
            )
            rows.append(row)
        return rows

    def regressions(self) -> list[tuple[Ints, float]]:
        widest = self.estimator.reach(np.nanmax([group.bandwidth for group in self.groups]))
        near = np.flatnonzero(self.halves.estimation & (self.rows.distance <= widest))
        leaves = self.row_leaves[near]
        return [
            (near[leaves == node], self.groups[node].bandwidth)
            for node in self.leaf_nodes
            if self.groups[node].effect
        ]

    def nodes(self) -> pd.DataFrame:
        return node_table(self.node_rows, self.leaf_numbers.tolist(), self._shape_columns())

    def _shape_columns(self) -> list[Columns]:
        return [{} for _ in self.groups]

    def membership(self) -> pd.DataFrame:
        kept = self.sample.kept
        half = np.full(len(kept), 2)
        leaf = np.zeros(len(kept), dtype=np.int64)
        half[kept] = self.halves.estimation
        leaf[kept] = self.leaf_numbers[self.row_leaves]
        names = np.array(["training", "estimation", "dropped"], dtype=object)[half]
        leaves = leaf if kept.all() else pd.arrays.IntegerArray(leaf, ~kept)
        return pd.DataFrame({"half": names, "leaf": leaves}).set_axis(self.sample.index)

    def heterogeneity_test(self) -> HypothesisTest:
        """The joint test that the leaves with an estimate all have the same effect."""
        effects = self.effects_of(self.leaf_nodes)
        if len(effects) < 2:
            return HypothesisTest(reason="fewer than two groups have an estimate")
        try:
            return HypothesisTest(*inference.equality_test(effects))
        except NotEstimable as error:
            return HypothesisTest(reason=str(error))

    def contrasts(self) -> pd.DataFrame:
        return contrast_table(self.pairs)

    @lazy
    def pairs(self) -> list[Pair]:
        """Every two leaves. `adjusted` is Holm's, over all pairs."""
        leaves = self.leaf_nodes
        confidence = self.options.confidence
        gaps = {}
        for a, b in itertools.combinations(range(self.n_leaves), 2):
            first, second = (self.groups[leaves[place]] for place in (a, b))
            gap = inference.difference(second.reported, first.reported, self._covariance[a, b])
            gap = first.shocks.in_a_comparison(gap)
            gaps[a + 1, b + 1] = self.after_search(gap, {leaves[a]: -1, leaves[b]: 1})
        adjusted = Reported.by_holm(list(gaps.values()), confidence)
        return [
            self._as_quoted(Pair(*numbers, Reported.of(gap, confidence), own))
            for (numbers, gap), own in zip(gaps.items(), adjusted, strict=True)
        ]

    def differ(self, pair: Pair) -> bool:
        return inference.rejects(pair.adjusted.p_value, self.options.confidence)

    def basis_of_pair(self, pair: Pair) -> Basis:
        return self.basis_of([self.leaf_nodes[pair.first - 1], self.leaf_nodes[pair.second - 1]])

    def groupings(self) -> Sequence["Groups"]:
        return [self]

    def claims(self) -> list[Claim]:
        leaves = self.leaf_nodes
        claims = []
        if self.n_leaves > 2:
            test = replace(UNTESTED, p_value=self.heterogeneity_test().p_value)
            claims.append(Claim(Topic(), tuple(leaves), test, self.basis_of(leaves)))
        for pair in self.pairs if len(self.pairs) <= _MOST_PAIRS else ():
            nodes = leaves[pair.first - 1], leaves[pair.second - 1]
            first, second = (self.grouping.rules[node] for node in nodes)
            claims.append(Claim(Topic((first, second)), nodes, pair.adjusted, self.basis_of(nodes)))
        return claims

    def _as_quoted(self, pair: Pair) -> Pair:
        return pair

    def mean_effect(self, rows: Ints, enough: int) -> Estimate:
        weights = np.ones(len(rows)) if self.rows.weight is None else self.rows.weight[rows]
        totals = np.bincount(self.row_leaves[rows], weights, len(self.groups))[self.leaf_nodes]
        present = np.flatnonzero(totals)
        shares = {self.leaf_nodes[place]: totals[place] / weights.sum() for place in present}
        mean = inference.weighted_sum(
            [self.groups[node].reported for node in shares],
            np.array(list(shares.values())),
            self._covariance[np.ix_(present, present)],
        )
        return self.after_search(mean, shares)

    def after_search(self, estimate: Estimate, weights: Mapping[int, float]) -> Estimate:
        """A weighted sum of nodes' effects, allowing for the way they were found."""
        return estimate

    def table_of(self, rows: Observations) -> pd.DataFrame:
        """`rd_x` is centred, with the treated side at zero and above, as rdrobust expects."""
        columns = {
            "rd_y": rows.outcome,
            "rd_x": rows.signed_distance(1e-12 * self.bandwidth),
            "rd_after": None if rows.after is None else rows.after.astype(np.int64),
            "rd_t": rows.treatment,
            "rd_cluster": rows.cluster,
            "rd_weight": rows.weight,
        }
        used = {name: values for name, values in columns.items() if values is not None}
        estimated = pd.DataFrame(used, index=np.flatnonzero(self.sample.kept))
        return self.membership().reset_index(drop=True).join(estimated)

    def rows_in(self, node: int) -> Bools:
        member = np.zeros(len(self.groups), dtype=bool)
        member[self.grouping.members[self.checked_node(node)]] = True
        return member[self.row_leaves]

    @lazy
    def row_leaves(self) -> Ints:
        """The leaf node of every kept row."""
        count = len(self.rows)
        parts = [slice(start, start + _ROWS_PER_TASK) for start in range(0, count, _ROWS_PER_TASK)]
        threads = threads_for(getattr(self.options, "n_jobs", None), count)
        return np.concatenate(map_in_threads(self.grouping.route, parts, threads))

    @lazy
    def _covariance(self) -> Floats:
        """This is the covariance of the leaves' effects."""
        known = [place for place, node in enumerate(self.leaf_nodes) if self.groups[node].effect]
        matrix = np.full((self.n_leaves, self.n_leaves), np.nan)
        matrix[np.ix_(known, known)] = inference.covariance(self.effects_of(self.leaf_nodes))
        return matrix
