"""The effect in each combination of some columns, from all rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rdexplore.engine.estimation.inference import rejects
from rdexplore.results.groups import Groups
from rdexplore.results.named import Named
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.results.tables.rows import TakeUp
from rdexplore.specification.by import By
from rdexplore.specification.options import GroupOptions


@dataclass(frozen=True, eq=False, repr=False)
class CrossedGroups(Groups, Named):
    """A group for each combination of the columns that the user named, with its effect."""

    kind = "groups"

    options: GroupOptions
    by: By
    by_columns: ByColumns
    selected: bool = True
    exploratory: bool = False
    take_up: Groups | None = None  # the same groups' first stages, as effects on the treatment

    @property
    def who_takes_it_up(self) -> TakeUp | None:
        stages = self.take_up
        if stages is None:
            return None
        return take_up_among(stages, self.leaf_nodes, stages.heterogeneity_test().p_value)


def take_up_among(stages: Groups, nodes: Sequence[int], p_adjusted: float) -> TakeUp | None:
    """`stages` has first stages for effects. None if they were not tested."""
    if math.isnan(p_adjusted):
        return None
    known = {node: stages.groups[node].reported for node in nodes if stages.groups[node].effect}
    low, *_, high = sorted(known, key=lambda node: known[node].value)
    return TakeUp(
        (stages.grouping.rules[low], stages.grouping.rules[high]),
        (known[low].value, known[high].value),
        max(known[low].se, known[high].se),
        p_adjusted,
        rejects(p_adjusted, stages.options.confidence),
    )
