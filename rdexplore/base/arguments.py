"""Checks of one argument, whose errors name it and say what it may be."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from rdexplore.errors import RDExploreError

Choice = TypeVar("Choice", bound=str)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise RDExploreError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}."
        )
    return int(value)


def real_number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise RDExploreError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def one_of(name: str, value: object, choices: Sequence[Choice]) -> Choice:
    if not isinstance(value, str) or value.lower() not in choices:
        raise RDExploreError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")
    return cast(Choice, value.lower())


def positive_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
        raise RDExploreError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def instance_of(name: str, value: object, kind: Any, described: str) -> None:
    if not isinstance(value, kind):
        raise RDExploreError(f"{name} must be {described}, not {type(value).__name__}.")


def yes_or_no(name: str, value: object) -> bool:
    if getattr(value, "shape", ()) != () or value not in (True, False):
        raise RDExploreError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def checked_tried(tried: Any) -> tuple[int, int] | None:
    if tried is None:
        return None
    if not isinstance(tried, tuple | list) or len(tried) != 2:
        raise RDExploreError(f"tried must be a pair, (specifications, seeds); not {tried!r}.")
    return whole_number("tried", tried[0], 0, 10**9), whole_number("tried", tried[1], 0, 10**9)


def as_fit(value: Any, only_honest: bool = False) -> Any:
    """An analysis stands for its honest tree wherever one fit is wanted.

    It warns if that tree does not lead, unless the caller takes no other kind of tree.
    """
    return value._as_fit(only_honest) if hasattr(type(value), "_as_fit") else value
