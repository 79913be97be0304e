"""Who is in which group, and each group's effect from its estimation rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Bools, Ints, Observations, inside
from rdexplore.base.progress import Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.effect import Effect, Estimator, NotEstimable, estimate_effect

EVERYONE = "Everyone"


@dataclass(frozen=True)
class Halves:
    """The sample after any adjustment, and which rows did what. Without a split, both are all."""

    rows: Observations
    training: Bools
    estimation: Bools

    def take(self, chosen: Ints) -> "Halves":
        return Halves(self.rows.take(chosen), self.training[chosen], self.estimation[chosen])


@dataclass(frozen=True)
class Grouping:
    """Lists have an entry per node. Leaves are disjoint; any other node is a union of them."""

    rules: list[str]
    who: list[str]  # the rule, as it reads after the word "where"
    members: list[list[int]]  # each node's leaves, in order
    route: Callable[[Ints | slice], Ints]  # the leaf of each of these kept rows


@dataclass(frozen=True)
class Group:
    """Counts are of rows inside the bandwidth, as (untreated side, treated side)."""

    bandwidth: float
    training_rows: tuple[int, int]
    estimation_rows: tuple[int, int]
    effect: Effect | None
    failure: NotEstimable | None  # why there is no effect


@serial_blas()  # also runs outside a fit, on reopening, and must give the same digits there
def estimate_groups(
    grouping: Grouping,
    halves: Halves,
    bandwidth: float | Callable[[Halves], float],
    estimator: Estimator,
    progress: Progress,
) -> list[Group]:
    """`bandwidth` is common, or a function that finds a group's own from its rows."""
    reach = np.inf if callable(bandwidth) else bandwidth
    near = np.flatnonzero(inside(halves.rows.distance, reach, estimator.kernel))
    leaves, halves = grouping.route(near), halves.take(near)
    places = {leaf: np.flatnonzero(leaves == leaf) for leaf in grouping.members[0]}
    rows = halves.rows

    def estimate(node: int) -> Group:
        progress(node / len(grouping.rules), "Estimating the groups")
        own = np.concatenate([places[leaf] for leaf in grouping.members[node]])
        width = reach
        if callable(bandwidth):
            try:
                width = bandwidth(halves.take(own))
            except NotEstimable as error:
                return Group(
                    np.nan, (0, 0), _per_side(rows.assigned[own]), None, error.with_traceback(None)
                )
            own = own[inside(rows.distance[own], width, estimator.kernel)]
        estimating = rows.take(own.compress(halves.estimation[own]))
        counts = (
            _per_side(rows.assigned[own].compress(halves.training[own])),
            _per_side(estimating.assigned),
        )
        try:
            return Group(width, *counts, estimate_effect(estimating, width, estimator), None)
        except NotEstimable as error:
            return Group(width, *counts, None, error.with_traceback(None))

    return [estimate(node) for node in range(len(grouping.rules))]


def _per_side(assigned: Bools) -> tuple[int, int]:
    treated = int(np.count_nonzero(assigned))
    return len(assigned) - treated, treated
