"""What the `bandwidth` option stands for, as explicit settings.

Exported scripts keep their numbers, so some values of that option ask for an earlier release's
method. Only this module knows that. The statistics read a `Procedure`.
"""

from dataclasses import dataclass, replace
from typing import Any, Final

DATA_DRIVEN: Final = "data-driven"
CHOSEN_FROM_THE_DATA = (DATA_DRIVEN, "auto")


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """How groups are estimated and tested. The defaults are the current method."""

    # Groups from all rows get the overall effect's two bandwidths and its adjustment.
    shares_overall_estimator: bool = True
    # With absorbed fixed effects the bias has a wider bandwidth of its own, as it has without.
    absorbs_at_two_bandwidths: bool = True
    # Errors are raised where a rare outcome, or shocks to cohorts, would leave them too small.
    raises_errors: bool = True
    # A scan tree's second step compares the groups as they would be reported. A split, its node's
    # test and the contrast of its leaves then all show one difference.
    tests_reported_difference: bool = True
    # A feature that fails the second step leaves the turn to the next.
    tries_next_feature: bool = True
    # The categories of lower effect go left.
    orders_categories: bool = True
    # The scan tree's tests allow for what a cluster's rows share, and for having few clusters.
    allows_for_cluster_shocks: bool = True
    # The detectable difference allows for its standard error being an estimate.
    allows_for_estimated_errors: bool = True
    # In a group, rddensity only chooses the density's bandwidths, which is much quicker.
    quick_density_in_groups: bool = True
    # A summary also runs the scan and tries noise removal, since released scripts print both.
    summary_runs_trials: bool = False


_RELEASE_0_4 = Procedure(absorbs_at_two_bandwidths=False)
_RELEASE_0_3 = Procedure(
    shares_overall_estimator=False,
    absorbs_at_two_bandwidths=False,
    raises_errors=False,
    tests_reported_difference=False,
    tries_next_feature=False,
    orders_categories=False,
    allows_for_cluster_shocks=False,
    allows_for_estimated_errors=False,
    quick_density_in_groups=False,
    summary_runs_trials=True,
)


def procedure_of(bandwidth: Any) -> Procedure:
    """The settings that a checked `bandwidth` option stands for."""
    if bandwidth is None:
        return _RELEASE_0_3
    if bandwidth == DATA_DRIVEN:
        return Procedure()
    if bandwidth == "auto":
        return _RELEASE_0_4
    typed = isinstance(bandwidth, float)
    return replace(_RELEASE_0_4, shares_overall_estimator=not typed, summary_runs_trials=True)


def bandwidth_for_all_rows(bandwidth: Any) -> Any:
    """A list, or "optimize", concerns only the honest search. The other answers choose theirs.

    They do so as under "auto", since released scripts pass lists too.
    """
    searched = isinstance(bandwidth, tuple) or bandwidth == "optimize"
    return "auto" if searched else bandwidth


def procedure_of_saved_search(bandwidth: Any) -> Procedure:
    """Until format 6, a scan tree at a typed bandwidth was searched as in release 0.3.0."""
    return _RELEASE_0_3 if isinstance(bandwidth, float) else procedure_of(bandwidth)
