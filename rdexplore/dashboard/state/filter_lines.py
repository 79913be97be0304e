"""The filter as the form holds it: a line per condition, of a column, a comparison and a value."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from rdexplore.reading.columns.assembly import Table
from rdexplore.specification.where import OF_NONE, OF_SEVERAL, value_text
from rdexplore.validation.columns import is_category, is_text

Form = Mapping[str, Any]

_OF_CATEGORIES = {"in": "is one of", "not in": "is none of"}
_OF_NUMBERS = {">=": "is at least", "<=": "is at most", ">": "is above", "<": "is below"}
_OF_NUMBERS |= {"between": "is between", "==": "is", "!=": "is not"}
_OF_GAPS = {"not missing": "is not missing", "missing": "is missing"}


def _is_worded(column: pd.Series) -> bool:
    return is_text(column) or is_category(column) or column.dtype.kind == "b"


def comparisons(column: pd.Series) -> dict[str, str]:
    """The first is taken until another is chosen."""
    if _is_worded(column):
        return _OF_CATEGORIES | _OF_GAPS | _OF_NUMBERS
    return _OF_NUMBERS | _OF_CATEGORIES | _OF_GAPS


def picks_values(column: pd.Series, comparison: str) -> bool:
    """Whether the values are picked from a list, and not typed."""
    return _is_worded(column) and comparison in _OF_CATEGORIES


def column_keys(form: Form) -> list[str]:
    return [key for key in form if key.startswith("where column ") and form[key] is not None]


def columns(form: Form) -> list[str]:
    return [form[key] for key in column_keys(form)]


def count(form: Form) -> int:
    """Count the lines up to the last one that names a column."""
    return max((int(key.rpartition(" ")[2]) + 1 for key in column_keys(form)), default=0)


def lines_of(
    where: Sequence[Any], table: Table, first: int = 0, role: str = "where"
) -> dict[str, Any]:
    form: dict[str, Any] = {}
    for place, (name, comparison, value) in enumerate(where, first):
        values = value if comparison in OF_SEVERAL else (value,)
        if value is None:
            values = ()
        numeric = not _is_worded(table.data[name])
        typed = (
            table.notation.text(entry)
            if numeric and isinstance(entry, float)
            else value_text(entry)
            for entry in values
        )
        own = {"column": name, "comparison": comparison, "text": "; ".join(typed)}
        own[f"values of {name}"] = tuple(map(value_text, values))
        form |= {f"{role} {key} {place}": entry for key, entry in own.items()}
    return form


def conditions(form: Form, table: Table) -> list[Any]:
    """A line whose value is still empty is no condition."""
    lines = (condition(form, table, place) for place in range(count(form)))
    return [line for line in lines if line]


def condition(form: Form, table: Table, place: int, role: str = "where") -> tuple[Any, ...] | None:
    name = form.get(f"{role} column {place}")
    if name is None:
        return None
    column = table.data[name]
    offered = comparisons(column)
    comparison = form.get(f"{role} comparison {place}")
    if comparison not in offered:
        comparison = next(iter(offered))
    if comparison in OF_NONE:
        return name, comparison
    if picks_values(column, comparison):
        picked = form.get(f"{role} values of {name} {place}")
        return (name, comparison, picked) if picked else None
    typed = form.get(f"{role} text {place}", "").strip()
    return (name, comparison, _value(typed, comparison, column, table)) if typed else None


def _value(typed: str, comparison: str, column: pd.Series, table: Table) -> Any:
    what = f"A value to compare '{column.name}' with"
    several = comparison in OF_SEVERAL
    # As floats, long identifiers would merge.
    long = column.dtype.kind in "iu" and column.notna().any() and column.abs().max() >= 2**53
    if _is_worded(column) or long:
        return [entry.strip() for entry in typed.split(";")] if several else typed
    if several:
        return list(map(_as_written, table.notation.points(typed, what, column)))
    return _as_written(table.notation.point(typed, what, column))


def _as_written(point: Any) -> Any:
    """A day is not to be shown with its midnight."""
    if isinstance(point, datetime.datetime) and point.timetz() == datetime.time():
        return point.date()
    return point
