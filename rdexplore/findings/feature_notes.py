"""Notes on features and adjustments: useless ones, stand-ins, and values that a fit never saw."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import FeatureColumn, Floats, Observations
from rdexplore.base.rounding import as_typed
from rdexplore.base.text import number
from rdexplore.engine.estimation.records import Estimator
from rdexplore.findings.notes import Note, feature_note, note
from rdexplore.findings.value_notes import code_notes
from rdexplore.fitting.balance import moved_features
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.specification.by import By
from rdexplore.specification.design import point_text
from rdexplore.validation.columns import days
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample

_ROWS_EXAMINED = 20_000
_RESTATES = 0.95
_SERIAL_NUMBERS = 20  # their range is under this many times the rows
_ROWS_GLANCED_AT = 250
_SUSPECT = 0.8
_SLACK = 0.02  # of the range: fresh rows from the same population overstep it a little

Role = tuple[str, str | None]  # the role of one of the design's own columns, and its name


def feature_notes(sample: Sample) -> list[Note]:
    columns = sample.columns + sample.adjustment_columns
    described = zip(sample.features + sample.adjustments, columns, strict=True)
    # A code is serious only in a column that makes groups or slopes, whose fit says so itself.
    codes = [replace(code, severity="warning") for pair in described for code in code_notes(*pair)]
    return [*_examine(sample, range(len(columns)), _suspects(sample, columns)), *codes]


def comparison_notes(
    columns: ByColumns, rows: Observations, bandwidth: float, estimator: Estimator
) -> list[Note]:
    """Examine the columns that groups or slopes are made from."""
    moved = [
        feature_note("moved feature", jump.name, size=jump.size, p_value=jump.p_value, others=())
        for jump in moved_features(columns, rows, bandwidth, estimator)
    ]
    return [*moved, *(code for pair in columns for code in code_notes(*pair))]


def cut_notes(by: By, columns: ByColumns) -> Iterator[Note]:
    for feature, column in columns:
        points = by.get(feature.name)
        if not points or np.isnan(column.values).all():
            continue
        low, high = as_typed(np.array([np.nanmin(column.values), np.nanmax(column.values)], float))
        places = (days(point) if feature.kind == "date" else point for point in points)
        idle = [
            point for point, place in zip(points, places, strict=True) if not low <= place < high
        ]
        if idle:
            ends = {"low": feature.value_text(low), "high": feature.value_text(high)}
            cuts = tuple(map(point_text, idle))
            yield feature_note("cut outside the data", feature.name, cuts=cuts, **ends)


def restating_notes(sample: Sample) -> list[Note]:
    suspects = _suspects(sample, sample.columns + sample.adjustment_columns)
    found = _examine(sample, suspects, suspects)
    return [doubt for doubt in found if doubt.code in ("restating feature", "restating adjustment")]


def _examine(sample: Sample, positions: Sequence[int], suspects: list[int]) -> list[Note]:
    if not positions:
        return []
    described = sample.features + sample.adjustments
    columns = sample.columns + sample.adjustment_columns
    some = slice(None, None, max(1, len(sample.rows) // _ROWS_EXAMINED))
    targets = _targets(sample, some) if suspects else {}
    if sample.design.after is not None:  # fixed effects of units or years are meant to restate
        adjusted = range(len(sample.features), len(columns))
        suspects = [
            place for place in suspects if not (place in adjusted and described[place].levels)
        ]
    return [
        doubt
        for place in positions
        for doubt in _about_feature(
            described[place],
            columns[place].take(some),
            targets if place in suspects else {},
            place < len(sample.features),
            len(sample.kept),
        )
    ]


def _targets(sample: Sample, some: slice) -> dict[Role, Floats]:
    design = sample.design
    rows = sample.rows.take(some)
    targets: dict[Role, Floats] = {
        ("running variable", design.running): _ranks(sample.running[some]),
        ("assignment", None): rows.assigned.astype(float),
        ("outcome", design.outcome): _ranks(rows.outcome),
    }
    if rows.treatment is not None:
        targets["treatment", design.treatment] = _ranks(rows.treatment)
    if rows.after is not None:
        targets["period", design.after_column] = rows.after.astype(float)
    return targets


def _suspects(sample: Sample, columns: list[FeatureColumn]) -> list[int]:
    """The columns that, on a few rows, look as if they might restate one of the design's own."""
    if not columns:
        return []
    some = slice(None, None, max(1, len(sample.rows) // _ROWS_GLANCED_AT))
    targets = np.array(list(_targets(sample, some).values()))
    values = np.array([column.values[some] for column in columns], dtype=float)
    fitted = pd.DataFrame(values.T).rank().to_numpy().T
    targets, fitted = (values - values.mean(axis=1, keepdims=True) for values in (targets, fitted))
    size = np.linalg.norm(targets, axis=1)
    cleared = np.abs(fitted @ targets.T) <= _SUSPECT * np.outer(
        np.linalg.norm(fitted, axis=1), size
    )
    for position, column in enumerate(columns):
        if column.n_levels is not None:
            codes = pd.factorize(values[position], use_na_sentinel=False)[0]
            sums = np.array([np.bincount(codes, target) for target in targets])
            cleared[position] = np.sqrt(sums**2 @ (1 / np.bincount(codes))) <= _SUSPECT * size
    return [int(place) for place in np.flatnonzero(~cleared.all(axis=1))]


def _about_feature(
    feature: Feature,
    column: FeatureColumn,
    targets: dict[Role, Floats],
    splitting: bool,
    rows: int,
) -> Iterator[Note]:
    values = np.asarray(column.values, dtype=float)
    seen = ~np.isnan(values)
    values = values[seen]
    name = feature.name
    codes, distinct = pd.factorize(values)
    if len(distinct) == 0 or (len(distinct) == 1 and seen.all()):
        value = feature.value_text(values[0]) if len(distinct) else None
        yield feature_note("constant feature", name, value=value)
        return
    categorical = feature.kind == "category"
    whole = feature.kind == "number" and (values == np.round(values)).all()
    named_so = name.lower() == "id" or name.lower().endswith(("_id", " id", "code"))
    unique = len(distinct) > (0.5 if categorical else 0.99) * len(values) > 10
    # Counts that are spread widely, such as populations, are all different by chance.
    unique &= categorical or np.ptp(values) < _SERIAL_NUMBERS * rows
    if (
        splitting
        and (categorical or whole)
        and (unique or (whole and named_so and len(distinct) > 10))
    ):
        yield feature_note("identifier", name, values=len(distinct))
        if categorical:
            return
    ranks = _ranks(values) if targets else values
    for restated, whole_target in targets.items():
        target = whole_target[seen] - whole_target[seen].mean()
        if categorical and len(distinct) > len(values) / 5:
            break
        fitted = (np.bincount(codes, target) / np.bincount(codes))[codes] if categorical else ranks
        spread = fitted.std() * target.std()
        if spread > 0 and abs(np.mean(fitted * target)) / spread > _RESTATES:
            if splitting:
                yield feature_note("restating feature", name, restated=restated)
            else:
                yield note("restating adjustment", column=name, restated=restated)
            return


def _ranks(values: Floats) -> Floats:
    return np.asarray(pd.Series(values).rank().to_numpy())


def unfamiliar_values(feature: Feature, fitted: FeatureColumn, new: FeatureColumn) -> Note | None:
    """Note any rows to predict whose values are unlike those of the fitted rows."""
    known, values = (np.asarray(column.values, dtype=float) for column in (fitted, new))
    missing = np.isnan(values)
    if feature.kind == "category":
        if count := int(np.count_nonzero(~np.isin(values, pd.unique(known)) & ~missing)):
            return note("new category", column=feature.name, count=count)
    else:
        low, high = np.fmin.reduce(known), np.fmax.reduce(known)
        slack = _SLACK * (high - low)
        if count := int(np.count_nonzero((values < low - slack) | (values > high + slack))):
            ends = tuple(_rounded(feature, end, high - low) for end in (low, high))
            return note("new range", column=feature.name, count=count, ends=ends)
    if missing.any() and not np.isnan(known).any():
        return note("newly missing", column=feature.name, count=int(missing.sum()))
    return None


def _rounded(feature: Feature, value: float, span: float) -> str:
    whole = feature.kind != "number" or value == round(value)
    return feature.value_text(value) if whole else number(value, span / 20)
