"""One bandwidth's tree, its pruning path, and the cross-validated EMSE along that path."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints
from rdexplore.base.progress import Progress, ticker
from rdexplore.base.threads import map_in_threads
from rdexplore.engine.bandwidth.plans import Plan
from rdexplore.engine.compiled.pruning import candidate_penalties, collapse_penalties, leaves_at
from rdexplore.engine.compiled.tree import Tree, blank_tree, join_trees, node_moments
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.search.candidates import OPTIMISER_STEPS, Candidate, evaluate_grids, optimise
from rdexplore.engine.search.grower import Grower, RowMoments, Training
from rdexplore.engine.search.held_out import HeldOut, summarise_scores
from rdexplore.specification.options import TreeOptions


class Path(NamedTuple):
    """A tree grown on the whole training half, and the penalties that prune it, largest first."""

    bandwidth: float
    estimator: Estimator
    grower: Grower
    histogram: Floats  # of the root
    tree: Tree
    moments: Floats  # of its nodes
    penalties: Floats

    def leaves(self) -> Bools:
        """Return an array (penalties, nodes)."""
        return leaves_at(self.tree, collapse_penalties(self.tree), self.penalties)


class Scores(NamedTuple):
    """A tree's cross-validated errors along its pruning path."""

    held_out: Floats  # (penalties, folds, terms)
    squared_bias: Floats  # (penalties,): any part that is estimated on the whole half instead
    squared_bias_se: float


@dataclass(frozen=True)
class CrossValidation:
    """The folds of the training half, and the growing and scoring of trees on them."""

    training: Training
    fold: Ints  # of each training row
    folds: int
    options: TreeOptions
    pilot_kind: str
    threads: int
    progress: Progress
    tick: Callable[[], None] = lambda: None  # called after each of a path's folds + 1 trees

    def counting(self, paths: int) -> "CrossValidation":
        """A copy that reports progress through this many pruning paths."""
        trees = paths * (self.folds + 1)
        return replace(self, tick=ticker(self.progress, trees, "Growing and pruning trees"))

    @property
    def part(self) -> float:
        """The share of the training half that grows each fold's tree."""
        return 1 - 1 / self.folds

    def grow_path(self, bandwidth: float, estimator: Estimator) -> Path:
        """Raises NotEstimable."""
        grower = self.training.grower(bandwidth, estimator)
        whole = grower.histogram(grower.rows)
        tree, moments = grower.grow(grower.rows, whole)
        self.tick()
        penalties = candidate_penalties(collapse_penalties(tree))
        return Path(bandwidth, estimator, grower, whole, tree, moments, penalties)

    def grow_folds(self, path: Path, held_moments: RowMoments) -> tuple[HeldOut, Bools]:
        """A tree without each fold, by the path's grower, and their leaves at its penalties."""
        grower = path.grower
        trees = []
        grown = []
        held = []
        fold = self.fold[: len(grower.rows)]
        values = grower.moments.values
        held_fold = self.fold[: len(held_moments.values)]
        binned = self.training.window.binned
        stump = blank_tree()
        for index in range(self.folds):
            left_out = np.flatnonzero(fold == index)
            if len(path.penalties) > 1:
                root = path.histogram - grower.histogram(left_out)
                tree, moments = grower.grow(np.flatnonzero(fold != index), root, self.part)
            else:
                tree = stump
                moments = path.histogram[-1] - node_moments(stump, values, left_out, binned)
            if held_moments is not grower.moments:
                left_out = np.flatnonzero(held_fold == index)
            trees.append(tree)
            grown.append(moments)
            held.append(node_moments(tree, held_moments.values, left_out, binned))
            self.tick()
        folds = HeldOut(*join_trees(trees), np.concatenate(grown), np.concatenate(held))
        collapses = np.concatenate([collapse_penalties(tree) for tree in trees])
        return folds, leaves_at(folds.trees, collapses, path.penalties)

    def choose(self, path: Path, scores: Scores) -> Candidate:
        """The path in the user's units, with the tree size that scores best."""
        terms, se = summarise_scores(scores.held_out, scores.squared_bias)
        emse = terms.sum(axis=1)
        best = int(emse.argmin())
        allowance = se[best] if self.options.pruning == "1se" else 0.0
        # Steps that no fold tells apart tie; the minimum rule then keeps the smallest.
        step = int(np.argmax(emse <= emse[best] + allowance + 1e-9 * se[best]))
        scale = self.training.window.effect_scale**2
        return Candidate(
            path.bandwidth,
            path.estimator.order,
            tree=path.tree,
            penalties=path.penalties,
            terms=terms * scale,
            se=np.hypot(se, scores.squared_bias_se) * scale,
            step=step,
        )


def a_tree_per_bandwidth(
    evaluate: Callable[[CrossValidation, Plan, float], Candidate],
    validation: CrossValidation,
    plans: Sequence[Plan],
) -> list[Candidate]:
    """The paper's search: `evaluate` grows and prunes afresh at every bandwidth."""
    if validation.options.bandwidth == "optimize":
        score = partial(evaluate, validation.counting((OPTIMISER_STEPS + 1) * len(plans)))
        found = map_in_threads(lambda plan: optimise(plan, score), plans, validation.threads)
        return [candidate for tried in found for candidate in tried]
    score = partial(evaluate, validation.counting(sum(len(plan.grid) for plan in plans)))
    return evaluate_grids(plans, score, validation.threads)
