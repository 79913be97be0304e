"""Groups' errors, raised where each group has shocks of its own at each running value."""

from dataclasses import replace

import numpy as np

from rdexplore.base.arrays import Observations
from rdexplore.engine.estimation.cohorts import Cohorts, clear_shocks, with_shocks
from rdexplore.results.kinds.group import Group
from rdexplore.results.naming.grouping import Grouping


def shocks_among(rows: Observations, reach: float, grouping: Grouping) -> float:
    """The factor by which the leaves' usual errors are clearly too small, or 1."""
    if len(grouping.members[0]) < 2 or Cohorts.of(rows, reach) is None:
        return 1.0
    near = np.flatnonzero(rows.distance <= reach)
    return clear_shocks(rows.take(near), reach, grouping.route(near))


def allowing_for(factor: float, groups: list[Group]) -> list[Group]:
    """The first is all rows, which stays as rdrobust has it."""
    return [
        replace(group, effect=with_shocks(group.effect, factor))
        if node and group.effect and factor > 1
        else group
        for node, group in enumerate(groups)
    ]
