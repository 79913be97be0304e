"""Splits in the user's own names and units."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Ints
from rdexplore.base.rounding import as_typed
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.engine.compiled.tree import LEAF, Tree, depth_first, route, used_features
from rdexplore.results.naming.conditions import Condition, Rule
from rdexplore.results.naming.grouping import Grouping
from rdexplore.results.naming.printed_cuts import printable
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample


@dataclass(frozen=True)
class Vocabulary:
    """The names of one feature's bins, which turn any set of them into a condition."""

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

    def condition(self, chosen: int) -> Condition:
        """`chosen` has a bit per bin."""
        inside = [index for index in range(self.bins.count - 1) if chosen >> index & 1]
        found = self._categories(inside) if self.feature.kind == "category" else self._range(inside)
        if found is None:
            return Condition.on(self.feature, "missing")
        missing = self.has_missing and bool(chosen >> (self.bins.count - 1) & 1)
        return replace(found, or_missing=missing)

    def _categories(self, inside: list[int]) -> Condition | None:
        assert self.bins.level_bins is not None
        member = np.isin(self.bins.level_bins[:-1], inside)
        own = np.flatnonzero(member)
        others = np.flatnonzero(~member)
        if not len(own):
            return None
        if not len(others):
            return Condition.on(self.feature, "present")
        if len(own) > max(4, 2 * len(others)):
            return Condition.on(self.feature, "not in", *others)
        return Condition.on(self.feature, "in", *own)

    def _range(self, inside: list[int]) -> Condition | None:
        edges = self.bins.edges
        feature = self.feature
        assert edges is not None
        if not inside:
            return None
        low, high = inside[0] - 1, inside[-1]
        if low < 0 and high == len(edges):
            return Condition.on(feature, "present")
        if self.only_two is not None:
            return Condition.on(feature, "in", self.only_two[high])
        if low < 0:
            return Condition.on(feature, "at most", edges[high])
        if high == len(edges):
            return Condition.on(feature, "above", edges[low])
        return Condition.on(feature, "between", edges[low], edges[high])


@dataclass(frozen=True)
class NamedTree:
    """A tree in the user's terms. Lists have an entry per node."""

    tree: Tree
    bins: list[FeatureBins]  # with edges that print well
    grouping: Grouping
    branches: list[Condition | None]  # the step from the parent
    cuts: list[float]


def name_nodes(tree: Tree, bins: list[FeatureBins], sample: Sample) -> NamedTree:
    bins = list(bins)
    vocabularies = {}
    for index in used_features(tree).tolist():
        feature = sample.features[index]
        column = sample.columns[index]
        bins[index] = printable(bins[index], feature, column)
        vocabularies[index] = Vocabulary.of(feature, bins[index], column)
    return with_names(tree, bins, vocabularies, partial(_route_rows, tree, bins, sample))


def with_names(
    tree: Tree,
    bins: list[FeatureBins],
    vocabularies: dict[int, Vocabulary],
    route_rows: Callable[[Ints | slice], Ints],
) -> NamedTree:
    rules, branches = describe_nodes(tree, vocabularies)
    nodes = range(len(rules))
    members = [
        [below for below in depth_first(tree, node) if tree.left[below] == LEAF] for node in nodes
    ]
    cuts = [
        np.nan if tree.left[node] == LEAF else _cut_point(tree, node, vocabularies[feature])
        for node, feature in enumerate(tree.feature.tolist())
    ]
    return NamedTree(tree, bins, Grouping(rules, members, route_rows), branches, cuts)


def _route_rows(tree: Tree, bins: list[FeatureBins], sample: Sample, rows: Ints | slice) -> Ints:
    columns = [sample.columns[feature].take(rows) for feature in used_features(tree)]
    return route(tree, bins, columns, len(sample.rows.assigned[rows]))


def describe_nodes(
    tree: Tree, vocabularies: dict[int, Vocabulary]
) -> tuple[list[Rule], list[Condition | None]]:
    chosen = _bins_of_nodes(tree)
    rules = [
        tuple(vocabularies[feature].condition(bins) for feature, bins in own.items())
        for own in chosen
    ]
    nodes = range(1, len(chosen))
    return rules, [None, *(_branch(tree, node, chosen[node], vocabularies) for node in nodes)]


def last_branch(tree: Tree, vocabularies: dict[int, Vocabulary]) -> Condition:
    return _branch(tree, len(tree.left) - 1, _bins_of_nodes(tree)[-1], vocabularies)


def _bins_of_nodes(tree: Tree) -> list[dict[int, int]]:
    """Give each node's bins of every feature that is cut above it."""
    chosen: list[dict[int, int]] = [{}]
    for node in range(1, len(tree.left)):
        above = chosen[tree.parent[node]]
        feature, side = _way_to(tree, node)
        chosen.append(above | {feature: above.get(feature, -1) & side})
    return chosen


def _way_to(tree: Tree, node: int) -> tuple[int, int]:
    """Give the feature that its parent cuts, and the bins on its side of the cut."""
    parent = int(tree.parent[node])
    left_bins = int(tree.left_bins[parent])
    return int(tree.feature[parent]), left_bins if tree.left[parent] == node else ~left_bins


def _branch(
    tree: Tree, node: int, chosen: dict[int, int], vocabularies: dict[int, Vocabulary]
) -> Condition:
    feature, side = _way_to(tree, node)
    words = vocabularies[feature]
    if words.feature.kind == "category":
        return words.condition(chosen[feature])
    missing_bit = 1 << (words.bins.count - 1)
    return words.condition(side & (chosen[feature] | ~missing_bit))


def _cut_point(tree: Tree, node: int, words: Vocabulary) -> float:
    """A split's threshold; NaN for categories, two values, or missing against the rest."""
    bins = words.bins
    if bins.edges is None or words.only_two is not None:
        return np.nan
    below = (int(tree.left_bins[node]) & ((1 << (bins.count - 1)) - 1)).bit_length()
    return float(bins.edges[below - 1]) if 0 < below <= len(bins.edges) else np.nan
