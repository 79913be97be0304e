"""Which bandwidths a search tries, and which of them the rows can support."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Bools, Observations
from rdexplore.base.threads import thread_count
from rdexplore.engine.estimation.effect import Estimator, NotEstimable
from rdexplore.engine.estimation.pilot import pilot_bandwidth
from rdexplore.engine.search.window import Support
from rdexplore.specification.options import ForestOptions, TreeOptions

Options = TreeOptions | ForestOptions

# Multiples of the pilot between which the default grid runs.
CENTERED_SPAN = (0.75, 1.75)
PAPER_SPAN = (0.5, 2.0)
OPTIMISER_CEILING = 10.0
# With fewer rows, threads spend longer waiting for the GIL than they save.
_ROWS_WORTH_THREADS = 60_000


def estimator_for(options: Options, order: int) -> Estimator:
    vce = options.vce or ("hc1" if options.paper else "hc3")
    if isinstance(options, TreeOptions) and options.estimator == "parametric":
        return Estimator(order, "uniform", vce, bias_corrected=False)
    return Estimator(order, options.kernel, vce)


def threads_for(options: Options, rows: int) -> int:
    return thread_count(options.n_jobs) if options.n_jobs or rows > _ROWS_WORTH_THREADS else 1


def pilot_kind(options: Options) -> str:
    return options.pilot or ("ce" if options.paper else "mse")


def min_rows(options: Options) -> int:
    # A forest never fits a leaf alone, so its leaves can be smaller.
    default = 10 if isinstance(options, ForestOptions) else 50 if options.paper else 20
    return options.min_rows or default


@dataclass(frozen=True)
class Plan:
    """The bandwidths for one polynomial order. An optimiser stays between the grid's two ends."""

    estimator: Estimator
    pilot: float | None
    grid: list[float]
    support: Support
    rows_needed: int

    def obstacle(self, bandwidth: float) -> str | None:
        kernel = self.estimator.kernel
        if self.support.fewest_values(bandwidth, kernel) <= self.estimator.top_order:
            return "too few distinct running values on a side"
        if self.support.fewest_rows(bandwidth, kernel) < self.rows_needed:
            return f"fewer than {self.rows_needed} rows on a side"
        return None

    def from_centre(self) -> list[float]:
        """The pilot, or the usable bandwidth nearest to it, and then the wider ones."""
        usable = [each for each in self.grid if self.obstacle(each) is None]
        centre = self.pilot or usable[-1]
        if not usable[0] <= centre <= usable[-1]:
            centre = min(usable, key=lambda each: abs(each - centre))
        return [centre] + [each for each in usable if each > centre]


def lead_plan(plans: Sequence[Plan]) -> Plan:
    """The plan nearest to a linear fit, at which whatever is done only once is done."""
    return min(plans, key=lambda plan: abs(plan.estimator.order - 1))


def pilots_of(plans: Sequence[Plan]) -> dict[int, float]:
    return {plan.estimator.order: plan.pilot for plan in plans if plan.pilot is not None}


def make_plans(
    rows: Observations,
    training: Observations,
    halves: Sequence[Bools],
    options: Options,
    search: bool,
) -> list[Plan]:
    """A plan per order that can be fitted. Without `search` the default grid is the pilot alone."""
    support = Support(rows, halves, min_rows(options), threads_for(options, len(rows)))
    plans, failure = [], ""
    for order in options.orders:
        try:
            plans.append(_plan(rows, training, support, options, order, search))
        except NotEstimable as error:
            failure = failure or str(error)
    if not plans:
        raise NotEstimable(failure)
    return plans


def _plan(
    rows: Observations,
    training: Observations,
    support: Support,
    options: Options,
    order: int,
    search: bool,
) -> Plan:
    estimator, given = estimator_for(options, order), options.given_bandwidths
    fewest, widest = estimator.top_order + 3, given[-1] if given else np.inf
    available = support.fewest_rows(widest, estimator.kernel)
    where = "inside the bandwidth " if given else ""
    if available < fewest:
        raise NotEstimable(
            f"one side of the cutoff has too few rows {where}({available}, where each half of the "
            f"sample needs {fewest})"
        )
    values = support.fewest_values(widest, estimator.kernel)
    if values <= estimator.top_order:
        raise NotEstimable(
            f"one side of the cutoff has too few distinct running values {where}({values}, where "
            f"polynomial order {order} needs {estimator.top_order + 1})"
        )
    # A sample too small for `min_rows` still gets its overall effect; it just cannot split.
    needed = min(min_rows(options), available)
    farthest = float(rows.distance.max())
    if not estimator.bias_corrected:
        return Plan(estimator, None, [farthest], support, needed)
    if given is not None and len(given) == 1:
        return Plan(estimator, None, list(given), support, needed)
    narrowest = support.narrowest(needed, estimator)
    threads = threads_for(options, len(rows))
    pilot = max(pilot_bandwidth(training, estimator, pilot_kind(options), threads), narrowest)
    if given is not None:
        grid = list(given)
    elif options.bandwidth == "optimize":
        grid = [narrowest, pilot, max(min(OPTIMISER_CEILING * pilot, farthest), 1.5 * pilot)]
    elif options.n_bandwidths == 1 or not search:
        grid = [pilot]
    else:
        span = PAPER_SPAN if options.paper else CENTERED_SPAN
        grid = (pilot * np.linspace(*span, options.n_bandwidths)).tolist()
    return Plan(estimator, pilot, grid, support, needed)


def own_bandwidth(
    rows: Observations, training: Bools, estimation: Bools, options: Options, estimator: Estimator
) -> float:
    """A node's own pilot, from its training rows, wide enough for both of its halves."""
    needed = min_rows(options)
    narrowest = Support(rows, (training, estimation), needed).narrowest(needed, estimator)
    return max(pilot_bandwidth(rows.take(training), estimator, pilot_kind(options)), narrowest)
