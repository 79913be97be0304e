"""The effect along one or two features, and who is in a node."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.arrays import FeatureColumn, Floats, Ints, Observations
from rdexplore.base.rounding import as_typed
from rdexplore.base.text import number
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.inference import WEAK_FIRST_STAGE, strength
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.errors import RDExploreError
from rdexplore.fitting.adjusting import prepare_all_rows
from rdexplore.results.kinds.groups import Groups
from rdexplore.results.kinds.numbers import Numbers
from rdexplore.results.naming.conditions import Condition
from rdexplore.results.tables.effects import estimate_columns
from rdexplore.results.tables.rows import UNKNOWN
from rdexplore.validation.features import Feature

_ROWS_AVERAGED = 8_000  # by a forest, over all groups together
_LEVELS_DESCRIBED = 8


def mean_effects(
    fit: Numbers, names: Sequence[str], groups: int, within: float | None, own: bool = False
) -> pd.DataFrame:
    """A row per combination of the features' groups. `own` adds each one's own RD estimate."""
    sample = fit.sample
    near = fit.near(within)
    if not len(near):
        raise RDExploreError(f"No rows are within {within} of the cutoff. Give a larger distance.")
    unsplit = fit.rows
    if own and fit.rows is not sample.rows:  # a tree's adjustment has seen the training half
        unsplit = prepare_all_rows(sample, fit.options.for_all_rows()).rows
    axes = [
        _group(feature, column.take(near), groups)
        for feature, column in map(sample.feature_named, names)
    ]
    cells = (
        pd.DataFrame({index: axis[0] for index, axis in enumerate(axes)})
        .groupby(list(range(len(axes))))
        .indices
    )
    rows = []
    for key, members in sorted(cells.items()):
        row: dict[str, Any] = {}
        for index, (code, (_, labels, positions)) in enumerate(
            zip(np.atleast_1d(key), axes, strict=True), start=1
        ):
            row |= {
                f"group_{index}": labels[code],
                f"order_{index}": code,
                f"position_{index}": positions[code],
            }
        mean = fit.mean_effect(near[members], _ROWS_AVERAGED // len(cells) + 1)
        row |= {"rows": len(members)} | estimate_columns(mean, fit.options.confidence)
        if own:
            row |= _own_columns(fit, unsplit.take(near[members]), within or np.inf)
        rows.append(row)
    return pd.DataFrame(rows)


def _own_columns(fit: Numbers, rows: Observations, reach: float) -> dict[str, float]:
    found = UNKNOWN
    with contextlib.suppress(NotEstimable):
        effect = estimate_effect(rows, min(fit.bandwidth, reach), fit.estimator)
        weak = effect.first_stage and strength(effect.first_stage) < WEAK_FIRST_STAGE
        found = UNKNOWN if weak or min(effect.rows) < ROWS_FOR_AN_EFFECT else effect.reported
    columns = estimate_columns(found, fit.options.confidence)
    return {f"own_{name}": value for name, value in columns.items()}


def _value_label(feature: Feature, value: float) -> str:
    return Condition.on(feature, "in", value).readable().values[0]


def _group(feature: Feature, column: FeatureColumn, most: int) -> tuple[Ints, list[str], Floats]:
    """Each row's group, and each group's label and mean (NaN unless the feature is a scale)."""
    values = as_typed(np.asarray(column.values, dtype=float))
    missing = np.isnan(values)
    distinct, counts = np.unique(values[~missing], return_counts=True)
    if feature.kind == "category" or len(distinct) <= most:
        shown = np.sort(distinct[np.argsort(-counts, kind="stable")[:most]])
        codes = np.where(np.isin(values, shown), shown.searchsorted(values), len(shown))
        labels = [_value_label(feature, each) for each in shown] + ["(other)"]
        scale = feature.kind == "number" and len(shown) > 2
        positions = np.append(shown if scale else shown * np.nan, np.nan)
    else:
        edges = np.unique(np.quantile(values[~missing], np.arange(1, most) / most, method="lower"))
        codes = edges.searchsorted(values)
        summary = (
            pd.Series(values)
            .groupby(codes)
            .agg(["min", "max", "mean"])
            .reindex(range(len(edges) + 1))
        )
        step = float(distinct[-1] - distinct[0]) / most

        def text(value: float) -> str:
            plain = feature.kind == "date" or value == np.round(value)
            return (
                _value_label(feature, value)
                if plain and np.isfinite(value)
                else number(value, step)
            )

        labels = [
            text(low) if low == high else f"{text(low)} to {text(high)}"
            for low, high, _ in summary.to_numpy()
        ]
        positions = summary["mean"].to_numpy() * (np.nan if feature.kind == "date" else 1)
    return (
        np.where(missing, len(labels), codes),
        [*labels, "(missing)"],
        np.append(positions, np.nan),
    )


def node_profile(fit: Groups, node: int) -> pd.DataFrame:
    sample = fit.sample
    near = fit.near()
    member = fit.rows_in(node)[near]
    weights = np.ones(len(near)) if sample.rows.weight is None else sample.rows.weight[near]
    rows = []
    for feature, column in zip(sample.features, sample.columns, strict=True):
        for label, kind, values in indicators(feature, column.take(near)):
            seen = np.where(np.isnan(values), 0.0, weights)
            if not seen.any():
                continue
            values = np.nan_to_num(values)
            everyone = np.average(values, weights=seen)
            spread = np.sqrt(np.average((values - everyone) ** 2, weights=seen))
            own = np.average(values[member], weights=seen[member]) if seen[member].any() else np.nan
            varies = spread > 1e-12 * abs(everyone)
            rows.append((label, kind, own, everyone, (own - everyone) / spread if varies else 0.0))
    return pd.DataFrame(rows, columns=["feature", "kind", "node", "everyone", "difference"])


def indicators(feature: Feature, column: FeatureColumn) -> list[tuple[str, str, Floats]]:
    """A feature as numbers to average: (label, "share" or the feature's kind, values)."""
    values = np.asarray(column.values, dtype=float)
    missing = np.isnan(values)
    found = [(feature.name, "share" if feature.kind == "boolean" else feature.kind, values)]
    if feature.kind == "category":
        counts = np.bincount(values[~missing].astype(np.int64))
        common = np.argsort(-counts, kind="stable")[
            : min(_LEVELS_DESCRIBED, np.count_nonzero(counts))
        ]
        found = [
            (f"{feature.name} = {feature.levels[code]}", "share", (values == code) * 1.0)
            for code in np.sort(common)
        ]
    return found + (
        [(f"{feature.name} is missing", "share", missing * 1.0)] if missing.any() else []
    )
