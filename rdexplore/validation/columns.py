"""One column of any pandas dtype as numbers or category codes."""

import difflib
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from rdexplore.base import limits
from rdexplore.base.arrays import Floats, Ints
from rdexplore.base.rounding import as_typed
from rdexplore.base.text import counted, exact, quoted_list
from rdexplore.errors import RDExploreError
from rdexplore.reading.columns.cells import Conventions, TextColumn
from rdexplore.reading.request import PROBLEMS, VALUE_CODES

EPOCH = pd.Timestamp("1970-01-01")
DAY = pd.Timedelta(days=1)
DAY_SECONDS = 86_400


def get_column(data: pd.DataFrame, name: str) -> pd.Series:
    if not isinstance(data, pd.DataFrame):
        raise RDExploreError(
            f"The data must be a pandas DataFrame, not {type(data).__name__}. "
            "Read a file with rd.read_table."
        )
    if name not in data.columns:
        names = [str(label) for label in data.columns]
        close = difflib.get_close_matches(name, names, 1)
        hint = (
            f"Did you mean '{close[0]}'?" if close else f"The columns are {quoted_list(names, 12)}."
        )
        if name in names:
            hint = "Its name is not text; convert the names with data.rename(columns=str)."
        raise RDExploreError(f"There is no column '{name}'. {hint}")
    column = data[name]
    if isinstance(column, pd.DataFrame):
        raise RDExploreError(f"Several columns are called '{name}'. Rename all but one.")
    return column


def is_date(column: pd.Series) -> bool:
    return bool(getattr(column.dtype, "kind", None) == "M")


def is_text(column: pd.Series) -> bool:
    return getattr(column.dtype, "kind", "O") in "OUS" and not is_category(column)


def is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) or "dictionary" in str(column.dtype)


def as_feature(data: pd.DataFrame, name: str) -> pd.Series:
    """Text stays a category, unless it is really measurements or dates."""
    column = get_column(data, name)
    if not is_text(column):
        return column
    typed = _typed(column, name, data)
    if is_text(typed) or is_date(typed) or name in data.attrs.get(PROBLEMS, {}):
        return typed
    codes = types.infer_dtype(column) == "string" and (typed.dropna().astype(float) % 1 == 0).all()
    return column if codes else typed


def _typed(column: pd.Series, name: str, data: pd.DataFrame) -> pd.Series:
    """Turn text or objects into the numbers, yes/no or dates that they stand for, if they do."""
    inferred = types.infer_dtype(column, skipna=True)
    if inferred in ("floating", "integer", "mixed-integer-float", "decimal", "empty"):
        return column.astype(object).where(column.notna(), np.nan).astype(float)
    if inferred in ("date", "datetime"):
        return pd.to_datetime(column, errors="coerce", utc=True)
    factorize(column[:100], name)  # refuses lists and the like
    # The reader may have left the column as text because the file made 1.234 ambiguous.
    doubted = name in data.attrs.get(PROBLEMS, {})
    result = TextColumn.of(column).typed(Conventions(decimal=None if doubted else "."))
    if result.problem:
        raise RDExploreError(f"Column '{name}' {result.problem}.")
    return column if is_text(result.values) else result.values


def on_its_own_clock(data: pd.DataFrame, name: str) -> pd.DataFrame:
    """The data, with that column's time zone dropped: a date typed without one means local time."""
    column = get_column(data, name)
    zoned = is_date(column) and column.dt.tz is not None
    return column.dt.tz_localize(None).to_frame() if zoned else data


def days(dates: Any) -> Any:
    """Days since 1970, of a column or of one date; times with a zone are taken in UTC."""
    return (pd.to_datetime(dates, utc=True) - EPOCH.tz_localize("UTC")) / DAY


def date_text(day: float, digits: int = 0) -> str:
    """`digits` are of the second."""
    seconds, part = divmod(round(day * DAY_SECONDS * 10**digits), 10**digits)
    time = np.datetime64(seconds, "s").astype(str).replace("T", " ")
    return f"{time}.{part:0{digits}}".rstrip("0") if part else time.removesuffix(" 00:00:00")


def to_floats(column: pd.Series, name: str) -> Floats:
    """A copy, with NaN for missing; dates and durations are in days."""
    kind = getattr(column.dtype, "kind", "O")
    if kind == "c":
        raise RDExploreError(f"Column '{name}' holds complex numbers. Use its real part.")
    if kind in "Mm":
        column = (
            days(column.astype(object) if isinstance(column.dtype, pd.ArrowDtype) else column)
            if kind == "M"
            else column / DAY
        )
    values = np.array(column.to_numpy(dtype=np.float64, na_value=np.nan))
    if len(values) and not np.fmax.reduce(np.abs(values), initial=0.0) <= limits.MAX_MAGNITUDE:
        rows = np.flatnonzero(np.abs(values) > limits.MAX_MAGNITUDE)
        what = "infinite" if np.isinf(values[rows[0]]) else "impossibly large"
        raise RDExploreError(
            f"Column '{name}' has {counted(len(rows), what + ' value')}, the first in row "
            f"{rows[0] + 1}. Correct them or make them missing."
        )
    return values


def measured(data: pd.DataFrame, name: str, role: str) -> pd.Series:
    """A column that must be numbers, yes/no or dates. Labelled codes count as their numbers."""
    column = get_column(data, name)
    if is_category(column):
        column = column.astype(object)
        codes = data.attrs.get(VALUE_CODES, {}).get(name)
        if codes and column.dropna().isin(codes).all():
            return column.map(codes).astype(float)
    if is_text(column):
        column = _typed(column, name, data)
    if is_text(column):
        remedy = (
            "Say in the design which value means treated" if "treatment" in role else "Recode it"
        )
        raise RDExploreError(
            f"Column '{name}' is {role}, so it must hold numbers, but it holds text such as "
            f"{quoted_list(column.dropna().astype(str).unique()[:3])}. {remedy}, or choose "
            "another column."
        )
    return column


def numbers(data: pd.DataFrame, name: str, role: str) -> Floats:
    column = measured(data, name, role)
    if is_date(column):
        raise RDExploreError(
            f"Column '{name}' holds dates, so it cannot be {role}. Choose a numeric column."
        )
    return to_floats(column, name)


def factorize(column: pd.Series, name: str) -> tuple[Ints, Any]:
    """Codes in order of first appearance, -1 for missing, and the distinct values."""
    try:
        codes, distinct = pd.factorize(
            column.astype(object) if isinstance(column.dtype, pd.ArrowDtype) else column
        )
    except TypeError as error:
        raise RDExploreError(
            f"Column '{name}' holds lists or other objects. Use a column of numbers or text."
        ) from error
    return codes.astype(np.int64, copy=False), distinct


def named_values(column: pd.Series, name: str) -> tuple[Ints, list[str]]:
    """Each row's code, and each code's name as a rule would print it."""
    codes, distinct = factorize(column, name)
    if getattr(column.dtype, "kind", "") == "b":
        return codes, ["yes" if value else "no" for value in distinct]
    return codes, level_names(distinct)


def level_names(distinct: Any, typed: bool = True) -> list[str]:
    """The same name for 3, 3.0 and '3', so that a category survives a change of dtype."""
    if typed and getattr(distinct.dtype, "kind", "") == "f":
        distinct = as_typed(np.asarray(distinct, dtype=float))
    return [
        exact(float(value)) if isinstance(value, float | np.floating) else str(value)
        for value in distinct
    ]
