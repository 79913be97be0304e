"""How much memory the server may keep for its visitors."""

import math
import os

from rdexplore.errors import RDExploreError

VARIABLE = "RDEXPLORE_MEMORY_MB"
_USUAL_MEGABYTES = 2_560
_SHARE_OF_THE_CACHE = 0.2


def _total_bytes() -> float:
    text = os.environ.get(VARIABLE, "").strip() or str(_USUAL_MEGABYTES)
    try:
        megabytes = float(text)
    except ValueError:
        megabytes = math.nan
    if not 0 < megabytes < math.inf:
        raise RDExploreError(
            f"{VARIABLE} must be a number of megabytes, such as 300; not {text!r}."
        )
    return megabytes * 1024**2


def cache_bytes() -> int:
    return int(_total_bytes() * _SHARE_OF_THE_CACHE)


def visits_bytes() -> int:
    return int(_total_bytes()) - cache_bytes()
