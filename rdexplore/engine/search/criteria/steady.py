"""The default criterion: settle the groups first, then the bandwidth.

The gain from the groups is far noisier than the bias and variance that a bandwidth trades off. So
it is measured once, at one bandwidth, and the error at others follows from smooth laws.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from rdexplore.base.arrays import Bools, Floats
from rdexplore.engine.bandwidth.plans import Plan
from rdexplore.engine.bandwidth.profile import Profile
from rdexplore.engine.compiled.leaf_fit import NodeFits, fit_nodes
from rdexplore.engine.compiled.pruning import candidate_penalties, collapse_penalties
from rdexplore.engine.compiled.tree import node_moments
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.search.candidates import Candidate, evaluate_grids
from rdexplore.engine.search.criteria.centered import CENTERED, held_out_scores
from rdexplore.engine.search.crossval import CrossValidation, Path, Scores
from rdexplore.engine.search.grower import Training, row_moments
from rdexplore.engine.search.held_out import inherit
from rdexplore.engine.search.tested_tree import SplitTest, grow_tested

# A bandwidth is trusted while the leaves' 95% intervals are expected to cover this often.
_TRUSTED_COVERAGE = 0.9425
_Z = 1.96
_LEAST_COVERAGE = 0.91  # accepted only where any narrower bandwidth would lose every split
_TOLERATED_BIAS = 0.255  # in standard errors: what brings one interval down to the trusted
# Multiples of the pilot. The curvature is measured over the widest, and says little of a bandwidth
# that comes close to it, so the choice stops short.
_NARROWEST = 0.75
_SETTLED = 1.75
_WIDEST_CHOICE = 2.0
_WIDEST = 2.5
# A fit over that window smooths the curve's bend, and so understates the bias near the cutoff. With
# this factor on its square, intervals covered on simulated curves where without it they did not.
_UNDERSTATEMENT = 2.0
_STEPS = 60  # bandwidths among which the default is found: 2% apart
_DRAWN_FROM = 0.5  # of the chosen bandwidth


@dataclass(frozen=True)
class _Curves:
    """One tree's pruning path, with its error at any bandwidth."""

    settled: Candidate  # at the bandwidth that grew it, without a bias term
    reach: Floats  # (steps,): the distance that a bandwidth must exceed to fit every leaf
    leaf_shares: Floats
    leaf_variances: Floats  # over their mean: a quiet leaf's interval is the first to miss
    profile: Profile
    unit_variance: float  # the profile's, at the bandwidth that grew the tree
    bias_factor: float  # the squared bias over the profile's
    ceiling: float  # the widest bandwidth that could be trusted
    aim: float = _TRUSTED_COVERAGE

    def at(self, bandwidths: Floats) -> tuple[Floats, Bools]:
        """The terms (bandwidths, steps, terms), and where the intervals can be trusted."""
        terms = self._terms(bandwidths)
        return terms, (self._coverage(terms) >= self.aim) & (
            bandwidths <= self.ceiling * (1 + 1e-9)
        )

    def coverage(self, bandwidths: Floats) -> Floats:
        return self._coverage(self._terms(bandwidths))

    def _terms(self, bandwidths: Floats) -> Floats:
        variance, bias = self.profile.at(bandwidths)
        terms = np.repeat(self.settled.terms[None], len(bandwidths), axis=0)
        terms[..., 0] = self.bias_factor * bias[:, None] ** 2
        terms[..., 1] *= variance[:, None] / self.unit_variance
        return terms

    def _coverage(self, terms: Floats) -> Floats:
        squared_bias, typical = terms[:, self.settled.step, :2].T
        shift = np.sqrt((squared_bias / typical)[:, None] / self.leaf_variances)
        return np.asarray((ndtr(_Z - shift) - ndtr(-_Z - shift)) @ self.leaf_shares)

    def best(self, bandwidths: Floats) -> float:
        """The trusted bandwidth with the lowest error, or else the narrowest."""
        terms, trusted = self.at(bandwidths)
        error = np.where(trusted, terms[:, self.settled.step, :2].sum(axis=1), np.inf)
        # Past the end of the data the error hardly moves; of near ties, take the narrowest.
        return float(bandwidths[np.argmax(error <= error.min() * (1 + 1e-9))])


def _candidates(validation: CrossValidation, plans: Sequence[Plan]) -> list[Candidate]:
    counting = validation.counting(len(plans))
    found = []
    for plan in plans:
        try:
            found += _of_plan(counting, plan)
        except NotEstimable as error:
            found += [Candidate(width, plan.estimator.order, str(error)) for width in plan.grid]
    return found


def _of_plan(validation: CrossValidation, plan: Plan) -> list[Candidate]:
    options = validation.options
    free = options.given_bandwidths is None and len(plan.grid) > 1 and plan.pilot is not None
    offered = np.array(plan.grid)
    if free and plan.pilot is not None:
        offered = plan.pilot * np.geomspace(_NARROWEST, _WIDEST_CHOICE, _STEPS)
    offered = offered[[plan.obstacle(width) is None for width in offered]]
    curves, chosen = _tree_and_bandwidth(validation, plan, offered)
    grid = _drawn_round(chosen, plan, max(options.n_bandwidths, 2)) if free else plan.grid
    scored = dict(zip(grid, zip(*curves.at(np.array(grid)), strict=True), strict=True))

    def evaluate(_: Plan, bandwidth: float) -> Candidate:
        step = curves.settled.step
        fitting = np.count_nonzero(curves.reach < bandwidth)
        terms, trusted = scored[bandwidth]
        if fitting <= step or not np.isfinite(terms).all():
            raise NotEstimable("too few rows for every leaf")
        path = {name: getattr(curves.settled, name)[:fitting] for name in ("penalties", "se")}
        sound = bool(trusted) or len(plan.grid) == 1 or (free and bandwidth <= chosen)
        return replace(
            curves.settled, bandwidth=bandwidth, terms=terms[:fitting], trusted=sound, **path
        )

    return evaluate_grids([replace(plan, grid=grid)], evaluate, threads=1)


def _tree_and_bandwidth(
    validation: CrossValidation, plan: Plan, offered: Floats
) -> tuple[_Curves, float]:
    first = _settle(validation, plan, plan.from_centre()[0])
    chosen = first.best(offered)
    needed = first.reach[first.settled.step]
    if chosen > needed:
        return first, chosen
    again = _settle(
        validation, plan, chosen, root_passed=True
    )  # the choice is too narrow for some leaf
    fitting = offered[offered > needed][:1]
    if again.settled.step == 0 and (first.coverage(fitting) >= _LEAST_COVERAGE).any():
        return replace(first, aim=_LEAST_COVERAGE, ceiling=fitting[0]), float(fitting[0])
    return again, again.best(offered[offered >= chosen])


def _drawn_round(chosen: float, plan: Plan, count: int) -> list[float]:
    """Space them evenly on a log scale, on each side of the chosen bandwidth and including it."""
    assert plan.pilot is not None
    low, high = _DRAWN_FROM * chosen, min(_WIDEST * plan.pilot, 2 * chosen)
    above = int(np.clip(round((count - 1) * np.log(high / chosen) / np.log(high / low)), 1, count))
    narrower = np.geomspace(low, chosen, count - above)[:-1]
    return [*narrower.tolist(), chosen, *np.geomspace(chosen, high, above + 1)[1:].tolist()]


def _settle(
    validation: CrossValidation, plan: Plan, bandwidth: float, root_passed: bool = False
) -> _Curves:
    training = validation.training
    estimator = plan.estimator
    grower = training.grower(bandwidth, estimator)
    tree, reach = grow_tested(grower, SplitTest(bandwidth, estimator, root_passed))
    validation.tick()
    moments = node_moments(tree, grower.moments.values, grower.rows, training.window.binned)
    penalties = candidate_penalties(collapse_penalties(tree))
    path = Path(
        bandwidth, estimator, grower, grower.histogram(grower.rows), tree, moments, penalties
    )
    folds, leaves = validation.grow_folds(path, grower.moments)
    size_ratio = training.window.size_ratio * validation.part
    scores = held_out_scores(folds, leaves, grower, validation.part, size_ratio)
    settled = validation.choose(path, Scores(scores, np.zeros(len(penalties)), 0.0))

    profile = Profile(training.window.training, estimator)
    window = _WIDEST * plan.pilot if plan.pilot else bandwidth
    variance, bias = profile.at(np.array([bandwidth, window, plan.pilot or bandwidth]))
    chosen = path.leaves()[settled.step]
    squared = _squared_bias(training, path, chosen, window)
    factor = squared / bias[1] ** 2 if squared else 0.0
    if not np.isfinite(factor):  # too few running values to see a curve: trust only the pilot
        at_pilot = settled.terms[settled.step, 1] * variance[2] / variance[0]
        factor = float(np.nan_to_num(_TOLERATED_BIAS**2 * at_pilot / bias[2] ** 2))
    ceiling = _WIDEST_CHOICE * plan.pilot if plan.pilot else np.inf
    steps_reach = np.where(path.leaves(), reach, 0.0).max(axis=1)
    share = tree.share[chosen]
    noise = inherit([fit_nodes(moments, grower.moments.layout).corrected_variance], tree)[0, chosen]
    return _Curves(
        settled, steps_reach, share, noise / (share @ noise), profile, variance[0], factor, ceiling
    )


# The reported estimate's bias is what one more polynomial order would remove. Its expected square,
# given the data, is the square of that estimate plus the estimate's variance. Leaves share most of
# it; how far their own biases spread counts as far as that exceeds its noise.
def _squared_bias(training: Training, path: Path, leaves: Bools, bandwidth: float) -> float:
    """It is in the user's units, and NaN if the higher order cannot be fitted."""
    if not path.estimator.bias_corrected:
        return 0.0
    window = training.window
    higher = replace(path.estimator, order=path.estimator.top_order)
    try:
        own = row_moments(window, bandwidth, higher, replace(training.rule, keeps_curvature=True))
    except NotEstimable:
        return np.nan
    moments = node_moments(path.tree, own.values, np.arange(len(own.values)), window.binned)
    fits = NodeFits(*inherit(fit_nodes(moments, own.layout), path.tree)[:, leaves])
    share = path.tree.share[leaves]
    bias = fits.effect - fits.corrected
    noise = training.design_effect * np.maximum(fits.corrected_variance - fits.variance, 0.0)
    spread = share @ (bias - share @ bias) ** 2 - (share * (1 - share)) @ noise
    squared = _UNDERSTATEMENT * (share @ bias) ** 2 + share**2 @ noise + np.maximum(spread, 0.0)
    return float(squared * window.effect_scale**2)


STEADY = replace(
    CENTERED,
    defaults=replace(
        CENTERED.defaults,
        cluster_vce="cr3",
        gate=0.05,
        # The test from the rows is a backstop, and timid in small leaves.
        exact_leeway=3.0,
        span=(_NARROWEST, _WIDEST),
        settled_at=_SETTLED,
    ),
    split_rule=replace(CENTERED.split_rule, round_cuts=True),
    candidates=_candidates,
)
