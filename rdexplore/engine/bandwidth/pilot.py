"""The pilot bandwidth: rdrobust's choice for one effect common to all rows."""

from dataclasses import replace

import numpy as np

from rdexplore.base.arrays import Floats, Observations, rule_of_thumb_bandwidth
from rdexplore.base.threads import map_in_threads
from rdexplore.bridges.to_rdrobust import rdrobust_function
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.panels import for_a_selector
from rdexplore.engine.estimation.records import Estimator, NotEstimable

# Above this many rows, neighbours are averaged first. n/k means of k rows carry the information
# of n rows, so the optimal bandwidth is the same, and the selector's cost stays constant.
MAX_ROWS = 10_000
_FEWEST_MEANS = 200  # per side, so that a small side keeps enough for the selector's polynomials


def pilot_bandwidth(
    rows: Observations, estimator: Estimator, kind: str, keep_ties: bool, threads: int = 1
) -> float:
    """The "mse" or "ce" (coverage-error) optimal bandwidth; a rule of thumb if there is none.

    Without `keep_ties`, tied scores move the choice a little: their order is the processor's own,
    and rounding parts their means. Released options go without, to keep their numbers.
    """
    rows = for_a_selector(rows)
    compact = _average_neighbours(rows, threads, keep_ties) if len(rows) > MAX_ROWS else rows
    signed = np.where(compact.assigned, compact.distance, -compact.distance)
    spread = float(signed.std())
    rule_of_thumb = rule_of_thumb_bandwidth(spread, len(rows))
    outcome = _sharp_outcome(compact, rule_of_thumb, estimator)
    # rdrobust treats rows at the cutoff; those that are not treated move just below it.
    signed = np.where(compact.assigned, signed / spread, np.minimum(signed / spread, -1e-12))
    bandwidth = spread * _select(outcome, signed, compact.weight, estimator)
    if not 0 < bandwidth < np.inf:
        bandwidth = rule_of_thumb
    if kind == "ce":
        units = len(rows) if rows.cluster is None else len(np.unique(rows.cluster))
        # The ratio of the two optimal rates (Calonico, Cattaneo and Farrell 2020).
        bandwidth *= units ** (
            -estimator.order / ((3 + estimator.order) * (3 + 2 * estimator.order))
        )
    return float(bandwidth)


def _average_neighbours(rows: Observations, threads: int, keep_ties: bool) -> Observations:
    group = -(-len(rows) // MAX_ROWS)

    def side_means(side: bool) -> list[Floats]:
        members = np.flatnonzero(rows.assigned == side)
        distance = rows.distance[members]
        order = np.argsort(distance)
        if keep_ties and not np.diff(distance[order]).all():
            order = np.argsort(distance, kind="stable")  # several times as slow
        ordered = rows.take(members[order])
        starts = np.arange(0, len(members), max(1, min(group, len(members) // _FEWEST_MEANS)))
        weight = np.ones(len(members)) if ordered.weight is None else ordered.weight
        total = np.add.reduceat(weight, starts)
        columns = [ordered.distance, ordered.outcome]
        if ordered.treatment is not None:
            columns.append(ordered.treatment)
        means = [np.add.reduceat(weight * column, starts) / total for column in columns]
        if keep_ties:
            farthest = np.maximum.reduceat(ordered.distance, starts)
            means[0] = np.clip(means[0], ordered.distance[starts], farthest)
        return [total, *means]

    means = map_in_threads(side_means, (False, True), threads)
    total, distance, outcome, *treatment = map(np.concatenate, zip(*means, strict=True))
    assigned = np.arange(len(total)) >= len(means[0][0])
    weights = None if rows.weight is None else total
    return Observations(distance, assigned, outcome, treatment[0] if treatment else None, weights)


def _sharp_outcome(rows: Observations, bandwidth: float, estimator: Estimator) -> Floats:
    """An outcome without level or jump, whose bias and variance are those of the effect."""
    outcome = rows.outcome - rows.outcome.mean()
    if rows.treatment is not None:
        for width in (bandwidth, 2 * float(rows.distance.max())):
            try:
                effect = estimate_effect(replace(rows, cluster=None), width, estimator)
            except NotEstimable:
                continue
            outcome = outcome - effect.conventional.value * rows.treatment
            break
    means = outcome[~rows.assigned].mean(), outcome[rows.assigned].mean()
    return np.asarray(outcome - np.where(rows.assigned, means[1], means[0]))


def _select(
    outcome: Floats, running: Floats, weights: Floats | None, estimator: Estimator
) -> float:
    if not outcome.any():
        return np.nan
    rdbwselect = rdrobust_function("rdbwselect")
    order = np.argsort(running, kind="stable")
    try:
        with np.errstate(all="ignore"):
            chosen = rdbwselect(
                outcome[order] / np.abs(outcome).max(),
                running[order],
                p=estimator.order,
                kernel=estimator.kernel,
                weights=None if weights is None else weights[order] / weights.mean(),
            )
    except Exception:  # rdrobust raises plain Exception when its polynomials cannot be fitted
        return np.nan
    return float(np.real(chosen.bws.iloc[0, 0]))
