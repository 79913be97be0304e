"""Why two groups cannot be compared."""

import numpy as np

from rdexplore.base.arrays import Bools
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT
from rdexplore.engine.comparing.contrasts import Contrasts

TOO_FEW_ROWS = "too few rows in a group"
TOO_FEW_VALUES = "too few distinct running values in a group"
WEAK_STAGE = "a weak first stage in a group"
NO_NOISE = "the outcome does not vary"
_MANY_CATEGORIES = 10


def why_no_cuts(category: bool, offered: int, unfilled: int) -> str:
    if not unfilled:
        return "it does not vary near the cutoff"
    return "too many rare categories" if category and offered > _MANY_CATEGORIES else TOO_FEW_ROWS


def obstacles(found: Contrasts, absorbing: bool, least_f: float) -> dict[str, Bools]:
    """Which cuts clear each; a cut is stopped by the first that it does not."""
    weak = found.first_stage_f < least_f
    unfitted = TOO_FEW_VALUES
    if absorbing:
        unfitted = "too little is left in a group once the fixed effects are out"
    return {
        "too few clusters": found.clusters >= CLUSTERS_FOR_A_SPLIT,
        unfitted: found.fitted,
        WEAK_STAGE: ~weak & np.isfinite(found.effects).all(axis=1),
        NO_NOISE: found.pooled_se > 1e-12 * np.abs(found.effects).max(axis=1),
    }
