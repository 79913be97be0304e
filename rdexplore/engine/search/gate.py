"""The one test, at one bandwidth, that decides whether the root may split at all."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from rdexplore.base.arrays import Ints
from rdexplore.engine.compiled.moments import WEIGHT
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.inference import contrast, p_value
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.engine.search.grower import Grower, Training
from rdexplore.engine.search.pair import conventional_contrast

EXACT_TESTS = 10  # the most promising features; each costs two fits from the rows
Untested = tuple[tuple[int, str], ...]  # each feature that has no admissible cut, and why
# Each obstacle, and the limit to lift to see whether it was the one.
_LIMITS: dict[str, dict[str, Any]] = {
    "too few clusters": {"min_clusters": 1},
    "weak first stage": {"min_first_stage_f": 0.0},
}


@dataclass(frozen=True)
class Gate:
    """The root's test of whether to split at all.

    `p_value` is the best split's, adjusted for the search; None if no split is admissible.
    """

    bandwidth: float
    p_value: float | None
    obstacle: str = "too few rows"  # why no split is admissible
    untested: Untested = ()  # if some split is admissible

    def passes(self, level: float) -> bool:
        return self.p_value is not None and self.p_value <= level


def run_gate(training: Training, bandwidths: list[float], estimator: Estimator) -> Gate:
    """Test at the first bandwidth that admits a split; more tests would let more through."""
    root_only = replace(training, limits=replace(training.limits, max_leaves=1))
    for bandwidth in bandwidths:
        try:
            grower = root_only.grower(bandwidth, estimator)
        except NotEstimable:
            continue
        grower.grow(grower.rows)
        found = grower.work.proposals
        admissible = np.flatnonzero(np.isfinite(found.gain)).tolist()
        if not admissible:
            continue
        best = 1.0
        for feature in sorted(admissible, key=lambda feature: found.p_value[feature])[:EXACT_TESTS]:
            if found.p_value[feature] >= best:
                break
            best = min(best, strict_p_value(grower, grower.rows, feature, bandwidth, estimator))
        if len(admissible) == len(found.gain):
            return Gate(bandwidth, best)
        return Gate(bandwidth, best, untested=untested_features(training, bandwidth, estimator))
    obstacles = {why for _, why in untested_features(training, bandwidths[-1], estimator)}
    obstacle = next((why for why in _LIMITS if why in obstacles), "too few rows")
    return Gate(bandwidths[0], None, obstacle)


def strict_p_value(
    grower: Grower, rows: Ints, feature: int, bandwidth: float, estimator: Estimator
) -> float:
    """Test the feature's last proposal on these rows, by the scan's errors and by exact ones."""
    found = grower.work.proposals
    edges = grower.window.bins[feature].edges
    tests = found.tests[feature]
    exact = _exact_p_value(grower, rows, feature, bandwidth, estimator) * tests
    exact /= grower.exact_leeway
    adjusted = max(float(found.p_value[feature]), float(exact))
    if edges is not None and len(edges) > 1:
        adjusted *= _undercount(adjusted / tests, tests / np.count_nonzero(np.isfinite(found.gain)))
    return adjusted


def untested_features(training: Training, bandwidth: float, estimator: Estimator) -> Untested:
    """The features that the root cannot cut, each with the limit without which it could."""
    root_only = replace(training.limits, max_leaves=1, features_tried=None)
    try:
        grower = replace(training, limits=root_only).grower(bandwidth, estimator)
    except NotEstimable:
        return ()
    stopped = _inadmissible(grower)
    reasons = dict.fromkeys(sorted(stopped), "too few rows")
    for obstacle, lifted in _LIMITS.items():
        if stopped:
            grower.limits = grower.limits._replace(**lifted)
            freed = stopped - _inadmissible(grower)
            reasons |= dict.fromkeys(freed, obstacle)
            stopped -= freed
    return tuple(reasons.items())


def _inadmissible(grower: Grower) -> set[int]:
    grower.grow(grower.rows)
    return set(np.flatnonzero(~np.isfinite(grower.work.proposals.gain)).tolist())


# The scan counts m cuts as about 2√m tests. By Hunter's (1976) bound they are worth up to
# 1 + z Σθ / √(2π), where the angles θ between neighbouring cuts' statistics sum to about π√m.
# Far in the tail that is twice as many, which the root, deciding "any groups or none", must count.
def _undercount(p_value: float, counted: float) -> float:
    z = -float(ndtri(max(p_value, 1e-300) / 2))
    return max(1.0, (1 + (counted - 1) * z * math.sqrt(math.pi / 8)) / counted)


def _exact_p_value(
    grower: Grower, own: Ints, feature: int, bandwidth: float, estimator: Estimator
) -> float:
    """It works from the rows, since the scan pools variances and only approximates clusters."""
    at = grower.moments.layout
    moments = grower.moments.values
    training = grower.window.training
    weight = moments[own, WEIGHT]
    goes_left = grower.goes_left(feature, own)
    outcome = moments[own, at.y] / weight
    try:
        if training.treatment is None and training.cluster is None and training.after is None:
            sides = training.distance[own] / bandwidth, training.assigned[own], goes_left
            return p_value(conventional_contrast(*sides, weight, outcome, estimator.order))
        rows = replace(training.take(own), outcome=outcome)
        plain = replace(estimator, vce="hc2", bias_corrected=False)
        children = [
            estimate_effect(rows.take(side), bandwidth, plain) for side in (goes_left, ~goes_left)
        ]
    except NotEstimable:
        return 1.0
    return p_value(contrast(*children))
