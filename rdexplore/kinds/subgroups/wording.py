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
    p_cell,
    p_text,
    percent,
)
from rdexplore.engine.estimation.inference import POWER
from rdexplore.kinds.subgroups.numbers import FeatureRow
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.results.tables.rows import EffectRow, bases_of
from rdexplore.specification.labels import Labels
from rdexplore.wording import paper_tables
from rdexplore.wording.amounts import could_be_missed, effect_amount, with_interval
from rdexplore.wording.cards import Answer, highest_of
from rdexplore.wording.effects import effect_lines, interval, size
from rdexplore.wording.fit import FitWording
from rdexplore.wording.groups import effect_range, with_their_cuts
from rdexplore.wording.methods import PICKED, Account, common_bandwidth, group_estimation
from rdexplore.wording.names import spoken, topic_name
from rdexplore.wording.paper_tables import PaperTable, row_label
from rdexplore.wording.tables import Cell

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
        untested = [
            f"{self.labels.of(feature.name)} ({feature.untested})"
            for feature in self.own.features
            if feature.untested
        ]
        adjusted = f"The p-values allow for the {in_words(len(tested))} features."
        return joined(
            *map(self._difference, differing[:_MOST_IN_FULL]),
            f"It also differs by {listed(others)}." if others else "",
            adjusted if differing and len(tested) > 1 else "",
            self._no_difference(unclear) if unclear else "",
            f"Not tested: {apart(untested)}." if untested else "",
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
        least = min(feature.detectable for feature in features)
        most = max(feature.detectable for feature in features)
        # Among three groups or more, a thinner one would have to lie further off.
        if any(len(feature.groups) > 2 for feature in features):
            most = math.inf
        return joined(
            f"We find no clear difference by {listed(self._names(features), 'or')}.",
            could_be_missed(least, most, self.data.scale),
        )

    def where_it_is_highest(self) -> Answer:
        return highest_of(
            [row for feature in self.own.differing for row in feature.groups], self.data
        )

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

    def effect_tables(self) -> list[PaperTable]:
        found = self.found
        level = percent(self.found.confidence)
        whole = found.overall.row if found.overall else found.pooled
        rows = [_effect_cells(whole, self.labels)]
        bases = bases_of([whole])
        starts = [0]
        for feature in self.own.features:
            starts.append(len(rows))
            rows += [
                *(_effect_cells(row, self.labels) for row in feature.groups),
                _difference_cells(feature),
            ]
            bases += [*bases_of(feature.groups), feature.basis]
            if feature.missing:
                rows.append(_effect_cells(feature.missing, self.labels))
                bases += bases_of([feature.missing])
        header = ["Group", "Effect", "SE", f"{level} interval", "p", "Rows"]
        notes = paper_tables.table_notes(found, "Groups: all rows", self.table_remarks(), False)
        title = f"Effects on {self.data.outcome}, by subgroup"
        return [
            PaperTable(title, header, rows, notes, tuple(starts)).marked(
                bases, found.notes, self.labels
            )
        ]

    def table_remarks(self) -> list[str]:
        tested = self.own.tested
        features = self.own.features
        lacking = [
            f"{self.labels.of(feature.name)} ({feature.missing_rows:,})"
            for feature in features
            if feature.missing_rows
        ]
        sizes = [
            f"{number(feature.detectable, feature.detectable)} for {feature.name}"
            for feature in tested
        ]
        adjusted = (
            f"The differences' intervals and p-values allow for the {len(tested)} features, by "
            "Holm's method; the p-value of each taken alone is in brackets."
        )
        return [
            "A difference is the second group's effect minus the first's."
            if any(len(feature.groups) == 2 for feature in tested)
            else "",
            adjusted if len(tested) > 1 else "",
            f"The difference that would show in {percent(POWER)} of samples is "
            f"{listed(sizes, most=99, length=10**6)}.{_best_measured(tested)}"
            if sizes
            else "",
            f"Rows without a value are in no comparison: {listed(lacking, most=99, length=10**6)}."
            if lacking
            else "",
        ]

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


def _best_measured(features: list[FeatureRow]) -> str:
    """Among three groups or more, a thinner group would have to lie further off."""
    several = [feature.name for feature in features if len(feature.groups) > 2]
    if not several:
        return ""
    return f" For {listed(several)}, that is between the best measured group and the rest."


def _test_line(feature: FeatureRow) -> str:
    if feature.untested:
        return f"not tested, {feature.untested}"
    gap = feature.adjusted
    told = "" if math.isnan(gap.estimate) else f"{size(gap)} ({interval(gap)}), "
    return (
        f"{told}adjusted {p_text(gap.p_value)}; alone, {p_text(feature.difference.p_value)}; "
        f"detectable {number(feature.detectable, feature.detectable)}"
    )


def _effect_cells(row: EffectRow, labels: Labels) -> list[Cell]:
    effect = row.effect
    numbers = size(effect), number(effect.se, effect.se), interval(effect), p_cell(effect.p_value)
    if row.failure:
        numbers = "n/a", "", "", ""
    return [row_label(row, labels), *((text,) for text in numbers), (f"{sum(row.rows):,}",)]


def _difference_cells(feature: FeatureRow) -> list[Cell]:
    gap = feature.adjusted
    alone = p_cell(feature.difference.p_value)
    p = p_cell(gap.p_value) + ("" if p_cell(gap.p_value) == alone else f" ({alone})")
    cells = ["Difference", size(gap), number(gap.se, gap.se), interval(gap), p]
    if len(feature.groups) != 2:
        cells[:4] = "Test of equal effects", "", "", ""
    if feature.untested:
        cells[1:] = "", "", "not tested", ""
    return [(text,) for text in (*cells, "")]
