"""Which rows to keep. Conditions are data: a column, a comparison and a value."""

import datetime
import math
import re
from collections.abc import Container, Iterable, Sequence
from numbers import Real
from typing import Any

from rdexplore.base.text import exact
from rdexplore.errors import RDExploreError
from rdexplore.specification.labels import UNLABELLED, Labels

Filter = tuple[str, str, Any]
ORDERINGS = ("<", "<=", ">", ">=", "between")
OF_SEVERAL = ("in", "not in", "between")
OF_NONE = ("missing", "not missing")
COMPARISONS = ("==", "!=", *ORDERINGS, "in", "not in", *OF_NONE)
_WRITTEN = re.compile(
    r"(.+?)(?:\s*([<>!=]=|[<>=])\s*(.+)|\s+(not in|in|between)\s+(.+)|\s+(not missing|missing))"
)


def checked_where(where: Any) -> tuple[Filter, ...]:
    """Keep plain values only, so that they can be saved and written into a script."""
    if where is None:
        return ()
    if not isinstance(where, list | tuple):
        raise _malformed(where)
    return tuple(map(_condition, [where] if where and isinstance(where[0], str) else where))


def checked_after(after: Any) -> str | Filter | None:
    """Accept a yes/no column's name, or one condition."""
    if after is None or isinstance(after, str):
        return after if after is None else str(after)
    try:
        (condition,) = checked_where(after)
    except (RDExploreError, ValueError) as error:
        raise RDExploreError(
            'after must be the name of a yes/no column, or one condition such as ("year", ">=", '
            f"2001); not {after!r}."
        ) from error
    return condition


def _malformed(given: Any) -> RDExploreError:
    return RDExploreError(
        'where must list conditions such as ("year", ">=", 2004), ("site", "in", [1, 2]) or '
        f'("age", "missing"), comparing by {", ".join(COMPARISONS)}; not {given!r}.'
    )


def _condition(given: Any) -> Filter:
    if not isinstance(given, list | tuple) or len(given) not in (2, 3):
        raise _malformed(given)
    name, comparison, value = (*given, None)[:3]
    if (
        not isinstance(name, str)
        or not isinstance(comparison, str)
        or comparison not in COMPARISONS
    ):
        raise _malformed(given)
    if comparison in OF_NONE:
        return name, comparison, None
    if comparison not in OF_SEVERAL:
        return name, comparison, _plain(value, given)
    several = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    values = [_plain(entry, given) for entry in several]
    if comparison == "between" and len(values) != 2:
        raise RDExploreError(
            f"'{name}' can only be between two values, the lowest and the highest."
        )
    if not values:
        raise _malformed(given)
    return name, comparison, tuple(sorted(values, key=str) if isinstance(value, set) else values)


def _plain(value: Any, condition: Any) -> str | float | bool:
    if type(value).__name__ == "datetime64":
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if type(value).__name__ in ("bool", "bool_"):
        return bool(value)
    if isinstance(value, str):
        return _from_text(str(value))
    if isinstance(value, Real) and math.isfinite(value):
        return int(value) if float(value).is_integer() else float(value)  # type: ignore[call-overload,no-any-return]
    raise _malformed(condition)


def _from_text(text: str) -> str | float | bool:
    """Typed or given as a number, a condition is the same; but a code such as 007 stays text."""
    if re.fullmatch(r"-?\d{1,15}(\.\d+)?", text) and exact(float(text)) == text:
        return float(text) if "." in text else int(text)
    return {"True": True, "False": False}.get(text, text)


def parse_condition(text: str) -> Filter:
    """Read "year >= 2004", "site in 1,2", "age between 20,30" or "income not missing"."""
    match = _WRITTEN.fullmatch(text.strip())
    if match is None:
        raise RDExploreError(
            f"Cannot read the condition '{text}'. Write it as 'year >= 2004', 'site in 1,2', "
            "'age between 20,30' or 'income not missing'."
        )
    name, sign, value, word, values, state = match.groups()
    if sign:
        return name, "==" if sign == "=" else sign, value
    return name, word or state, values and [entry.strip() for entry in values.split(",")]


def parse_after(text: str, columns: Container[str]) -> str | Filter:
    """Read a condition; anything else is a column's name, which may itself look like one."""
    is_condition = text not in columns and _WRITTEN.fullmatch(text.strip())
    return parse_condition(text) if is_condition else text


def value_text(value: Any) -> str:
    return exact(value) if isinstance(value, float) else str(value)


def _in_words(condition: Sequence[Any], labels: Labels) -> tuple[str, str, list[str]]:
    """Return the column's label, the comparison, and the values as a reader knows them."""
    name, comparison, value = condition
    values = list(map(value_text, value if comparison in OF_SEVERAL else [value]))
    if comparison not in ORDERINGS:
        values = [labels.of_value(name, printed) or printed for printed in values]
    return labels.of(name), comparison, values


def condition_text(condition: Sequence[Any]) -> str:
    name, comparison, values = _in_words(condition, UNLABELLED)
    if comparison in OF_NONE:
        return f"{name} is {comparison}"
    if comparison == "between":
        return f"{name} from {values[0]} to {values[1]}"
    if comparison in OF_SEVERAL:
        return f"{name} {comparison} {{{', '.join(values)}}}"
    return f"{name} {comparison.replace('==', '=')} {values[0]}"


def spoken_condition(condition: Sequence[Any], labels: Labels) -> str:
    """Write it as it reads in prose, after the word "where"."""
    name, comparison, values = _in_words(condition, labels)
    values = [{"True": "yes", "False": "no"}.get(value, value) for value in values]
    if comparison in OF_SEVERAL and len(values) == 1:
        comparison = "==" if comparison == "in" else "!="
    if comparison in OF_NONE:
        return f"{name} is {comparison}"
    if comparison == "between":
        return f"{name} is from {values[0]} to {values[1]}"
    if comparison in OF_SEVERAL:
        which = "one" if comparison == "in" else "none"
        return f"{name} is {which} of {', '.join(values)}"
    verbs = {"==": "", "!=": "not ", "<": "below ", "<=": "at most ", ">": "above "}
    return f"{name} is {verbs.get(comparison, 'at least ')}{values[0]}"


def spoken_after(after: str | Sequence[Any], labels: Labels) -> str:
    """Say which rows come after the change, as it reads after the word "where"."""
    return spoken_condition((after, "==", "yes") if isinstance(after, str) else after, labels)
