"""Growing an honest forest.

Each tree first sets one of ten folds aside, so that every row has trees that never saw it. The
rest is bootstrapped by cluster: rows drawn grow the tree, rows not drawn estimate its leaves.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rdexplore.base.arrays import Bools, FeatureColumn, Floats, Ints, Observations
from rdexplore.base.progress import Progress, ticker
from rdexplore.base.threads import map_in_threads, thread_count
from rdexplore.engine.bandwidth.plans import Plan, lead_plan, make_plans, pilots_of
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.engine.compiled.moments import COUNT, WEIGHT, Layout
from rdexplore.engine.compiled.tree import LEAF, Tree, blank_tree, join_trees, node_moments
from rdexplore.engine.estimation.settings import Settings
from rdexplore.engine.sampling.draws import FOREST_FOLDS, FOREST_TREES, generator, units_of
from rdexplore.engine.search.candidates import Candidate, best_candidate, evaluate_grids
from rdexplore.engine.search.criteria import centered
from rdexplore.engine.search.gate import Untested, untested_features
from rdexplore.engine.search.grower import (
    Grower,
    RowMoments,
    Training,
    TreeLimits,
    design_effect,
    row_moments,
)
from rdexplore.engine.search.held_out import HeldOut, summarise_scores
from rdexplore.engine.search.window import make_window, nearest_first
from rdexplore.specification.options import ForestOptions

FOLDS = 10
NOT_DRAWN = math.exp(-1)
ESTIMATION_SHARE = (1 - 1 / FOLDS) * NOT_DRAWN
GROWING_SHARE = (1 - 1 / FOLDS) * (1 - NOT_DRAWN)
# A forest never fits a leaf alone, so its leaves can be smaller, and splits go uncharged for noise.
_DEFAULTS = replace(centered.CENTERED.defaults, min_rows=10, gate=0.75)
_SPLIT_RULE = replace(centered.CENTERED.split_rule, gain=centered.ContrastGain(noise_penalty=0.0))
# Trees draw their features from seeds this far apart. It is a prime above the most trees allowed,
# so that forests with neighbouring seeds share none.
_SEED_STRIDE = 7919
_TUNING_TREES = 2 * FOLDS
_TREES_PER_TASK = 25
_CLUSTERS_PER_BLOCK = 8192  # bounds the memory of the jackknife
# Poisson(1) probabilities, accumulated: a uniform draw below the first means "not drawn".
_POISSON = np.cumsum([NOT_DRAWN / math.factorial(count) for count in range(12)])


@dataclass(frozen=True)
class Forest:
    """A grown forest, as flat arrays. Tree b never saw fold b % FOLDS."""

    bins: list[FeatureBins]
    trees: Tree
    roots: Ints
    moments: Floats  # (nodes, 2, width): out-of-bag, each side scaled to weight 1, or all zero
    layout: Layout
    effect_scale: float
    effect_offset: float
    importance: Floats  # (features,): out-of-bag gain per tree, in squared units of the effect
    overlap: Floats | None  # (trees, trees): Σ over clusters of products of bootstrap counts
    candidates: list[Candidate]
    chosen: int
    pilots: dict[int, float]
    error_factor: float = 1.0  # for noise that the rows it was grown on do not show
    untested: Untested = ()


def forest_settings(options: ForestOptions) -> Settings:
    return Settings(options, _DEFAULTS)


def features_tried(options: ForestOptions, features: int) -> int:
    return options.features_per_split or max(5, features // 3)


def forest_folds(rows: Observations, seed: int) -> Ints:
    to_rows, units = units_of(rows)
    return (generator(seed, FOREST_FOLDS).permutation(units) % FOLDS)[to_rows]


@dataclass(frozen=True)
class _Nursery:
    """What all of a forest's trees share."""

    training: Training
    fold: Ints
    unit: Ints  # each row's cluster, numbered outwards from the cutoff
    seed: int

    def grower(self, moments: RowMoments) -> Grower:
        return Grower(self.training, moments, np.empty(0, dtype=np.int64))

    def draws(self, tree: int, rows: int) -> tuple[Floats, Bools]:
        """A uniform draw per cluster, and which of the nearest `rows` rows this tree may use."""
        units = int(self.unit[:rows].max()) + 1
        usable = self.fold[:rows] != tree % FOLDS
        return generator(self.seed, FOREST_TREES, tree).random(units), usable

    def grow(
        self, grower: Grower, trees: range, tick: Callable[[], None], reported: RowMoments | None
    ) -> tuple[list[Tree], Floats, Floats, Floats | None]:
        """Trees and their moments: growing rows, out-of-bag rows, and those in `reported`."""
        binned = grower.window.binned
        rows = len(grower.rows)
        grown_trees = []
        grown = []
        held = []
        estimated = []
        for index in trees:
            draws, usable = self.draws(index, rows)
            drawn = (draws >= NOT_DRAWN)[self.unit[:rows]]
            seed = (self.seed + _SEED_STRIDE * index) % 2**62
            tree, moments = grower.grow(np.flatnonzero(usable & drawn), seed=seed)
            out_of_bag = np.flatnonzero(usable & ~drawn)
            grown_trees.append(tree)
            grown.append(moments)
            held.append(node_moments(tree, grower.moments.values, out_of_bag, binned))
            if reported is not None:
                estimated.append(node_moments(tree, reported.values, out_of_bag, binned))
            tick()
        final = np.concatenate(estimated) if estimated else None
        return grown_trees, np.concatenate(grown), np.concatenate(held), final


def grow_forest(
    rows: Observations,
    features: Sequence[FeatureColumn],
    options: ForestOptions,
    progress: Progress,
) -> Forest:
    """Raises NotEstimable."""
    progress(0.0, "Choosing the pilot bandwidth")
    threads = thread_count(options.n_jobs)
    everyone = np.ones(len(rows), dtype=bool)
    settings = forest_settings(options)
    plans = make_plans(rows, rows, [everyone], settings, search=True)
    reach = max(plan.grid[-1] for plan in plans)
    window = make_window(rows, features, (everyone, ~everyone), reach, threads)
    lead = lead_plan(plans)
    tried = features_tried(options, len(features))
    # Unpruned trees have only the gate to stop them, so it applies at the root too.
    limits = replace(TreeLimits.of(settings), features_tried=tried, gate_root=True)
    inflation = design_effect(window, lead.from_centre()[0], lead.estimator)
    nursery = _Nursery(
        Training(window, _SPLIT_RULE, limits, inflation),
        forest_folds(rows, options.seed)[nearest_first(rows.distance, rows.distance <= reach)],
        _number_outwards(window.training),
        options.seed,
    )
    tuning_trees = _TUNING_TREES * sum(len(plan.grid) for plan in plans)
    tick = ticker(progress.part(0.05, 0.25), tuning_trees, "Choosing the bandwidth")
    candidates = evaluate_grids(plans, partial(_score, nursery, tick), threads)
    chosen = best_candidate(candidates)
    bandwidth = candidates[chosen].bandwidth
    estimator = settings.estimator(candidates[chosen].order)

    moments = nursery.training.moments(bandwidth, estimator)
    # What is reported must keep its curvature, for the bias correction to remove.
    reported = row_moments(window, bandwidth, estimator, replace(_SPLIT_RULE, keeps_curvature=True))
    tick = ticker(progress.part(0.25, 1.0), options.n_trees, "Growing the forest")

    def grow_batch(first: int) -> tuple[list[Tree], Floats, Floats]:
        batch = range(first, min(first + _TREES_PER_TASK, options.n_trees))
        grower = nursery.grower(moments)
        trees, grown, held, final = nursery.grow(grower, batch, tick, reported)
        assert final is not None
        gains = _out_of_bag_gains(HeldOut(*join_trees(trees), grown, held), grower)
        return trees, _unit_weight(final, reported.layout), gains

    batches = map_in_threads(grow_batch, range(0, options.n_trees, _TREES_PER_TASK), threads)
    gains = np.sum([batch[2] for batch in batches], axis=0)
    jackknife = options.variance == "jackknife"
    return Forest(
        window.bins,
        *join_trees([tree for batch in batches for tree in batch[0]]),
        moments=np.concatenate([batch[1] for batch in batches]),
        layout=reported.layout,
        effect_scale=window.effect_scale,
        effect_offset=reported.root_effect,
        importance=gains * window.effect_scale**2 / options.n_trees,
        overlap=_overlap(nursery, options.n_trees, len(moments.values)) if jackknife else None,
        candidates=candidates,
        chosen=chosen,
        pilots=pilots_of(plans),
        untested=untested_features(nursery.training, bandwidth, estimator),
    )


def _number_outwards(rows: Observations) -> Ints:
    if rows.cluster is None:
        return np.arange(len(rows))
    _, first, members = np.unique(rows.cluster, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[members]


def _score(nursery: _Nursery, tick: Callable[[], None], plan: Plan, bandwidth: float) -> Candidate:
    """The centered EMSE of a few trees on their out-of-bag rows, at the whole sample's size."""
    window = nursery.training.window
    stump = blank_tree()
    grower = nursery.grower(nursery.training.moments(bandwidth, plan.estimator))
    trees, grown, held, _ = nursery.grow(grower, range(_TUNING_TREES), tick, None)
    folds = HeldOut(*join_trees(trees), grown, held)
    leaves = (folds.trees.left == LEAF)[None]
    scores = centered.held_out_scores(folds, leaves, grower, 1 - NOT_DRAWN, GROWING_SHARE)
    everything = node_moments(stump, grower.moments.values, grower.rows, window.binned)
    bias, bias_se = centered.squared_bias(stump, everything, np.ones((1, 1), dtype=bool), grower)
    terms, se = summarise_scores(scores, bias)
    terms = terms * window.effect_scale**2
    se = np.hypot(se, bias_se) * window.effect_scale**2
    return Candidate(bandwidth, plan.estimator.order, None, stump, np.zeros(1), terms, se)


def _out_of_bag_gains(folds: HeldOut, grower: Grower) -> Floats:
    """Sum per feature each split's contrast times the same out of bag. A useless one has zero."""
    fits, held = folds.fits_both_ways(grower.moments.layout, 1 - NOT_DRAWN)
    trees = folds.trees
    splits = np.flatnonzero(trees.left != LEAF)
    left = trees.left[splits]
    balance = trees.share[left] * trees.share[left + 1] / trees.share[splits]
    own = fits.effect[left] - fits.effect[left + 1]
    gains = np.nan_to_num(balance * own * (held[left] - held[left + 1]))
    return np.bincount(trees.feature[splits], gains, len(grower.window.bins)).astype(np.float64)


def _unit_weight(moments: Floats, at: Layout) -> Floats:
    """Keep what predictions need, scaled so that every tree counts alike on each side."""
    usable = (moments[:, :, COUNT] > 0).all(axis=1)
    kept = np.zeros((len(moments), 2, at.w2 + at.w2 % 2))
    kept[usable, :, : at.w2] = moments[usable, :, : at.w2] / moments[usable, :, WEIGHT, None]
    return kept


def _overlap(nursery: _Nursery, trees: int, rows: int) -> Floats:
    unit_rows = np.unique(nursery.unit[:rows], return_index=True)[1]
    centred = np.empty((trees, len(unit_rows)), dtype=np.int8)
    for tree in range(trees):
        draws, usable = nursery.draws(tree, rows)
        centred[tree] = (_POISSON.searchsorted(draws, "right") - 1) * usable[unit_rows]
    overlap = np.zeros((trees, trees))
    for start in range(0, centred.shape[1], _CLUSTERS_PER_BLOCK):
        block = centred[:, start : start + _CLUSTERS_PER_BLOCK].astype(np.float64)
        overlap += block @ block.T
    return overlap
