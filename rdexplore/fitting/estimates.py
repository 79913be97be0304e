"""Each group's effect from its estimation rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rdexplore.base.arrays import Bools, Observations, inside
from rdexplore.base.progress import Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.absorbed import net_of_controls
from rdexplore.engine.estimation.effect import estimate_effect, untreated_mean
from rdexplore.engine.estimation.jumps import responses_of
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.results.group import Group
from rdexplore.results.groups import Groups
from rdexplore.results.naming.grouping import Grouping
from rdexplore.results.numbers import Halves
from rdexplore.validation.sample import Sample


@serial_blas()  # also runs outside a fit, on reopening, and must give the same digits there
def estimate_groups(
    sample: Sample,
    grouping: Grouping,
    halves: Halves,
    bandwidth: float | Callable[[Halves], float],
    estimator: Estimator,
    progress: Progress,
    root: Group | None = None,
) -> list[Group]:
    """`bandwidth` is common, or a function that finds a group's own from its rows.

    `root` is node 0, if that is known.
    """
    reach = np.inf if callable(bandwidth) else estimator.reach(bandwidth)
    near = np.flatnonzero(inside(halves.rows.distance, reach, estimator.kernel))
    plain = None if halves.rows is sample.rows else sample.rows.take(near)
    leaves = grouping.route(near)
    halves = halves.take(near)
    places = {leaf: np.flatnonzero(leaves == leaf) for leaf in grouping.members[0]}
    rows = halves.rows

    def estimate(node: int) -> Group:
        progress(node / len(grouping.rules), "Estimating the groups")
        own = np.concatenate([places[leaf] for leaf in grouping.members[node]])
        if not callable(bandwidth):
            width = bandwidth
        else:
            try:
                width = bandwidth(halves.take(own))
            except NotEstimable as error:
                return failed_group(np.nan, rows.assigned[own], error)
            own = own[inside(rows.distance[own], width, estimator.kernel)]
        held = own.compress(halves.estimation[own])
        unadjusted = None if plain is None else plain.take(held)
        group = estimate_group(rows.take(held), unadjusted, width, estimator)
        training = _per_side(rows.assigned[own].compress(halves.training[own]))
        return replace(group, training_rows=training)

    return [root or estimate(0), *map(estimate, range(1, len(grouping.rules)))]


def estimate_group(
    rows: Observations, unadjusted: Observations | None, bandwidth: float, estimator: Estimator
) -> Group:
    """`unadjusted` are the same rows as they came, if `rows` have been adjusted."""
    try:
        effect = estimate_effect(rows, bandwidth, estimator)
    except NotEstimable as error:
        near = inside(rows.distance, bandwidth, estimator.kernel)
        return failed_group(bandwidth, rows.assigned[near], error)
    mean = float(effect.outcome_curves[0](np.zeros(1))[0])
    if unadjusted is not None or estimator.bias_ratio != 1:
        mean = untreated_mean(rows if unadjusted is None else unadjusted, bandwidth, estimator)
    return Group(bandwidth, effect.rows, effect, mean)


def rows_as_estimated(fit: Groups) -> Observations:
    """Take each leaf's own controls out of its rows. Rows in no regression get NaN."""
    rows = fit.rows
    if not rows.controlled:
        return rows
    responses = np.full_like(responses_of(rows), np.nan)
    for node in (leaf for leaf in fit.leaf_nodes if fit.groups[leaf].effect):
        width = fit.groups[node].bandwidth
        estimator = fit.estimator_of(node)
        own = fit.rows_in(node) & fit.halves.estimation
        own &= inside(rows.distance, estimator.reach(width), estimator.kernel)
        responses[:, own] = responses_of(net_of_controls(rows.take(own), width, estimator))
    return rows.with_responses(responses)


def failed_group(bandwidth: float, assigned: Bools, error: NotEstimable) -> Group:
    # A fresh copy, since the one that was raised holds on to every array in its stack.
    return Group(bandwidth, _per_side(assigned), None, failure=type(error)(str(error)))


def _per_side(assigned: Bools) -> tuple[int, int]:
    treated = int(np.count_nonzero(assigned))
    return len(assigned) - treated, treated
