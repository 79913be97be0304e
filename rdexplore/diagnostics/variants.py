"""The other specifications under which a result's claims are tried."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rdexplore.base.arrays import Observations, inside
from rdexplore.base.text import number
from rdexplore.diagnostics.targets import MULTIPLES
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.errors import RDExploreError
from rdexplore.fitting.like_overall import LikeOverall
from rdexplore.fitting.overall import overall_from_sample
from rdexplore.results.estimates import Estimates, Variant
from rdexplore.results.overall import Overall
from rdexplore.specification.choices import KERNELS
from rdexplore.wording.specification import degree

_DONUT = 0.05  # of the rows inside the bandwidth
_MOST_COVARIATES = 50


class Change(NamedTuple):
    """One thing done otherwise: in the overall effect, and in a fit's own estimates."""

    overall: Overall | Variant  # estimated anew, or what to vary in it
    variant: Variant | None


Value = TypeVar("Value")
Known = dict[str, Any]  # the costly estimates of one overall effect, which its fits can share
Specification = tuple[str, Callable[[], Change]]  # the work raises NotEstimable


def specifications(
    overall: Overall, fit: Estimates | None, known: Known
) -> Iterator[Specification]:
    """Each changes one thing. The bandwidths are those that the checks try."""
    options = overall.options
    sample = overall.sample

    def varied(**changes: Any) -> Change:
        return Change(
            Variant(overall.rows, **changes), Variant(fit.rows, **changes) if fit else None
        )

    for scale in MULTIPLES:
        yield f"Bandwidth × {scale:g}", partial(varied, scale=scale)
    order = 2 if options.order == 1 else 1
    yield f"Local {degree(order)}", partial(_anew, overall, fit, {"order": order}, known)
    for kernel in (other for other in KERNELS if other != options.kernel):
        yield (
            f"{kernel.capitalize()} kernel",
            partial(_anew, overall, fit, {"kernel": kernel}, known),
        )
    if sample.adjustments or options.denoise:
        yield "Without covariates", partial(_readjusted, overall, fit, False, known)
    elif 0 < len(sample.features) <= _MOST_COVARIATES:
        yield "Features as covariates", partial(_readjusted, overall, fit, True, known)
    rows = overall.rows
    near = rows.distance[inside(rows.distance, overall.group.bandwidth, options.kernel)]
    radius = float(np.quantile(near, _DONUT, method="lower"))
    name = f"Donut of {number(radius)}" if radius else "Without rows at the cutoff"
    yield name, partial(varied, donut=radius)


def _anew(overall: Overall, fit: Estimates | None, changes: dict[str, Any], known: Known) -> Change:
    options = replace(overall.options, **changes)
    other = once(known, repr(changes), partial(_estimated, overall.sample, options))
    return Change(other, _following(overall, other, fit, fit.rows, changes) if fit else None)


def _readjusted(overall: Overall, fit: Estimates | None, by_features: bool, known: Known) -> Change:
    sample = overall.sample
    features, columns = (sample.features, sample.columns) if by_features else ([], [])
    sample = replace(sample, adjustments=features, adjustment_columns=columns)
    options = replace(overall.options, denoise=False)
    other = once(known, "covariates", partial(_estimated, sample, options))
    return Change(
        other, _following(overall, other, fit, LikeOverall.of(other).rows, {}) if fit else None
    )


def once(known: Known, name: str, work: Callable[[], Value]) -> Value:
    if name not in known:
        known[name] = work()
    found: Value = known[name]
    return found


def _estimated(*arguments: Any) -> Overall:
    try:
        return overall_from_sample(*arguments)
    except RDExploreError as error:
        raise NotEstimable(str(error.__cause__ or error)) from error


def _following(
    overall: Overall, other: Overall, fit: Estimates, rows: Observations, changes: dict[str, Any]
) -> Variant:
    """The fit's bandwidth moves as the overall effect's does, since each change wants its own."""
    bias = {"bias_ratio": other.estimator.bias_ratio} if fit.overall else {}
    # The parametric estimator has no bandwidth to move.
    scale = other.group.bandwidth / overall.group.bandwidth if fit.estimator.bias_corrected else 1.0
    return Variant(rows, scale, changes | bias)
