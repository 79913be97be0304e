"""Splits in the user's own names and units."""

from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import FeatureColumn
from rdexplore.base.rounding import as_typed
from rdexplore.base.text import listed
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.engine.compiled.tree import Tree
from rdexplore.results.grouping import EVERYONE
from rdexplore.validation.features import Feature


@dataclass(frozen=True)
class Vocabulary:
    """Turns a set of one feature's bins into words."""

    feature: Feature
    bins: FeatureBins
    has_missing: bool
    only_two: tuple[float, float] | None  # the values of a two-valued number

    @classmethod
    def of(cls, feature: Feature, bins: FeatureBins, column: FeatureColumn) -> "Vocabulary":
        values = column.values
        missing = np.isnan(values)
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        two = bins.count == 3 and bool((missing | (values == low) | (values == high)).all())
        low, high = as_typed(np.array([low, high], dtype=float)).tolist()
        return cls(feature, bins, bool(missing.any()), (low, high) if two else None)

    def describe(self, chosen: int, named: bool = True) -> str:
        """`chosen` has a bit per bin. Without `named`, the feature's name is left out."""
        inside = [index for index in range(self.bins.count - 1) if chosen >> index & 1]
        missing = self.has_missing and chosen >> (self.bins.count - 1) & 1
        name = f"{self.feature.name} " if named else ""
        text = (
            self._categories(inside, name)
            if self.feature.kind == "category"
            else self._range(inside, name)
        )
        if text is None:
            return f"{name}is missing"
        return f"{text} or missing" if missing else text

    def say(self, chosen: int) -> str:
        """The same as `describe`, as it reads after the word "where"."""
        inside = [index for index in range(self.bins.count - 1) if chosen >> index & 1]
        condition = self.describe(chosen, named=False)
        missing = " or missing" * bool(self.has_missing and chosen >> (self.bins.count - 1) & 1)
        if self.bins.level_bins is not None and not condition.startswith("is "):
            own = np.array(self.feature.levels)[np.isin(self.bins.level_bins[:-1], inside)]
            condition = f"= {listed(own, 'or', 3)}{missing}"
        elif " < " in condition:
            low, high = condition.split(" < ")
            condition = f"> {low} and up to {high.removeprefix('≤ ')}"
        return spoken(self.feature, condition)

    def _categories(self, inside: list[int], name: str) -> str | None:
        assert self.bins.level_bins is not None
        member = np.isin(self.bins.level_bins[:-1], inside)
        levels = np.array(self.feature.levels, dtype=object)
        if not member.any():
            return None
        if member.all():
            return f"{name}is not missing"
        if int(member.sum()) > max(4, 2 * int((~member).sum())):
            others = levels[~member]
            return (
                f"{name}≠ {others[0]}"
                if len(others) == 1
                else f"{name}not in {{{', '.join(others)}}}"
            )
        own = levels[member]
        if not name and len(own) > 1:
            return f"= {' or '.join(own)}"
        return f"{name}= {own[0]}" if len(own) == 1 else f"{name}in {{{', '.join(own)}}}"

    def _range(self, inside: list[int], name: str) -> str | None:
        edges, text = self.bins.edges, self.feature.value_text
        assert edges is not None
        if not inside:
            return None
        low, high = inside[0] - 1, inside[-1]
        if low < 0 and high == len(edges):
            return f"{name}is not missing"
        if self.only_two is not None:
            return f"{name}= {text(self.only_two[high])}"
        if low < 0:
            return f"{name}≤ {text(edges[high])}"
        if high == len(edges):
            return f"{name}> {text(edges[low])}"
        return f"{text(edges[low])} < {name}≤ {text(edges[high])}"


def spoken(feature: Feature, condition: str) -> str:
    """A condition such as "> 40" or "is missing", as it reads after the word "where"."""
    sign, _, value = condition.partition(" ")
    low, high = ("on or before", "after") if feature.kind == "date" else ("at most", "above")
    verbs = {"=": "is", "≠": "is not", "≤": f"is {low}", ">": f"is {high}"}
    return f"{feature.name} {verbs.get(sign, sign)} {value}"


def joined(parts: list[str]) -> str:
    bracket = len(parts) > 1
    return " and ".join(
        f"({part})" if bracket and part.endswith(" or missing") else part for part in parts
    )


def describe_nodes(
    tree: Tree, vocabularies: dict[int, Vocabulary]
) -> tuple[list[str], list[str], list[str]]:
    """Each node's whole rule, the same in words, and the label of the branch that leads to it."""
    conditions: list[dict[int, int]] = [{}]
    rules, who, branches = [EVERYONE], [""], [""]
    for node in range(1, len(tree.left)):
        parent = int(tree.parent[node])
        feature, left_bins = int(tree.feature[parent]), int(tree.left_bins[parent])
        side = left_bins if tree.left[parent] == node else ~left_bins
        own = conditions[parent] | {feature: conditions[parent].get(feature, -1) & side}
        conditions.append(own)
        rules.append(joined([vocabularies[each].describe(bins) for each, bins in own.items()]))
        who.append(" and ".join(vocabularies[each].say(bins) for each, bins in own.items()))
        words = vocabularies[feature]
        missing_bit = 1 << (words.bins.count - 1)
        shown = (
            own[feature]
            if words.feature.kind == "category"
            else side & (own[feature] | ~missing_bit)
        )
        branches.append(words.describe(shown, named=False))
    return rules, who, branches


def cut_point(tree: Tree, node: int, words: Vocabulary) -> float:
    """A split's threshold; NaN for categories, two values, or missing against the rest."""
    bins = words.bins
    if bins.edges is None or words.only_two is not None:
        return np.nan
    below = (int(tree.left_bins[node]) & ((1 << (bins.count - 1)) - 1)).bit_length()
    return float(bins.edges[below - 1]) if 0 < below <= len(bins.edges) else np.nan
