"""Everything needed to grow trees at one bandwidth and polynomial order."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints, count_inside, kernel_weights, signed_sum
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT
from rdexplore.engine.compiled.best_first import RowSet, grow_from_root, make_buffers
from rdexplore.engine.compiled.histogram import fill_histogram, histogram
from rdexplore.engine.compiled.leaf_fit import fit_nodes
from rdexplore.engine.compiled.moments import WEIGHT, Layout, fill_moments, make_layout, polynomial
from rdexplore.engine.compiled.rules import ESTIMATION_ROWS, SHARE, Limits, Scoring
from rdexplore.engine.compiled.split_scan import WATCH_WIDTH, Proposals
from rdexplore.engine.compiled.tree import Tree, blank_tree, node_moments
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.records import Estimator, NoJumpInTreatment, NotEstimable
from rdexplore.engine.estimation.settings import Settings
from rdexplore.engine.search.window import Window


@dataclass(frozen=True)
class SplitRule:
    """How a criterion has cuts scored."""

    gain: Any  # a named tuple, for which `leaf_cost` and `split_gain` are implemented
    sandwich: bool  # HC1 variances, rather than one residual variance per side
    borrowed_rows: float  # of the parent's residual variance, in a child's
    shares_of_all_rows: bool  # rather than of the kernel weight
    keeps_curvature: bool  # otherwise the shared curvature is taken out, so no contrast sees it
    min_moved: float = 0.0  # rows per side that must change child between two candidate cuts
    round_cuts: bool = False


@dataclass(frozen=True)
class TreeLimits:
    """The limits on a tree's size, and on its leaves."""

    min_rows: int
    max_depth: int
    max_leaves: int
    min_first_stage_f: float
    level: float  # of the gate
    gate_root: bool = False  # otherwise the caller tests the root, once for all bandwidths
    features_tried: int | None = None  # a random subset at each node
    exact_leeway: float = 1.0

    @classmethod
    def of(cls, settings: Settings) -> "TreeLimits":
        options = settings.options
        return cls(
            settings.min_rows,
            options.max_depth,
            settings.max_leaves,
            options.min_first_stage_f,
            settings.gate,
            exact_leeway=settings.defaults.exact_leeway,
        )


@dataclass(frozen=True)
class RowMoments:
    """The training rows' moments inside a bandwidth, with the pooled fit taken out."""

    values: Floats  # (rows, width)
    layout: Layout
    root_effect: float  # add this to an effect computed from `values`
    root_bias: float
    stage_sign: float


def row_moments(
    window: Window, bandwidth: float, estimator: Estimator, rule: SplitRule
) -> RowMoments:
    rows = window.training
    rows = rows.take(slice(count_inside(rows.distance, bandwidth, estimator.kernel)))
    fuzzy = rows.treatment is not None
    sandwich = rule.sandwich and estimator.vce != "homoskedastic"
    at = make_layout(estimator.order + 1, estimator.top_order + 1, fuzzy, sandwich)
    u = rows.distance / bandwidth
    w = kernel_weights(rows, bandwidth, estimator.kernel)
    treatment = rows.outcome if rows.treatment is None else rows.treatment
    values = np.zeros((len(rows), at.width))
    fill_moments(values, u, w, rows.outcome, treatment, at)
    total = node_moments(blank_tree(), values, np.arange(len(rows)), window.binned)
    root = fit_nodes(total, at)
    if not np.isfinite(root).all():
        raise NotEstimable("the training half cannot be fitted")
    effect = float(root.effect[0])
    size = at.size if rule.keeps_curvature else at.top_size
    pooled = polynomial(total[0], at.y, size)
    residual = rows.outcome.copy()
    stage = 1.0
    if fuzzy:
        stage = float(signed_sum(polynomial(total[0], at.t, at.size)[:, 0]))
        if abs(stage) < 1e-9:  # the treatment is standardised, so this is rounding error
            raise NoJumpInTreatment(NoJumpInTreatment.REASON)
        residual -= effect * treatment
        pooled -= effect * polynomial(total[0], at.t, size)
    fitted = np.zeros(len(rows))
    cell = window.binned.cell[: len(rows)]
    for coefficients in pooled.T[::-1]:
        fitted = fitted * u + coefficients.take(cell)
    fill_moments(values, u, w, residual - fitted, treatment, at)
    bias = effect - float(root.corrected[0])
    return RowMoments(values, at, float(effect + window.effect_origin), bias, float(np.sign(stage)))


def design_effect(window: Window, bandwidth: float, estimator: Estimator) -> float:
    """Divide the root's clustered variance by the plain one, which alone adds over bins."""
    rows = window.training
    if rows.cluster is None:
        return 1.0
    plain = replace(estimator, vce="hc1", cluster_vce="cr1", bias_corrected=False)
    try:
        clustered = estimate_effect(rows, bandwidth, plain).reported.se
        independent = estimate_effect(replace(rows, cluster=None), bandwidth, plain).reported.se
    except NotEstimable:
        return 1.0
    if not min(clustered, independent) > 0:
        return 1.0
    ratio = (clustered / independent) ** 2
    # What a panel's unit has in both periods cancels, so its rows count for more than alone.
    return max(1.0, ratio) if rows.after is None else ratio


@dataclass(frozen=True)
class Training:
    """What every tree of one fit shares, whatever its bandwidth."""

    window: Window
    rule: SplitRule
    limits: TreeLimits
    design_effect: float

    def moments(self, bandwidth: float, estimator: Estimator) -> RowMoments:
        return row_moments(self.window, bandwidth, estimator, self.rule)

    def grower(self, bandwidth: float, estimator: Estimator, counted_at: float = 0.0) -> "Grower":
        """Its leaves need enough estimation rows inside `counted_at`, or else the bandwidth."""
        counted = self.window.estimation_rows(counted_at or bandwidth, estimator.kernel)
        return Grower(self, self.moments(bandwidth, estimator), counted)


class Grower:
    """A grower of trees on subsets of the same moments. Each thread needs its own."""

    def __init__(self, training: Training, moments: RowMoments, counted: Ints) -> None:
        """`counted` are the estimation rows of which every leaf needs enough."""
        window = training.window
        rule = training.rule
        limits = training.limits
        self.window = window
        self.moments = moments
        self.exact_leeway = limits.exact_leeway
        self.rows = np.arange(len(moments.values))
        self.watched = np.arange(len(window.weight)) if rule.shares_of_all_rows else counted
        watch = np.zeros((self.watched.max(initial=0) + 1, WATCH_WIDTH))
        watch[counted, ESTIMATION_ROWS] = 1.0
        watch[:, SHARE] = window.weight[: len(watch)]
        self.watched_root = histogram(watch, self.watched, window.binned)
        self.limits = Limits(
            min_rows=float(limits.min_rows),
            min_estimation_rows=float(limits.min_rows if len(counted) else 0),
            min_moved=rule.min_moved,
            min_clusters=min(CLUSTERS_FOR_A_SPLIT, limits.min_rows),
            min_first_stage_f=float(limits.min_first_stage_f),
            first_stage_sign=moments.stage_sign,
            level=float(limits.level),
            gate_root=limits.gate_root,
            max_depth=limits.max_depth,
            features_tried=limits.features_tried or len(window.bins),
        )
        self.scoring = Scoring(
            gain=rule.gain,
            layout=moments.layout,
            borrowed_rows=rule.borrowed_rows,
            size_ratio=window.size_ratio,
            design_effect=float(training.design_effect),
            effect_offset=moments.root_effect,
            watched_shares=rule.shares_of_all_rows,
            total_share=float(window.weight.sum()) if rule.shares_of_all_rows else 1.0,
        )
        leaves = max(1, min(limits.max_leaves, len(self.rows) // limits.min_rows))
        self.work = make_buffers(moments.values, watch, window.binned, leaves)

    def histogram(self, rows: Ints) -> Floats:
        return histogram(self.moments.values, rows, self.window.binned)

    def propose(self, rows: Ints, watched: Ints) -> Proposals:
        """Each feature's best admissible cut of one node's rows. The next call overwrites them."""
        work = self.work
        for row_set, own in ((work.growing, rows), (work.watched, watched)):
            _set_root(row_set, own)
            fill_histogram(row_set.histograms[0], row_set.values, own, work.binned)
        work.proposals.gain[:] = -np.inf
        grow_from_root(work, self.limits, self.scoring._replace(total_share=self.weight), 0, 1)
        return work.proposals

    def goes_left(self, feature: int, rows: Ints) -> Bools:
        """It follows the feature's last proposal."""
        codes = self.window.binned.codes[feature, rows].astype(np.int64)
        return np.asarray((self.work.proposals.left_bins[feature] >> codes) & 1 == 1)

    @cached_property
    def weight(self) -> float:
        return float(self.moments.values[:, WEIGHT].sum())

    def grow(
        self, rows: Ints, root: Floats | None = None, part: float = 1.0, seed: int = 0
    ) -> tuple[Tree, Floats]:
        """The unpruned tree on `rows`, a `part` of the training half, and its nodes' moments.

        `root` is their histogram, if the caller has it. Only the tree on the whole half is ever
        estimated, so a part's tree need not count estimation rows.
        """
        growing = self.work.growing
        limits = self.limits
        scoring = self.scoring
        _set_root(growing, rows)
        if root is None:
            fill_histogram(growing.histograms[0], growing.values, rows, self.window.binned)
        else:
            growing.histograms[0] = root
        watching = part == 1.0 or scoring.watched_shares
        _set_root(self.work.watched, self.watched if watching else self.watched[:0])
        self.work.watched.histograms[0] = self.watched_root if watching else 0.0
        weight = float(growing.histograms[0, -1, :, WEIGHT].sum())
        limits = limits._replace(
            min_rows=limits.min_rows * part,
            min_estimation_rows=limits.min_estimation_rows if watching else 0.0,
        )
        scoring = scoring._replace(
            size_ratio=scoring.size_ratio * part,
            total_share=scoring.total_share if scoring.watched_shares else weight or 1.0,
        )
        return grow_from_root(self.work, limits, scoring, seed, len(self.work.slot))


def _set_root(row_set: RowSet, rows: Ints) -> None:
    row_set.rows[: len(rows)] = rows
    row_set.spans[0] = 0, len(rows)
