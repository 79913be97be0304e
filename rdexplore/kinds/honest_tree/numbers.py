"""A fitted honest RD tree: groups, and the search that found them."""

from dataclasses import dataclass

import pandas as pd

from rdexplore.base.arrays import Ints
from rdexplore.base.lazy import lazy
from rdexplore.engine.compiled.tree import LEAF, route
from rdexplore.engine.estimation import inference
from rdexplore.engine.search.candidates import Candidate
from rdexplore.engine.search.criteria import CRITERIA
from rdexplore.engine.search.outline import Search, tree_settings
from rdexplore.results.branching import Branching
from rdexplore.results.numbers import NewRows
from rdexplore.results.tables.emse import emse_table, pruning_table
from rdexplore.results.tables.rows import UNKNOWN, HypothesisTest, Reported, SplitRow
from rdexplore.specification.options import TreeOptions


@dataclass(frozen=True, eq=False, repr=False)
class HonestTree(Branching):
    """A fitted honest tree, with the search that found it."""

    kind = "tree"

    options: TreeOptions
    search: Search
    view: tuple[int, int]  # the candidate and its pruning step

    @property
    def candidate(self) -> Candidate:
        return self.search.candidates[self.view[0]]

    @property
    def exploratory(self) -> bool:
        """Whether this is another tree than the cross-validated one."""
        chosen = self.search.chosen
        return self.view != (chosen, self.search.candidates[chosen].step)

    @property
    def pilot_bandwidth(self) -> float | None:
        if self.grown_for and self.grown_for.bandwidth:
            return self.grown_for.pilot
        return self.search.pilots.get(self.estimator.order)

    @property
    def bandwidth_at_edge(self) -> str | None:
        candidates = self.search.candidates
        chosen = candidates[self.search.chosen]
        usable = [
            candidate.bandwidth
            for candidate in candidates
            if not candidate.skipped and candidate.order == chosen.order
        ]
        ends = {min(usable): "narrowest", max(usable): "widest"}
        return ends.get(chosen.bandwidth) if len(usable) > 1 else None

    @property
    def one_leaf_reason(self) -> str | None:
        gate = self.search.gate
        options = self.options
        if self.n_leaves > 1:
            return None
        if gate is None:
            return "no features"
        if options.max_depth == 0 or options.max_leaves == 1:
            return "limits"
        if len(self.candidate.penalties) > 1:
            return "pruned" if self.candidate.step == 0 else "chosen"
        if gate.p_value is None:
            return gate.obstacle
        gated = CRITERIA[options.criterion].gated
        level = tree_settings(options).gate
        passed = gated and gate.passes(level) and level < 1
        return "pruned" if passed else "no evidence"

    @lazy
    def split_rows(self) -> list[SplitRow]:
        """They are tested in the estimation half. `adjusted` is Holm's, over the tree's splits."""
        confidence = self.options.confidence
        tree = self.tree
        found = {}
        for node in (inner for inner in self.node_order if tree.left[inner] != LEAF):
            left, right = (self.groups[tree.left[node] + step].effect for step in (0, 1))
            found[node] = inference.contrast(right, left) if left and right else UNKNOWN
        adjusted = Reported.by_holm(list(found.values()), confidence)
        return [
            self._split_row(node, Reported.of(gap, confidence), own)
            for (node, gap), own in zip(found.items(), adjusted, strict=True)
        ]

    def heterogeneity_test(self) -> HypothesisTest:
        if self.n_leaves == 1:
            return HypothesisTest(reason="the tree has one leaf, so there is nothing to compare")
        return super().heterogeneity_test()

    def leaves_of(self, new: NewRows) -> Ints:
        return route(self.tree, self.named.bins, new.columns, len(new.index))

    def emse_curve(self) -> pd.DataFrame:
        terms = CRITERIA[self.options.criterion].terms
        return emse_table(self.search.candidates, self.search.chosen, terms)

    def pruning_path(self) -> pd.DataFrame:
        return pruning_table(self.candidate, CRITERIA[self.options.criterion].terms)
