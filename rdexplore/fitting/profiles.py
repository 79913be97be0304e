"""The effect along one or two features, and who is in a node."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, FeatureColumn, Floats, Ints
from rdexplore.base.rounding import as_typed
from rdexplore.base.text import number
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.engine.estimation.rare_events import RareOutcome
from rdexplore.engine.estimation.records import Effect, Estimator
from rdexplore.errors import RDExploreError
from rdexplore.fitting.adjusting import prepare_all_rows
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.estimates import estimate_group
from rdexplore.fitting.like_overall import LikeOverall
from rdexplore.fitting.raised_errors import floored
from rdexplore.results.group import Group
from rdexplore.results.groups import Groups
from rdexplore.results.naming.conditions import (
    Condition,
    Indicator,
    indicator_text,
    shown_indicator,
)
from rdexplore.results.numbers import Numbers
from rdexplore.results.overall import Overall
from rdexplore.results.tables.effects import estimate_columns
from rdexplore.results.tables.rows import UNKNOWN, Stages
from rdexplore.specification.labels import UNLABELLED, Labels
from rdexplore.validation.features import Feature

_ROWS_AVERAGED = 8_000  # by a forest, over all groups together
_LEVELS_DESCRIBED = 8


def mean_effects(
    fit: Numbers,
    names: Sequence[str],
    groups: int,
    within: float | None,
    own: AllRows | None = None,
) -> pd.DataFrame:
    """A row per combination of the features' groups. `own` adds each one's own RD estimate."""
    sample = fit.sample
    near = fit.near(within)
    if not len(near):
        raise RDExploreError(f"No rows are within {within} of the cutoff. Give a larger distance.")
    everyones = [_group(*sample.feature_named(name), near, groups, sample.labels) for name in names]
    axes = [(codes[near], labels, positions) for codes, labels, positions in everyones]
    alone = own and _estimating_alone(fit, own, near, within)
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
        if alone:
            effect = alone(everyones[0][0] == everyones[0][0][near[members[0]]])
            row |= _own_columns(effect, fit.options.confidence)
        rows.append(row)
    return pd.DataFrame(rows)


def _estimating_alone(
    fit: Numbers, all_rows: AllRows, near: Ints, within: float | None
) -> Callable[[Bools], Effect | None]:
    """Make a function from a group's kept rows to its effect, as `fit_groups` would give it."""
    unadjusted = fit.sample.rows
    rare = None
    if fit.options.procedure.raises_errors:
        rare = RareOutcome.of(unadjusted, fit.bandwidth, fit.estimator.kernel)

    def with_floor(group: Group, member: Bools, estimator: Estimator) -> Effect | None:
        if rare:
            return floored(group, rare, unadjusted.take(member), estimator).effect
        return group.effect

    if all_rows.options.procedure.shares_overall_estimator and isinstance(
        all_rows.overall, Overall
    ):
        like = LikeOverall.of(all_rows.overall)
        return lambda member: with_floor(like.group(np.flatnonzero(member)), member, like.estimator)
    rows = fit.rows
    width = min(fit.bandwidth, within or np.inf)
    if rows is not fit.sample.rows:  # a tree's adjustment has seen the training half
        rows = prepare_all_rows(fit.sample, all_rows.options).rows

    def alone(member: Bools) -> Effect | None:
        group = estimate_group(rows.take(near[member[near]]), None, width, fit.estimator)
        return with_floor(group, member, fit.estimator)

    return alone


def _own_columns(effect: Effect | None, confidence: float) -> dict[str, float]:
    found = UNKNOWN
    if effect and min(effect.cell_rows) >= ROWS_FOR_AN_EFFECT:
        weak = effect.first_stage and Stages.of(effect, confidence).weak
        found = UNKNOWN if weak else effect.reported
    return {f"own_{name}": value for name, value in estimate_columns(found, confidence).items()}


def _value_label(feature: Feature, value: float, labels: Labels) -> str:
    """Programs look for 0 and 1 in this column, so only a label replaces those."""
    condition = replace(Condition.on(feature, "in", value), zero_or_one=False)
    return condition.readable(labels).values[0]


def _group(
    feature: Feature, column: FeatureColumn, near: Ints, most: int, labels: Labels
) -> tuple[Ints, list[str], Floats]:
    """Each kept row's group, and each group's label and mean (NaN unless the feature is a scale).

    The `near` rows decide what the groups are.
    """
    values = as_typed(np.asarray(column.values, dtype=float))
    missing = np.isnan(values)
    seen = near[~missing[near]]
    distinct, counts = np.unique(values[seen], return_counts=True)
    if feature.kind == "category" or len(distinct) <= most:
        shown = np.sort(distinct[np.argsort(-counts, kind="stable")[:most]])
        shown = feature.in_order(shown)
        codes = pd.Index(shown).get_indexer(values)
        codes[codes < 0] = len(shown)
        names = [_value_label(feature, value, labels) for value in shown] + ["(other)"]
        scale = feature.kind == "number" and len(shown) > 2
        positions = np.append(shown if scale else shown * np.nan, np.nan)
    else:
        edges = np.unique(np.quantile(values[seen], np.arange(1, most) / most, method="lower"))
        codes = edges.searchsorted(values)
        summary = (
            pd.Series(values[seen])
            .groupby(codes[seen])
            .agg(["min", "max", "mean"])
            .reindex(range(len(edges) + 1))
        )
        step = float(distinct[-1] - distinct[0]) / most

        def text(value: float) -> str:
            plain = feature.kind == "date" or value == np.round(value)
            return (
                _value_label(feature, value, UNLABELLED)
                if plain and np.isfinite(value)
                else number(value, step)
            )

        names = [
            text(low) if low == high else f"{text(low)} to {text(high)}"
            for low, high, _ in summary.to_numpy()
        ]
        positions = summary["mean"].to_numpy() * (np.nan if feature.kind == "date" else 1)
    return (
        np.where(missing, len(names), codes),
        [*names, "(missing)"],
        np.append(positions, np.nan),
    )


def node_profile(fit: Groups, node: int) -> pd.DataFrame:
    sample = fit.sample
    near = fit.near()
    member = fit.rows_in(node)[near]
    weights = np.ones(len(near)) if sample.rows.weight is None else sample.rows.weight[near]
    rows = []
    for feature, column in zip(sample.features, sample.columns, strict=True):
        for indicator, kind, values in indicators(feature, column.take(near)):
            seen = np.where(np.isnan(values), 0.0, weights)
            if not seen.any():
                continue
            values = np.nan_to_num(values)
            everyone = np.average(values, weights=seen)
            spread = np.sqrt(np.average((values - everyone) ** 2, weights=seen))
            own = np.average(values[member], weights=seen[member]) if seen[member].any() else np.nan
            varies = spread > 1e-12 * abs(everyone)
            gap = (own - everyone) / spread if varies else 0.0
            label = shown_indicator(indicator, sample.labels)
            rows.append((indicator_text(indicator), kind, own, everyone, gap, label))
    return pd.DataFrame(
        rows, columns=["feature", "kind", "node", "everyone", "difference", "label"]
    )


def indicators(feature: Feature, column: FeatureColumn) -> list[tuple[Indicator, str, Floats]]:
    """A feature as numbers to average: (what they are, "share" or the feature's kind, values)."""
    values = np.asarray(column.values, dtype=float)
    missing = np.isnan(values)
    kind = "share" if feature.kind == "boolean" else feature.kind
    found: list[tuple[Indicator, str, Floats]] = [(feature.name, kind, values)]
    if feature.kind == "category":
        counts = np.bincount(values[~missing].astype(np.int64))
        described = min(_LEVELS_DESCRIBED, np.count_nonzero(counts))
        common = np.sort(np.argsort(-counts, kind="stable")[:described])
        found = [
            (Condition.on(feature, "in", code), "share", (values == code) * 1.0) for code in common
        ]
    if missing.any():
        found.append((Condition.on(feature, "missing"), "share", missing * 1.0))
    return found
