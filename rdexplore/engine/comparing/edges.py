"""Where a feature may be cut. That depends on no outcome."""

import numpy as np

from rdexplore.base.arrays import Floats
from rdexplore.base.rounding import shortest_decimals

MOST_CATEGORIES = 60  # the commonest; the others still count among "the rest"


def quantile_edges(values: Floats, parts: int, room: int) -> Floats:
    """Every step of a number with few values; else its quantiles, moved a little to be round.

    An edge may move by one `room`-th of a part.
    """
    ordered = np.sort(values)
    steps = np.flatnonzero(ordered[1:] > ordered[:-1])
    if len(steps) == 0:
        return np.empty(0)
    low, high = ordered[steps], ordered[steps + 1]
    if len(steps) >= parts:
        position = np.arange(1, parts) * len(ordered) / parts
        slack = len(ordered) / parts / room
        low = np.minimum(ordered[(position - slack).astype(np.int64)], low[-1])
        following = ordered[ordered.searchsorted(low, "right")]
        high = np.maximum(ordered[(position + slack).astype(np.int64)], following)
    whole = len(steps) < parts and (low == np.round(low)).all()
    edges = np.unique(low if whole else shortest_decimals(low, high))
    return edges[np.unique(ordered.searchsorted(edges, "right"), return_index=True)[1]]
