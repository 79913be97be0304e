"""Whether what an adjustment subtracts jumps at the cutoff. Only what is continuous is harmless."""

import contextlib
from dataclasses import dataclass, replace
from typing import Literal

from rdexplore.base.arrays import Observations
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.inference import p_value, rejects
from rdexplore.engine.estimation.jumps import responses_of
from rdexplore.engine.estimation.records import Estimator, NotEstimable
from rdexplore.fitting.adjusting import prepare_all_rows, stand_ins
from rdexplore.fitting.dependence import serial_correlation
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample

# Chance imbalance is what adjusting is for, so the test is strict, and the shift must matter.
_CONFIDENCE = 0.99
_STANDARD_ERRORS = 0.5

Step = Literal["adjustment", "noise removal"]


@dataclass(frozen=True)
class Shift:
    """A move in the effect that comes from subtracting something that jumps."""

    step: Step
    size: float  # what the step adds to the effect
    se: float
    p_value: float


def subtracted_jumps(
    sample: Sample,
    rows: Observations,
    options: GroupOptions,
    bandwidth: float,
    estimator: Estimator,
) -> list[Shift]:
    """Find the steps from `sample.rows` to `rows` that clearly move the pooled effect."""
    if rows is sample.rows:
        return []
    shifts = []
    with contextlib.suppress(NotEstimable):
        adjusted = rows
        steps = dict[Step, tuple[Observations, Observations]]()
        if options.denoise:
            adjusted = prepare_all_rows(sample, replace(options, denoise=False)).rows
            steps["noise removal"] = adjusted, rows
        if sample.adjustments:
            steps["adjustment"] = sample.rows, stand_ins(adjusted)
        effect = estimate_effect(rows, bandwidth, estimator)
        stage = effect.first_stage.value if effect.first_stage else 1.0
        for step, (before, after) in steps.items():
            added = responses_of(after) - responses_of(before)
            # Take-up that is subtracted along with its effect leaves the ratio as it was.
            net = added[0] - effect.conventional.value * added[1:].sum(axis=0)
            moved = replace(after, outcome=net / stage, treatment=None)
            # The size needs no clusters, whose errors are slow to work out.
            size = estimate_effect(replace(moved, cluster=None), bandwidth, estimator).reported
            if abs(size.value) <= _STANDARD_ERRORS * effect.reported.se:
                continue
            jump = estimate_effect(moved, bandwidth, estimator).reported
            if not rejects(p_value(jump), _CONFIDENCE):
                continue
            # A lagged outcome wanders, and so would fail a test that takes rows as independent.
            alone = replace(sample, rows=moved, adjustments=[], adjustment_columns=[])
            if not serial_correlation(alone, bandwidth):
                shifts.append(Shift(step, jump.value, jump.se, p_value(jump)))
    return shifts
