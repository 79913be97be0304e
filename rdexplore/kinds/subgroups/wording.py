"""The facts of a subgroup table, and their words."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from rdexplore.base.text import (
    apart,
    counted,
    in_words,
    joined,
    listed,
    number,
    p_text,
)
from rdexplore.kinds.subgroups.numbers import FeatureRow
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.wording.amounts import Detectable, could_be_missed, effect_amount, with_interval
from rdexplore.wording.cards import Answer, highest_of, missed
from rdexplore.wording.effects import effect_lines, interval, size
from rdexplore.wording.fit import FitWording
from rdexplore.wording.groups import effect_range, with_their_cuts
from rdexplore.wording.methods import PICKED, Account, common_bandwidth, group_estimation
from rdexplore.wording.names import spoken, topic_name

_MOST_IN_FULL = 2  # features whose difference a verdict quotes


@dataclass(frozen=True)
class SubgroupFacts:
    """How the features were cut, and what each shows."""

    by: tuple[tuple[str, tuple[str, ...]], ...]  # each column, and any cut points
    exploratory: bool
    features: tuple[FeatureRow, ...]

    @property
    def tested(self) -> list[FeatureRow]:
        return [feature for feature in self.features if not feature.untested]

    @property
    def differing(self) -> list[FeatureRow]:
        """The clearest comes first."""
        found = (feature for feature in self.features if feature.differs)
        return sorted(found, key=lambda feature: feature.difference.p_value)


class SubgroupWording(FitWording[SubgroupFacts]):
    """A subgroup table's sentences."""

    title = "RD subgroup table"
    name = "clearest feature"

    def size(self) -> str:
        return counted(len(self.own.features), "feature")

    def differences(self) -> str:
        differing = self.own.differing
        tested = self.own.tested
        others = self._names(differing[_MOST_IN_FULL:])
        unclear = [feature for feature in tested if not feature.differs]
        adjusted = f"The p-values allow for the {in_words(len(tested))} features."
        return joined(
            *map(self._difference, differing[:_MOST_IN_FULL]),
            f"It also differs by {listed(others)}." if others else "",
            adjusted if differing and len(tested) > 1 else "",
            self._no_difference(unclear) if unclear else "",
            self._untested(),
        )

    def _names(self, features: Iterable[FeatureRow]) -> list[str]:
        return [self.labels.of(feature.name) for feature in features]

    def _difference(self, feature: FeatureRow) -> str:
        gap = feature.adjusted
        scale = self.data.scale
        differs = f"The effect differs by {self.labels.of(feature.name)}"
        if len(feature.groups) > 2 or any(row.weak for row in feature.groups):
            spread = effect_range(feature.groups, True, self.data)
            return joined(f"{differs} ({p_text(gap.p_value)}).", spread)
        first, second = (
            f"{effect_amount(row, scale)} where {spoken(row.subject.rule, self.labels)}"
            for row in feature.groups
        )
        size = with_interval(gap, self.found.confidence, scale, p_text(gap.p_value))
        return f"{differs}: it is {first}, and {second}. The second minus the first is {size}."

    def _no_difference(self, features: list[FeatureRow]) -> str:
        return joined(
            f"We find no clear difference by {listed(self._names(features), 'or')}.",
            could_be_missed(self._detectable(features)),
        )

    def _detectable(self, features: list[FeatureRow]) -> Detectable:
        least = min(feature.detectable for feature in features)
        most = max(feature.detectable for feature in features)
        # Among three groups or more, a thinner one would have to lie further off.
        if any(len(feature.groups) > 2 for feature in features):
            most = math.inf
        return Detectable(least, most, self.data.scale)

    def where_it_is_highest(self) -> Answer:
        return highest_of(
            [row for feature in self.own.differing for row in feature.groups], self.data
        )

    def what_could_be_missed(self) -> Answer | None:
        if self.own.differing or not self.own.tested:
            return None
        return missed(self._detectable(list(self.own.tested)))

    def settings(self) -> dict[str, str]:
        return super().settings() | {
            "Each in turn": "; ".join(with_their_cuts(self.own.by, self.labels))
        }

    def row_names(self) -> dict[str, str]:
        return super().row_names() | {
            f"Difference by {feature.name}": topic_name(feature.topic, self.labels)
            for feature in self.own.features
        }

    def own_blocks(self) -> list[str]:
        blocks = []
        for feature in self.own.features:
            lines = [
                line
                for row in filter(None, [*feature.groups, feature.missing])
                for line in (shown_rule(row.subject.rule, self.labels), *effect_lines(row))
            ]
            blocks.append(
                "\n".join(
                    [*lines, f"{topic_name(feature.topic, self.labels)}: {_test_line(feature)}"]
                )
            )
        return blocks

    def table_remarks(self) -> list[str]:
        count = len(self.own.tested)
        adjusted = f"The differences' inference allows for the {in_words(count)} features (Holm)."
        return [adjusted] if count > 1 else []

    def remarks_on_its_outcome(self) -> list[str]:
        lacking = [
            f"{self.labels.of(feature.name)} ({feature.missing_rows:,})"
            for feature in self.own.features
            if feature.missing_rows
        ]
        left_out = f"Rows without a value are in no comparison: {apart(lacking, 99)}."
        return [left_out if lacking else "", self._untested()]

    def _untested(self) -> str:
        untested = [
            f"{self.labels.of(feature.name)} ({feature.untested})"
            for feature in self.own.features
            if feature.untested
        ]
        return f"Not tested: {apart(untested, 99)}." if untested else ""

    def account(self) -> Account:
        bandwidth = common_bandwidth(self.found.method, self.data)
        told = group_estimation(self.found, "each group's effect", bandwidth)
        tested = self.own.tested
        features = self.own.features
        jointly = any(len(feature.groups) > 2 for feature in tested)
        sentences = [
            "On all observations, we compare groups by each of these in turn: "
            f"{listed(with_their_cuts(self.own.by, self.labels), most=99, length=10**6)}.",
            *told.sentences,
            "More than two groups are tested for equality as in Welch (1951)." if jointly else "",
            "We adjust for the number of features by the method of Holm (1979)."
            if len(tested) > 1
            else "",
            "Observations that lack a feature are left out of its comparison."
            if any(feature.missing_rows for feature in features)
            else "",
            PICKED.format("these groups") if self.own.exploratory else "",
        ]
        cited = ["welch"] if jointly else []
        if len(tested) > 1:
            cited.append("holm")
        return Account(sentences, told.details, {"the groups": self.found.method}, cited)


def _test_line(feature: FeatureRow) -> str:
    if feature.untested:
        return f"not tested, {feature.untested}"
    gap = feature.adjusted
    told = "" if math.isnan(gap.estimate) else f"{size(gap)} ({interval(gap)}), "
    # Among three groups or more, a thinner one would have to lie further off.
    whose = " for the best measured group against the rest" if len(feature.groups) > 2 else ""
    return (
        f"{told}adjusted {p_text(gap.p_value)}; alone, {p_text(feature.difference.p_value)}; "
        f"detectable {number(feature.detectable, feature.detectable)}{whose}"
    )
