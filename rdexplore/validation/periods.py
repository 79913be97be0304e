"""Whether running values are laid out as periods of time are, be they dates or numbers."""

import numpy as np
import pandas as pd
from scipy import special

from rdexplore.base.arrays import Floats

_MOST_PERIODS = 200_000
_GLANCE = 20_000  # rows
_STEADY = 1e-3  # the level at which counts vary less than chance would make them


def is_even(ordered: Floats) -> bool:
    """Whether most distinct values are one step apart, as days, months and whole scores are."""
    steps = np.diff(ordered)
    return len(steps) > 2 and bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.12) > 0.7)


def counts_if_even(running: Floats) -> Floats | None:
    """The number of rows at each value, in order; None unless the values are evenly spaced."""
    if len(running) > _MOST_PERIODS and len(pd.unique(running[:_GLANCE])) == _GLANCE:
        return None
    values, counts = np.unique(running, return_counts=True)
    return counts.astype(float) if is_even(values) else None


def are_steady(counts: Floats) -> bool:
    """Whether each value has nearly as many rows as the last, as in a series or a panel.

    People who each have a score of their own would give counts that vary as Poisson's do.
    """
    over_poissons = np.mean(np.diff(counts) ** 2 / (counts[1:] + counts[:-1]))
    df = 2 / 3 * (len(counts) - 1)  # neighbouring differences share a count
    return bool(over_poissons < 0.5 and special.chdtr(df, df * over_poissons) < _STEADY)
