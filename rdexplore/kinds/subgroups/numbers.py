"""The subgroup table: each feature in turn, with its groups' effects and their difference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import Bools, Ints
from rdexplore.base.lazy import lazy
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.records import Estimate, NotEstimable
from rdexplore.kinds.crossed_groups.numbers import CrossedGroups, take_up_among
from rdexplore.results.estimates import Claim, compared
from rdexplore.results.group import Group
from rdexplore.results.groups import Groups
from rdexplore.results.named import Named
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.results.naming.topic import Topic
from rdexplore.results.numbers import Halves, HypothesisName
from rdexplore.results.tables.rows import UNTESTED, EffectRow, HypothesisTest, Reported, TakeUp
from rdexplore.specification.by import By
from rdexplore.specification.options import GroupOptions


def with_values(groups: CrossedGroups) -> list[int]:
    """The nodes that are compared. Who lacks a value says little, so those rows are not."""
    return [
        node for node in groups.leaf_nodes if groups.grouping.rules[node][0].relation != "missing"
    ]


def shown(groups: CrossedGroups) -> list[int]:
    """Rows without a value get a line only if they are enough for an estimate."""
    return [
        node
        for node in groups.leaf_nodes
        if node in with_values(groups)
        or (
            groups.groups[node].effect
            and min(groups.groups[node].estimation_rows) >= ROWS_FOR_AN_EFFECT
        )
    ]


@dataclass(frozen=True)
class FeatureRow:
    """One feature's groups, and whether they differ."""

    name: str
    groups: tuple[EffectRow, ...]  # those that are compared
    missing: EffectRow | None  # the rows without a value, if they are enough
    missing_rows: int  # of the whole sample
    difference: Reported  # taken alone; of more than two groups, only the joint test's p-value
    adjusted: Reported  # the same, allowing for the other features
    differs: bool
    detectable: float
    untested: str | None  # why there is no test

    @property
    def basis(self) -> Basis:
        return Basis.of(*(row.subject for row in self.groups))

    @property
    def topic(self) -> Topic:
        rules = [row.subject.rule for row in self.groups]
        return Topic((rules[0], rules[1]) if len(rules) == 2 else None, feature=self.name)


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(Named):
    """Each feature's groups in turn. The nodes after the first are the table's lines."""

    kind = "subgroups"

    options: GroupOptions
    halves: Halves
    groups: list[Group]
    by_columns: ByColumns
    parts: list[CrossedGroups]  # one per feature
    selected: bool
    exploratory: bool = False

    @property
    def by(self) -> By:
        return {name: points for part in self.parts for name, points in part.by.items()}

    @property
    def hypothesis(self) -> HypothesisName:
        return "clearest feature"

    @lazy
    def lines(self) -> list[tuple[int, int]]:
        """Each node has its feature's place, and its node among that feature's groups."""
        return [
            (0, 0),
            *((place, node) for place, part in enumerate(self.parts) for node in shown(part)),
        ]

    @property
    def leaf_nodes(self) -> list[int]:
        return list(range(1, len(self.groups)))

    @lazy
    def node_rows(self) -> list[EffectRow]:
        rows = [self.parts[place].node_rows[node] for place, node in self.lines]
        return [
            replace(row, subject=Subject("subgroup", (line,), row.subject.rule)) if line else row
            for line, row in enumerate(rows)
        ]

    def rows_in(self, node: int) -> Bools:
        place, own = self.lines[self.checked_node(node)]
        return self.parts[place].rows_in(own)

    def _compared(self, place: int) -> tuple[int, ...]:
        return tuple(self.lines.index((place, node)) for node in with_values(self.parts[place]))

    @lazy
    def features(self) -> list[FeatureRow]:
        confidence = self.options.confidence
        alone = [_difference(part, part) for part in self.parts]
        p_values = np.array([difference.p_value for difference in alone])
        tests = int(np.count_nonzero(~np.isnan(p_values)))
        return [
            self._feature_row(place, alone[place], p_adjusted, tests, confidence)
            for place, p_adjusted in enumerate(inference.holm(p_values).tolist())
        ]

    def _feature_row(
        self, place: int, alone: Reported, p_adjusted: float, tests: int, confidence: float
    ) -> FeatureRow:
        part = self.parts[place]
        nodes = self._compared(place)
        effects = self.effects_of(nodes)
        adjusted = UNTESTED
        size = math.nan
        untested = "fewer than two groups have an estimate"
        if len(effects) > 1:
            try:
                size = inference.detectable(effects, (1 - confidence) / max(tests, 1))
                untested = ""
            except NotEstimable as error:
                untested = str(error)
        if len(nodes) == 2 and not untested:
            gap = inference.as_adjusted(inference.contrast(*effects[::-1]), p_adjusted, tests)
            adjusted = Reported.of(gap, confidence)
        (feature, column) = part.by_columns[0]
        last = (place, part.leaf_nodes[-1])
        lacking = last in self.lines and self.lines.index(last) not in nodes
        return FeatureRow(
            name=feature.name,
            groups=tuple(self.node_rows[node] for node in nodes),
            missing=self.node_rows[self.lines.index(last)] if lacking else None,
            missing_rows=int(np.count_nonzero(np.isnan(column.values))),
            difference=alone,
            adjusted=replace(adjusted, p_value=p_adjusted),
            differs=inference.rejects(p_adjusted, confidence),
            detectable=size,
            untested=untested or None,
        )

    def heterogeneity_test(self) -> HypothesisTest:
        """The smallest of the features' adjusted p-values."""
        tested = [feature.adjusted.p_value for feature in self.features if not feature.untested]
        if not tested:
            return HypothesisTest(reason=self.features[0].untested)
        return HypothesisTest(p_value=min(tested))

    @lazy
    def take_up_by_feature(self) -> list[TakeUp | None]:
        if not self.design.fuzzy:
            return [None] * len(self.parts)
        stages = [(part, part.take_up) for part in self.parts if part.take_up]
        adjusted = inference.holm(np.array([_difference(*pair).p_value for pair in stages]))
        return [
            take_up_among(own, with_values(part), p_adjusted)
            for (part, own), p_adjusted in zip(stages, adjusted.tolist(), strict=True)
        ]

    @property
    def who_takes_it_up(self) -> TakeUp | None:
        return min(
            filter(None, self.take_up_by_feature),
            key=lambda take_up: take_up.p_adjusted,
            default=None,
        )

    def groupings(self) -> Sequence[Groups]:
        return self.parts

    def claims(self) -> list[Claim]:
        return [
            Claim(row.topic, self._compared(place), row.adjusted, row.basis)
            for place, row in enumerate(self.features)
        ]

    def mean_effect(self, rows: Ints, enough: int) -> Estimate:
        """Its groups overlap, so it fits only the effect for everyone."""
        return self.groups[0].reported


def _difference(part: CrossedGroups, estimates: Groups) -> Reported:
    """Compare that feature's groups in `estimates`, which holds effects or first stages."""
    effects = [estimates.groups[node].effect for node in with_values(part)]
    if any(effect and effect.reported.se == 0 for effect in effects) and estimates is part:
        return UNTESTED
    return compared(effects, part.options.confidence)
