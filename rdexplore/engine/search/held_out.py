"""The held-out EMSE of pruned trees, under each criterion.

Several trees are scored at once, joined end to end. Scores have shape (penalties, trees, terms).
"""

from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints
from rdexplore.engine.compiled.leaf_fit import (
    CORRECTED,
    CORRECTED_VARIANCE,
    EFFECT,
    VARIANCE,
    held_out_steps,
    node_effects,
)
from rdexplore.engine.compiled.moments import COUNT
from rdexplore.engine.compiled.tree import LEAF, Tree
from rdexplore.engine.search.grower import Grower, RowMoments

TERMS = ("squared_bias", "variance", "heterogeneity", "effect_variance")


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


def inherit(values: Floats, tree: Tree) -> Floats:
    """Give each node that could not be fitted the row of its nearest ancestor that could."""
    values = values.copy()
    for node in np.flatnonzero(~np.isfinite(values).all(axis=1)):
        values[node] = np.nan if tree.parent[node] == LEAF else values[tree.parent[node]]
    return values


def effects_both_ways(folds: HeldOut, grower: Grower, part: float) -> tuple[Floats, Floats]:
    """Node effects (nodes, 4) on the growing rows, and the held-out rows' effect (nodes,)."""
    effects = node_effects(folds.grown, grower.table.layout)
    steps = held_out_steps(folds.grown, folds.held, effects, grower.table.layout)
    steps *= part / (1 - part)
    both = np.column_stack([effects, effects[:, EFFECT] + steps])
    both = inherit(both, folds.trees)
    return both[:, :4], both[:, 4]


# A tree's error is Σ p_j Ṽ_j - Var(τ_j) + bias², up to a constant. Var(τ_j) is estimated by the
# covariance, over leaves, of two independent estimates of τ_j: the growing rows' and the held-out
# rows'. A covariance ignores the average effect, which is what "centered" means.
def centered_scores(
    folds: HeldOut, leaves: Bools, grower: Grower, part: float, size_ratio: float
) -> Floats:
    """Without the bias term. Each tree grew on `part` of the rows; the rest were held out."""
    effects, held = effects_both_ways(folds, grower, part)
    own = effects[:, EFFECT]
    agreement = folds.sum_over_leaves(leaves, own * held)
    agreement -= folds.sum_over_leaves(leaves, own) * folds.sum_over_leaves(leaves, held)
    variance = folds.sum_over_leaves(leaves, effects[:, CORRECTED_VARIANCE])
    variance *= grower.rules.design_effect * size_ratio
    single = np.add.reduceat(leaves, folds.roots, axis=1) == 1
    nothing = np.zeros_like(variance)
    return np.stack([nothing, variance, np.where(single, 0.0, -agreement), nothing], axis=-1)


def centered_bias(
    tree: Tree, moments: Floats, leaves: Bools, grower: Grower
) -> tuple[Floats, float]:
    """The squared bias of each pruned tree, and the standard error of the root's part.

    It is the root's squared bias, plus the spread of the leaves' biases round the root's, as far
    as that exceeds its own sampling variance.
    """
    effects = inherit(node_effects(moments, grower.table.layout), tree)
    noise = np.maximum(effects[:, CORRECTED_VARIANCE] - effects[:, VARIANCE], 0.0)
    noise *= grower.rules.design_effect
    excess = (effects[:, EFFECT] - effects[:, CORRECTED]) ** 2 - noise
    spread = np.where(leaves, tree.share * excess, 0.0).sum(axis=1) - excess[0]
    squared = grower.table.root_bias**2
    error = float(np.sqrt(4 * squared * noise[0] + 2 * noise[0] ** 2))
    return squared + np.maximum(spread, 0.0), error


def paper_scores(
    folds: HeldOut, leaves: Bools, table: RowMoments, inflation: float, size_ratio: float
) -> Floats:
    """The paper's four terms on the held-out rows; a leaf too small to fit counts as its parent."""
    effects = node_effects(folds.held, table.layout)
    effects[folds.held[:, :, COUNT].min(axis=1) < table.layout.top_size + 2] = np.nan
    effects = inherit(effects, folds.trees)
    terms = (
        (effects[:, EFFECT] - effects[:, CORRECTED]) ** 2,
        inflation * size_ratio * effects[:, VARIANCE],
        -((effects[:, CORRECTED] + table.root_effect) ** 2),
        inflation * effects[:, CORRECTED_VARIANCE],
    )
    return np.stack([folds.sum_over_leaves(leaves, term) for term in terms], axis=-1)
