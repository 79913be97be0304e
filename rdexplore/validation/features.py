"""Features: their kinds, their category names, and their encoding for the engine."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.arrays import FeatureColumn, Floats
from rdexplore.base.text import exact
from rdexplore.errors import RDExploreError
from rdexplore.specification.labels import spellings
from rdexplore.validation import columns


@dataclass(frozen=True)
class Feature:
    """A column's name and type, and the coding of its values as numbers."""

    name: str
    kind: str  # "number", "boolean", "date" or "category"
    levels: tuple[str, ...] = ()
    zoned: bool = False  # dates with a time zone are held, and printed, in UTC
    # The user's order of its values. `levels` stay sorted, so that no search depends on it.
    order: tuple[str, ...] = field(default=(), compare=False)
    zero_or_one: bool = field(default=False, compare=False)  # a reader takes those for no and yes

    def encode(self, data: pd.DataFrame) -> FeatureColumn:
        """New rows, on the scale and with the category codes of the fitted ones."""
        if self.kind == "category":
            return _coded(
                *columns.factorize(columns.get_column(data, self.name), self.name), self.levels
            )
        column = columns.measured(data, self.name, "a numeric feature")
        if columns.is_date(column) != (self.kind == "date") and column.notna().any():
            expected = "dates" if self.kind == "date" else "numbers"
            raise RDExploreError(
                f"Column '{self.name}' must hold {expected}, as it did in the fit."
            )
        return FeatureColumn(columns.to_floats(column, self.name))

    def value_text(self, value: float) -> str:
        if self.kind == "category":
            return self.levels[int(value)]
        if self.kind == "boolean":
            return "yes" if value else "no"
        if self.kind != "date":
            return exact(value)
        text = columns.date_text(value, digits=6)
        if not self.zoned:
            return text
        return f"{text}+00:00" if " " in text else f"{text} 00:00:00+00:00"

    def in_order(self, values: Floats) -> Floats:
        """Put some distinct, sorted values in the user's order. Any others come last."""
        if not self.order:
            return values
        places = {printed: place for place, printed in enumerate(self.order)}
        ranks = [
            min(places.get(printed, len(places)) for printed in spellings(self.value_text(value)))
            for value in values
        ]
        return values[np.argsort(ranks, kind="stable")]

    def decode(self, column: FeatureColumn) -> Any:
        """The engine's values as a pandas array of this feature's kind."""
        if self.kind == "category":
            codes = np.nan_to_num(column.values, nan=-1).astype(int)
            categories = pd.Categorical.from_codes(codes, self.levels)
            if not self.order:
                return categories
            ordered = self.in_order(np.arange(len(self.levels), dtype=float))
            return categories.reorder_categories(list(map(self.value_text, ordered)), ordered=True)
        if self.kind == "date":
            ticks = np.round(column.values * columns.DAY_SECONDS * 1e6)
            return pd.to_datetime(ticks, unit="us", utc=self.zoned)
        return (
            pd.array(column.values.astype(float), "boolean")
            if self.kind == "boolean"
            else column.values
        )


def read_feature(
    data: pd.DataFrame, name: str, categorical: bool, max_levels: int
) -> tuple[Feature, FeatureColumn]:
    feature, column = _of_its_kind(data, name, categorical, max_levels)
    return marked_if_zero_or_one(feature, column), column


def marked_if_zero_or_one(feature: Feature, column: FeatureColumn) -> Feature:
    def has_no_others(values: Floats) -> bool:
        return bool(((values == 0) | (values == 1) | np.isnan(values)).all())

    # The first few rows rule out most columns, which spares a pass over them.
    parts = (column.values[:100], column.values)
    return replace(feature, zero_or_one=feature.kind == "number" and all(map(has_no_others, parts)))


def _of_its_kind(
    data: pd.DataFrame, name: str, categorical: bool, max_levels: int
) -> tuple[Feature, FeatureColumn]:
    column = columns.get_column(data, name) if categorical else columns.as_feature(data, name)
    if categorical or columns.is_category(column) or columns.is_text(column):
        codes, distinct = columns.factorize(column, name)
        if len(distinct) > max_levels:
            raise RDExploreError(
                f"Column '{name}' has {len(distinct):,} categories; the limit is {max_levels:,}. "
                "If it is an identifier, leave it out; otherwise group its values."
            )
        levels = tuple(sorted(set(columns.level_names(distinct)), key=_natural_order))
        feature = Feature(name, "category", levels, order=_own_order(column))
        return feature, _coded(codes, distinct, levels)
    kind = {"M": "date", "b": "boolean"}.get(getattr(column.dtype, "kind", ""), "number")
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biu":
        return Feature(name, kind), FeatureColumn(column.to_numpy(copy=True))
    zoned = kind == "date" and column.dt.tz is not None
    return Feature(name, kind, zoned=zoned), FeatureColumn(columns.to_floats(column, name))


def _coded(codes: Any, distinct: Any, levels: tuple[str, ...]) -> FeatureColumn:
    positions = {level: position for position, level in enumerate(levels)}
    # Analyses saved in format 1 name a single-precision code by its stored value.
    names = zip(*(columns.level_names(distinct, typed) for typed in (True, False)), strict=True)
    lookup = [positions.get(name, positions.get(stored, len(levels))) for name, stored in names]
    return FeatureColumn(np.array([*lookup, np.nan])[codes], len(levels))


def _own_order(column: pd.Series) -> tuple[str, ...]:
    """Only an ordered category has one. That of any other is often an accident of the file."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        return tuple(columns.level_names(column.dtype.categories))
    return ()


def _natural_order(level: str) -> tuple[float, str]:
    return (float(level) if re.fullmatch(r"-?\d+(\.\d+)?", level) else np.inf), level
