"""A scan tree changed by hand: one more split, or fewer."""

import datetime
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base import limits
from rdexplore.base.arrays import FeatureColumn
from rdexplore.base.rounding import as_typed
from rdexplore.base.text import quoted_list
from rdexplore.base.threads import serial_blas
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT, ROWS_FOR_AN_EFFECT
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.scan_tree.growing import Split, pruned
from rdexplore.engine.scan_tree.offers import Cut
from rdexplore.errors import RDExploreError
from rdexplore.kinds.scan_tree.candidates import candidates_of
from rdexplore.kinds.scan_tree.context import ScanContext
from rdexplore.kinds.scan_tree.fitting import estimate_scan_tree
from rdexplore.kinds.scan_tree.numbers import ScanTree
from rdexplore.results.naming.conditions import rule_text
from rdexplore.specification.design import number_or_date
from rdexplore.validation.columns import days
from rdexplore.validation.features import Feature

_ANSWERS = ("yes", "no", "true", "false")


def without_splits(context: ScanContext, tree: ScanTree, node: int) -> ScanTree:
    return estimate_scan_tree(context, tree.search, pruned(tree.splits, node), root=tree.root)


@serial_blas()
def with_split(context: ScanContext, tree: ScanTree, node: int, name: str, given: Any) -> ScanTree:
    """Any splits that the node had give way."""
    feature, _ = tree.sample.feature_named(name)
    index = tree.sample.features.index(feature)
    above = pruned(tree.splits, node)
    if math.isnan(tree.search.bandwidth):
        raise RDExploreError(f"These rows cannot be split: {tree.search.untested}.")
    if len(above) + 2 > limits.MAX_GROUPS:
        raise RDExploreError(f"A tree can have {limits.MAX_GROUPS} leaves. Prune it first.")
    if given is None:
        cut = _strongest_cut(context, tree, node, index)
    else:
        near = tree.near(tree.search.bandwidth)
        column = tree.sample.columns[index].take(near[tree.rows_in(node)[near]])
        cut = _given_cut(feature, index, replace(column, values=as_typed(column.values)), given)
    splits = (*above, _as_the_search_made_it(Split(node, cut), above, tree.search.splits))
    changed = estimate_scan_tree(context, tree.search, splits, root=tree.root)
    for child in (-2, -1) if splits[-1].evidence is None else ():
        _refuse_too_small(changed, len(changed.groups) + child)
    return changed


def _strongest_cut(context: ScanContext, tree: ScanTree, node: int, feature: int) -> Cut:
    try:
        test = context.test(tree.search, tree.splits, node)
        if feature in test.order:
            return test.cut(feature)
    except NotEstimable:
        pass
    name = tree.sample.features[feature].name
    tested = candidates_of(context, tree.search, tree.splits, node)
    own = next(scanned for scanned in tested.features if scanned.name == name)
    raise RDExploreError(
        f"No cut of '{name}' could be tested in this group: {own.untested}. Choose another "
        "feature, or give the cut yourself."
    )


def _given_cut(feature: Feature, index: int, column: FeatureColumn, given: Any) -> Cut:
    """As in the search, missing values follow the larger group."""
    if isinstance(given, np.ndarray) and not given.ndim:
        given = given.item()
    if feature.kind == "boolean" and str(given).lower() in _ANSWERS:
        given = 0.5  # the same two groups, whichever is named
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not listed:
        return Cut(index, missing_right=True)
    if feature.kind == "category":
        cut = Cut(index, levels=_codes(feature, listed))
    else:
        cut = Cut(index, point=_point(feature, given))
    right = cut.goes_right(column).sum()
    present = np.count_nonzero(~np.isnan(column.values))
    if 2 * right <= present:
        return cut
    unseen = () if column.n_levels is None else (column.n_levels,)
    return replace(cut, levels=cut.levels + unseen, missing_right=True)


def _codes(feature: Feature, names: list[Any]) -> tuple[int, ...]:
    codes = feature.encode(pd.DataFrame({feature.name: pd.Series(names, dtype=object)})).values
    if unknown := [
        name for name, code in zip(names, codes, strict=True) if not code < len(feature.levels)
    ]:
        raise RDExploreError(
            f"'{feature.name}' has no category {quoted_list(list(map(str, unknown)))}. Its "
            f"categories are {quoted_list(feature.levels)}."
        )
    return tuple(sorted({int(code) for code in codes}))


def _point(feature: Feature, given: Any) -> float:
    point = number_or_date(given, f"The cut of '{feature.name}'")
    if isinstance(point, datetime.datetime) != (feature.kind == "date"):
        wanted = "a date" if feature.kind == "date" else "a number"
        raise RDExploreError(f"The cut of '{feature.name}' must be {wanted}, not {given!r}.")
    return float(days(point) if isinstance(point, datetime.datetime) else point)


def _as_the_search_made_it(new: Split, above: Sequence[Split], searched: Sequence[Split]) -> Split:
    """A split that was pruned and is put back keeps its narrower intervals."""
    twins = {0: 0}  # this tree's nodes, as the search numbered them
    places = {split.node: index for index, split in enumerate(searched)}
    for index, split in enumerate((*above, new)):
        place = places.get(twins.get(split.node, -1))
        if place is not None and _same_cut(split.cut, searched[place].cut):
            twins |= {2 * index + side: 2 * place + side for side in (1, 2)}
            if split is new:
                return replace(searched[place], node=new.node)
    return new


def _same_cut(first: Cut, second: Cut) -> bool:
    """A date that was written out may come back a last digit off."""
    close = math.isclose(first.point, second.point, rel_tol=1e-14)
    return close and replace(first, point=second.point) == second


def _refuse_too_small(tree: ScanTree, node: int) -> None:
    group = (tree.eligibility or tree.groups)[node]
    lack = None
    fewest = min(group.estimation_rows)
    clusters = group.effect.clusters if group.effect else None
    if fewest < ROWS_FOR_AN_EFFECT:
        lack = (
            f"it has {fewest} rows on one side of the cutoff, inside the bandwidth, and needs "
            f"{ROWS_FOR_AN_EFFECT}"
        )
    elif group.effect is None:
        lack = str(group.failure)
    elif clusters is not None and len(clusters) < CLUSTERS_FOR_A_SPLIT:
        lack = f"it has {len(clusters)} clusters, and needs {CLUSTERS_FOR_A_SPLIT}"
    if lack:
        raise RDExploreError(
            f"That split leaves a group that cannot be estimated, "
            f"{rule_text(tree.grouping.rules[node])}: {lack}. Choose another cut."
        )


def as_given(cut: Cut, feature: Feature) -> Any:
    """What `with_split` must be given to make this cut."""
    if feature.kind == "category":
        return [feature.levels[code] for code in cut.levels if code < len(feature.levels)]
    if math.isinf(cut.point):
        return []
    return feature.value_text(cut.point) if feature.kind == "date" else cut.point
