"""A fitted tree as flat arrays, and the routing of rows through it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Bools, Codes, FeatureColumn, Floats, Ints
from rdexplore.engine.compiled.binning import FeatureBins, encode_all
from rdexplore.engine.compiled.histogram import Binned, add_span
from rdexplore.engine.compiled.jit import compiled, constant, inlined

LEAF = -1
ROOT = constant(0)


class Tree(NamedTuple):
    """A tree as flat arrays.

    Every array has shape (nodes,). Node 0 is the root, and children follow their parent.
    """

    left: Ints  # the left child, or LEAF; the right child is the next node
    parent: Ints
    feature: Ints
    left_bins: Ints  # bit b is set if the feature's bin b goes left
    gain: Floats
    share: Floats


def blank_tree(nodes: int = 1) -> Tree:
    whole = np.full((4, nodes), LEAF)
    return Tree(whole[0], whole[1], whole[2], whole[3], np.zeros(nodes), np.ones(nodes))


def cut_back(tree: Tree, splits: Bools) -> Tree:
    """The subtree that keeps only the marked splits, whose ancestors must be marked too."""
    kept = np.flatnonzero((tree.parent == LEAF) | splits[tree.parent])
    renumbered = np.full(len(splits), LEAF)
    renumbered[kept] = np.arange(len(kept))
    left = np.where(splits[kept], renumbered[tree.left[kept]], LEAF)
    parent = np.where(kept == 0, LEAF, renumbered[tree.parent[kept]])
    return Tree(left, parent, *(column[kept] for column in tree[2:]))  # type: ignore[arg-type]


def depth_first(tree: Tree, node: int = 0) -> list[int]:
    """The nodes under `node`, itself first, from left to right."""
    order = []
    waiting = [node]
    while waiting:
        order.append(waiting.pop())
        child = int(tree.left[order[-1]])
        if child != LEAF:
            waiting += [child + 1, child]
    return order


@inlined
def descend(tree: Tree, node: int, codes: Codes, row: int) -> int:
    while tree.left[node] != LEAF:
        goes_left = (tree.left_bins[node] >> codes[tree.feature[node], row]) & 1
        node = tree.left[node] + 1 - goes_left
    return node


@compiled
def fill_leaves(out: Ints, tree: Tree, roots: Ints, codes: Codes) -> None:
    """`out[r, i]` becomes the leaf that row i reaches from `roots[r]`."""
    for index in range(len(roots)):
        for row in range(codes.shape[1]):
            out[index, row] = descend(tree, roots[index], codes, row)


def find_leaves(tree: Tree, codes: Codes) -> Ints:
    """Each row's leaf, from codes of shape (features, rows)."""
    out = np.empty((1, codes.shape[1]), dtype=np.int64)
    fill_leaves(out, tree, np.zeros(1, dtype=np.int64), codes)
    return out.reshape(-1)


@compiled
def _add_node_moments(out: Floats, tree: Tree, moments: Floats, rows: Ints, binned: Binned) -> None:
    width = moments.shape[1]
    block = binned.n_cells * width
    for row in rows:
        leaf = descend(tree, ROOT, binned.codes, row)
        add_span(out, leaf * block + binned.cell[row] * width, moments, row * width, width)
    for node in range(len(out) - 1, 0, -1):
        add_span(out, tree.parent[node] * block, out, node * block, block)


def node_moments(tree: Tree, moments: Floats, rows: Ints, binned: Binned) -> Floats:
    """The moments of `moments[rows]` in every node, shape (nodes, cells, width)."""
    out = np.zeros((len(tree.left), binned.n_cells, moments.shape[1]))
    _add_node_moments(out, tree, moments, rows, binned)
    return out


def join_trees(trees: list[Tree]) -> tuple[Tree, Ints]:
    """Put several trees in one set of arrays, and give the root of each."""
    sizes = np.array([len(tree.left) for tree in trees])
    roots = np.cumsum(sizes) - sizes
    joined = Tree(*(np.concatenate(column) for column in zip(*trees, strict=True)))
    shift = np.repeat(roots, sizes)
    for links in (joined.left, joined.parent):
        links += np.where(links == LEAF, 0, shift)
    return joined, roots


def route(
    tree: Tree, bins: Sequence[FeatureBins], columns: Sequence[FeatureColumn], count: int
) -> Ints:
    """The leaves of `count` rows. `columns` holds those of `used_features`, in that order."""
    codes = encode_all([bins[feature] for feature in used_features(tree)], columns, count)
    return find_leaves(tree._replace(feature=used_features(tree).searchsorted(tree.feature)), codes)


def used_features(tree: Tree) -> Ints:
    return np.unique(tree.feature[tree.left != LEAF])
