"""The rows that meet a design's conditions."""

import datetime
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Floats
from rdexplore.base.rounding import as_typed
from rdexplore.base.text import quoted_list
from rdexplore.errors import RDExploreError
from rdexplore.specification.design import number_or_date
from rdexplore.specification.where import OF_NONE, OF_SEVERAL, ORDERINGS, condition_text, value_text
from rdexplore.validation import columns

_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_ANSWERS = _WORDS | {"1": 1.0, "0": 0.0}


def selected_rows(data: pd.DataFrame, where: Sequence[Any]) -> Bools:
    """A missing value meets no condition but "missing"."""
    selected = np.ones(len(data), dtype=bool)
    for condition in where:
        selected &= _meets(data, *condition)
        if not selected.any():
            raise RDExploreError(
                f"No rows are left once '{condition_text(condition)}' is required. Loosen it."
            )
    return selected


def is_yes_or_no(column: pd.Series) -> bool:
    names = columns.level_names(columns.factorize(column, str(column.name))[1][:9])
    return all(name.strip().lower() in _ANSWERS for name in names)


def after_rows(data: pd.DataFrame, after: str | Sequence[Any]) -> Floats:
    """Give 1 for a row after the change, 0 for one before, and NaN where that is not known."""
    if not isinstance(after, str):
        name, comparison, value = tuple(after)
        known = columns.get_column(data, name).notna().to_numpy() | (comparison in OF_NONE)
        return np.where(known, _meets(data, name, comparison, value), np.nan)
    codes, names = columns.named_values(columns.get_column(data, after), after)
    answers = [_ANSWERS.get(name.strip().lower()) for name in names]
    if None in answers:
        raise RDExploreError(
            f"Column '{after}' is to tell before from after, but it is no yes/no column: it holds "
            f"{quoted_list(sorted(names))}. Give a condition on it, such as "
            f"'{after} >= 2001' or '{after} == post'."
        )
    return np.array([*answers, np.nan], dtype=float)[codes]


def _meets(data: pd.DataFrame, name: str, comparison: str, value: Any) -> Bools:
    column = columns.get_column(data, name)
    present = column.notna().to_numpy()
    if comparison in OF_NONE:
        return np.asarray(present == (comparison == "not missing"))
    wanted = value if comparison in OF_SEVERAL else (value,)
    worded = columns.is_text(column) or columns.is_category(column)
    # As floats, long identifiers would merge.
    long = column.dtype.kind in "iu" and present.any() and column.abs().max() >= 2**53
    if (worded or long) and comparison not in ORDERINGS:
        found = _among_categories(column, name, wanted, comparison in ("==", "in"))
    else:
        values, points = _on_one_scale(data, name, wanted)
        if comparison in _ORDER:
            return np.asarray(_ORDER[comparison](values, points[0]))
        if comparison == "between":
            return np.asarray((points[0] <= values) & (values <= points[1]))
        found = np.isin(values, points)
    return np.asarray(present & (found == (comparison in ("==", "in"))))


def _among_categories(column: pd.Series, name: str, wanted: Sequence[Any], kept: bool) -> Bools:
    codes, distinct = columns.factorize(column, name)
    levels = columns.level_names(distinct)
    named = np.isin(levels, list(map(value_text, wanted)))
    if kept and not named.any():
        raise RDExploreError(
            f"Column '{name}' has no value {quoted_list(wanted)}. It has {quoted_list(levels, 8)}."
        )
    return np.asarray(np.append(named, False)[codes])


def _on_one_scale(data: pd.DataFrame, name: str, wanted: Sequence[Any]) -> tuple[Any, list[float]]:
    points = [
        number_or_date(_WORDS.get(str(entry).lower(), entry), f"A value to compare '{name}' with")
        for entry in wanted
    ]
    column = columns.measured(data, name, "compared by size")
    dated = columns.is_date(column)
    if any(isinstance(point, datetime.datetime) != dated for point in points):
        held = "dates" if dated else "numbers"
        raise RDExploreError(
            f"Column '{name}' holds {held}, so it cannot be compared with {quoted_list(wanted)}."
        )
    if not dated:
        return as_typed(column.to_numpy(float, na_value=np.nan)), points  # type: ignore[return-value]
    if not any(getattr(point, "tzinfo", None) for point in points):
        column = column.dt.tz_localize(None)
    return columns.to_floats(column, name), [columns.days(point) for point in points]
