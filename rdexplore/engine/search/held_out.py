"""Trees beside the rows that did not grow them.

Several trees are scored at once, joined end to end. Scores have shape (penalties, trees, terms).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints
from rdexplore.engine.compiled.leaf_fit import NodeFits, fit_nodes, held_out_steps
from rdexplore.engine.compiled.moments import Layout
from rdexplore.engine.compiled.tree import LEAF, Tree
from rdexplore.engine.estimation.records import NotEstimable


@dataclass(frozen=True)
class HeldOut:
    """Trees with their nodes' moments in the rows that grew them and in rows that did not."""

    trees: Tree
    roots: Ints
    grown: Floats
    held: Floats

    def sum_over_leaves(self, leaves: Bools, values: Floats) -> Floats:
        """Σ share × value per pruned tree: (penalties, trees)."""
        weighted = np.where(leaves, self.trees.share * values, 0.0)
        return np.asarray(np.add.reduceat(weighted, self.roots, axis=1))

    def fits_both_ways(self, at: Layout, part: float) -> tuple[NodeFits, Floats]:
        """The fits on the growing rows, a `part` of all, and the held-out rows' effects."""
        fits = fit_nodes(self.grown, at)
        steps = held_out_steps(self.grown, self.held, fits, at)
        steps *= part / (1 - part)
        *inherited, held = inherit([*fits, fits.effect + steps], self.trees)
        return NodeFits(*inherited), held


def inherit(columns: Sequence[Floats], tree: Tree) -> Floats:
    """Give each node that could not be fitted the values of its nearest ancestor that could."""
    values = np.array(columns)
    for node in np.flatnonzero(~np.isfinite(values).all(axis=0)):
        values[:, node] = np.nan if tree.parent[node] == LEAF else values[:, tree.parent[node]]
    return values


def summarise_scores(scores: Floats, bias: Floats) -> tuple[Floats, Floats]:
    """Mean terms (penalties, terms) and the EMSE's standard error, over the folds that fit."""
    scores = scores[:, np.isfinite(scores).all(axis=(0, 2))]
    if scores.shape[1] < 2:
        raise NotEstimable("too few rows or clusters to cross-validate")
    terms = scores.mean(axis=1)
    terms[:, 0] += bias
    return terms, scores.sum(axis=2).std(axis=1, ddof=1) / np.sqrt(scores.shape[1])
