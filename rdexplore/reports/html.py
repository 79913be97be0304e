"""One self-contained HTML report."""

from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from rdexplore import figures
from rdexplore.base.arguments import checked_tried, instance_of
from rdexplore.base.text import counted
from rdexplore.base.version import __version__
from rdexplore.diagnostics.checks import TITLES, Checks
from rdexplore.diagnostics.stability import Stability
from rdexplore.reports.gallery import gallery
from rdexplore.reports.tables import (
    readable_effects,
    readable_overall,
    readable_scan,
    readable_splits,
)
from rdexplore.results.fit import Fit
from rdexplore.results.groups import Groups
from rdexplore.results.scan import SCAN_KEY
from rdexplore.results.tree_fit import TreeFit
from rdexplore.validation.advice import OF_THE_NUMBER, advise

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #16191d; background: #fff;
       max-width: 1000px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
table { border-collapse: collapse; width: 100%; font-size: 15px; }
th, td { text-align: left; padding: .3rem .6rem; border-bottom: 1px solid #dde0e4;
         overflow-wrap: break-word; }
.verdict, .warning { padding: .7rem 1rem; border-left: 4px solid #1f86c9; background: #eef6fc; }
.warning { border-color: #dd7716; background: #fdf4ea; }
section:first-of-type td:nth-child(n+3) { white-space: nowrap; }
section { break-inside: avoid; }
footer { margin-top: 3rem; color: #555b64; font-size: 14px; }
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
    caution = " The intervals and p-values do not allow for choosing among them."
    return text + caution * (max(tried) > 1)


def html_report(
    fit: Fit,
    *,
    source: str | None = None,
    checks: Checks | None = None,
    stability: Stability | None = None,
    tried: tuple[int, int] | None = None,
) -> str:
    """A page that opens offline. `tried` counts the specifications and the seeds tried."""
    instance_of("fit", fit, Fit, "the result of a fit")
    instance_of("source", source, str | None, "text")
    instance_of("checks", checks, Checks | None, "the result of run_checks")
    instance_of("stability", stability, Stability | None, "the result of check_stability")
    tried = checked_tried(tried)
    title = f"{fit.title}: {fit.design.outcome_label}"
    advice = [each.message for each in advise(fit.sample) if each.topic not in OF_THE_NUMBER]
    cautions = dict.fromkeys([*fit.all_warnings(), *advice])
    lines = ({"Data": source} if source else {}) | fit.settings()
    parts = [f"<h1>{escape(title)}</h1>", _paragraph(fit.verdict(), "verdict")]
    parts += [_paragraph(caution, "warning") for caution in cautions]
    if overall := fit.known_overall():
        method = _paragraph(f"Computed by {overall.method}. It depends on no seed.")
        parts.append(_section("Overall effect", _table(readable_overall(overall)) + method))
    if scan := fit.shown_scan():
        parts.append(
            _section("Does it differ?", _table(readable_scan(scan)) + _paragraph(SCAN_KEY))
        )
    parts.append(_section("Effects", _table(readable_effects(fit))))
    if isinstance(fit, TreeFit) and fit.n_leaves > 1:
        parts.append(_section("Splits, in the estimation half", _table(readable_splits(fit))))
    specification = _table(pd.DataFrame(lines.items(), columns=["Setting", "Value"]))
    parts.append(_section("Specification", specification + _paragraph(tried_text(tried))))
    parts += [_section(name, _figure(draw())) for name, draw in gallery(fit).items()]
    if checks is not None and isinstance(fit, Groups):
        for check, verdicts in checks.verdicts().groupby("check", sort=False):
            table = _table(verdicts[["group", "status", "verdict"]].rename(columns=str.capitalize))
            if checks.of(check)["estimate"].notna().any():
                table += _figure(figures.check_plot(fit, checks, check))
            parts.append(_section(f"Check: {TITLES[check]}", table))
    if stability is not None:
        parts.append(
            _section(
                "Stability",
                _paragraph(stability.verdict()) + _figure(figures.stability_plot(stability)),
            )
        )
    body = "\n".join(parts)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>
<body>{body}<footer>{_CREDIT}</footer></body></html>
"""


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def _section(title: str, body: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{body}</section>"


def _table(table: pd.DataFrame) -> str:
    head = "".join(f"<th>{escape(str(name))}</th>" for name in table.columns)
    rows = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in table.to_numpy())
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _figure(figure: go.Figure) -> str:
    config = {
        "displaylogo": False,
        "modeBarButtons": [["toImage"]],
        "toImageButtonOptions": {"format": "svg"},
    }
    return str(figure.to_html(full_html=False, include_plotlyjs=False, config=config))
