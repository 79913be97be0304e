"""One bandwidth's tree, its pruning path, and the cross-validated EMSE along that path."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rdexplore.base.arrays import Floats, Ints
from rdexplore.engine.compiled.pruning import candidate_penalties, collapse_penalties, leaves_at
from rdexplore.engine.compiled.tree import Tree, blank_tree, cut_back, join_trees, node_moments
from rdexplore.engine.estimation.effect import Estimator, NotEstimable
from rdexplore.engine.search.grower import Grower, RowMoments, TreeLimits, row_moments
from rdexplore.engine.search.held_out import (
    TERMS,
    HeldOut,
    centered_bias,
    centered_scores,
    paper_scores,
)
from rdexplore.engine.search.window import Window


@dataclass(frozen=True)
class Candidate:
    """A bandwidth and order. Path arrays have a row per pruned tree, smallest first."""

    bandwidth: float
    order: int
    skipped: str | None = None  # why nothing could be fitted; the path is then empty
    tree: Tree = field(default_factory=blank_tree)
    penalties: Floats = field(default_factory=lambda: np.empty(0))
    terms: Floats = field(default_factory=lambda: np.empty((0, len(TERMS))))
    se: Floats = field(default_factory=lambda: np.empty(0))
    step: int = 0  # the row of the path that cross-validation chose

    @property
    def emse(self) -> float:
        return np.inf if self.skipped else float(self.terms[self.step].sum())

    def pruned(self, step: int) -> Tree:
        return cut_back(self.tree, collapse_penalties(self.tree) > self.penalties[step])

    def leaf_counts(self) -> Ints:
        return np.asarray(
            leaves_at(self.tree, collapse_penalties(self.tree), self.penalties).sum(1)
        )


@dataclass(frozen=True)
class CrossValidation:
    window: Window
    growth: TreeLimits
    fold: Ints  # of each training row
    folds: int
    one_se: bool
    inflation: float
    pilot_kind: str

    def evaluate(
        self, bandwidth: float, estimator: Estimator, tick: Callable[[], None]
    ) -> Candidate:
        """Calls `tick` after each of the folds + 1 trees. Raises NotEstimable."""
        window, paper, folds = self.window, self.growth.paper, self.folds
        part = 1 - 1 / folds
        grower = self._grower(bandwidth, estimator)
        whole = grower.histogram(grower.rows)
        tree, moments = grower.grow(grower.rows, whole)
        tick()
        collapse = collapse_penalties(tree)
        penalties = candidate_penalties(collapse)

        held_table = grower.table
        if paper and estimator.bias_corrected:
            # The paper widens the bandwidth as a smaller sample's own selector would.
            rate = 3 + estimator.order * (1 if self.pilot_kind == "ce" else 2)
            held_table = row_moments(window, bandwidth * folds ** (1 / rate), estimator, paper)
            grower = self._grower(bandwidth * part ** (-1 / rate), estimator, bandwidth)
            whole = grower.histogram(grower.rows)
        held_out, collapses = self._grow_folds(grower, whole, held_table, len(penalties) > 1, tick)
        leaves = leaves_at(held_out.trees, collapses, penalties)

        bias, bias_se = np.zeros(len(penalties)), 0.0
        if paper:
            ratio = window.size_ratio / folds
            scores = paper_scores(held_out, leaves, held_table, self.inflation, ratio)
        else:
            scores = centered_scores(held_out, leaves, grower, part, window.size_ratio * part)
            bias, bias_se = centered_bias(
                tree, moments, leaves_at(tree, collapse, penalties), grower
            )
        terms, se = summarise_scores(scores, bias)
        emse = terms.sum(axis=1)
        best = int(emse.argmin())
        allowance = se[best] if self.one_se else 0.0
        # Steps that no fold tells apart tie; the minimum rule then keeps the smallest.
        step = int(np.argmax(emse <= emse[best] + allowance + 1e-9 * se[best]))
        scale = window.effect_scale**2
        se = np.hypot(se, bias_se) * scale
        return Candidate(bandwidth, estimator.order, None, tree, penalties, terms * scale, se, step)

    def _grower(self, bandwidth: float, estimator: Estimator, counted_at: float = 0.0) -> Grower:
        table = row_moments(self.window, bandwidth, estimator, self.growth.paper)
        counted = self.window.estimation_rows(counted_at or bandwidth, estimator.kernel)
        return Grower(self.window, table, counted, self.growth, self.inflation)

    def _grow_folds(
        self,
        grower: Grower,
        whole: Floats,
        held_table: RowMoments,
        splitting: bool,
        tick: Callable[[], None],
    ) -> tuple[HeldOut, Floats]:
        trees, grown, held = [], [], []
        fold = self.fold[: len(grower.rows)]
        held_fold = self.fold[: len(held_table.values)]
        binned, stump = self.window.binned, blank_tree()
        for index in range(self.folds):
            left_out = np.flatnonzero(fold == index)
            if splitting:
                root = whole - grower.histogram(left_out)
                tree, moments = grower.grow(np.flatnonzero(fold != index), root, 1 - 1 / self.folds)
            else:
                tree = stump
                moments = whole[-1] - node_moments(stump, grower.table.values, left_out, binned)
            if held_table is not grower.table:
                left_out = np.flatnonzero(held_fold == index)
            trees.append(tree)
            grown.append(moments)
            held.append(node_moments(tree, held_table.values, left_out, binned))
            tick()
        collapses = np.concatenate([collapse_penalties(tree) for tree in trees])
        return HeldOut(*join_trees(trees), np.concatenate(grown), np.concatenate(held)), collapses


def summarise_scores(scores: Floats, bias: Floats) -> tuple[Floats, Floats]:
    """Mean terms (penalties, terms) and the EMSE's standard error, over the folds that fit."""
    scores = scores[:, np.isfinite(scores).all(axis=(0, 2))]
    if scores.shape[1] < 2:
        raise NotEstimable("too few rows or clusters to cross-validate")
    terms = scores.mean(axis=1)
    terms[:, 0] += bias
    return terms, scores.sum(axis=2).std(axis=1, ddof=1) / np.sqrt(scores.shape[1])
