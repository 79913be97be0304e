"""Files that say what is already in the cache of compiled code."""

import sys
from pathlib import Path

import numba

from rdexplore.bridges.to_numba import cache_folder


def cache_mark(name: str) -> Path | None:
    """Return None if there is no cache. Another Python, or another numba, compiles anew."""
    folder = cache_folder()
    tag = f"{sys.implementation.cache_tag}-numba-{numba.__version__}"
    return None if folder is None else Path(folder, f"{name}.{tag}.ready")
