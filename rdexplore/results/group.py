"""One group's estimate."""

from dataclasses import dataclass

import numpy as np

from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.records import Effect, Estimate, Estimator, NotEstimable, Shocks
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.tables.rows import UNKNOWN, EffectRow, Reported, Stages
from rdexplore.validation.sample import Sample


@dataclass(frozen=True)
class Group:
    """Some rows' estimate. Counts are inside the bandwidth, as (untreated side, treated side)."""

    bandwidth: float
    estimation_rows: tuple[int, int]
    effect: Effect | None
    untreated_mean: float = np.nan  # before any adjustment
    failure: NotEstimable | None = None  # why there is no effect
    training_rows: tuple[int, int] = (0, 0)
    estimator: Estimator | None = None  # if it is not the fit's

    @property
    def reported(self) -> Estimate:
        return self.effect.reported if self.effect else UNKNOWN

    @property
    def shocks(self) -> Shocks:
        return self.effect.shocks if self.effect else Shocks()

    @property
    def added_noise(self) -> tuple[float, ...]:
        return self.effect.added_noise if self.effect else ()

    def draws_uncorrected(self, estimator: Estimator) -> bool:
        """Whether its curves lack a bias correction that its estimate has."""
        curve = self.effect and self.effect.outcome_curves[0]
        return bool(curve and len(curve.coefficients) <= estimator.top_order)

    def row(
        self, subject: Subject, sample: Sample, confidence: float, estimator: Estimator
    ) -> EffectRow:
        return EffectRow(
            subject=subject,
            confidence=confidence,
            effect=Reported.of(self.reported, confidence),
            df=self.reported.df,
            conventional=self.effect.conventional if self.effect else UNKNOWN,
            bandwidth=self.bandwidth,
            rows=sample.below_above(self.estimation_rows),
            untreated_mean=self.untreated_mean,
            logged=sample.design.transform is not None,
            stages=Stages.of(self.effect, confidence) if sample.design.fuzzy else None,
            failure=None if self.failure is None else str(self.failure),
            bias_bandwidth=self.bandwidth * (self.estimator or estimator).bias_ratio,
            widening=inference.widening(self.reported, confidence),
        )
