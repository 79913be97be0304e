"""The grouping that the user's own columns and cut points make."""

import datetime
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base import limits
from rdexplore.base.arrays import FeatureColumn, Ints
from rdexplore.base.rounding import as_typed, shortest_decimals
from rdexplore.errors import RDExploreError
from rdexplore.results.naming.conditions import Condition, Rule
from rdexplore.results.naming.grouping import Grouping
from rdexplore.specification.by import USUAL, By
from rdexplore.validation.columns import days, on_its_own_clock
from rdexplore.validation.features import Feature, read_feature
from rdexplore.validation.sample import Sample

ByColumns = list[tuple[Feature, FeatureColumn]]


def by_columns(data: pd.DataFrame, sample: Sample, by: Mapping[str, Any]) -> ByColumns:
    found = []
    for name, points in by.items():
        own_clock = not any(getattr(point, "tzinfo", None) for point in points or ())
        source = on_its_own_clock(data, name) if own_clock else data
        coded = name in sample.design.categorical and points in (None, USUAL)
        feature, column = read_feature(source, name, coded, limits.MAX_FEATURE_LEVELS)
        if name in sample.design.value_labels:
            order = dict.fromkeys([*sample.design.value_labels[name], *feature.order])
            feature = replace(feature, order=tuple(order))
        found.append((feature, column.take(sample.kept)))
    return found


def quantile_cuts(feature: Feature, values: np.ndarray, groups: int) -> list[Any]:
    """Find short cut points that divide these values about evenly. Ties can leave fewer."""
    ordered = np.sort(as_typed(values.astype(float)))
    ordered = ordered[~np.isnan(ordered)]
    below_the_top = ordered[ordered.searchsorted(ordered[-1]) - 1]
    lows = np.quantile(ordered, np.arange(1, groups) / groups, method="lower")
    lows = np.unique(np.minimum(lows, below_the_top))
    if feature.kind == "date":
        return list(map(feature.value_text, lows))
    highs = ordered[ordered.searchsorted(lows, "right")]
    return list(np.where(lows % 1 == 0, lows, shortest_decimals(lows, highs)).tolist())


def crossed_grouping(by: By, columns: ByColumns) -> Grouping:
    """A leaf per combination that has rows, in the columns' own order, with missing values last."""
    leaves = np.zeros(len(columns[0][1].values), dtype=np.int64)
    rules: list[Rule] = [()]
    for feature, column in columns:
        codes, own = _parts(feature, as_typed(column.values.astype(float)), by[feature.name])
        leaves = leaves * len(own) + codes
        seen = np.bincount(leaves) > 0
        present = np.flatnonzero(seen)
        leaves = (np.cumsum(seen) - 1)[leaves]
        _refuse_too_many(len(present), "Together, these columns make", "Cross fewer of them")
        rules = [
            (*rules[combination // len(own)], own[combination % len(own)])
            for combination in present
        ]
    nodes = list(range(1, len(rules) + 1))
    return Grouping([(), *rules], [nodes, *([node] for node in nodes)], (leaves + 1).__getitem__)


def _parts(
    feature: Feature, values: np.ndarray, points: Sequence[float | datetime.datetime] | None
) -> tuple[Ints, list[Condition]]:
    missing = np.isnan(values)
    if points is None:
        edges = np.sort(pd.unique(values[~missing]))
        remedy = (
            "Merge some of its categories" if feature.kind == "category" else "Give it cut points"
        )
        _refuse_too_many(len(edges), f"Column '{feature.name}' makes", remedy)
        ordered = feature.in_order(edges)
        parts = [Condition.on(feature, "in", value) for value in ordered]
        places = np.append(np.argsort(ordered), 0)[edges.searchsorted(values)]
    else:
        edges = _edges(feature, points)
        parts = [
            Condition.on(feature, "at most", edges[0]),
            *(Condition.on(feature, "between", *pair) for pair in itertools.pairwise(edges)),
            Condition.on(feature, "above", edges[-1]),
        ]
        places = edges.searchsorted(values)
    codes = np.where(missing, len(parts), places)
    return codes, [*parts, Condition.on(feature, "missing")]


def _edges(feature: Feature, points: Sequence[float | datetime.datetime]) -> np.ndarray:
    dated = isinstance(points[0], datetime.datetime)
    if feature.kind != ("date" if dated else "number"):
        held = {"category": "categories", "boolean": "yes or no"}.get(feature.kind)
        remedy = "Give None, to take its values as they are" if held else "Cut it at such values"
        raise RDExploreError(
            f"Column '{feature.name}' holds {held or feature.kind + 's'}, so it cannot be cut at "
            f"{points[0]}. {remedy}."
        )
    return np.array([days(point) if dated else point for point in points])


def _refuse_too_many(count: int, subject: str, remedy: str) -> None:
    if count > limits.MAX_GROUPS:
        raise RDExploreError(
            f"{subject} {count:,} groups; the limit is {limits.MAX_GROUPS}. {remedy}."
        )
