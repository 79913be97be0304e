"""A scan tree: groups from all the rows, whose intervals allow for the search."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace

import pandas as pd

from rdexplore.base.arrays import Ints
from rdexplore.base.lazy import lazy
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.records import Estimate
from rdexplore.engine.scan_tree.growing import Split
from rdexplore.engine.scan_tree.widening import Widening
from rdexplore.kinds.scan_tree.naming import route
from rdexplore.results.branching import Branching
from rdexplore.results.estimates import Claim, Variant
from rdexplore.results.group import Group
from rdexplore.results.naming.conditions import Condition
from rdexplore.results.numbers import HypothesisName, NewRows
from rdexplore.results.scan import Scanned
from rdexplore.results.tables.effects import Columns, leaf_table
from rdexplore.results.tables.rows import (
    UNKNOWN,
    EffectRow,
    HypothesisTest,
    Pair,
    Reported,
    SplitRow,
    TakeUp,
)
from rdexplore.specification.options import GroupOptions
from rdexplore.specification.procedure import Procedure


@dataclass(frozen=True)
class SearchResult:
    """What the search settled, before any change by hand."""

    procedure: Procedure  # a saved search keeps its own
    splits: tuple[Split, ...]
    bandwidth: float  # of the tests; NaN if there was nothing to test
    leaf_bandwidth: float
    of_eligibility: bool  # whether weak first stages made it compare reduced forms
    p_value: float  # of the root's test
    untested: str | None = None  # why the root had no test at all


@dataclass(frozen=True, eq=False, repr=False)
class ScanTree(Branching):
    """A fitted scan tree, with any changes by hand."""

    kind = "scan_tree"

    options: GroupOptions
    search: SearchResult
    splits: tuple[Split, ...]
    widening: Widening
    eligibility: list[Group] | None  # per node, if that is what the splits compare
    root: Scanned | None  # its first test; None without features, or for another outcome
    take_up: TakeUp | None = None

    @property
    def who_takes_it_up(self) -> TakeUp | None:
        return self.take_up

    @property
    def hypothesis(self) -> HypothesisName:
        return "clearest pair" if self.grown_for else "strongest split"

    @property
    def pruned(self) -> bool:
        """Whether some of the search's splits were taken away."""
        return sum(split.evidence is not None for split in self.splits) < len(self.search.splits)

    @property
    def changed_by_hand(self) -> bool:
        return self.splits != self.search.splits

    def after_search(self, estimate: Estimate, weights: Mapping[int, float]) -> Estimate:
        return self.widening.applied(estimate, weights)

    def leaves_of(self, new: NewRows) -> Ints:
        return route(self.splits, dict(zip(new.features, new.columns, strict=True)), len(new.index))

    def heterogeneity_test(self) -> HypothesisTest:
        """The root's test, whatever was done by hand. For another outcome, the clearest pair's."""
        if self.grown_for is None:
            return HypothesisTest(p_value=self.search.p_value, reason=self.search.untested)
        known = self.contrasts()["p_adjusted"].dropna()
        if known.empty:
            return HypothesisTest(reason="fewer than two groups have an estimate")
        return HypothesisTest(p_value=float(known.min()))

    @lazy
    def eligibility_rows(self) -> list[EffectRow] | None:
        """There is one for each node."""
        if self.eligibility is None:
            return None
        return [
            replace(self.row_of(group, row.subject), stages=None, share=row.share)
            for row, group in zip(self.node_rows, self.eligibility, strict=True)
        ]

    @lazy
    def split_rows(self) -> list[SplitRow]:
        """The difference is of the children as they are reported; the interval is the test's."""
        confidence = self.options.confidence
        rows = {}
        for index, split in enumerate(self.splits):
            left = 2 * index + 1
            evidence = split.evidence
            first, second = (child.effect for child in (self.eligibility or self.groups)[left:][:2])
            gap = inference.contrast(second, first) if first and second else UNKNOWN
            found = Reported.of(self.widening.applied(gap, {left: -1, left + 1: 1}), confidence)
            if evidence and self.grown_for is None:
                low, high = min(evidence.low, gap.value), max(evidence.high, gap.value)
                found = Reported(gap.value, gap.se, low, high, evidence.p_value)
            elif split.node == 0:
                found = self._as_tested(self.named.branches[left + 1], found)
            rows[split.node] = self._split_row(split.node, found, found, evidence is None)
        return [rows[node] for node in self.node_order if node in rows]

    def _as_tested(self, right: Condition | None, found: Reported) -> Reported:
        """The root's test holds for all its cuts, so one picked by hand keeps what it says."""
        if not (self.root and self.search.procedure.tests_reported_difference):
            return found
        for feature in self.root.tested:
            top = feature.strongest
            if top and top.condition == right:
                low, high = min(top.ci_low, found.estimate), max(top.ci_high, found.estimate)
                return replace(found, ci_low=low, ci_high=high, p_value=feature.p_adjusted)
        return found

    def with_its_split(self, tested: Scanned, node: int) -> Scanned:
        """A node's test, in which any cut that the tree has made shows that split's numbers."""
        made = [split for split in self.split_rows if split.node == node]
        if not (made and self.search.procedure.tests_reported_difference):
            return tested
        return tested.showing(made[0].right, made[0].difference, made[0].confirmed)

    def _as_quoted(self, pair: Pair) -> Pair:
        return pair if self.eligibility else super()._as_quoted(pair)

    def claims(self) -> list[Claim]:
        return [
            claim._replace(topic=replace(claim.topic, of_eligibility=bool(self.eligibility)))
            for claim in super().claims()
        ]

    def claims_under(self, variant: Variant) -> list[Reported]:
        rows = replace(variant.rows, treatment=None) if self.eligibility else variant.rows
        return super().claims_under(replace(variant, rows=rows))

    @property
    def p_of_effects(self) -> float:
        """Weak first stages leave the treatment's effects untested."""
        return math.nan if self.search.of_eligibility else super().p_of_effects

    def tidy(self) -> pd.DataFrame:
        own = [{"node": node} | self._own_columns(node) for node in self.leaf_nodes]
        return leaf_table(self.group_rows, own)

    def _shape_columns(self) -> list[Columns]:
        shape = super()._shape_columns()
        return [columns | self._own_columns(node) for node, columns in enumerate(shape)]

    def _own_columns(self, node: int) -> Columns:
        own = {"widening": self.node_rows[node].widening, "by_hand": self.widening.by_hand(node)}
        if self.eligibility_rows is None:
            return own
        effect = self.eligibility_rows[node].effect
        names = ("reduced_form", "reduced_form_se", "reduced_form_low", "reduced_form_high")
        return own | dict(zip(names, astuple(effect), strict=False))
