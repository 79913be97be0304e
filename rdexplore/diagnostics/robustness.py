"""Whether what a result claims survives other specifications."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from rdexplore.api.all_rows import OverallEffect
from rdexplore.api.result import Result
from rdexplore.base.arguments import instance_of
from rdexplore.base.progress import Progress, ProgressCallback, ticker
from rdexplore.base.threads import serial_blas
from rdexplore.diagnostics.other_packages import of_rdhonest, of_rdrobust
from rdexplore.diagnostics.variants import Change, Known, once, specifications
from rdexplore.engine.estimation.effect import influence
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.findings.notes import Note
from rdexplore.findings.of_all_rows import overall_findings
from rdexplore.findings.robustness import RDHONEST, Quantity, RobustnessFindings
from rdexplore.fitting.all_rows import required
from rdexplore.results.estimates import Claim, Estimates, Variant
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.topic import Topic
from rdexplore.results.overall import Overall
from rdexplore.results.tables.rows import UNTESTED, Reported
from rdexplore.specification.labels import Labels
from rdexplore.wording import notebook
from rdexplore.wording.cautions import with_cautions
from rdexplore.wording.robustness import quantity_name, robustness_table, robustness_verdict

_ROUNDING = 1e-7  # standard errors
_OTHER_PACKAGES: dict[str, Callable[[Overall], Reported]] = {
    "rdrobust's bandwidth per side": partial(of_rdrobust, selector="msetwo"),
    "rdrobust's coverage-error bandwidth": partial(of_rdrobust, selector="cerrd"),
    RDHONEST: of_rdhonest,
}


@dataclass(frozen=True)
class Robustness:
    """The result of `check_robustness`."""

    findings: RobustnessFindings

    def _repr_html_(self) -> str:
        return notebook.shown(
            self.verdict(), [notebook.table_html(robustness_table(self.findings))]
        )

    @property
    def labels(self) -> Labels:
        return self.findings.labels

    def relabelled(self, labels: Labels) -> "Robustness":
        return Robustness(replace(self.findings, labels=labels))

    def verdict(self) -> str:
        """What holds, what only becomes unclear, and what shrinks or changes sign."""
        return robustness_verdict(self.findings)

    def tidy(self) -> pd.DataFrame:
        """A row per specification and quantity, with NaN where it cannot be estimated.

        Only "As reported" allows for a search or for other comparisons. A test of more than two
        groups has only a `p_value`. A specification that leaves a quantity as it is has no row.
        `caution` is that of the quantity as reported.
        """
        quantities = self.findings.quantities
        table = pd.DataFrame(
            {"specification": name, "quantity": quantity_name(quantity, self.labels)} | vars(found)
            for quantity in quantities
            for name, found in quantity.rows
        )
        bases = [quantity.basis for quantity in quantities for _ in quantity.rows]
        return with_cautions(table, bases, self.findings.notes, self.labels)


@serial_blas()
def check_robustness(
    fit: Result | OverallEffect, progress: ProgressCallback | None = None
) -> Robustness:
    """The overall effect, and each difference or slope, under other specifications.

    The groups stay as they are, while the bandwidth, order, kernel, covariates and donut vary one
    at a time. The overall effect is also given under two other selectors of rdrobust, and with
    rdhonest's bias-aware interval.

    Parameters
    ----------
    fit : Analysis, OverallEffect, or any fit
        An analysis stands for its leading tree. Of a forest, only the overall effect is tried.
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    Robustness

    Examples
    --------
    >>> groups = rd.fit_groups(*rd.load_sample("senate"), by={"year": [1960]})
    >>> table = rd.check_robustness(groups).tidy()
    >>> table["quantity"].unique().tolist()
    ['Overall effect', 'year > 1960 minus year ≤ 1960']
    """
    instance_of("fit", fit, (Result, OverallEffect), "the result of a fit")
    if isinstance(fit, Result):
        return robustness_of(fit, {}, Progress(progress))
    notes = overall_findings(fit.drawn).notes
    return Robustness(_findings(fit.drawn, None, notes, fit.labels, {}, Progress(progress)))


@serial_blas()
def robustness_of(result: Result, known: Known, progress: Progress) -> Robustness:
    """Results with the same rows, design and overall effect may share `known`."""
    lead: Any = result.fits[0]
    own = lead.numbers if isinstance(lead.numbers, Estimates) else None
    overall = required(lead.all_rows.overall)
    notes = result.wording.notes()
    return Robustness(_findings(overall, own, notes, result.labels, known, progress))


def _findings(
    overall: Overall,
    fit: Estimates | None,
    notes: Sequence[Note],
    labels: Labels,
    known: Known,
    progress: Progress,
) -> RobustnessFindings:
    claims = fit.claims() if fit else []
    confidence = overall.options.confidence
    changes = dict(specifications(overall, fit if claims else None, known))
    tick = ticker(progress, len(changes) + len(_OTHER_PACKAGES), "Trying other specifications")
    columns: list[dict[str, Reported]] = [{} for _ in range(1 + len(claims))]
    skipped = {}

    def changed(work: Callable[[], Change]) -> list[Reported]:
        everyone, variant = work()
        return [
            _overall(overall, everyone),
            *(fit.claims_under(variant) if fit and variant else []),
        ]

    works = {name: partial(changed, work) for name, work in changes.items()}
    works |= {name: partial(_alone, name, overall, known) for name in _OTHER_PACKAGES}
    for name, work in works.items():
        try:
            for column, found in zip(columns, work(), strict=False):
                column[name] = found
        except NotEstimable as error:
            skipped[name] = str(error)
        tick()
    reported = overall.row.effect
    everyone = Claim(Topic(), (0,), reported, Basis.of(overall.row.subject))
    alone = [reported, *(fit.claims_under(Variant(fit.rows)) if fit and claims else [])]
    first, *others = (
        _quantity(claim, plain, others, confidence)
        for claim, plain, others in zip([everyone, *claims], alone, columns, strict=True)
    )
    quantities = (replace(first, topic=None), *others)
    return RobustnessFindings(
        overall.sample.design, labels, quantities, tuple(skipped.items()), tuple(notes)
    )


def _quantity(
    claim: Claim, alone: Reported, others: dict[str, Reported], confidence: float
) -> Quantity:
    unchanged = tuple(name for name, found in others.items() if _is_the_same(found, alone))
    changed = tuple((name, found) for name, found in others.items() if name not in unchanged)
    adjusted = not math.isclose(alone.p_value, claim.reported.p_value, rel_tol=1e-6)
    shown_alone = alone if adjusted and not math.isnan(alone.p_value) else None
    return Quantity(
        claim.topic, claim.basis, claim.reported, shown_alone, changed, confidence, unchanged
    )


def _is_the_same(first: Reported, second: Reported) -> bool:
    """A test of more than two groups has only its p-value to tell by."""
    if math.isnan(second.estimate):
        return 0 < second.p_value < 1 and math.isclose(first.p_value, second.p_value, rel_tol=1e-9)
    return abs(first.estimate - second.estimate) < _ROUNDING * second.se


def _alone(name: str, overall: Overall, known: Known) -> list[Reported]:
    return [once(known, name, partial(_OTHER_PACKAGES[name], overall))]


def _overall(overall: Overall, change: Overall | Variant) -> Reported:
    if isinstance(change, Overall):
        return change.row.effect
    try:
        width = change.scale * overall.group.bandwidth
        found = influence(change.rows.take(change.keeps()), width, overall.estimator)
    except NotEstimable:
        return UNTESTED
    return Reported.of(found.reported, overall.options.confidence)
