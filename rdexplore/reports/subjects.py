"""What a report can be of: one fit, or a whole analysis."""

from typing import Any

from rdexplore.analysis.whole import Analysis
from rdexplore.api.fit import Fit
from rdexplore.base.arguments import instance_of
from rdexplore.findings.facts import Findings
from rdexplore.wording.methods import methods
from rdexplore.wording.paper_tables import PaperTable, paper_tables

Reportable = Fit[Any] | Analysis


def checked_subject(fit: Reportable) -> Reportable:
    instance_of("fit", fit, Fit | Analysis, "the result of a fit")
    return fit


def tables_of(fit: Reportable) -> list[PaperTable]:
    checked_subject(fit)
    return paper_tables(
        *(fit.findings.with_groups if isinstance(fit, Analysis) else [fit.findings])
    )


def methods_of(fit: Reportable) -> tuple[str, list[str]]:
    checked_subject(fit)
    fits: list[Findings] = fit.findings.trees if isinstance(fit, Analysis) else [fit.findings]
    return methods(*fits)
