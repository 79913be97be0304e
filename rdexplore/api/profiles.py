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
    """How the fitted effect changes along one feature, among rows near the cutoff.

    Parameters
    ----------
    fit : a tree, a forest or crossed groups
    feature : str
    groups : int, default 20
        The most groups to cut the feature into.
    within : float, optional
        How near the cutoff the rows must be. By default, the bandwidth.

    Returns
    -------
    pandas.DataFrame
        A row per group. `estimate` and its interval are of the mean fitted effect, which pools
        rows from outside the group. The `own_` columns are an RD estimate on its rows alone.

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> rd.effect_along(fit, "first_generation")["estimate"].round().tolist()
    [2.0, 12.0]
    """
    fit = as_fit(fit)
    instance_of("fit", fit, Fit, "the result of a fit")
    groups = whole_number("groups", groups, 2, 100)
    within = None if within is None else positive_number("within", within)
    table = mean_effects(fit.numbers, [feature], groups, within, fit.all_rows).drop(
        columns="order_1"
    )
    return table.rename(columns={"group_1": "group", "position_1": "position"})


def effect_surface(fit: Fit[Any], first: str, second: str, groups: int = 8) -> pd.DataFrame:
    """As `effect_along`, for two features at once.

    Parameters
    ----------
    fit : a tree, a forest or crossed groups
    first, second : str
        The features.
    groups : int, default 8
        The most groups to cut each into.

    Returns
    -------
    pandas.DataFrame
        A row per combination of groups that has rows.

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("schools"))
    >>> len(rd.effect_surface(fit, "area", "internet_at_home"))
    6
    """
    if str(first) == str(second):
        raise RDExploreError(f"Choose two different features; both are '{first}'.")
    fit = as_fit(fit)
    instance_of("fit", fit, Fit, "the result of a fit")
    return mean_effects(fit.numbers, [first, second], whole_number("groups", groups, 2, 100), None)


def describe_node(fit: GroupedFit[Any], node: int) -> pd.DataFrame:
    """Who is in a node: its features' means beside everyone's, inside the bandwidth.

    Parameters
    ----------
    fit : a tree or crossed groups
    node : int
        A label of `fit.nodes()`.

    Returns
    -------
    pandas.DataFrame
        Categories and yes/no features are shares. `difference` is in standard deviations, and
        `label` is `feature` in your words.

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> profile = rd.describe_node(fit, 1).set_index("feature")
    >>> profile["difference"].abs().idxmax()
    'first_generation'
    """
    fit = as_fit(fit)
    instance_of("fit", fit, GroupedFit, "a tree, or the result of fit_groups")
    return node_profile(fit.numbers, node)
