"""A polynomial per cell, as the terms of one regression whose first coefficient is the effect."""

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Observations
from rdexplore.engine.estimation import solver

# Before and after, these follow the effect's term.
PERIOD = 1
JUMP_BEFORE = 2


def polynomial_terms(rows: Observations, scaled: Floats, order: int) -> Floats:
    """Return an array (terms, rows), without a constant. The leading terms are any lower order's.

    Before and after, each power has a term per side for both periods, and then one for its change.
    Fixed effects of units then explain whole terms, which can be left out.
    """
    sides = [~rows.assigned, rows.assigned]
    levels = [rows.eligible]
    if rows.after is not None:
        levels += [rows.after, rows.assigned]
        sides += [side & rows.after for side in sides]
    powers = (np.array(sides) * scaled**power for power in range(1, order + 1))
    return np.vstack([*levels, *powers])


def term_count(rows: Observations, order: int) -> int:
    return rows.n_cells * (order + 1) - 1


def needed_terms(gram: Floats, sizes: Floats, effects: int = 1) -> Bools:
    """Keep the leading `effects`, and the other terms that add something to each other.

    `gram` is of the terms net of fixed effects, and `sizes` are their sums of squares before that.
    """
    others = solver.independent_terms(gram[effects:, effects:], sizes[effects:])
    return np.concatenate([np.ones(effects, dtype=bool), others])
