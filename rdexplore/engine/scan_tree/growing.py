"""The tree itself: the strongest feature splits each node that passes its test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Ints
from rdexplore.base.progress import Progress
from rdexplore.engine.comparing.obstacles import WEAK_STAGE
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.scan_tree.node import Members, NearRows, Node
from rdexplore.engine.scan_tree.offers import Cut
from rdexplore.engine.scan_tree.selection import inflation
from rdexplore.engine.scan_tree.two_steps import NodeTest

MOST_LEAVES = 32


@dataclass(frozen=True)
class Evidence:
    """What its node's test found for a split. The interval is of the right minus the left."""

    p_value: float
    low: float
    high: float
    inflation: float


@dataclass(frozen=True)
class Split:
    """The k-th split of a tree makes nodes 2k + 1, on the left, and 2k + 2."""

    node: int
    cut: Cut
    evidence: Evidence | None = None  # None if it was made by hand, or below one that was


def members_of(
    splits: Sequence[Split], columns: Mapping[int, FeatureColumn], rows: int
) -> list[Ints]:
    """Each node's rows. `columns` has the features that are cut."""
    members = [np.arange(rows)]
    for split in splits:
        own = members[split.node]
        right = split.cut.goes_right(columns[split.cut.feature].take(own))
        members += [own.compress(~right), own.compress(right)]
    return members


def pruned(splits: Sequence[Split], node: int) -> tuple[Split, ...]:
    """Drop the splits at and below `node`, which keeps its number."""
    kept = list[Split]()
    renumbered = {0: 0}
    for index, split in enumerate(splits):
        if split.node != node and split.node in renumbered:
            renumbered |= {2 * index + side: 2 * len(kept) + side for side in (1, 2)}
            kept.append(replace(split, node=renumbered[split.node]))
    return tuple(kept)


def node_test(near_rows: NearRows, members: Members) -> NodeTest:
    """Raises NotEstimable."""
    return NodeTest(Node(near_rows, members))


def mostly_weak(test: NodeTest) -> bool:
    """Whether weak first stages stop more features than can be tested."""
    stopped = [
        cuts
        for cuts in test.listed
        if cuts.feature not in test.order and (cuts.first.obstacle == WEAK_STAGE).any()
    ]
    return len(stopped) > len(test.order)


def chosen_split(test: NodeTest, node: int) -> Split | None:
    feature = test.splitting_feature
    if feature is None:
        return None
    winner = test.winner(feature)
    (low,), (high,) = test.interval(winner.cuts, winner.second)
    if test.reverses(feature):
        low, high = -high, -low
    evidence = Evidence(winner.p_value, float(low), float(high), inflation(test, winner))
    return Split(node, test.cut(feature), evidence)


def grow(near_rows: NearRows, root: NodeTest, progress: Progress) -> tuple[Split, ...]:
    """The split that explains most comes first, which matters only at MOST_LEAVES."""
    members = [near_rows.everyone()]
    splits = list[Split]()
    waiting: list[tuple[float, Split]] = []

    def plan(node: int) -> None:
        progress(len(splits) / (len(splits) + len(waiting) + 2), "Testing each group")
        try:
            test = node_test(near_rows, members[node]) if node else root
        except NotEstimable:
            return
        if split := chosen_split(test, node):
            waiting.append((test.log_weighted_p[split.cut.feature], split))

    plan(0)
    while waiting:
        waiting.sort(key=lambda entry: -entry[0])
        split = waiting.pop()[1]
        splits.append(split)
        if len(splits) + 1 == MOST_LEAVES:
            break
        for child in near_rows.divided(members[split.node], split.cut):
            members.append(child)
            plan(len(members) - 1)
    return tuple(splits)
