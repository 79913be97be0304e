"""A forest's effect at a point: average the point's leaves' moments, then solve once.

That is a local polynomial RD whose rows are weighted by how often they share a leaf with the
point. It is steadier than an average of the trees' estimates, each of which rests on few rows
and, in a fuzzy design, divides by a noisy first stage.
"""

from typing import NamedTuple

import numpy as np

from rdexplore.base.arrays import Codes, Floats, Ints
from rdexplore.base.threads import map_in_threads
from rdexplore.engine.compiled.binning import MAX_BINS
from rdexplore.engine.compiled.histogram import add_span
from rdexplore.engine.compiled.jit import compiled
from rdexplore.engine.compiled.moments import WEIGHT, gram_matrix
from rdexplore.engine.compiled.tree import fill_leaves
from rdexplore.engine.estimation import solver
from rdexplore.engine.estimation.records import Estimate
from rdexplore.engine.forest.bagging import ESTIMATION_SHARE, Forest
from rdexplore.engine.forest.sharing import Sharing

_POINTS_PER_TASK = 1024
_IMPORTANT = 1 / 3  # of all importance; each such feature costs another prediction


class Prediction(NamedTuple):
    """A forest's effects at some points.

    Arrays of shape (points,); `first_stage_f` is infinite in a sharp design.
    """

    estimate: Floats
    se: Floats
    first_stage_f: Floats
    share: Floats  # of the sample in the point's leaf, averaged over the trees


@compiled
def _add_leaf_moments(out: Floats, leaves: Ints, moments: Floats) -> None:
    width = 2 * moments.shape[2]
    for tree in range(leaves.shape[0]):
        for point in range(leaves.shape[1]):
            add_span(out, point * width, moments, leaves[tree, point] * width, width)


@compiled
def _fill_pulls(out: Floats, leaves: Ints, moments: Floats, gradient: Floats) -> None:
    for tree in range(leaves.shape[0]):
        for point in range(leaves.shape[1]):
            leaf = leaves[tree, point]
            untreated = 0.0
            treated = 0.0
            for column in range(moments.shape[2]):
                untreated += moments[leaf, 0, column] * gradient[point, 0, column]
                treated += moments[leaf, 1, column] * gradient[point, 1, column]
            out[tree, point] = treated - untreated


def _inverse_gram(mean: Floats, size: int) -> Floats:
    """Return an array (points, 2, size, size), with NaN where the leaves hold too few rows."""
    return solver.inverse(gram_matrix(mean, size))


def _solve(forest: Forest, codes: Codes, trees: Ints) -> tuple[Prediction, Floats]:
    """The points' predictions, and each tree's pull on them, of shape (trees, points)."""
    at = forest.layout
    moments = forest.moments
    leaves = np.empty((len(trees), codes.shape[1]), dtype=np.int64)
    fill_leaves(leaves, forest.trees, forest.roots[trees], np.ascontiguousarray(codes))
    mean = np.zeros((codes.shape[1], *moments.shape[1:]))
    _add_leaf_moments(mean, leaves, moments)
    mean /= len(trees)
    inverse = _inverse_gram(mean, at.top_size)
    top = at.top_size

    def jump_and_pulls(of_y: Floats, of_t: Floats) -> tuple[Floats, Floats]:
        """For the response of_y·y + of_t·t, a tree's pull is a'(its Σ w r y - its Γ β)."""
        blocks = [(at.y, of_y[:, None, None])]
        if at.fuzzy:
            blocks.append((at.t, of_t[:, None, None]))
        response = sum(mean[..., start : start + top] * factor for start, factor in blocks)
        coefficients = np.einsum("psij,psj->psi", inverse, response)
        weights = inverse[:, :, 0]
        gradient = np.zeros_like(mean)
        for start, factor in blocks:
            gradient[..., start : start + top] = weights * factor
        for power in range(top):
            span = slice(WEIGHT + power, WEIGHT + power + top)
            gradient[..., span] -= weights * coefficients[..., power, None]
        pulls = np.empty(leaves.shape)
        _fill_pulls(pulls, leaves, moments, gradient)
        return coefficients[:, 1, 0] - coefficients[:, 0, 0], pulls

    ones = np.ones(len(mean))
    if at.fuzzy:
        plain = _inverse_gram(mean, at.size)[:, :, 0] * np.array([-1.0, 1.0])[:, None]
        stage = (plain * mean[..., at.t : at.t + at.size]).sum(axis=(1, 2))
        ratio = (plain * mean[..., at.y : at.y + at.size]).sum(axis=(1, 2)) / stage
        correction, pulls = jump_and_pulls(1 / stage, -ratio / stage)
        effect = ratio + correction
        top_stage, stage_pulls = jump_and_pulls(0 * ones, ones)
        strength = np.minimum(top_stage**2 / _subsample_variance(stage_pulls), 1e12)
    else:
        (effect, pulls) = jump_and_pulls(ones, ones)
        strength = np.inf * ones
    effect = (effect + forest.effect_offset) * forest.effect_scale
    pulls = pulls * (forest.effect_scale * forest.error_factor)
    se = np.sqrt(_variance(forest, pulls, trees))
    return Prediction(effect, se, strength, forest.trees.share[leaves].mean(axis=0)), pulls


# An estimate from a random share f of the clusters varies round the whole sample's by (1 - f)/f
# times the whole sample's variance (the delete-d jackknife). The trees also differ in where they
# cut, which adds to the spread and so allows for some of the forest's smoothing bias.
def _subsample_variance(pulls: Floats) -> Floats:
    spread = np.einsum("tp,tp->p", pulls, pulls) / (len(pulls) - 1)
    return np.asarray(spread * (ESTIMATION_SHARE / (1 - ESTIMATION_SHARE) + 1 / len(pulls)))


# The infinitesimal jackknife is Σ_i Cov(count_bi, pull_b)² = pull' overlap pull / B². A tree's
# product with itself is pure Monte Carlo noise, so the diagonal is left out.
def _variance(forest: Forest, pulls: Floats, trees: Ints) -> Floats:
    spread = _subsample_variance(pulls)
    if forest.overlap is None:
        return spread
    overlap = forest.overlap[np.ix_(trees, trees)]
    np.fill_diagonal(overlap, 0.0)
    jackknife = np.einsum("tp,tp->p", overlap @ pulls, pulls) / (len(trees) * (len(trees) - 1))
    return np.where(jackknife > 0, jackknife, spread)


# The spread between trees overstates the forest's variance, by up to 1/ratio. But where trees
# disagree the forest also smooths, and the excess is all that allows for that bias. Taking out the
# whole of it covers too little beside a step in the effect, so half goes, on a log scale.
def _averaged(found: Prediction, ratio: Floats, trees: int) -> Prediction:
    """The variance then draws on all the trees' rows, so it has the whole sample's freedom."""
    sampling = ESTIMATION_SHARE / (1 - ESTIMATION_SHARE)
    simulation = 1 / trees
    kept = (np.sqrt(ratio) * sampling + simulation) / (sampling + simulation)
    return found._replace(se=found.se * np.sqrt(kept), share=np.ones_like(ratio))


# All trees cut at the same edges, so no averaging tells two points in one bin apart. An effect that
# changes by d from bin to bin varies by d²/12 within one.
def _within_bins(forest: Forest, codes: Codes, trees: Ints, estimate: Floats) -> Floats:
    """Measure that variance along the leading features that have more values than bins."""
    variance = np.zeros(len(estimate))
    importance = np.maximum(forest.importance, 0)
    for feature in np.flatnonzero(importance > _IMPORTANT * importance.sum()):
        edges = forest.bins[feature].edges
        if edges is not None and len(edges) >= MAX_BINS - 2:
            own = codes[feature]
            moved = codes.copy()
            moved[feature] = np.where(own < len(edges), own + 1, own - (own == len(edges)))
            variance += np.nan_to_num(_solve(forest, moved, trees)[0].estimate - estimate) ** 2 / 12
    return variance


def _distinct_points(forest: Forest, codes: Codes) -> tuple[Codes, Ints]:
    """Points that agree on every feature the forest splits on share one prediction."""
    used = np.unique(forest.trees.feature[forest.trees.left >= 0])
    if len(used) == 0:
        return codes[:, :1], np.zeros(codes.shape[1], dtype=np.int64)
    keys = np.ascontiguousarray(codes[used].T).view(f"V{len(used)}")[:, 0]
    _, first, members = np.unique(keys, return_index=True, return_inverse=True)
    return codes[:, first], members


def _chunks(points: int) -> list[slice]:
    return [slice(start, start + _POINTS_PER_TASK) for start in range(0, points, _POINTS_PER_TASK)]


def predict(
    forest: Forest,
    codes: Codes,
    threads: int,
    trees: Ints | None = None,
    sharing: Sharing | None = None,
) -> Prediction:
    """`codes` has shape (features, points); `trees` picks a subset of the trees."""
    chosen = np.arange(len(forest.roots)) if trees is None else trees
    points, members = _distinct_points(forest, codes)

    def solve(chunk: slice) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            found = _solve(forest, points[:, chunk], chosen)[0]
            if sharing is not None:
                found = _averaged(found, sharing.ratio(points[:, chunk]), len(chosen))
                within_bins = _within_bins(forest, points[:, chunk], chosen, found.estimate)
                found = found._replace(se=np.sqrt(found.se**2 + within_bins))
        return np.array(found)

    parts = map_in_threads(solve, _chunks(points.shape[1]), threads)
    return Prediction(*np.concatenate([np.empty((4, 0)), *parts], axis=1)[:, members])


def predict_mean(forest: Forest, codes: Codes, weights: Floats, overall_df: float) -> Estimate:
    """The weighted mean of the points' predictions."""
    trees = np.arange(len(forest.roots))
    points, members = _distinct_points(forest, codes)
    weights = np.bincount(members, weights) / weights.sum()
    mean = 0.0
    share = np.zeros(1)
    mean_pulls = np.zeros(len(trees))
    for chunk in _chunks(points.shape[1]):
        with np.errstate(divide="ignore", invalid="ignore"):
            found, pulls = _solve(forest, points[:, chunk], trees)
        mean += float(found.estimate @ weights[chunk])
        share += found.share @ weights[chunk]
        mean_pulls += pulls @ weights[chunk]
    se = np.sqrt(_variance(forest, mean_pulls[:, None], trees))
    se, df = allow_for_few_rows(se, share, overall_df)
    return Estimate(mean, float(se[0]), float(df[0]))


def allow_for_few_rows(se: Floats, share: Floats, overall_df: float) -> tuple[Floats, Floats]:
    """A wider standard error, and degrees of freedom: the leaves' share of the whole sample's.

    The spread between trees is like an HC0 variance, which HC3 exceeds by about 2/df.
    """
    df = np.maximum(overall_df * share, 1.0)
    return se * np.sqrt(1 + 2 / df), df
