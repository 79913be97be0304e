"""What validation hands to the engine: rows as arrays, and the kernel that weights them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Codes = NDArray[np.uint8]

# A cell is the rows that get one polynomial. The untreated and the treated side are cells 0 and 1.
# In a difference in discontinuities those are the rows after, and cells 2 and 3 the sides before.
# The effect is the sum of the cells' levels at the cutoff, with these signs.
CELL_SIGNS = (-1.0, 1.0, 1.0, -1.0)
_CELL_NAMES = (
    "the untreated side after the change",
    "the treated side after the change",
    "the untreated side before the change",
    "the treated side before the change",
)


def cell_name(cell: int, cells: int) -> str:
    """Name one of so many cells, as the subject of a sentence."""
    return "one side" if cells == 2 else _CELL_NAMES[cell]


def signed_sum(levels: Sequence[Any] | NDArray[Any]) -> Any:
    """Turn the cells' levels, along the first axis, into the jump or its change."""
    jump = levels[1] - levels[0]
    return jump if len(levels) == 2 else jump - (levels[3] - levels[2])


def per_side(counts: Sequence[int] | Ints) -> tuple[int, int]:
    """Add up the cells' counts into the untreated side's and the treated side's."""
    return int(sum(counts[::2])), int(sum(counts[1::2]))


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
    after: Bools | None = None  # in a difference in discontinuities, whether the programme runs

    def __len__(self) -> int:
        return len(self.distance)

    @property
    def n_cells(self) -> int:
        return 2 if self.after is None else 4

    @property
    def cell(self) -> Codes:
        side = self.assigned.astype(np.uint8)
        return side if self.after is None else np.where(self.after, side, side + 2)

    def cells(self) -> list[Bools]:
        """Mark the rows of each cell."""
        sides = [~self.assigned, self.assigned]
        if self.after is None:
            return sides
        return [side & period for period in (self.after, ~self.after) for side in sides]

    def cell_counts(self) -> Ints:
        return np.bincount(self.cell, minlength=self.n_cells)

    def cell_spans(self) -> list[slice]:
        """Find each cell's rows, once they are sorted by cell."""
        ends = [0, *np.cumsum(self.cell_counts()).tolist()]
        return [slice(start, stop) for start, stop in itertools.pairwise(ends)]

    @property
    def signs(self) -> Floats:
        """Each row's level enters the effect with this sign."""
        return np.take(CELL_SIGNS, self.cell)

    @property
    def eligible(self) -> Bools:
        """These rows are on the treated side while the programme runs."""
        return self.assigned if self.after is None else self.assigned & self.after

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
