"""What every public fitting function does first and last."""

import warnings
from typing import TypeVar

from rdexplore.errors import RDExploreError, RDExploreWarning
from rdexplore.specification.options import ForestOptions, GroupOptions, TreeOptions

_MOST_WARNINGS = 3

Chosen = TypeVar("Chosen", TreeOptions, ForestOptions, GroupOptions)


def checked_options(options: Chosen | None, kind: type[Chosen]) -> Chosen:
    if options is not None and not isinstance(options, kind):
        raise RDExploreError(
            f"options must be an rd.{kind.__name__}, not {type(options).__name__}."
        )
    return options or kind()


def warn(messages: list[str]) -> None:
    """Many warnings become one, since Python prints a line of source with each."""
    if len(messages) > _MOST_WARNINGS:
        messages = ["\n- ".join([f"{len(messages)} things need care:", *messages])]
    for message in messages:
        warnings.warn(message, RDExploreWarning, stacklevel=3)
