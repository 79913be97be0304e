"""The effect for everyone, from all rows, as rdrobust gives it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from rdexplore.base.arrays import Floats, Observations
from rdexplore.base.text import number
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.effect import Effect
from rdexplore.engine.estimation.reference import Axis, reference_effect
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.results import wording
from rdexplore.results.all_rows import adjusted_rows, explained
from rdexplore.results.effect_columns import (
    context_columns,
    detail_columns,
    estimate_columns,
    unadjusted,
)
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.advice import cautions
from rdexplore.validation.sample import Sample

NAME = "Overall effect"
# rdrobust holds its covariates as one dense matrix, several times over.
_MOST_COVARIATES, _MOST_COVARIATE_VALUES = 200, 20_000_000


@dataclass(frozen=True)
class OverallEffect:
    """The result of `overall_effect`. The estimate is bias-corrected, and its error robust."""

    estimate: float
    se: float
    ci_low: float
    ci_high: float
    p_value: float
    conventional_estimate: float
    conventional_se: float
    bandwidth: float
    bias_bandwidth: float
    n_below: int
    n_above: int
    confidence: float
    kernel: str
    outcome: str
    method: str
    details: dict[str, Any]  # the untreated mean, percentages, and a fuzzy design's stages
    warnings: list[str]
    drawn: tuple[Sample, Observations, Effect] = field(repr=False, compare=False)  # for its plot

    def row(self) -> pd.Series:
        """Its numbers, named as the columns of a fit's `tidy()`."""
        words = ("confidence", "kernel", "outcome", "method", "details", "warnings", "drawn")
        return pd.Series(
            {k: v for k, v in vars(self).items() if k not in words} | self.details, dtype=object
        )

    def tidy(self) -> pd.DataFrame:
        return pd.DataFrame([self.row().to_dict()])

    def verdict(self) -> str:
        effect = wording.effect_text(self.row(), self.confidence, with_p=True)
        return f"Overall, from all rows, the effect on {self.outcome} is {effect}."

    def summary(self) -> str:
        return "\n\n".join([self.verdict(), self.lines(), *wording.warning_lines(self.warnings)])

    def lines(self) -> str:
        conventional = number(self.conventional_estimate, self.conventional_se)
        return "\n".join(
            [
                f"{NAME}, from all rows ({self.method})",
                *wording.effect_lines(self.row(), self.confidence),
                f"  conventional estimate {conventional}; bandwidth {self.bandwidth:.4g}, and "
                f"{self.bias_bandwidth:.4g} for the bias",
            ]
        )


@serial_blas()
def overall_from_sample(sample: Sample, options: GroupOptions) -> OverallEffect:
    estimator = make_estimator(options, options.order, vce="nn", cluster_vce="cr1")
    with explained(sample):
        rows, covariates = _rows_and_covariates(sample, options)
        axis = Axis.of(rows, sample.plainly_centred(), sample.cutoff)
        found = reference_effect(rows, axis, covariates, estimator, options.bandwidth)
    effect = found.effect
    method = f"rdrobust; standard errors: {wording.errors_text(effect.vce, sample)}"
    if sample.adjustments:
        method += "; cross-fitted adjustment" if covariates is None else "; with covariates"
    method += "; noise removed with the features" * options.denoise
    warnings = cautions(sample, effect.bandwidth)
    warnings += wording.effect_warnings(NAME, effect, sample, options.confidence)
    if options.bandwidth is None and not found.selected:
        warnings.append(
            f"{NAME}: rdrobust cannot choose a bandwidth on these rows, so a simpler rule chose "
            f"{effect.bandwidth:.4g}."
        )
    details = detail_columns(effect, options.confidence, sample.design.fuzzy)
    del details["df"]
    plain = (
        unadjusted(sample.rows, effect, replace(estimator, vce="hc0", bias_corrected=False))
        if rows is not sample.rows
        else effect
    )
    details |= context_columns(effect, plain, options.confidence, bool(sample.design.transform))
    below, above = sample.below_above(effect.rows)
    return OverallEffect(
        **estimate_columns(effect.reported, options.confidence),  # type: ignore[arg-type]
        conventional_estimate=details.pop("conventional_estimate"),
        conventional_se=details.pop("conventional_se"),
        bandwidth=effect.bandwidth,
        bias_bandwidth=found.bias_bandwidth,
        n_below=below,
        n_above=above,
        confidence=options.confidence,
        kernel=options.kernel,
        outcome=sample.design.outcome_label,
        method=method,
        details=details,
        warnings=warnings,
        drawn=(sample, rows, effect),
    )


def _rows_and_covariates(
    sample: Sample, options: GroupOptions
) -> tuple[Observations, Floats | None]:
    """rdrobust adjusts for a few columns itself; many fixed effects are taken out beforehand."""
    terms = sum(column.n_levels or 1 for column in sample.adjustment_columns)
    rows = len(sample.rows)
    most = min(_MOST_COVARIATES, _MOST_COVARIATE_VALUES / rows, math.sqrt(rows))
    if options.denoise or not 0 < terms <= most:
        return adjusted_rows(sample, options), None
    from rdexplore.engine.estimation.adjustment import covariate_matrix  # slow to import

    covariates = covariate_matrix(sample.adjustment_columns)
    return sample.rows, covariates if covariates.size else None
