"""One result's share of a paper's section: its tables, figures, words and scripts."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
import plotly.graph_objects as go

from rdexplore import figures
from rdexplore.analysis.whole import Analysis
from rdexplore.api.result import Result
from rdexplore.base.lazy import lazy
from rdexplore.base.progress import Progress
from rdexplore.diagnostics.checks import Checks, has_checks, run_checks
from rdexplore.diagnostics.robustness import Robustness, check_robustness
from rdexplore.findings.notes import Note
from rdexplore.reports import scripts
from rdexplore.reports.figure_files import with_footnote
from rdexplore.reports.gallery import draw, gallery
from rdexplore.reports.latex import latex_of
from rdexplore.reports.methods import methods_text
from rdexplore.reports.tables import check_tables, rows_table, to_csv
from rdexplore.reports.word import word_of
from rdexplore.wording.notes import every_caution
from rdexplore.wording.paper_tables import PaperTable, in_pages
from rdexplore.wording.robustness import robustness_tables
from rdexplore.wording.summary import blocks, note_lines

_FOR_EXCEL = "\ufeff"  # without this mark it misreads the rules' "≤"


@dataclass(frozen=True)
class Section:
    """A result, with the checks and the robustness that a paper reports beside it."""

    name: str  # with which its files' names start
    result: Result
    checks: Checks | None
    robustness: Robustness | None

    @classmethod
    def of(cls, name: str, result: Result, progress: Progress) -> Self:
        lead = result.fits[0]
        checks = None
        robustness = None
        if isinstance(result, Analysis):
            result = result.with_checks(result.checks or True)
            checks = result.checks
        elif has_checks(lead):
            checks = run_checks(lead, progress.part(0.0, 0.4))
        if lead.findings.overall:
            robustness = check_robustness(lead, progress.part(0.4, 1.0))
        return cls(name, result, checks, robustness)

    def findings(self) -> list[str]:
        """Return paragraphs. An analysis's verdict already speaks of its checks."""
        checks = self.checks and not isinstance(self.result, Analysis) and self.checks.verdict()
        robustness = self.robustness and self.robustness.verdict()
        return [text for text in (self.result.verdict(), robustness, checks) if text]

    @lazy
    def tables(self) -> list[PaperTable]:
        tables = [*self.result.wording.tables(), *self.result.wording.other_tables()]
        if self.robustness:
            tables += robustness_tables(self.robustness.findings)
        if self.checks:
            first = check_tables(self.checks)[0].rename(columns={"Verdict": "Finding"})
            notes = (
                "The checks of everyone, and any that raise a flag in a group, each taken alone."
            )
            tables.append(PaperTable.of("Checks of the design", first, notes))
        return tables

    def figures(self) -> dict[str, go.Figure]:
        """They are keyed by title."""
        lead = self.result.fits[0]
        # A figure's file travels without the tables, so it carries its own cautions.
        notes = [note for note in self.result.wording.notes() if _is_shown(note, lead)]
        doubts = every_caution(notes, self.result.labels)
        overall_doubts = every_caution(
            filter(_concerns_the_overall_effect, notes), self.result.labels
        )
        drawn = {}
        for drawing in gallery(lead):
            if drawing.of == "overall effect":
                drawn[drawing.title] = with_footnote(
                    draw(lead, drawing, narrow=True), overall_doubts
                )
            elif drawing.place == "answer":
                drawn[drawing.title] = with_footnote(draw(lead, drawing, narrow=True), doubts)
        if self.robustness:
            drawn["Robustness"] = with_footnote(figures.robustness_plot(self.robustness, 2), doubts)
        return drawn

    def files(self, origin: scripts.Origin) -> dict[str, str | bytes]:
        """Make all files but the figures and the rows."""
        result = self.result
        lead = self.result.fits[0]
        tables = in_pages(self.tables)
        files: dict[str, str | bytes] = {
            "findings.txt": blocks(
                *self.findings(), *note_lines(result.wording.notes(), self.result.labels)
            )
            + "\n",
            "methods.txt": methods_text(result, appendix=True),
            "tables.tex": latex_of(tables),
            "tables.docx": word_of(tables, result.wording.methods()),
            **{f"{name}.csv": _FOR_EXCEL + to_csv(frame) for name, frame in self._frames().items()},
            "reproduce.py": scripts.python_script(result, origin),
        }
        if has_checks(lead):
            files["check.R"] = scripts.r_script(lead, self.rows_file)
            files["check.do"] = scripts.stata_script(lead, self.rows_file)
        return {f"{self.name}_{name}": content for name, content in files.items()}

    @property
    def rows_file(self) -> str:
        return f"{self.name}_rows.csv"

    @property
    def saved_file(self) -> str:
        return f"{self.name}_saved.json"

    def files_with_rows(self) -> dict[str, str | bytes]:
        rows = to_csv(rows_table(self.result.fits[0]))
        return {self.rows_file: rows, self.saved_file: self.result.to_json()}

    def _frames(self) -> dict[str, pd.DataFrame]:
        lead: Any = self.result.fits[0]
        frames = {name: getattr(lead, method)() for name, method in lead.kind.frames.items()}
        frames["overall"] = lead.overall_effect().tidy() if lead.findings.overall else None
        frames["outcomes"] = lead.outcomes
        frames["checks"] = self.checks and self.checks.tests
        frames["robustness"] = self.robustness and self.robustness.tidy()
        return {name: frame for name, frame in frames.items() if frame is not None and len(frame)}


def _is_shown(note: Note, lead: Any) -> bool:
    """Whether the note concerns some number of the result."""
    return note.feature is None or note.feature in (
        feature.name for feature, _ in lead.numbers.compared_by
    )


def _concerns_the_overall_effect(note: Note) -> bool:
    return note.is_general or (note.subject is not None and note.subject.role == "overall")
