"""The user's words for columns and their values. They never enter an estimate."""

import datetime
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from rdexplore.base.text import exact
from rdexplore.errors import RDExploreError

LONGEST_LABEL = 80  # as in Stata; a whole survey question would crowd a plot out
# A yes/no column may be stored either way, so either spelling finds its label.
_SPELLINGS = (("yes", "1", "True"), ("no", "0", "False"))


@dataclass(frozen=True)
class Labels:
    """What to call columns and values. Whatever has no label keeps its own name."""

    columns: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by the printed value

    def of(self, name: str) -> str:
        return self.columns.get(name) or name

    def of_each(self, names: Iterable[str]) -> list[str]:
        return list(map(self.of, names))

    def of_value(self, name: str, printed: str) -> str | None:
        own = self.values.get(name, {})
        return next((own[spelling] for spelling in spellings(printed) if spelling in own), None)


UNLABELLED = Labels()


def spellings(printed: str) -> tuple[str, ...]:
    """List the ways in which the same value may be written, with this one first."""
    others = next((group for group in _SPELLINGS if printed in group), ())
    return tuple(dict.fromkeys([printed, *others]))


def checked_labels(given: Any) -> dict[str, str]:
    example = 'labels must map columns to text, as in {"male": "Sex"}'
    pairs = _pairs(given, example)
    return _distinct({_name(name, example): label for name, label in pairs}, "columns")


def checked_value_labels(given: Any) -> dict[str, dict[str, str]]:
    """Values are kept as they are printed, so that they can be saved and written into a script."""
    example = 'value_labels must label columns\' values, as in {"male": {1: "Men", 0: "Women"}}'
    checked = {}
    for name, own in _pairs(given, example):
        labels = {_printed(value): label for value, label in _pairs(own, example)}
        checked[_name(name, example)] = _distinct(labels, f"values of '{name}'")
    return checked


def _pairs(given: Any, example: str) -> Iterable[tuple[Any, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise RDExploreError(f"{example}; not {given!r}.")
    return (given or {}).items()


def _name(name: Any, example: str) -> str:
    if not isinstance(name, str):
        raise RDExploreError(f"{example}; {name!r} is no column's name.")
    return str(name)


def _printed(value: Any) -> str:
    if type(value).__name__ in ("bool", "bool_"):
        return "yes" if value else "no"
    if isinstance(value, datetime.date):
        return str(value).removesuffix(" 00:00:00")
    return exact(float(value)) if isinstance(value, Real) else str(value)


def _distinct(given: dict[str, Any], what: str) -> dict[str, str]:
    labels = {}
    for name, label in given.items():
        if not isinstance(label, str) or len(label) > LONGEST_LABEL:
            raise RDExploreError(
                f"The label of '{name}' must be text of at most {LONGEST_LABEL} letters; not "
                f"{label!r}."
            )
        labels[name] = " ".join(label.split()) or name
    for label, count in Counter(labels.values()).items():
        if count > 1:
            raise RDExploreError(
                f"{count} {what} have the label '{label}', so a reader could not tell them apart. "
                "Give each its own."
            )
    return labels
