"""One self-contained HTML report: the answer in about two pages, and an appendix."""

from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from rdexplore import figures
from rdexplore.analysis.whole import Analysis
from rdexplore.api.fit import Fit, GroupedFit
from rdexplore.api.tree import TreeFit
from rdexplore.base.arguments import checked_tried, instance_of
from rdexplore.base.text import counted
from rdexplore.base.version import __version__
from rdexplore.diagnostics.checks import Checks, run_checks
from rdexplore.diagnostics.stability import Stability, check_stability, depends_on_seed, usual_seeds
from rdexplore.findings.facts import Findings, ScanTreeFacts, TreeFacts
from rdexplore.findings.notes import Note
from rdexplore.reports import markup
from rdexplore.reports.gallery import Drawings, gallery
from rdexplore.reports.markup import paragraph, section, table
from rdexplore.reports.subjects import Reportable, checked_subject, methods_of
from rdexplore.wording import specification
from rdexplore.wording.analysis import analysis_notes, analysis_settings
from rdexplore.wording.cards import cards
from rdexplore.wording.checks import TITLES
from rdexplore.wording.notes import remark_texts, warning_texts
from rdexplore.wording.paper_tables import paper_tables
from rdexplore.wording.scan import SCAN_KEY, TWO_STEPS_KEY
from rdexplore.wording.tables import readable_scan, readable_splits, splits_title

_MOST_LEAVES_DRAWN = 8  # more panels than that would fill the answer's pages
_NEEDS_WIDTH = ("The tree", "side by side", "all leaves", "all groups")
_CREDIT = (
    f"Made with rdexplore {__version__}. Method: Reguly (2025), Discovering Heterogeneous "
    "Treatment Effects in Regression Discontinuity Designs, arXiv:2106.11640."
)


def tried_text(tried: tuple[int, int] | None) -> str:
    if tried is None:
        return "This report does not know how many other specifications or seeds were tried."
    seeds = f" and {counted(tried[1], 'seed')}" if tried[1] else ""
    verb = "were" if sum(tried) > 1 else "was"
    text = f"{counted(tried[0], 'specification')}{seeds} {verb} tried on this file."
    if max(tried) > 1:
        text += " The intervals and p-values do not allow for choosing among them."
    return text


def html_report(
    fit: Reportable,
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
    checked_subject(fit)
    instance_of("source", source, str | None, "text")
    instance_of("checks", checks, Checks | None, "the result of run_checks")
    instance_of("stability", stability, Stability | None, "the result of check_stability")
    tried, told = checked_tried(tried), _told(fit)
    if isinstance(fit, Analysis):
        checks = fit.checks or (checks if told.lead is fit.tree else None)
    if not isinstance(told.lead, GroupedFit):
        checks = None
    drawings = _drawings(told.lead, stability)
    answer = _answer(fit, told, checks, drawings)
    appendix = _appendix(fit, told, checks, stability, drawings)
    lines = ({"Data": source} if source else {}) | told.settings
    remarks = [*remark_texts(told.found.notes), tried_text(tried)]
    settings = table(pd.DataFrame(lines.items(), columns=["Setting", "Value"]))
    appendix.insert(1, section("Specification", settings, *map(paragraph, remarks)))
    title = f"{told.title}: {told.found.data.outcome_title}"
    return markup.page(title, answer, appendix, _CREDIT)


def full_report(
    fit: Reportable,
    source: str,
    checks: Checks | None,
    stability: Stability | None,
    tried: tuple[int, int] | None = None,
) -> str:
    """The report, after running whichever of the checks and the refits are still missing."""
    if checks is None and isinstance(fit, GroupedFit):
        checks = run_checks(fit)
    tree = fit.tree if isinstance(fit, Analysis) else fit
    if stability is None and isinstance(tree, TreeFit) and depends_on_seed(tree):
        stability = check_stability(tree, usual_seeds(tree))
    return html_report(fit, source=source, checks=checks, stability=stability, tried=tried)


class _Told(NamedTuple):
    """What differs between the report of one fit and that of an analysis."""

    title: str
    lead: Fit
    found: Findings
    notes: list[Note]
    settings: dict[str, str]
    other: Fit | None = None
    other_found: Findings | None = None


def _told(fit: Reportable) -> _Told:
    if not isinstance(fit, Analysis):
        own = fit.findings
        return _Told(
            specification.title(own), fit, own, own.answer_notes, specification.settings(own)
        )
    both, other = fit.findings, fit.scan_tree if fit.lead is fit.tree else fit.tree
    notes, settings = analysis_notes(both), analysis_settings(both)
    return _Told("RD analysis", fit.lead, both.lead, notes, settings, other, both.other)


def _drawings(fit: Fit, stability: Stability | None) -> Drawings:
    drawings = gallery(fit)
    if isinstance(fit, TreeFit):
        drawings["The tree"] = partial(figures.tree_diagram, fit, None, stability)
    if isinstance(fit, GroupedFit) and fit.n_leaves == 1:  # it would only repeat the table
        return {name: each for name, each in drawings.items() if not name.endswith(_NEEDS_WIDTH)}
    return drawings


def _answer(fit: Reportable, told: _Told, checks: Checks | None, drawings: Drawings) -> list[str]:
    """Takes the figures that it shows out of `drawings`."""
    found = told.found
    short = cards(found, checks.findings if checks else None, other=told.other_found)
    panels = [name for name in drawings if name.startswith("RD plot: all")][-1:]
    if len(found.groups) > _MOST_LEAVES_DRAWN:
        panels = ["RD plot: all rows"]
    wanted = ["The tree", "Held-out rows, ranked by predicted effect", *panels]
    return [
        markup.answers(short),
        paragraph(fit.verdict(), "verdict"),
        *(paragraph(each, "warning") for each in warning_texts(told.notes)),
        *_effects(found),
        *(markup.wide_figure(name, drawings.pop(name)()) for name in wanted if name in drawings),
        section("Checks", table(_check_tables(checks)[0])) if checks else "",
    ]


def _appendix(
    fit: Reportable,
    told: _Told,
    checks: Checks | None,
    stability: Stability | None,
    drawings: Drawings,
) -> list[str]:
    methods, references = methods_of(fit)
    lead: Any = told.lead
    parts = [
        section("Methods", paragraph(methods), *(paragraph(each, "notes") for each in references)),
        *_tests(told.found),
    ]
    if told.other and told.other_found and told.other_found.groups:
        name = f"The {specification.tree_name(told.other_found)}"
        parts.append(markup.wide_figure(name, _drawings(told.other, stability)["The tree"]()))
        parts += _effects(told.other_found, f": {specification.tree_name(told.other_found)}")
    if told.other_found:
        parts += _tests(told.other_found)
    if checks and len(within := _check_tables(checks)[1]):
        parts.append(section("The other checks, within groups", table(within)))
    if stability is not None:
        parts.append(section("Stability of the honest tree", paragraph(stability.verdict())))
        drawings["Estimates by seed"] = partial(figures.stability_plot, stability, "estimates")
        if len(stability.splits):
            drawings["Features by seed"] = partial(figures.stability_plot, stability)
    for check, title in TITLES.items():
        if checks and checks.of(check)["estimate"].notna().any():
            drawings[f"Check: {title}"] = partial(figures.check_plot, lead, checks, check)
    wide = [name for name in drawings if name.endswith(_NEEDS_WIDTH)]
    parts += [markup.wide_figure(name, drawings.pop(name)()) for name in wide]
    return [*parts, markup.paired_figures({name: draw() for name, draw in drawings.items()})]


def _effects(found: Findings, which: str = "") -> list[str]:
    parts = []
    for each in paper_tables(found):
        cells = [["\n".join(cell) for cell in row] for row in each.rows]
        body = table(pd.DataFrame(cells, columns=each.header))
        parts.append(section(each.title + which, body, paragraph(each.notes, "notes")))
    return parts


def _tests(found: Findings) -> list[str]:
    parts, search = [], found.search
    if isinstance(search, TreeFacts | ScanTreeFacts) and search.splits:
        splits = readable_splits(search.splits, found.confidence)
        parts.append(section(splits_title(search), table(splits)))
    if isinstance(search, ScanTreeFacts) and search.root:
        body = table(readable_scan(search.root)), paragraph(TWO_STEPS_KEY, "notes")
        parts.append(section("Does it differ? The scan tree's first test", *body))
    if found.scan:
        body = table(readable_scan(found.scan.scan)), paragraph(SCAN_KEY, "notes")
        parts.append(section("Does it differ?", *body))
    return parts


def _check_tables(checks: Checks) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Everyone's checks with any flagged group's, in words; and the other groups', by status."""
    verdicts = checks.verdicts().rename(columns={"check": "code", "title": "check"})
    verdicts = verdicts.rename(columns=str.capitalize)
    first = (verdicts["Node"] == 0) | (verdicts["Status"] == "flagged")
    others = verdicts[~first].groupby(["Check", "Status"], sort=False)["Group"].agg(", ".join)
    return verdicts.loc[first, ["Check", "Group", "Status", "Verdict"]], others.reset_index()
