"""A forest with fixed effects. Its predictions pool moments, so they cannot absorb one by one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rdexplore.base.arrays import Bools, FeatureColumn, Floats, Observations
from rdexplore.base.progress import Progress
from rdexplore.base.threads import thread_count
from rdexplore.engine.compiled.binning import encode_all
from rdexplore.engine.estimation.absorbed import left_out_of_own_group
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.forest.bagging import Forest, forest_settings, grow_forest
from rdexplore.engine.forest.prediction import predict
from rdexplore.specification.options import ForestOptions

_MOST_DRAFTS = 6
_DRAFT_TREES = 50
_SETTLED = 0.5  # standard errors, by which a draft's effects still differ from the last one's
_DRAFT_SHARE = 0.07  # of the progress bar


# A group's level is measured by its other rows, whose own effects are then part of it. Where groups
# lean to one side of the cutoff, that pulls the differences in. Small drafts of the forest say what
# those effects are, so that they can be set aside; each draft removes most of what pull is left.
def grow_absorbing(
    rows: Observations,
    features: Sequence[FeatureColumn],
    options: ForestOptions,
    progress: Progress,
) -> Forest:
    plain = left_out_of_own_group(rows)
    small = replace(options, n_trees=_DRAFT_TREES, variance="subsample")
    taken = rows.assigned * 1.0 if rows.treatment is None else rows.treatment
    before = None
    for draft in range(_MOST_DRAFTS):
        done = _DRAFT_SHARE * (draft + 1)
        forest = grow_forest(plain, features, small, progress.part(done - _DRAFT_SHARE, done))
        chosen = forest.candidates[forest.chosen]
        small = replace(small, bandwidth=chosen.bandwidth, order=chosen.order)
        effects, se = _effects_beyond_the_mean(forest, taken != 0, features, small)
        plain = left_out_of_own_group(rows, effects * taken)
        if before is not None and np.std((effects - before)[taken != 0]) <= _SETTLED * se:
            break
        before = effects
    forest = grow_forest(plain, features, options, progress.part(done, 1.0))
    # The forest's level is that of the exact regression, and its errors are no smaller.
    chosen = forest.candidates[forest.chosen]
    estimator = forest_settings(options).estimator(chosen.order)
    exact, rough = (
        estimate_effect(own_rows, chosen.bandwidth, estimator).reported
        for own_rows in (rows, plain)
    )
    return replace(
        forest,
        effect_offset=forest.effect_offset + (exact.value - rough.value) / forest.effect_scale,
        error_factor=max(1.0, exact.se / rough.se) if rough.se > 0 else 1.0,
    )


def _effects_beyond_the_mean(
    forest: Forest, treated: Bools, features: Sequence[FeatureColumn], options: ForestOptions
) -> tuple[Floats, float]:
    """Return the treated rows' effects beyond the mean, and their usual standard error."""
    own = np.flatnonzero(treated)
    codes = encode_all(forest.bins, [column.take(own) for column in features], len(own))
    found = predict(forest, codes, thread_count(options.n_jobs))
    sound = np.isfinite(found.estimate) & (found.first_stage_f >= options.min_first_stage_f)
    effects = np.zeros(len(treated))
    if not sound.any():
        return effects, np.inf
    effects[own[sound]] = found.estimate[sound] - found.estimate[sound].mean()
    return effects, float(np.median(found.se[sound]))
