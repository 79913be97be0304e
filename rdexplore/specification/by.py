"""The user's own groups: columns, each taken as it is or cut at given points."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

from rdexplore.errors import RDExploreError
from rdexplore.specification.design import Design, number_or_date

By = dict[str, tuple[float | datetime.datetime, ...] | None]


def checked_by(by: Any, design: Design) -> By:
    """From a column's name, a list of them, or a mapping from names to cut points or None."""
    names = [by] if isinstance(by, str) or not isinstance(by, Iterable) else list(by)
    if not names or not all(isinstance(name, str) for name in names):
        raise RDExploreError(
            'by must name the columns that define the groups, as in ["female"] or '
            f'{{"age": [30, 50]}}; not {by!r}.'
        )
    roles = {"outcome": design.outcome, "running variable": design.running}
    for role, name in (*roles.items(), ("treatment", design.treatment)):
        if name in names:
            raise RDExploreError(
                f"Column '{name}' is the {role}, so it cannot define groups. Choose a column "
                "that was fixed before treatment."
            )
    return {name: _points(name, by[name]) if isinstance(by, Mapping) else None for name in names}


def _points(name: str, given: Any) -> tuple[Any, ...] | None:
    if given is None:
        return None
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    points = [number_or_date(each, f"A cut point of '{name}'") for each in listed]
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
