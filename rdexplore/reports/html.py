"""One self-contained HTML report: the answer in about two pages, and an appendix."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from rdexplore import figures
from rdexplore.analysis.whole import Analysis
from rdexplore.api.fit import Fit
from rdexplore.api.result import Result, wording_of
from rdexplore.api.tree import TreeFit
from rdexplore.base.arguments import checked_tried, instance_of
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.version import __version__
from rdexplore.diagnostics.checks import Checks, has_checks, run_checks
from rdexplore.diagnostics.stability import Stability, check_stability, depends_on_seed, usual_seeds
from rdexplore.kinds.drawings import Drawing
from rdexplore.reports import markup
from rdexplore.reports.gallery import WITH_A_NARROW_LAYOUT, draw, gallery
from rdexplore.reports.markup import paragraph, section, table
from rdexplore.reports.tables import checks_within_groups
from rdexplore.wording.check_tables import balance_table, checks_table
from rdexplore.wording.checks import TITLES
from rdexplore.wording.methods import tried_text
from rdexplore.wording.notebook import table_html
from rdexplore.wording.notes import remark_texts, warning_texts
from rdexplore.wording.printed import PrintedTable
from rdexplore.wording.result import Wording

_CREDIT = (
    f"Made with rdexplore {__version__}. Method: Reguly (2025), Discovering Heterogeneous "
    "Treatment Effects in Regression Discontinuity Designs, arXiv:2106.11640."
)


def html_report(
    fit: Result,
    *,
    source: str | None = None,
    checks: Checks | None = None,
    stability: Stability | None = None,
    tried: tuple[int, int] | None = None,
) -> str:
    """A report as one web page that opens offline: the answer, and an appendix.

    Parameters
    ----------
    fit : Analysis, or any fit
    source : str, optional
        What to call the data.
    checks : Checks, optional
        From `run_checks`. An analysis brings its own.
    stability : Stability, optional
        From `check_stability`.
    tried : (int, int), optional
        How many specifications and seeds you tried, for the report to own up to.

    Returns
    -------
    str

    Examples
    --------
    >>> from pathlib import Path
    >>> report = rd.html_report(rd.analyse(*rd.load_sample("senate")), source="Senate races")
    >>> "Senate races" in report
    True
    >>> _ = Path("report.html").write_text(report, encoding="utf-8")
    """
    wording = wording_of(fit)
    instance_of("source", source, str | None, "text")
    instance_of("checks", checks, Checks | None, "the result of run_checks")
    instance_of("stability", stability, Stability | None, "the result of check_stability")
    lead = fit.fits[0]
    if isinstance(fit, Analysis):
        checks = fit.checks or (checks if lead is fit.tree else None)
    if not has_checks(lead):
        checks = None
    lines = ({"Data": source} if source else {}) | wording.settings()
    remarks = [*wording.missing_trees(), *remark_texts(wording.found.notes, fit.labels)]
    remarks.append(tried_text(checked_tried(tried)))
    settings = table(pd.DataFrame(lines.items(), columns=["Setting", "Value"]))
    appendix = [
        *_methods(wording),
        section("Specification", settings, *map(paragraph, remarks)),
        *_evidence(fit, checks, stability),
    ]
    title = f"{wording.title}: {wording.found.data.outcome}"
    return markup.page(title, _answer(wording, lead, checks, stability), appendix, _CREDIT)


def full_report(
    fit: Result,
    source: str,
    checks: Checks | None,
    stability: Stability | None,
    tried: tuple[int, int] | None = None,
    progress: Progress = SILENT,
) -> str:
    """The report, after running whichever of the checks and the refits are still missing."""
    if checks is None and has_checks(fit):
        checks = run_checks(fit.fits[0], progress.part(0.0, 0.2))
    for tree in fit.fits:
        if stability is None and isinstance(tree, TreeFit) and depends_on_seed(tree):
            stability = check_stability(tree, usual_seeds(tree), progress.part(0.2, 1.0))
    return html_report(fit, source=source, checks=checks, stability=stability, tried=tried)


def _answer(
    wording: Wording, lead: Fit[Any], checks: Checks | None, stability: Stability | None
) -> list[str]:
    return [
        markup.answers(wording.cards(checks.in_sum if checks else None)),
        paragraph(wording.verdict(), "verdict"),
        *(paragraph(warning, "warning") for warning in warning_texts(wording.notes(), lead.labels)),
        *_tables([wording.table()]),
        *(
            _figure_of_the_answer(lead, drawing, stability)
            for drawing in gallery(lead)
            if drawing.place == "answer"
        ),
        *_tables([checks_table(checks.applicable_findings, lead.labels)] if checks else []),
    ]


def _figure_of_the_answer(lead: Fit[Any], drawing: Drawing, stability: Stability | None) -> str:
    figure = draw(lead, drawing, stability)
    if drawing.figure not in WITH_A_NARROW_LAYOUT:
        return markup.wide_figure(drawing.title, figure)
    narrow = draw(lead, drawing, stability, narrow=True)
    return markup.figure_in_two_layouts(drawing.title, figure, narrow)


def _methods(wording: Wording) -> list[str]:
    told = wording.methods()
    references = (paragraph(reference, "notes") for reference in told.references)
    return [section("Methods", paragraph(told.paragraph), paragraph(told.appendix), *references)]


def _evidence(fit: Result, checks: Checks | None, stability: Stability | None) -> list[str]:
    lead, *others = fit.fits
    parts = _tables(fit.wording.test_tables())
    for other in others:
        parts += [
            markup.wide_figure(f"The {other.wording.name}", draw(other, drawing, stability))
            for drawing in gallery(other)
            if drawing.place == "answer" and drawing.figure == "tree_diagram"
        ]
    parts += _tables(fit.wording.other_tables())
    if checks and any(not row.reason for row in checks.balance_rows):
        parts += _tables([balance_table(checks.balance_rows, lead.findings.data, checks.bandwidth)])
    within = checks_within_groups(checks) if checks else pd.DataFrame()
    if len(within):
        parts.append(section("The other checks, within groups", table(within)))
    if stability is not None:
        parts.append(section("Stability of the honest tree", paragraph(stability.verdict())))
    rest = [drawing for drawing in gallery(lead) if drawing.place == "appendix"]
    parts += [
        markup.wide_figure(drawing.title, draw(lead, drawing)) for drawing in rest if drawing.wide
    ]
    small = {drawing.title: draw(lead, drawing) for drawing in rest if not drawing.wide}
    return [*parts, markup.paired_figures(small | _diagnostic_figures(lead, checks, stability))]


def _diagnostic_figures(
    lead: Any, checks: Checks | None, stability: Stability | None
) -> dict[str, go.Figure]:
    drawn = {}
    if stability is not None:
        drawn["Estimates by seed"] = figures.stability_plot(stability, "estimates")
        if len(stability.splits):
            drawn["Features by seed"] = figures.stability_plot(stability)
    for check, title in TITLES.items():
        if checks is None:
            break
        tests = checks.of(check)
        # The jump by year is worth drawing even if no earlier year could be tested.
        if tests["estimate"].notna().any() or (check == "trend" and len(tests)):
            drawn[f"Check: {title}"] = figures.check_plot(lead, checks, check)
    return drawn


def _tables(tables: Iterable[PrintedTable]) -> list[str]:
    return [f"<section>{table_html(printed)}</section>" for printed in tables]
