"""One self-contained HTML report."""

from functools import partial
from html import escape
from typing import NamedTuple

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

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
from rdexplore.reports.gallery import gallery
from rdexplore.reports.subjects import Reportable, checked_subject, methods_of
from rdexplore.wording import specification
from rdexplore.wording.analysis import analysis_notes, analysis_settings
from rdexplore.wording.cards import cards
from rdexplore.wording.checks import TITLES
from rdexplore.wording.notes import remark_texts, warning_texts
from rdexplore.wording.paper_tables import paper_tables
from rdexplore.wording.scan import SCAN_KEY, TWO_STEPS_KEY
from rdexplore.wording.tables import readable_scan, readable_splits, splits_title

# The text is as wide as A4 and Letter both print, so figures need no redrawing for paper.
_STYLE = """
@page { margin: 14mm; }
body { font: 15px/1.45 system-ui, sans-serif; color: #16191d; background: #fff;
       max-width: 680px; margin: 2rem auto; overflow-wrap: anywhere; print-color-adjust: exact; }
h1 { font-size: 24px; } h2 { font-size: 18px; break-after: avoid; }
table { border-collapse: collapse; width: 100%; font-size: 12.5px; margin-bottom: .6rem; }
th, td { text-align: left; padding: .25rem .35rem; border-bottom: 1px solid #dde0e4;
         overflow-wrap: break-word; vertical-align: top; white-space: pre-line; }
td.long { overflow-wrap: anywhere; min-width: 9rem; }
.verdict, .warning { padding: .7rem 1rem; border-left: 4px solid #1f86c9; background: #eef6fc; }
.warning { border-color: #dd7716; background: #fdf4ea; }
.answers { display: grid; grid-template-columns: 1fr 1fr; gap: .6rem; }
.answers div { border: 1px solid #dde0e4; border-radius: 6px; padding: .5rem .8rem; }
.answers strong { display: block; font-size: 22px; }
.notes { font-size: 12.5px; color: #444a53; }
section, tr, .figure, .warning { break-inside: avoid; }
footer { margin-top: 3rem; color: #555b64; font-size: 13px; }
@media print { body { margin: 0 auto; } .modebar { display: none; } }
"""
# Even a mistake in escaping could then load nothing from outside.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)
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
    """A page that opens offline. `tried` counts the specifications and the seeds tried."""
    checked_subject(fit)
    instance_of("source", source, str | None, "text")
    instance_of("checks", checks, Checks | None, "the result of run_checks")
    instance_of("stability", stability, Stability | None, "the result of check_stability")
    tried, told = checked_tried(tried), _told(fit)
    if isinstance(fit, Analysis):
        checks = fit.checks or (checks if told.lead is fit.tree else None)
    found, title = told.found, f"{told.title}: {fit.design.outcome_label}"
    answers = "".join(
        f"<div>{escape(each.question)}<strong>{escape(each.headline)}</strong>"
        f"{escape(each.support)}</div>"
        for each in cards(found, checks.findings if checks else None, other=told.other_found)
    )
    parts = [
        f'<h1>{escape(title)}</h1><div class="answers">{answers}</div>',
        _paragraph(fit.verdict(), "verdict"),
        *(_paragraph(each, "warning") for each in warning_texts(told.notes)),
        *_effects(found),
        *_drawings(told.lead, stability),
    ]
    if checks is not None and isinstance(told.lead, GroupedFit):
        parts += _checks(told.lead, checks)
    if told.other and told.other_found and told.other_found.groups:
        name = specification.tree_name(told.other_found)
        parts.append(f"<h1>The {name}</h1>")
        parts += [*_effects(told.other_found), *_drawings(told.other, stability, ["The tree"])]
    if stability is not None:
        plots = (
            _figure(figures.stability_plot(stability, each)) for each in ("estimates", "features")
        )
        parts.append(_section("Stability", _paragraph(stability.verdict()) + "".join(plots)))
    lines = ({"Data": source} if source else {}) | told.settings
    described = _table(pd.DataFrame(lines.items(), columns=["Setting", "Value"]))
    described += "".join(map(_paragraph, [*remark_texts(found.notes), tried_text(tried)]))
    paragraph, references = methods_of(fit)
    parts.append(_section("Specification", described))
    parts.append(_section("Methods", "".join(map(_paragraph, [paragraph, *references]))))
    body = "\n".join(parts)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>
<body>{body}<footer>{_CREDIT}</footer></body></html>
"""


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


def _drawings(fit: Fit, stability: Stability | None, only: list[str] | None = None) -> list[str]:
    drawings = gallery(fit)
    if isinstance(fit, TreeFit):
        drawings["The tree"] = partial(figures.tree_diagram, fit, None, stability)
    return [_section(name, _figure(drawings[name]())) for name in only or drawings]


def _effects(found: Findings) -> list[str]:
    parts = []
    for table in paper_tables(found):
        cells = [["\n".join(cell) for cell in row] for row in table.rows]
        body = _table(pd.DataFrame(cells, columns=table.header)) + _paragraph(table.notes, "notes")
        parts.append(_section(table.title, body))
    search = found.search
    if isinstance(search, TreeFacts | ScanTreeFacts) and search.splits:
        splits = readable_splits(search.splits, found.confidence)
        parts.append(_section(splits_title(search), _table(splits)))
    if isinstance(search, ScanTreeFacts) and search.root and not found.groups:
        body = _table(readable_scan(search.root)) + _paragraph(TWO_STEPS_KEY, "notes")
        parts.append(_section("Does it differ?", body))
    if found.scan:
        body = _table(readable_scan(found.scan.scan)) + _paragraph(SCAN_KEY, "notes")
        parts.append(_section("Does it differ?", body))
    return parts


def _checks(fit: GroupedFit, checks: Checks) -> list[str]:
    parts = []
    for check, verdicts in checks.verdicts().groupby("check", sort=False):
        table = _table(verdicts[["group", "status", "verdict"]].rename(columns=str.capitalize))
        if checks.of(check)["estimate"].notna().any():
            table += _figure(figures.check_plot(fit, checks, check))
        parts.append(_section(f"Check: {TITLES[check]}", table))
    return parts


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def _section(title: str, body: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{body}</section>"


def _table(table: pd.DataFrame) -> str:
    head = "".join(f"<th>{escape(str(name))}</th>" for name in table.columns)
    rows = ("".join(map(_cell, row)) for row in table.astype(str).to_numpy())
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _cell(text: str) -> str:
    return f'<td class="{"long" if len(text) > 24 else ""}">{escape(text)}</td>'


def _figure(figure: go.Figure) -> str:
    config = {
        "displaylogo": False,
        "modeBarButtons": [["toImage"]],
        "toImageButtonOptions": {"format": "svg"},
    }
    drawn = figure.to_html(full_html=False, include_plotlyjs=False, config=config)
    return f'<div class="figure">{drawn}</div>'
