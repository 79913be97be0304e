"""Who is in which group."""

from collections.abc import Callable
from dataclasses import dataclass

from rdexplore.base.arrays import Ints
from rdexplore.results.naming.conditions import Rule


@dataclass(frozen=True)
class Grouping:
    """The rules of some groups, and the routing of rows to them.

    Lists have an entry per node. Leaves are disjoint; any other node is a union of them.
    """

    rules: list[Rule]
    members: list[list[int]]  # each node's leaves, in order
    route: Callable[[Ints | slice], Ints]  # the leaf of each of these kept rows
