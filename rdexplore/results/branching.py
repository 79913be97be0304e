"""What the honest tree and the scan tree share: groups that are the leaves of a tree."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rdexplore.base.arrays import Ints
from rdexplore.engine.compiled.tree import LEAF, Tree, depth_first, used_features
from rdexplore.engine.estimation import inference
from rdexplore.results.estimates import Claim
from rdexplore.results.groups import Groups
from rdexplore.results.naming.conditions import branch_text
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.results.naming.of_tree import NamedTree
from rdexplore.results.naming.topic import Topic
from rdexplore.results.numbers import GrownFor, NewRows
from rdexplore.results.tables.effects import Columns, leaf_table
from rdexplore.results.tables.rows import Pair, Reported, SplitRow


@dataclass(frozen=True, eq=False, repr=False)
class Branching(Groups):
    """Groups that are the leaves of a tree."""

    role = "leaf"

    named: NamedTree
    grown_for: GrownFor | None  # if that is another outcome

    @property
    def first_outcome(self) -> GrownFor | None:
        return self.grown_for

    @property
    def tree(self) -> Tree:
        return self.named.tree

    @property
    def node_order(self) -> list[int]:
        return depth_first(self.tree)

    @property
    def used_features(self) -> list[int]:
        return list(used_features(self.tree).tolist())

    @property
    def compared_by(self) -> ByColumns:
        sample = self.sample
        return [(sample.features[place], sample.columns[place]) for place in self.used_features]

    @property
    @abstractmethod
    def split_rows(self) -> list[SplitRow]: ...

    @property
    def confirmed_nodes(self) -> list[int]:
        """The leaves that are left without any split that is not confirmed, or is below one."""
        nodes = [0]
        for split in self.split_rows:
            if split.confirmed and split.node in nodes:
                left = int(self.tree.left[split.node])
                place = nodes.index(split.node)
                nodes[place : place + 1] = left, left + 1
        return nodes if len(nodes) > 1 else []

    def _split_row(
        self, node: int, difference: Reported, adjusted: Reported, by_hand: bool = False
    ) -> SplitRow:
        left = self.tree.left[node]
        branches: Any = self.named.branches[left:]
        return SplitRow(
            node=node,
            within=self.grouping.rules[node],
            left=branches[0],
            right=branches[1],
            children=(self.subject(left), self.subject(left + 1)),
            difference=difference,
            adjusted=adjusted,
            confirmed=inference.rejects(adjusted.p_value, self.options.confidence),
            by_hand=by_hand,
        )

    def claims(self) -> list[Claim]:
        claims = []
        for split in self.split_rows:
            left = int(self.tree.left[split.node])
            topic = Topic(((split.left,), (split.right,)), split.within)
            claims.append(Claim(topic, (left, left + 1), split.adjusted, split.basis))
        return claims

    def _as_quoted(self, pair: Pair) -> Pair:
        """Two leaves that one split parts differ by what that split says."""
        leaves = (
            self.subject(self.leaf_nodes[pair.first - 1]),
            self.subject(self.leaf_nodes[pair.second - 1]),
        )
        for split in self.split_rows if self.options.procedure.tests_reported_difference else ():
            if split.children == leaves:
                return Pair(pair.first, pair.second, split.difference, split.adjusted)
        return pair

    @abstractmethod
    def leaves_of(self, new: NewRows) -> Ints:
        """Each row's leaf, as a node."""

    def predict(self, new: NewRows) -> pd.DataFrame:
        leaves = leaf_table(self.group_rows)[["leaf", "estimate", "se", "ci_low", "ci_high"]]
        return leaves.iloc[self.leaf_numbers[self.leaves_of(new)] - 1].set_axis(new.index)

    def nodes(self) -> pd.DataFrame:
        table = super().nodes()
        table["parent"] = table["parent"].astype("Int64")
        return table

    def _shape_columns(self) -> list[Columns]:
        tree = self.tree
        rows = list[Columns]()
        for node, parent in enumerate(tree.parent.tolist()):
            branch = self.named.branches[node]
            splits = tree.left[node] != LEAF
            rows.append(
                {
                    "parent": parent if node else None,
                    "branch": branch_text(branch) if branch else "",
                    "depth": rows[parent]["depth"] + 1 if node else 0,
                    "feature": self.sample.features[tree.feature[node]].name if splits else "",
                    "cut": self.named.cuts[node],
                }
            )
        return rows
