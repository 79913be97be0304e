"""Groups' errors, raised where a rare outcome or shocks to cohorts would leave them too small."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from rdexplore.base.arrays import Observations
from rdexplore.engine.estimation.cohorts import reach_of_cohorts, shocks_of, with_shocks
from rdexplore.engine.estimation.rare_events import RareOutcome
from rdexplore.engine.estimation.records import Estimator, Shocks
from rdexplore.results.group import Group
from rdexplore.results.groups import Groups
from rdexplore.results.naming.grouping import Grouping
from rdexplore.results.numbers import Halves

Fitted = TypeVar("Fitted", bound=Groups)


def safeguarded(fit: Fitted) -> Fitted:
    """The fit with its errors raised, unless its procedure leaves them alone."""
    if not fit.options.procedure.raises_errors:
        return fit
    return replace(fit, groups=raised_in(fit, fit.groups))


def raised_in(fit: Groups, groups: list[Group]) -> list[Group]:
    """`groups` are estimates for the fit's nodes, from its outcome."""
    return with_raised_errors(
        groups, fit.grouping, fit.halves, fit.sample.rows, fit.bandwidth, fit.estimator
    )


def with_raised_errors(
    groups: list[Group],
    grouping: Grouping,
    halves: Halves,
    unadjusted: Observations,
    bandwidth: float,
    estimator: Estimator,
) -> list[Group]:
    """`groups` has one per node. The first is all rows, and stays as it is."""
    if len(grouping.members[0]) < 2:
        return groups
    widest = np.nanmax([(group.estimator or estimator).reach(group.bandwidth) for group in groups])
    widest = reach_of_cohorts(halves.rows, widest) or widest
    near = np.flatnonzero(halves.estimation & (halves.rows.distance <= widest))
    counted = unadjusted.take(near)
    if rare := RareOutcome.of(counted, bandwidth, estimator.kernel):
        leaves = grouping.route(near)
        groups = [
            groups[0],
            *(
                floored(group, rare, counted.take(np.isin(leaves, members)), estimator)
                for group, members in zip(groups[1:], grouping.members[1:], strict=True)
            ),
        ]
    rows = counted if halves.rows is unadjusted else halves.rows.take(near)
    shocks = shocks_of(rows, estimator.reach(bandwidth), lambda own: grouping.route(near[own]))
    return [groups[0], *(shocked(group, shocks) for group in groups[1:])]


def floored(group: Group, rare: RareOutcome, rows: Observations, estimator: Estimator) -> Group:
    """`rows` are the group's own, before any adjustment."""
    if group.effect is None:
        return group
    return replace(group, effect=rare.floored(group.effect, rows, group.estimator or estimator))


def shocked(group: Group, shocks: Shocks) -> Group:
    if group.effect is None or shocks == Shocks():
        return group
    return replace(group, effect=with_shocks(group.effect, shocks))
