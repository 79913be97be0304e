"""What validation hands to the engine: rows as arrays, and the kernel that weights them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Codes = NDArray[np.uint8]


@dataclass(frozen=True)
class Observations:
    """The complete rows of an RD design, as arrays.

    An estimate absorbs any `fixed` groups, and adjusts for any `covariates`.
    """

    distance: Floats
    assigned: Bools
    outcome: Floats
    treatment: Floats | None = None
    weight: Floats | None = None
    cluster: Ints | None = None
    fixed: Ints | None = None  # (rows, sets)
    covariates: Floats | None = None  # (rows, terms), standardised

    def __len__(self) -> int:
        return len(self.distance)

    def signed_distance(self, nudge: float) -> Floats:
        """The untreated side is at most -`nudge`, since rdrobust treats a row at zero."""
        return np.where(self.assigned, self.distance, -np.maximum(self.distance, nudge))

    def joined(self, more: "Observations") -> "Observations":
        pairs = zip(vars(self).values(), vars(more).values(), strict=True)
        columns: list[Any] = [
            None if own is None else np.concatenate([own, rest]) for own, rest in pairs
        ]
        return Observations(*columns)

    def with_responses(self, responses: Floats) -> "Observations":
        """The responses are the outcome, and then any treatment."""
        treatment = None if self.treatment is None else responses[1]
        return replace(self, outcome=responses[0], treatment=treatment)

    @property
    def controlled(self) -> bool:
        return self.fixed is not None or self.covariates is not None

    def uncontrolled(self) -> "Observations":
        return replace(self, fixed=None, covariates=None)

    def take(self, rows: Ints | Bools | slice) -> "Observations":
        taken: list[Any] = [
            None if values is None else values[rows] for values in vars(self).values()
        ]
        return Observations(*taken)


@dataclass(frozen=True)
class FeatureColumn:
    """One feature's values: numbers, or category codes when `n_levels` is set. NaN is missing."""

    values: NDArray[Any]
    n_levels: int | None = None

    def take(self, rows: Ints | Bools | slice) -> "FeatureColumn":
        return FeatureColumn(self.values[rows], self.n_levels)

    def group_codes(self) -> Ints:
        """A category's missing values form one more group."""
        assert self.n_levels is not None
        return np.where(np.isnan(self.values), self.n_levels, self.values).astype(np.int64)


def fixed_effect_codes(columns: Sequence[FeatureColumn]) -> Ints | None:
    """Return an array (rows, sets), from the columns that are categories."""
    codes = [column.group_codes() for column in columns if column.n_levels]
    return np.column_stack(codes) if codes else None


def lies_inside(inner: Ints, outer: Ints) -> bool:
    """Whether all rows of each `inner` group share one `outer` group."""
    home = np.zeros(int(inner.max()) + 1, dtype=np.int64)
    home[inner] = outer
    return bool((home[inner] == outer).all())


def kernel_shape(scaled: Floats, kernel: str) -> Floats:
    """It holds for distances of up to one bandwidth."""
    if kernel == "triangular":
        return 1.0 - scaled
    return 1.0 - scaled * scaled if kernel == "epanechnikov" else np.ones_like(scaled)


def kernel_weights(rows: Observations, bandwidth: float, kernel: str) -> Floats:
    """Kernel weight times sampling weight, for rows that are inside the bandwidth."""
    weights = kernel_shape(rows.distance / bandwidth, kernel)
    return weights if rows.weight is None else weights * rows.weight


def inside(distance: Floats, bandwidth: float, kernel: str) -> Bools:
    """Which rows have positive kernel weight."""
    return distance <= bandwidth if kernel == "uniform" else distance < bandwidth


def count_inside(sorted_distance: Floats, bandwidth: float, kernel: str) -> int:
    """How many of the rows, sorted by distance, have positive kernel weight."""
    return int(sorted_distance.searchsorted(bandwidth, "right" if kernel == "uniform" else "left"))


# The triangular kernel's constant in Silverman's rule, as rdrobust has it for its own first step.
_RULE_OF_THUMB = 2.576


def rule_of_thumb_bandwidth(spread: float, rows: int) -> float:
    """A rough bandwidth that needs no outcome, only the running variable's standard deviation."""
    return float(_RULE_OF_THUMB * spread * rows**-0.2)
