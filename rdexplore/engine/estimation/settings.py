"""The user's options, with whatever was left open filled in."""

from dataclasses import dataclass

from rdexplore.base.threads import threads_for
from rdexplore.engine.estimation.records import Estimator
from rdexplore.specification.options import GroupOptions, SearchOptions


@dataclass(frozen=True)
class Defaults:
    """What an option of None means. Exported scripts pass None, so released values never change."""

    pilot: str
    vce: str
    cluster_vce: str
    min_rows: int
    max_leaves: int
    gate: float
    span: tuple[float, float]  # multiples of the pilot between which the grid runs
    # If set, the multiple at which the tree is settled, before any bandwidth is scored.
    settled_at: float | None = None
    exact_leeway: float = 1.0  # the gate's test from the rows is at this multiple of its level


@dataclass(frozen=True)
class Settings:
    """A search's options, with its criterion's defaults filled in."""

    options: SearchOptions
    defaults: Defaults

    @property
    def pilot(self) -> str:
        given = self.options.pilot
        return self.defaults.pilot if given is None or given == "auto" else given

    @property
    def min_rows(self) -> int:
        return self.options.min_rows or self.defaults.min_rows

    @property
    def max_leaves(self) -> int:
        return self.options.max_leaves or self.defaults.max_leaves

    @property
    def gate(self) -> float:
        return self.options.gate or self.defaults.gate

    def estimator(self, order: int) -> Estimator:
        return make_estimator(self.options, order, self.defaults.vce, self.defaults.cluster_vce)

    def threads(self, rows: int) -> int:
        return threads_for(self.options.n_jobs, rows)


def make_estimator(
    options: SearchOptions | GroupOptions, order: int, vce: str = "hc3", cluster_vce: str = "cr3"
) -> Estimator:
    """A row is a cluster of one, so CR errors without clusters are their HC namesakes."""
    absorbed_vce = "hc2"  # HC3 would charge for a small group's mean twice
    if options.vce is not None:
        vce = absorbed_vce = options.vce.replace("cr", "hc")
        cluster_vce = cluster_vce if vce == options.vce else options.vce
    if options.parametric:
        return Estimator(order, "uniform", vce, False, cluster_vce, absorbed_vce)
    floors = isinstance(options, GroupOptions) and options.procedure.raises_errors
    return Estimator(
        order, options.kernel, vce, True, cluster_vce, absorbed_vce, floors_errors=floors
    )
