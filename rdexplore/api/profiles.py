"""The effect along one or two features, and who is in a node."""

from typing import Any

import pandas as pd

from rdexplore.api.fit import Fit, GroupedFit
from rdexplore.base.arguments import as_fit, instance_of, positive_number, whole_number
from rdexplore.errors import RDExploreError
from rdexplore.fitting.profiles import mean_effects, node_profile


def effect_along(
    fit: Fit[Any], feature: str, groups: int = 20, within: float | None = None
) -> pd.DataFrame:
    """The fitted effect in groups of one feature, averaged over the rows' other features.

    The average is over rows `within` that distance of the cutoff; by default, the bandwidth. Its
    interval and p-value are of that average, which pools rows from outside the group. The columns
    that start with `own_` are an ordinary RD estimate on the group's rows alone.
    """
    instance_of("fit", fit := as_fit(fit), Fit, "the result of a fit")
    groups = whole_number("groups", groups, 2, 100)
    within = None if within is None else positive_number("within", within)
    table = mean_effects(fit.numbers, [feature], groups, within, own=True).drop(columns="order_1")
    return table.rename(columns={"group_1": "group", "position_1": "position"})


def effect_surface(fit: Fit[Any], first: str, second: str, groups: int = 8) -> pd.DataFrame:
    """As `effect_along`, for every combination of two features' groups that has rows."""
    if str(first) == str(second):
        raise RDExploreError(f"Choose two different features; both are '{first}'.")
    instance_of("fit", fit := as_fit(fit), Fit, "the result of a fit")
    return mean_effects(fit.numbers, [first, second], whole_number("groups", groups, 2, 100), None)


def describe_node(fit: GroupedFit[Any], node: int) -> pd.DataFrame:
    """Means of the features in a node and among everyone, over rows inside the bandwidth.

    Categories and yes/no features are shares. `difference` is in standard deviations.
    """
    instance_of("fit", fit := as_fit(fit), GroupedFit, "a tree, or the result of fit_groups")
    return node_profile(fit.numbers, node)
