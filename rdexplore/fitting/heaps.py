"""Round running values at which rows pile up, and differ in their outcome from those around."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Floats, Observations
from rdexplore.base.rounding import as_typed, roundness
from rdexplore.base.thresholds import BEYOND_DOUBT
from rdexplore.engine.estimation.panels import change_as_outcome
from rdexplore.validation.ties import has_ties

_HEAP = 3.0  # times the rows at neighbouring values
_ROWS_IN_A_HEAP = 20
_MOST_HEAPS = 60
_GLANCED_AT = 20_000  # rows, to see whether any are tied


class Heaps(NamedTuple):
    """Round running values at which rows pile up."""

    values: Floats  # nearest the cutoff first
    member: Bools


def find_heaps(running: Floats, rows: Observations, bandwidth: float) -> Heaps | None:
    """They count only if their rows differ in outcome from those around, and so could mislead."""
    near = rows.distance <= 2 * bandwidth
    if not has_ties(running[near][:_GLANCED_AT], 0.99):
        return None
    counts = pd.Series(as_typed(running)).value_counts(sort=False).sort_index()
    values = counts.index.to_numpy()
    usual = counts.rolling(11, 1, center=True).median()
    piled = ((counts >= _ROWS_IN_A_HEAP) & (counts > _HEAP * usual + 4 * usual**0.5)).to_numpy()
    if len(values) < 20 or not piled.any():
        return None
    rounds = roundness(np.append(values[piled], np.abs(values).max()))[:-1]
    found = values[piled][rounds >= 4 * np.median(np.diff(values))]
    cutoff = float(running[rows.distance.argmin()])
    found = found[np.argsort(np.abs(found - cutoff), kind="stable")][:_MOST_HEAPS]
    member = np.isin(as_typed(running), found)
    differ = member[near].any() and _stand_out(change_as_outcome(rows.take(near)), member[near])
    return Heaps(found, member) if differ else None


def _stand_out(rows: Observations, member: Bools) -> bool:
    """Test a dummy beside a cubic on each side, with errors clustered as the design has them."""
    powers = np.vander(rows.distance / (rows.distance.max() or 1), 4)
    others = np.hstack([powers * (rows.assigned == side)[:, None] for side in (False, True)])
    both = np.column_stack([member, rows.outcome])
    dummy, outcome = (both - others @ np.linalg.lstsq(others, both)[0]).T
    scores = dummy * (outcome - dummy * (dummy @ outcome) / max(dummy @ dummy, 1e-12))
    if rows.cluster is not None:
        if len(np.unique(rows.cluster[member])) < _ROWS_IN_A_HEAP:
            return False
        scores = np.bincount(rows.cluster, scores)
    return bool(abs(dummy @ outcome) > BEYOND_DOUBT * np.sqrt(scores @ scores))
