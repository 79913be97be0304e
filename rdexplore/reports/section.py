"""One result's share of a paper's section: its tables, figures, words and scripts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import pandas as pd
import plotly.graph_objects as go

from rdexplore import figures
from rdexplore.analysis.whole import Analysis
from rdexplore.api.result import Result
from rdexplore.base.progress import Progress
from rdexplore.diagnostics.checks import Checks, has_checks, run_checks
from rdexplore.diagnostics.robustness import Robustness, robustness_of
from rdexplore.diagnostics.variants import Known
from rdexplore.findings.checks import CheckFinding, worst_of_each
from rdexplore.findings.robustness import RDHONEST
from rdexplore.reports import scripts
from rdexplore.reports.figure_files import with_footnote
from rdexplore.reports.gallery import draw, gallery
from rdexplore.reports.latex import latex_of
from rdexplore.reports.methods import as_text
from rdexplore.reports.tables import frames_of, rows_table, to_csv
from rdexplore.reports.word import word_of
from rdexplore.results.naming.conditions import Subject
from rdexplore.wording.captions import caption_notes
from rdexplore.wording.check_tables import balance_table, checks_table
from rdexplore.wording.methods import Account, Tally, methods
from rdexplore.wording.notes import every_caution
from rdexplore.wording.printed import PrintedTable
from rdexplore.wording.robustness import robustness_table
from rdexplore.wording.summary import blocks, note_lines

_FOR_EXCEL = "\ufeff"  # without this mark it misreads the rules' "≤"


class Figure(NamedTuple):
    """A figure of a section, with its caption."""

    title: str
    notes: str
    drawn: go.Figure
    in_appendix: bool


@dataclass(frozen=True)
class Section:
    """A result, with the checks and the robustness that a paper reports beside it."""

    name: str  # with which its files' names start
    result: Result
    checks: Checks | None
    robustness: Robustness | None
    tried: Tally = None

    @classmethod
    def of(
        cls, name: str, result: Result, known: Known, progress: Progress, tried: Tally = None
    ) -> Self:
        lead = result.fits[0]
        checks = None
        robustness = None
        if isinstance(result, Analysis):
            result = result.with_checks(result.checks or True)
            checks = result.checks
        elif has_checks(lead):
            checks = run_checks(lead, progress.part(0.0, 0.4))
        if lead.findings.overall:
            robustness = robustness_of(result, known, progress.part(0.4, 1.0))
        return cls(name, result, checks, robustness, tried)

    def findings(self) -> list[str]:
        """Return paragraphs. An analysis's verdict already speaks of its checks."""
        checks = self.checks and not isinstance(self.result, Analysis) and self.checks.verdict()
        robustness = self.robustness and self.robustness.verdict()
        return [text for text in (self.result.verdict(), robustness, checks) if text]

    def tables(self) -> list[PrintedTable]:
        wording = self.result.wording
        tables = [wording.table(), *wording.other_tables(), *design_tables([self])]
        if self.robustness:
            tables.append(robustness_table(self.robustness.findings))
        return [*tables, *wording.test_tables()]

    def account(self) -> Account:
        """Its methods also cite what the checks, the tables and the robustness rest on."""
        account = self.result.wording.account()
        cited = [*account.cited, *(["cattaneo", "holm"] if self.checks else [])]
        overall = self.robustness.findings.quantities[0] if self.robustness else None
        if overall and RDHONEST in dict(overall.others):
            cited.append("armstrong")
        return account._replace(cited=cited)

    def figures_of_doubts(self, with_overall: bool) -> list[Figure]:
        """Without `with_overall`, another result has drawn what concerns everyone."""
        lead = self.result.fits[0]
        found = self.result.wording.found
        drawn = []
        if with_overall and self.checks and len(self.checks.of("trend")):
            periods = figures.check_plot(lead, self.checks, "trend")
            notes = caption_notes("check_plot", found)
            drawn.append(Figure("The jump in each period", notes, periods, True))
        claims = self.robustness.findings.quantities[1:] if self.robustness else ()
        clear = sum(own.is_finding and not math.isnan(own.reported.estimate) for own in claims)
        if self.robustness and (with_overall or clear):
            plot = figures.robustness_plot(self.robustness, 2 if with_overall else min(clear, 2))
            plot = with_footnote(plot, _doubts(self.result, False))
            drawn.append(Figure("Robustness", caption_notes("robustness_plot", found), plot, True))
        return drawn

    def files(self, origin: scripts.Origin) -> dict[str, str | bytes]:
        """Make all files but the figures and those that go with the rows."""
        result = self.result
        tables = self.tables()
        told = methods(result.wording.found, self.account(), self.tried)
        findings = blocks(*self.findings(), *note_lines(result.wording.notes(), result.labels))
        files: dict[str, str | bytes] = {
            "findings.txt": f"{findings}\n",
            "methods.txt": as_text(told, appendix=True),
            "tables.tex": latex_of(tables, f"tab:{self.name}-"),
            "tables.docx": word_of(tables, told),
            **{f"{name}.csv": _FOR_EXCEL + to_csv(frame) for name, frame in self._frames().items()},
            "reproduce.py": scripts.python_script(result, origin),
        }
        return {f"{self.name}_{name}": content for name, content in files.items()}

    @property
    def saved_file(self) -> str:
        return f"{self.name}_saved.json"

    def files_with_rows(self) -> dict[str, str | bytes]:
        """The R and Stata scripts read the rows, and so come only with them."""
        lead = self.result.fits[0]
        rows_file = f"{self.name}_rows.csv"
        files: dict[str, str | bytes] = {rows_file: to_csv(rows_table(lead))}
        files[self.saved_file] = self.result.to_json(self.tried)
        if has_checks(lead):
            files[f"{self.name}_check.R"] = scripts.r_script(lead, rows_file)
            files[f"{self.name}_check.do"] = scripts.stata_script(lead, rows_file)
        return files

    def _frames(self) -> dict[str, pd.DataFrame]:
        lead: Any = self.result.fits[0]
        frames: dict[str, Any] = frames_of(lead)
        frames["overall"] = lead.overall_effect().tidy() if lead.findings.overall else None
        frames["outcomes"] = lead.outcomes
        frames["checks"] = self.checks and self.checks.tests
        frames["balance"] = self.checks and self.checks.balance()
        frames["robustness"] = self.robustness and self.robustness.tidy()
        return {name: frame for name, frame in frames.items() if frame is not None and len(frame)}


def check_findings(sections: Sequence[Section]) -> list[CheckFinding]:
    checked = (section.checks for section in sections if section.checks)
    return worst_of_each(finding for checks in checked for finding in checks.applicable_findings)


def design_tables(sections: Sequence[Section]) -> list[PrintedTable]:
    """Give the balance and the checks of results that share their overall effect."""
    checked = [section.checks for section in sections if section.checks]
    if not checked:
        return []
    data = sections[0].result.wording.found.data
    rows = {row.indicator: row for checks in checked for row in checks.balance_rows}
    tables = [checks_table(check_findings(sections), data.labels)]
    if all(row.reason for row in rows.values()):
        return tables
    return [balance_table(list(rows.values()), data, checked[0].bandwidth), *tables]


def figures_of_the_answer(result: Result) -> list[Figure]:
    """A figure's file travels without the tables, so it carries its own cautions."""
    lead = result.fits[0]
    drawn = []
    for drawing in gallery(lead):
        overall = drawing.of == "overall effect"
        panels = drawing.figure == "leaf_panels" and drawing.given == (False,)
        if overall or panels or drawing.place == "answer":
            figure = with_footnote(draw(lead, drawing, narrow=True), _doubts(result, overall))
            main = drawing.place == "answer" or (overall and drawing.given == (False,))
            notes = caption_notes(drawing.figure, lead.findings)
            drawn.append(Figure(drawing.title, notes, figure, not main))
    return drawn


def _doubts(result: Result, overall: bool) -> str:
    compared = [None, *(feature.name for feature, _ in result.fits[0].numbers.compared_by)]
    notes = [note for note in result.wording.notes() if note.feature in compared]
    if overall:
        notes = [note for note in notes if note.is_general or note.subject == Subject("overall")]
    return every_caution(notes, result.labels)
