"""Cut points that are worth printing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdexplore.base.arrays import Floats


def shortest_decimals(low: Floats, high: Floats) -> Floats:
    """Find in each interval [low, high) a number with as few digits as possible."""
    largest = max(np.abs(low).max(), np.abs(high).max())
    chosen = low.copy()
    unsettled = np.ones(len(low), dtype=bool)
    first = -int(np.floor(np.log10(largest))) - 1
    for digits in range(max(first, -22), min(first + 16, 23)):
        # Powers of ten up to 1e22 are exact, so the result is the float that its text reads as.
        power = 10.0 ** abs(digits)
        middle = low / 2 + high / 2
        rounded = (
            np.round(middle * power) / power if digits > 0 else np.round(middle / power) * power
        )
        for candidate in (np.where(np.round(low, digits) == low, low, rounded), rounded):
            fits = unsettled & (candidate >= low) & (candidate < high)
            chosen[fits] = candidate[fits] + 0.0
            unsettled &= ~fits
        if not unsettled.any():
            break
    return chosen


def roundness(values: Floats) -> Floats:
    """The largest of ..., 100, 50, 10, 5, 1, 0.5, ... of which each value is a multiple."""
    largest = np.abs(values).max()
    powers = 10.0 ** (np.ceil(np.log10(largest)) - np.arange(8))
    steps = np.concatenate([powers, powers / 2])
    multiples = values[:, None] / steps
    return np.where(np.abs(multiples - np.round(multiples)) < 1e-7, steps, 0.0).max(axis=1)


def as_typed(values: NDArray[Any]) -> NDArray[Any]:
    """Numbers that were once stored in single precision, as they were typed: 2.4, not 2.4000001."""
    if values.dtype.kind != "f" or not _is_single_fraction(values[:: len(values) // 500 + 1]).any():
        return values
    typed = values.astype(np.float64)
    open_rows = np.flatnonzero(_is_single_fraction(typed))
    for digits in (6, 7):
        own = typed[open_rows]
        power = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(own))))
        rounded = np.round(own * power) / power
        same = rounded.astype(np.float32) == own
        typed[open_rows[same]] = rounded[same]
        open_rows = open_rows[~same]
    return typed


def _is_single_fraction(values: NDArray[Any]) -> Any:
    with np.errstate(over="ignore"):
        single = values.astype(np.float32) == values
    return single & (values != np.round(values)) & (np.abs(values) > 1e-15)
