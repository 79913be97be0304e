"""rdrobust's own answers, for the numbers that a researcher will compare with it."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rdexplore.base.arrays import Floats, Observations
from rdexplore.bridges.to_rdrobust import rdrobust_function
from rdexplore.engine.bandwidth.plans import has_support, seed_free_pilot
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.panels import for_a_selector
from rdexplore.engine.estimation.records import Effect, Estimate, Estimator, NotEstimable

# Of the bandwidth. Across a larger hole the wide fit that rdrobust uses for the bias extrapolates
# badly, so the bias then gets the estimate's own bandwidth.
SMALL_DONUT = 0.1


@dataclass(frozen=True)
class Reference:
    """The effect that rdrobust gives, with the bandwidth of its bias."""

    effect: Effect  # with normal intervals, as rdrobust has them
    bias_bandwidth: float
    selected: bool  # whether rdrobust chose the bandwidths


@dataclass(frozen=True)
class Axis:
    """The running variable as rdrobust takes it: treated at and above the cutoff."""

    values: Floats
    cutoff: float

    @classmethod
    def of(cls, rows: Observations, running: Floats, cutoff: float) -> "Axis":
        """The user's own numbers if they divide the rows alike: centring can reorder ties."""
        for sign in (1, -1):
            if ((sign * running >= sign * cutoff) == rows.assigned).all():
                return cls(sign * running, sign * cutoff)
        return cls(rows.signed_distance(1e-12 * rows.distance.max()), 0.0)


def reference_effect(
    rows: Observations,
    axis: Axis,
    covariates: Floats | None,
    estimator: Estimator,
    bandwidth: float | None,
    donut: float = 0.0,
) -> Reference:
    """`estimator.vce` may be rdrobust's "nn". Raises NotEstimable."""
    settings = _settings(rows, estimator)
    settings.update(x=axis.values, c=axis.cutoff, covs=covariates)
    found = _call("rdrobust", y=rows.outcome, fuzzy=rows.treatment, h=bandwidth, **settings)
    selected = bandwidth is None and found is not None
    chosen = float(found.bws["left"].iloc[0]) if selected else np.inf
    if donut > SMALL_DONUT * chosen:
        selected = has_support(rows, chosen, estimator)
        found = None
        if selected:
            found = _call("rdrobust", y=rows.outcome, fuzzy=rows.treatment, h=chosen, **settings)
            selected = found is not None
    if found is None and bandwidth is None:
        bandwidth = seed_free_pilot(rows, estimator)
        found = _call("rdrobust", y=rows.outcome, fuzzy=rows.treatment, h=bandwidth, **settings)
    h, b = [bandwidth or math.nan] * 2 if found is None else found.bws["left"].tolist()
    # Our own fit at h says why rdrobust failed, if it did, and what the rows warrant warnings for.
    own = estimate_effect(rows, h, Estimator(estimator.order, estimator.kernel, "hc0", False))
    if found is None:
        raise NotEstimable("one side has too few distinct running values inside the bandwidth")
    conventional, reported = _estimates(found.coef, found.se)
    effect = replace(own, conventional=conventional, reported=reported, reduced_form=reported)
    effect = replace(effect, vce=settings["vce"])
    if own.cluster_scores is not None and own.reported.se > 0:  # rdrobust does not give its own
        effect = replace(effect, cluster_scores=own.cluster_scores * reported.se / own.reported.se)
    if rows.treatment is not None:
        divisor, stage = _estimates(found.tau_T, found.se_T)
        effect = _with_stages(replace(effect, divisor=divisor.value), rows, stage, b, settings)
    if not math.isfinite(reported.value + reported.se):
        raise NotEstimable("rdrobust gives no finite estimate on these rows")
    return Reference(effect, b, selected)


def by_selector(
    rows: Observations, axis: Axis, covariates: Floats | None, estimator: Estimator, selector: str
) -> Estimate:
    """Give rdrobust's robust estimate under another of its `bwselect`. Raises NotEstimable."""
    settings = _settings(rows, estimator) | {"x": axis.values, "c": axis.cutoff, "covs": covariates}
    found = _call("rdrobust", y=rows.outcome, fuzzy=rows.treatment, bwselect=selector, **settings)
    if found is None:
        raise NotEstimable("rdrobust cannot choose such a bandwidth for these rows")
    return _estimates(found.coef, found.se)[1]


def selected_bandwidth(rows: Observations, estimator: Estimator) -> tuple[float, bool]:
    """Return rdrobust's MSE-optimal bandwidth, as rdhte gets it, and True; or a pilot and False.

    Raises NotEstimable.
    """
    found = selected_bandwidths(rows, estimator)
    return found.estimate, found.by_rdrobust


class Bandwidths(NamedTuple):
    """rdrobust's h and b."""

    estimate: float
    bias: float
    by_rdrobust: bool  # otherwise both are a pilot


def selected_bandwidths(rows: Observations, estimator: Estimator) -> Bandwidths:
    """Do as `selected_bandwidth` does, and add the bias's bandwidth. Raises NotEstimable."""
    seen = for_a_selector(rows)
    axis = seen.signed_distance(1e-12 * rows.distance.max(initial=0))
    # CR1 serves for choosing, and rdrobust takes a Python step per cluster for the others.
    settings = _settings(seen, replace(estimator, cluster_vce="cr1"))
    found = _call("rdbwselect", y=seen.outcome, x=axis, fuzzy=seen.treatment, **settings)
    if found is not None:
        h, _, b, _ = np.real(found.bws.iloc[0].to_numpy()).tolist()
        if 0 < h < math.inf and has_support(rows, h, estimator):
            return Bandwidths(h, b if 0 < b < math.inf else h, True)
    pilot = seed_free_pilot(rows, estimator)
    return Bandwidths(pilot, pilot, False)


def _settings(rows: Observations, estimator: Estimator) -> dict[str, Any]:
    return {
        "p": estimator.order,
        "kernel": estimator.kernel,
        "vce": estimator.vce if rows.cluster is None else estimator.cluster_vce,
        "cluster": rows.cluster,
        "weights": rows.weight,
    }


def _call(name: str, **arguments: Any) -> Any:
    function = rdrobust_function(name)
    try:
        with np.errstate(all="ignore"):
            return function(**arguments)
    except MemoryError:
        raise
    except Exception:  # rdrobust raises plain Exception when its polynomials cannot be fitted
        return None


def _estimates(values: Any, errors: Any) -> tuple[Estimate, Estimate]:
    """The conventional and the robust row of one of rdrobust's tables."""
    conventional, robust = (
        Estimate(float(values.iloc[row, 0]), float(errors.iloc[row, 0]), math.inf) for row in (0, 2)
    )
    return conventional, robust


# rdrobust reports neither the reduced form nor its covariance with the first stage. Its variances
# are quadratic in the response, so Var(Y - kT) = Var(Y) - 2k Cov(Y, T) + k² Var(T) gives it.
def _with_stages(
    effect: Effect, rows: Observations, stage: Estimate, b: float, settings: dict[str, Any]
) -> Effect:
    assert rows.treatment is not None

    def jump(response: Floats) -> Estimate:
        found = _call("rdrobust", y=response, h=effect.bandwidth, b=b, **settings)
        if found is None:
            raise NotEstimable("rdrobust cannot fit the reduced form")
        return _estimates(found.coef, found.se)[1]

    reduced = jump(rows.outcome)
    k = float(rows.outcome.std() / rows.treatment.std())
    mixed = jump(rows.outcome - k * rows.treatment)
    covariance = (reduced.se**2 + (k * stage.se) ** 2 - mixed.se**2) / (2 * k)
    return replace(effect, reduced_form=reduced, first_stage=stage, jump_covariance=covariance)
