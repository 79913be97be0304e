"""Reopening a saved analysis of any kind."""

from typing import Any

from rdexplore.api.fit import Fit
from rdexplore.api.forest import ForestFit
from rdexplore.api.groups import GroupFit
from rdexplore.api.tree import TreeFit
from rdexplore.reading.source import Source, read_bytes
from rdexplore.saving.analyses import from_json

_FITS: dict[str, type[Fit[Any]]] = {"tree": TreeFit, "forest": ForestFit, "groups": GroupFit}


def load(source: Source) -> Any:
    """Reopen the fit that `save` wrote, from a path, bytes or an open file."""
    return load_with_history(source)[0]


def load_with_history(source: Source) -> tuple[Fit[Any], tuple[int, int] | None]:
    saved = from_json(read_bytes(source))
    fit = _FITS[saved.numbers.kind](saved.numbers)
    fit.outcomes = saved.outcomes
    return fit, saved.tried
