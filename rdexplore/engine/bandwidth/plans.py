"""Which bandwidths a search tries, and which of them the rows can support."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Bools, Observations
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.engine.bandwidth.pilot import MAX_ROWS, pilot_bandwidth
from rdexplore.engine.bandwidth.support import Support
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.engine.estimation.settings import Defaults, Settings
from rdexplore.engine.sampling.ordering import canonical_order

_OPTIMISER_CEILING = 10.0  # pilots
_OPTIMISER_ROOM = 1.5  # pilots: it may go this wide even where the data ends sooner


@dataclass(frozen=True)
class Plan:
    """The bandwidths for one polynomial order. An optimiser stays between the grid's two ends."""

    estimator: Estimator
    pilot: float | None
    grid: list[float]
    support: Support
    rows_needed: int
    defaults: Defaults

    @property
    def reach(self) -> float:
        """How far from the cutoff the search needs rows."""
        if self.pilot is None or self.defaults.settled_at is None:
            return self.grid[-1]
        return max(self.grid[-1], self.pilot * self.defaults.span[1])

    def obstacle(self, bandwidth: float) -> str | None:
        kernel = self.estimator.kernel
        if self.support.fewest_values(bandwidth, kernel) <= self.estimator.top_order:
            return "too few distinct running values on a side"
        if self.support.fewest_rows(bandwidth, kernel) < self.rows_needed:
            return f"fewer than {self.rows_needed} rows on a side"
        return None

    def from_centre(self) -> list[float]:
        """The usable bandwidth at which to test for a split, then any to try if none fits there."""
        usable = [width for width in self.grid if self.obstacle(width) is None]
        centre = self.pilot * (self.defaults.settled_at or 1) if self.pilot else usable[-1]
        if not usable[0] <= centre <= usable[-1]:
            centre = min(usable, key=lambda width: abs(width - centre))
        return [centre] + [
            width for width in usable if width > centre and not self.defaults.settled_at
        ]


def lead_plan(plans: Sequence[Plan]) -> Plan:
    """The plan nearest to a linear fit, at which whatever is done only once is done."""
    return min(plans, key=lambda plan: abs(plan.estimator.order - 1))


def pilots_of(plans: Sequence[Plan]) -> dict[int, float]:
    return {plan.estimator.order: plan.pilot for plan in plans if plan.pilot is not None}


def make_plans(
    rows: Observations,
    training: Observations,
    halves: Sequence[Bools],
    settings: Settings,
    search: bool,
) -> list[Plan]:
    """A plan per order that can be fitted. Without `search` the default grid is the pilot alone."""
    support = Support(rows, halves, settings.min_rows, settings.threads(len(rows)))
    plans = []
    failure = ""
    for order in settings.options.orders:
        try:
            plans.append(_plan(rows, training, support, settings, order, search))
        except NotEstimable as error:
            failure = failure or str(error)
    if not plans:
        raise NotEstimable(failure)
    return plans


def _plan(
    rows: Observations,
    training: Observations,
    support: Support,
    settings: Settings,
    order: int,
    search: bool,
) -> Plan:
    options = settings.options
    estimator = settings.estimator(order)
    given = options.given_bandwidths
    fewest = estimator.top_order + 3
    widest = given[-1] if given else np.inf
    available = support.fewest_rows(widest, estimator.kernel)
    where = "inside the bandwidth " if given else ""
    side = support.thinnest(widest, estimator.kernel)
    if available < fewest:
        raise NotEstimable(
            f"{side} has too few rows {where}({available}, where each half of the "
            f"sample needs {fewest})"
        )
    values = support.fewest_values(widest, estimator.kernel)
    if values <= estimator.top_order:
        raise NotEstimable(
            f"{side} has too few distinct running values {where}({values}, where "
            f"polynomial order {order} needs {estimator.top_order + 1})"
        )
    # A sample too small for `min_rows` still gets its overall effect; it just cannot split.
    needed = min(settings.min_rows, available)
    farthest = float(rows.distance.max())
    if not estimator.bias_corrected:
        return Plan(estimator, None, [farthest], support, needed, settings.defaults)
    if given is not None and len(given) == 1:
        return Plan(estimator, None, list(given), support, needed, settings.defaults)
    narrowest = support.narrowest(needed, estimator)
    threads = settings.threads(len(rows))
    pilot = pilot_bandwidth(training, estimator, settings.pilot, options.keeps_ties, threads)
    pilot = max(pilot, narrowest)
    if given is not None:
        grid = list(given)
    elif options.bandwidth == "optimize":
        ceiling = max(min(_OPTIMISER_CEILING * pilot, farthest), _OPTIMISER_ROOM * pilot)
        grid = [narrowest, pilot, ceiling]
    elif options.n_bandwidths == 1 or not search:
        grid = [pilot]
    else:
        grid = (pilot * np.linspace(*settings.defaults.span, options.n_bandwidths)).tolist()
    return Plan(estimator, pilot, grid, support, needed, settings.defaults)


def own_bandwidth(
    rows: Observations, training: Bools, estimation: Bools, settings: Settings, estimator: Estimator
) -> float:
    """A node's own pilot, from its training rows, wide enough for both of its halves."""
    needed = settings.min_rows
    narrowest = Support(rows, (training, estimation), needed).narrowest(needed, estimator)
    own = rows.take(training)
    keep_ties = settings.options.keeps_ties
    return max(pilot_bandwidth(own, estimator, settings.pilot, keep_ties), narrowest)


def supported_pilot(rows: Observations, estimator: Estimator, keep_ties: bool) -> float:
    """The MSE pilot of all rows, widened if it would hold too few. Raises NotEstimable."""
    support = Support(rows, [np.ones(len(rows), dtype=bool)], ROWS_FOR_AN_EFFECT)
    values = support.fewest_values(np.inf, estimator.kernel)
    if values <= estimator.top_order:
        side = support.thinnest(np.inf, estimator.kernel)
        raise NotEstimable(
            f"{side} has too few distinct running values ({values}, where "
            f"polynomial order {estimator.order} needs {estimator.top_order + 1})"
        )
    narrowest = support.narrowest(ROWS_FOR_AN_EFFECT, estimator)
    return max(pilot_bandwidth(rows, estimator, "mse", keep_ties), narrowest)


def in_pilot_order(rows: Observations) -> Observations:
    """With many rows the pilot averages neighbours, so the order of ties would move it."""
    return rows.take(canonical_order(rows)) if len(rows) > MAX_ROWS else rows


def seed_free_pilot(rows: Observations, estimator: Estimator) -> float:
    """`supported_pilot`, whatever the rows' order and the weights' unit."""
    return supported_pilot(in_pilot_order(rows), estimator, keep_ties=True)


def has_support(rows: Observations, bandwidth: float, estimator: Estimator) -> bool:
    """Whether each side has the rows and the running values for a bias-corrected fit."""
    support = Support(rows, [np.ones(len(rows), dtype=bool)], ROWS_FOR_AN_EFFECT)
    return (
        support.fewest_values(bandwidth, estimator.kernel) > estimator.top_order
        and support.fewest_rows(bandwidth, estimator.kernel) > estimator.top_order + 1
    )
