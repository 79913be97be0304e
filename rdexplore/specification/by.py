"""The columns that the user names: taken as they are, cut at some points, or as slopes."""

import datetime
from collections.abc import Iterable, Mapping, Sized
from typing import Any

from rdexplore.base import limits
from rdexplore.errors import RDExploreError
from rdexplore.specification.design import Design, number_or_date

By = dict[str, tuple[float | datetime.datetime, ...] | None]
Term = tuple[str, ...]  # a product of columns

QUANTILES = {"median": 2, "terciles": 3, "quartiles": 4}
USUAL = "auto"  # the median for a number with more than two values, and else a group per value


def checked_by(by: Any, design: Design, argument: str = "by") -> By:
    """Accept a column's name, a list of them, or a mapping from names to cut points or None."""
    names = [by] if isinstance(by, str) or not isinstance(by, Iterable) else list(by)
    if not names or not all(isinstance(name, str) for name in names):
        raise RDExploreError(
            f'{argument} must name the columns that define the groups, as in ["female"] or '
            f'{{"age": [30, 50]}}; not {by!r}.'
        )
    roles = {"outcome": design.outcome, "running variable": design.running}
    for role, name in (*roles.items(), ("treatment", design.treatment)):
        if name in names:
            raise RDExploreError(
                f"Column '{name}' is the {role}, so it cannot define groups or slopes. Choose a "
                "column that was fixed before treatment."
            )
    if design.after_column in names:
        raise RDExploreError(
            f"Column '{design.after_column}' tells before from after, so it cannot define groups "
            "or slopes: each needs rows from both periods. Choose another column."
        )
    return {name: _points(name, by[name]) if isinstance(by, Mapping) else None for name in names}


def plain_by(by: By) -> dict[str, Any]:
    """Write dates as text, for files and scripts."""

    def plain(point: Any) -> Any:
        return point.isoformat() if isinstance(point, datetime.datetime) else point

    return {name: points and list(map(plain, points)) for name, points in by.items()}


def checked_features(features: Any, design: Design) -> dict[str, Any]:
    """Accept what `checked_by` does, and also a word of `QUANTILES` for a column.

    A column that comes without any instruction gets `USUAL`.
    """
    features = design.features if features is None else features
    if not isinstance(features, str) and isinstance(features, Sized) and not len(features):
        raise RDExploreError("A subgroup table needs features. Name some, here or in the design.")
    if not isinstance(features, Mapping):
        return dict.fromkeys(checked_by(features, design, "features"), USUAL)
    words = {
        name: how.lower()
        for name, how in features.items()
        if isinstance(how, str) and how.lower() in (*QUANTILES, USUAL)
    }
    return checked_by({**features, **dict.fromkeys(words)}, design, "features") | words


def checked_terms(terms: Any, design: Design) -> tuple[Term, ...]:
    """Accept a column's name, or a list of names and of tuples of names."""
    given = [terms] if isinstance(terms, str) or not isinstance(terms, Iterable) else list(terms)
    found = tuple(tuple(term) if isinstance(term, tuple | list) else (term,) for term in given)
    if not (found and all(found) and all(isinstance(name, str) for term in found for name in term)):
        raise RDExploreError(
            'terms must name columns, with a tuple for a product, as in ["age", "female", '
            f'("age", "female")]; not {terms!r}.'
        )
    if len(found) > limits.MAX_TERMS:
        raise RDExploreError(
            f"There are {len(found)} terms; the limit is {limits.MAX_TERMS}. Leave some out."
        )
    checked_by([name for term in found for name in term], design, "terms")
    return found


def term_name(term: Term) -> str:
    return " × ".join(term)


def _points(name: str, given: Any) -> tuple[Any, ...] | None:
    if given is None:
        return None
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    points = [number_or_date(point, f"A cut point of '{name}'") for point in listed]
    try:
        points = sorted(set(points))
    except TypeError:
        points = []
    if not points:
        raise RDExploreError(
            f"The cut points of '{name}' must be one or more numbers, or dates; not {given!r}. "
            "Give None to take its values as they are."
        )
    return tuple(points)
