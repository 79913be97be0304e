"""How to estimate an effect, what comes out, and why it may not."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rdexplore.base.arrays import Floats, Ints, per_side

NO_JUMP = 1e-10  # a first stage up to this share of the largest treatment is rounding error


class NotEstimable(Exception):
    """The rows cannot support the fit. The message says why, as the end of a sentence."""


class NoJumpInTreatment(NotEstimable):
    """The rows are enough, but the first stage is exactly zero."""

    REASON = "the treatment does not jump at the cutoff"


@dataclass(frozen=True)
class Estimator:
    """How an effect is estimated at a bandwidth: the order, the kernel and the errors."""

    order: int = 1
    kernel: str = "triangular"
    vce: str = "hc3"
    bias_corrected: bool = True
    cluster_vce: str = "cr1"  # in place of `vce`, when rows have clusters
    absorbed_vce: str = "hc2"  # in place of `vce`, when fixed effects are absorbed
    bias_ratio: float = 1.0  # the bias's bandwidth over the estimate's; at least 1 if absorbing
    floors_errors: bool = False  # whether an effect gets a `least_se`

    @property
    def top_order(self) -> int:
        return self.order + 1 if self.bias_corrected else self.order

    def reach(self, bandwidth: float) -> float:
        """How far from the cutoff rows are used."""
        return bandwidth * max(self.bias_ratio, 1.0)


@dataclass(frozen=True)
class Estimate:
    """A number with its standard error and degrees of freedom."""

    value: float
    se: float
    df: float
    # How its interval and p-value allow for a search: the factor by which that inflates the error,
    # and the logarithm of the number of estimates that it was picked from.
    inflation: float = 1.0
    log_choices: float = 0.0


@dataclass(frozen=True)
class Curve:
    """A fitted polynomial in the distance to the cutoff."""

    coefficients: Floats  # in (distance - centre) / spread
    centre: float
    spread: float

    def __call__(self, distance: Floats) -> Floats:
        scaled = (distance - self.centre) / self.spread
        return np.asarray(np.polynomial.polynomial.polyval(scaled, self.coefficients))


@dataclass(frozen=True)
class Shocks:
    """The factors by which shocks to a group's cohorts raise standard errors."""

    own: float = 1.0  # the group's; above one only where the shocks clearly show
    compared: float = 1.0  # that of its difference from another group, which is never the smaller
    df: float = math.inf  # with which that factor was measured

    def in_a_comparison(self, estimate: Estimate) -> Estimate:
        """The estimate's error must have been raised by `own` already."""
        se = estimate.se * self.compared / self.own
        return replace(estimate, se=se, df=self.freedom_left(estimate.df))

    def freedom_left(self, df: float) -> float:
        """Apply Satterthwaite's rule to the shocks' share of a comparison's variance."""
        if self.compared == 1:
            return df
        return 1 / (1 / df + (1 - self.compared**-2) ** 2 / self.df)


@dataclass(frozen=True)
class Effect:
    """One group's estimated effect, with its stages and fitted curves.

    Tuples have an entry per cell. The treatment fields are None if sharp.
    """

    bandwidth: float
    cell_rows: tuple[int, ...]
    reported: Estimate
    conventional: Estimate
    reduced_form: Estimate
    first_stage: Estimate | None
    jump_covariance: float  # between the reduced form and the first stage
    outcome_curves: tuple[Curve, ...]
    treatment_curves: tuple[Curve, ...] | None
    constant_outcome: tuple[bool, ...]
    clusters: Ints | None
    cluster_scores: Floats | None  # their squares sum to the reported variance
    vce: str  # the errors that were used
    divisor: float = 1.0  # of the outcome's jump: in a fuzzy design, the conventional first stage
    shocks: Shocks = Shocks()
    added_noise: tuple[float, ...] = ()  # to each row's variance, if there are few events
    least_se: float = 0.0  # the smallest error that a test of three or more groups takes for it

    @property
    def rows(self) -> tuple[int, int]:
        """Count the rows on the untreated side, and on the treated."""
        return per_side(self.cell_rows)
