"""Reopening a saved analysis of any kind."""

from typing import Any

import pandas as pd

from rdexplore.reading.source import Source, read_bytes
from rdexplore.results.fit import Fit
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.group_fit import GroupFit
from rdexplore.results.saved.document import damaged, unseal
from rdexplore.results.saved.packing import unpack
from rdexplore.results.saved.parts import unpack_sample
from rdexplore.results.tree_fit import TreeFit

_KINDS: dict[str, type[Fit]] = {"tree": TreeFit, "forest": ForestFit, "groups": GroupFit}


def load(source: Source) -> Any:
    """Reopen the fit that `save` wrote, from a path, bytes or an open file."""
    return load_with_history(source)[0]


def load_with_history(source: Source) -> tuple[Fit, tuple[int, int] | None]:
    body = unseal(read_bytes(source))
    try:
        tried = body["tried"] and (int(body["tried"][0]), int(body["tried"][1]))
        fit = _KINDS[body["kind"]].unpacked(body, unpack_sample(body["sample"]))
        if body["outcomes"]:
            columns = body["outcomes"].items()
            fit.outcomes = pd.DataFrame(
                {name: each if isinstance(each, list) else unpack(each) for name, each in columns}
            )
        return fit, tried
    except Exception as error:  # any part of an edited file may be of any shape
        raise damaged(error) from error
