"""A scan tree's cuts, in the words that an honest tree's splits get."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Ints
from rdexplore.base.rounding import as_typed
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.engine.compiled.tree import Tree, blank_tree
from rdexplore.engine.scan_tree.growing import Split, members_of
from rdexplore.engine.scan_tree.offers import Cut
from rdexplore.results.naming.conditions import Condition
from rdexplore.results.naming.of_tree import NamedTree, Vocabulary, last_branch, with_names
from rdexplore.validation.sample import Sample


def route(splits: Sequence[Split], columns: Mapping[int, FeatureColumn], count: int) -> Ints:
    """The leaf of each of `count` rows. `columns` has the features that are cut."""
    typed = {
        key: replace(column, values=as_typed(column.values)) for key, column in columns.items()
    }
    leaves = np.zeros(count, dtype=np.int64)
    inner = {split.node for split in splits}
    for node, rows in enumerate(members_of(splits, typed, count)):
        if node not in inner:
            leaves[rows] = node
    return leaves


def _route_rows(splits: Sequence[Split], sample: Sample, rows: Ints | slice) -> Ints:
    features = {split.cut.feature for split in splits}
    columns = {feature: sample.columns[feature].take(rows) for feature in features}
    return route(splits, columns, len(sample.rows.assigned[rows]))


class Namer:
    """A writer of the rules for a scan tree's cuts."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._known = dict[int, Vocabulary]()

    def tree(self, splits: Sequence[Split]) -> NamedTree:
        tree, words = self._as_tree(splits)
        return with_names(tree, [], words, partial(_route_rows, splits, self.sample))

    def right_branch(self, splits: Sequence[Split]) -> Condition:
        """Name the right branch of the last split."""
        return last_branch(*self._as_tree(splits))

    def _as_tree(self, splits: Sequence[Split]) -> tuple[Tree, dict[int, Vocabulary]]:
        """Each category is a bin, so a split's bits are Python's integers, of any length."""
        tree = blank_tree(2 * len(splits) + 1)
        cuts = [split.cut for split in splits]
        tree = tree._replace(left_bins=tree.left_bins.astype(object))
        words = {
            feature: self._vocabulary(feature, [cut for cut in cuts if cut.feature == feature])
            for feature in {cut.feature for cut in cuts}
        }
        for index, split in enumerate(splits):
            node = split.node
            cut = split.cut
            left = 2 * index + 1
            tree.left[node] = left
            tree.feature[node] = cut.feature
            tree.parent[left : left + 2] = node
            tree.left_bins[node] = _left_bins(cut, words[cut.feature].bins)
        return tree, words

    def _vocabulary(self, feature: int, cuts: list[Cut]) -> Vocabulary:
        column = self.sample.columns[feature]
        if feature not in self._known:
            one_edge = FeatureBins(edges=np.zeros(1))
            self._known[feature] = Vocabulary.of(self.sample.features[feature], one_edge, column)
        if column.n_levels is not None:
            bins = FeatureBins(level_bins=np.arange(column.n_levels + 1))
        else:
            bins = FeatureBins(edges=np.array(sorted({cut.point for cut in cuts} - {math.inf})))
        return replace(self._known[feature], bins=bins)


def _left_bins(cut: Cut, bins: FeatureBins) -> int:
    present = (1 << (bins.count - 1)) - 1
    if bins.edges is None:
        left = present - sum(1 << level for level in cut.levels)
    else:
        left = present & ((2 << int(bins.edges.searchsorted(cut.point))) - 1)
    return left if cut.missing_right else left | (present + 1)
