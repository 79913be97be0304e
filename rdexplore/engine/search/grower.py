"""Everything needed to grow trees at one bandwidth and polynomial order."""

from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import Floats, Ints, count_inside, kernel_weights
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT
from rdexplore.engine.compiled.best_first import RowSet, Workspace, grow_from_root, make_workspace
from rdexplore.engine.compiled.histogram import fill_histogram, histogram
from rdexplore.engine.compiled.leaf_fit import CORRECTED, EFFECT, node_effects
from rdexplore.engine.compiled.moments import WEIGHT, Layout, fill_moments, make_layout, polynomial
from rdexplore.engine.compiled.split_scan import ESTIMATION_ROWS, SHARE, WATCH_WIDTH, Rules
from rdexplore.engine.compiled.tree import Tree, blank_tree, node_moments
from rdexplore.engine.estimation.effect import Estimator, NotEstimable, estimate_effect
from rdexplore.engine.search.window import Window

# The paper's rule: a cut is a new candidate once this many rows per side have changed child.
PAPER_MIN_MOVED = 4.0


@dataclass(frozen=True)
class TreeLimits:
    """The user's limits on a tree."""

    paper: bool
    min_rows: int
    max_depth: int
    max_leaves: int
    min_strength: float
    level: float
    features_tried: int | None = None  # a forest's random subset


@dataclass(frozen=True)
class RowMoments:
    """The training rows' moments inside a bandwidth, with the pooled fit taken out."""

    values: Floats  # (rows, width)
    layout: Layout
    root_effect: float  # add this to an effect computed from `values`
    root_bias: float
    stage_sign: float


def row_moments(
    window: Window,
    bandwidth: float,
    estimator: Estimator,
    paper: bool,
    keep_curvature: bool = False,
) -> RowMoments:
    """For the centered criterion the shared curvature goes too, so that no contrast sees it.

    Moments that a forest reports from must keep it, for the bias correction to remove.
    """
    rows = window.training
    rows = rows.take(slice(count_inside(rows.distance, bandwidth, estimator.kernel)))
    fuzzy = rows.treatment is not None
    sandwich = paper and estimator.vce != "homoskedastic"
    at = make_layout(estimator.order + 1, estimator.top_order + 1, fuzzy, sandwich)
    u = rows.distance / bandwidth
    w = kernel_weights(rows, bandwidth, estimator.kernel)
    treatment = rows.outcome if rows.treatment is None else rows.treatment
    values = np.zeros((len(rows), at.width))
    fill_moments(values, u, w, rows.outcome, treatment, at)
    total = node_moments(blank_tree(), values, np.arange(len(rows)), window.binned)
    root = node_effects(total, at)[0]
    if not np.isfinite(root).all():
        raise NotEstimable("the training half cannot be fitted")
    size = at.size if paper or keep_curvature else at.top_size
    pooled = polynomial(total[0], at.y, size)
    residual, stage = rows.outcome.copy(), 1.0
    if fuzzy:
        stage = float(np.diff(polynomial(total[0], at.t, at.size)[:, 0])[0])
        if abs(stage) < 1e-9:
            raise NotEstimable("the treatment does not jump at the cutoff")
        residual -= root[EFFECT] * treatment
        pooled -= root[EFFECT] * polynomial(total[0], at.t, size)
    fitted, side = np.zeros(len(rows)), window.binned.side[: len(rows)]
    for coefficients in pooled.T[::-1]:
        fitted = fitted * u + coefficients.take(side)
    fill_moments(values, u, w, residual - fitted, treatment, at)
    effect, bias = root[EFFECT] + window.effect_origin, root[EFFECT] - root[CORRECTED]
    return RowMoments(values, at, float(effect), float(bias), float(np.sign(stage)))


def design_effect(window: Window, bandwidth: float, estimator: Estimator) -> float:
    """Clustered over unclustered variance at the root; cluster variances do not add over bins."""
    rows = window.training
    if rows.cluster is None:
        return 1.0
    plain = replace(estimator, vce="hc1", bias_corrected=False)
    try:
        clustered = estimate_effect(rows, bandwidth, plain).reported.se
        independent = estimate_effect(replace(rows, cluster=None), bandwidth, plain).reported.se
    except NotEstimable:
        return 1.0
    return max(1.0, (clustered / independent) ** 2) if independent > 0 else 1.0


class Grower:
    """Grows any number of trees on subsets of one moment table. One thread uses one Grower."""

    def __init__(
        self, window: Window, table: RowMoments, counted: Ints, growth: TreeLimits, inflation: float
    ) -> None:
        """`counted` are the estimation rows of which every leaf needs enough."""
        self.window, self.table, self.growth = window, table, growth
        self.rows = np.arange(len(table.values))
        self.watched = np.arange(len(window.weight)) if growth.paper else counted
        watch = np.zeros((self.watched.max(initial=0) + 1, WATCH_WIDTH))
        watch[counted, ESTIMATION_ROWS] = 1.0
        watch[:, SHARE] = window.weight[: len(watch)]
        self.watched_root = histogram(watch, self.watched, window.binned)
        features = len(window.bins)
        self.rules = Rules(
            paper=growth.paper,
            min_rows=float(growth.min_rows),
            min_estimation_rows=float(growth.min_rows if len(counted) else 0),
            min_moved=PAPER_MIN_MOVED if growth.paper else 0.0,
            min_clusters=min(CLUSTERS_FOR_A_SPLIT, growth.min_rows),
            min_strength=float(growth.min_strength),
            stage_sign=table.stage_sign,
            size_ratio=window.size_ratio,
            design_effect=float(inflation),
            effect_offset=table.root_effect,
            total_share=float(window.weight.sum()) if growth.paper else 1.0,
            level=float(growth.level),
            forest=growth.features_tried is not None,
            max_depth=growth.max_depth,
            max_leaves=max(1, min(growth.max_leaves, len(self.rows) // growth.min_rows)),
            features_tried=growth.features_tried or features,
        )
        self.work: Workspace = make_workspace(table.values, watch, window.binned, self.rules)

    def histogram(self, rows: Ints) -> Floats:
        return histogram(self.table.values, rows, self.window.binned)

    def grow(
        self, rows: Ints, root: Floats | None = None, part: float = 1.0, seed: int = 0
    ) -> tuple[Tree, Floats]:
        """The unpruned tree on `rows`, a `part` of the training half, and its nodes' moments.

        `root` is their histogram, if the caller has it. Only the tree on the whole half is ever
        estimated, so a part's tree need not count estimation rows.
        """
        growing, rules = self.work.growing, self.rules
        _set_root(growing, rows)
        if root is None:
            fill_histogram(growing.histograms[0], growing.table, rows, self.window.binned)
        else:
            growing.histograms[0] = root
        watching = part == 1.0 or rules.paper
        _set_root(self.work.watched, self.watched if watching else self.watched[:0])
        self.work.watched.histograms[0] = self.watched_root if watching else 0.0
        weight = float(growing.histograms[0, -1, :, WEIGHT].sum())
        rules = rules._replace(
            min_rows=rules.min_rows * part,
            min_estimation_rows=rules.min_estimation_rows * watching,
            size_ratio=rules.size_ratio * part,
            total_share=rules.total_share if rules.paper else weight or 1.0,
        )
        return grow_from_root(self.work, self.window.binned, self.table.layout, rules, seed)


def _set_root(row_set: RowSet, rows: Ints) -> None:
    row_set.rows[: len(rows)] = rows
    row_set.spans[0] = 0, len(rows)
