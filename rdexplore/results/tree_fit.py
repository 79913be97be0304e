"""A fitted honest RD tree: groups, and the search that found them."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from rdexplore.base.arguments import positive_number, whole_number
from rdexplore.base.arrays import Ints
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.text import counted
from rdexplore.base.threads import serial_blas
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.engine.compiled.tree import LEAF, Tree, depth_first, route, used_features
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.bandwidths import own_bandwidth
from rdexplore.engine.search.criteria import CRITERIA
from rdexplore.engine.search.outline import Search, tree_settings
from rdexplore.errors import RDExploreError
from rdexplore.results import verdicts, wording
from rdexplore.results.all_rows import explained
from rdexplore.results.effect_columns import UNKNOWN, HypothesisTest, estimate_columns
from rdexplore.results.emse_tables import emse_table, pruning_table
from rdexplore.results.fit import or_none
from rdexplore.results.grouping import Grouping, Halves
from rdexplore.results.groups import Groups
from rdexplore.results.held_out_adjustment import adjusted_by_training
from rdexplore.results.other_outcomes import other_sample, same_training
from rdexplore.results.printed_cuts import printable
from rdexplore.results.rules import Vocabulary, cut_point, describe_nodes
from rdexplore.results.saved.packing import pack, unpack
from rdexplore.results.saved.parts import Json, pack_search, unpack_adjusted, unpack_search
from rdexplore.results.scan import Scan
from rdexplore.specification.design import Design
from rdexplore.specification.options import MAX_ORDER, TreeOptions
from rdexplore.validation.sample import Sample


class TreeFit(Groups):
    """The result of `fit_tree`. Leaves are numbered from 1, left to right; node 0 is everyone."""

    kind, title, nouns = "tree", "Honest RD tree", ("leaf", "leaves")
    options: TreeOptions
    grown_for: tuple[str, str | None] | None = None  # the outcome and its transform, if another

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
        chosen = (search.chosen, search.candidates[search.chosen].step)
        self.search, self.view = search, view or chosen
        self.exploratory: bool = self.view != chosen
        self.candidate = search.candidates[self.view[0]]
        self.tree = tree = self.candidate.pruned(self.view[1])
        self._bins, self._words = list(search.bins), {}
        for each in used_features(tree).tolist():
            feature, column = sample.features[each], sample.columns[each]
            self._bins[each] = printable(search.bins[each], feature, column)
            self._words[each] = Vocabulary.of(feature, self._bins[each], column)
        rules, who, self._branches = describe_nodes(tree, self._words)
        members = [
            [each for each in depth_first(tree, node) if tree.left[each] == LEAF]
            for node in range(len(rules))
        ]
        grouping = Grouping(rules, who, members, partial(_route_rows, tree, self._bins, sample))
        estimator = tree_settings(options).estimator(self.candidate.order)
        super().__init__(sample, options, halves, grouping, estimator, self.candidate.bandwidth)
        self.pilot_bandwidth = search.pilots.get(self.order)
        self._estimate(self._own_bandwidth if options.leaf_bandwidths else None, progress)

    def __repr__(self) -> str:
        return (
            f"<TreeFit of '{self.design.outcome}': {self.n_leaves} leaves, bandwidth "
            f"{self.bandwidth:.4g}>"
        )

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
        """Why the tree did not split: a key of `verdicts.ONE_LEAF`; None if it did."""
        gate, options = self.search.gate, self.options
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

    @property
    def node_order(self) -> list[int]:
        return depth_first(self.tree)

    @property
    def warnings(self) -> list[str]:
        return [verdicts.EXPLORATORY] * self.exploratory + super().warnings

    def nodes(self) -> pd.DataFrame:
        """A row per node, parents before children, indexed by node."""
        return self._effects.join(self._splits).join(self._context)

    def splits(self) -> pd.DataFrame:
        """A row per split: the right child's effect minus the left's, in the estimation half.

        `p_adjusted` is Holm's, over the tree's splits.
        """
        rows, nodes = [], self._splits
        for node in (each for each in self.node_order if self.tree.left[each] != LEAF):
            left = int(self.tree.left[node])
            effects = [each for child in (left + 1, left) if (each := self.groups[child].effect)]
            gap = inference.contrast(*effects) if len(effects) == 2 else UNKNOWN
            numbers = estimate_columns(gap, self.options.confidence).values()
            rows.append(
                (node, nodes["feature"][node], *nodes["branch"][[left, left + 1]], *numbers)
            )
        names = ["node", "feature", "left", "right", "difference", "se", "ci_low", "ci_high"]
        table = pd.DataFrame(rows, columns=[*names, "p_value"])
        adjusted = inference.holm(table["p_value"].to_numpy(dtype=float))
        return table.assign(p_adjusted=adjusted, confirmed=adjusted < 1 - self.options.confidence)

    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each row's leaf and that leaf's effect. `new` needs only the features."""
        columns = self._new_columns(new, used_features(self.tree).tolist())
        numbers = self._leaf_numbers[route(self.tree, self._bins, columns, len(new))]
        wanted = ["leaf", "estimate", "se", "ci_low", "ci_high"]
        return self.tidy()[wanted].iloc[numbers - 1].set_axis(new.index)

    def emse_curve(self) -> pd.DataFrame:
        """A row per candidate bandwidth and order, at its cross-validated tree size."""
        terms = CRITERIA[self.options.criterion].terms
        return emse_table(self.search.candidates, self.search.chosen, terms)

    def pruning_path(self) -> pd.DataFrame:
        """A row per tree size at this bandwidth."""
        return pruning_table(self.candidate, CRITERIA[self.options.criterion].terms)

    def alternative(
        self, bandwidth: float | None = None, leaves: int | None = None, order: int | None = None
    ) -> "TreeFit":
        """Another tree that the search grew, marked exploratory. Nothing is grown again.

        Takes the nearest usable bandwidth, and the largest pruned tree with at most `leaves`.
        """
        wanted = self.bandwidth if bandwidth is None else positive_number("bandwidth", bandwidth)
        order = self.order if order is None else whole_number("order", order, 0, MAX_ORDER)
        candidates = self.search.candidates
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
        other = TreeFit(self.sample, self.options, self.halves, self.search, (index, step))
        other._all_rows, other.grown_for = self._all_rows, self.grown_for
        return other

    @serial_blas()
    def for_outcome(
        self, data: pd.DataFrame, outcome: str, transform: str | None = None
    ) -> "TreeFit":
        sample, options = other_sample(self.sample, data, outcome, transform), self.options
        training = estimation = np.ones(len(sample.rows), dtype=bool)
        if self.is_split:
            training = same_training(
                self.sample, self.halves.training, sample, options.training_share, options.seed
            )
            estimation = ~training
        with explained(sample, halved=True):
            rows = adjusted_by_training(sample, (training, estimation), tree_settings(options))
        other = TreeFit(sample, options, Halves(rows, training, estimation), self.search, self.view)
        other.grown_for = self.grown_for or (self.design.outcome, self.design.transform)
        return other

    def heterogeneity_test(self) -> HypothesisTest:
        """The joint test, on the estimation half, that all leaves have the same effect."""
        if self.n_leaves == 1:
            return HypothesisTest(reason="the tree has one leaf, so there is nothing to compare")
        return super().heterogeneity_test()

    @property
    def heading(self) -> str:
        return f"{self.title}, {counted(self.n_leaves, *self.nouns)}"

    def shown_scan(self) -> Scan | None:
        return or_none(self.scan)

    def _finding(self) -> list[str]:
        scan, reason = self.shown_scan(), self.one_leaf_reason
        if self.grown_for:
            own = (
                verdicts.groups_verdict(
                    self.tidy(), self.who(), self.heterogeneity_test(), self.options.confidence
                )
                if reason is None
                else []
            )
            return [
                f"The tree was grown for {self.grown_for[0]}, not for this outcome.",
                *(each.replace("your ", "its ", 1) for each in own),
            ]
        if reason is not None:
            return [scan.verdict() if scan else "", verdicts.one_leaf_sentence(reason, self.sample)]
        test = self.heterogeneity_test()
        return verdicts.tree_verdict(self.tidy(), self.who(), test, scan, self.options.confidence)

    def _paragraphs(self) -> list[str]:
        scan = self.shown_scan()
        splits = wording.split_lines(self.splits(), self.grouping.rules)
        return [scan.lines() if scan else "", self._effect_lines(), splits]

    def settings(self) -> dict[str, str]:
        own = {"Criterion": self.options.criterion, "Seed": str(self.options.seed)}
        own |= {"Tree and bandwidth chosen for": self.grown_for[0]} if self.grown_for else {}
        return super().settings() | own

    def findings(self) -> dict[str, Any]:
        scan = self.shown_scan()
        own: dict[str, Any] = {
            "one_leaf_reason": self.one_leaf_reason,
            "scan": scan and scan.findings(),
        }
        own["splits"] = self.splits()
        return super().findings() | own

    def script_call(self) -> str:
        view = f".alternative({self.bandwidth!r}, {self.n_leaves}, {self.order})"
        other = f".for_outcome(data, {self.design.outcome!a}, {self.design.transform!a})"
        return super().script_call() + view * self.exploratory + other * bool(self.grown_for)

    @property
    def script_design(self) -> Design:
        outcome, transform = self.grown_for or (self.design.outcome, self.design.transform)
        return replace(self.design, outcome=outcome, transform=transform)

    def packed(self) -> Json:
        halves = {name: pack(getattr(self.halves, name)) for name in ("training", "estimation")}
        return pack_search(self.search) | halves | {"view": self.view, "grown_for": self.grown_for}

    @classmethod
    def unpacked(cls, body: Json, sample: Sample) -> Self:
        rows = unpack_adjusted(body["adjusted"], sample)
        halves = (unpack(body[name], bool, (len(rows),)) for name in ("training", "estimation"))
        options, view = TreeOptions(**body["options"]), (body["view"][0], body["view"][1])
        fit = cls(sample, options, Halves(rows, *halves), unpack_search(body, sample), view)
        fit.grown_for = body["grown_for"] and tuple(body["grown_for"])
        return fit

    def _bandwidth_text(self) -> str:
        own = " to grow the tree; each node is estimated at its own"
        return super()._bandwidth_text() + own * self.options.leaf_bandwidths

    def _own_bandwidth(self, own: Halves) -> float:
        settings = tree_settings(self.options)
        return own_bandwidth(own.rows, own.training, own.estimation, settings, self.estimator)

    @cached_property
    def _splits(self) -> pd.DataFrame:
        tree = self.tree
        rows: list[dict[str, Any]] = []
        for node, parent in enumerate(tree.parent.tolist()):
            words = None if tree.left[node] == LEAF else self._words[tree.feature[node]]
            rows.append(
                {"parent": parent if node else None, "branch": self._branches[node]}
                | {"depth": rows[parent]["depth"] + 1 if node else 0}
                | {"feature": words.feature.name if words else ""}
                | {"cut": cut_point(tree, node, words) if words else np.nan}
            )
        return pd.DataFrame(rows).astype({"parent": "Int64"})


def _route_rows(tree: Tree, bins: list[FeatureBins], sample: Sample, rows: Ints | slice) -> Ints:
    columns = [sample.columns[feature].take(rows) for feature in used_features(tree)]
    return route(tree, bins, columns, len(sample.rows.assigned[rows]))
