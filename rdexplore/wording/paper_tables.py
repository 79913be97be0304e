"""The tables of a paper as plain text cells, for the report, LaTeX and Word to set."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from rdexplore.base.text import capitalised, joined, p_cell, percent, strength_text, width_text
from rdexplore.findings.facts import Data, Findings, Method
from rdexplore.findings.notes import Note
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.results.tables.rows import EffectRow, Reported, bases_of
from rdexplore.specification.labels import Labels
from rdexplore.wording import specification
from rdexplore.wording.cautions import Marks
from rdexplore.wording.effects import interval, percent_change, untreated_label, untreated_mean
from rdexplore.wording.names import jump_name, name_of
from rdexplore.wording.tables import Cell, outcome_cells, outcomes_key, with_error
from rdexplore.wording.take_up import take_up_text

# What a page holds: columns beside the first, lines with the notes', and letters in a line.
_COLUMNS = 4
_LINES_PER_PAGE = 41
_LETTERS = 72
_SHORTEST_WRAPPED = 17  # letters
_GAP = 2  # letters


class PaperTable(NamedTuple):
    """A table of a paper, as plain text cells."""

    title: str
    header: list[str]
    rows: list[list[Cell]]
    notes: str
    starts: tuple[int, ...] = ()  # of the blocks of rows that stay together; by default, each row

    @classmethod
    def of(cls, title: str, frame: pd.DataFrame, notes: str = "") -> "PaperTable":
        rows: list[list[Cell]] = [[(str(cell),) for cell in row] for row in frame.to_numpy()]
        return cls(title, list(frame.columns), rows, notes)

    def marked(
        self, bases: Sequence[Basis | None], notes: Sequence[Note], labels: Labels
    ) -> "PaperTable":
        """Add the notes that concern its numbers. `bases` has an entry per row."""
        marks = Marks(notes, labels)
        rows = [
            [(*label[:-1], marks.after(label[-1], basis)), *cells]
            for (label, *cells), basis in zip(self.rows, bases, strict=True)
        ]
        return self._replace(rows=rows, notes=joined(self.notes, marks.key()))

    def blocks(self) -> list[list[list[Cell]]]:
        """A block that a page cannot hold is broken."""
        ends = itertools.pairwise([*(self.starts or range(len(self.rows))), len(self.rows)])
        most = _LINES_PER_PAGE // 3
        return [
            self.rows[first : min(first + most, end)]
            for start, end in ends
            for first in range(start, end, most)
        ]

    def shares(self) -> list[float]:
        """Each column's share of the width. Where they do not fit, the widest give way."""
        wanted = [
            _GAP
            + max(
                4, *map(len, name.split()), *(len(line) for row in self.rows for line in row[place])
            )
            for place, name in enumerate(self.header)
        ]
        most = _LETTERS
        while most > _SHORTEST_WRAPPED and sum(min(width, most) for width in wanted) > _LETTERS:
            most -= 1
        return [min(width, most) / sum(min(other, most) for other in wanted) for width in wanted]

    def lines_of(self, row: list[Cell]) -> int:
        """Estimate how many lines the row takes on a page."""
        return max(
            sum(math.ceil(max(len(line), 1) / max(share * _LETTERS - _GAP, 1)) for line in cell)
            for cell, share in zip(row, self.shares(), strict=True)
        )

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame([list(map("\n".join, row)) for row in self.rows], columns=self.header)


def outcome_tables(found: Findings[Any]) -> list[PaperTable]:
    outcomes = found.outcomes
    if not outcomes:
        return []
    rows = outcome_cells(outcomes, found.pooled.subject, found.test.one_sided, found.labels)
    header = ["Group", *(outcome.name for outcome in outcomes)]
    return in_columns(
        PaperTable("Effects on each outcome", header, rows, outcomes_key(outcomes, found.labels))
    )


def in_columns(table: PaperTable, most: int = _COLUMNS) -> list[PaperTable]:
    """Make as many tables as its width needs, each with the first column."""
    parts = (slice(start, start + most) for start in range(1, len(table.header), most))
    return [
        table._replace(
            header=[table.header[0], *table.header[part]],
            rows=[[row[0], *row[part]] for row in table.rows],
        )
        for part in parts
    ]


def in_pages(tables: Iterable[PaperTable]) -> list[PaperTable]:
    return [page for table in tables for page in _pages(table)]


def _pages(table: PaperTable) -> list[PaperTable]:
    pages = list[list[list[list[Cell]]]]()
    lines = math.inf
    room = _LINES_PER_PAGE - min(len(table.notes) / _LETTERS, _LINES_PER_PAGE / 3)
    for block in table.blocks():
        own = sum(map(table.lines_of, block)) + 0.5
        if lines + own > room:
            pages = [*pages, []]
            lines = 0
        pages[-1].append(block)
        lines += own
    return [
        table._replace(
            title=f"{table.title} (continued)" if place else table.title,
            rows=[row for block in page for row in block],
            notes=table.notes if page is pages[-1] else "",
            starts=(0, *itertools.accumulate(map(len, page[:-1]))),
        )
        for place, page in enumerate(pages)
    ]


def _shown(found: Findings[Any]) -> list[EffectRow]:
    """The pooled row stands in only when there is nothing else."""
    overall = [found.overall.row] if found.overall else []
    return [*overall, *found.groups] or [found.pooled]


def row_label(row: EffectRow, labels: Labels) -> Cell:
    if row.subject.role == "overall":
        return ("Everyone, from all rows",)
    return (
        shown_rule(row.subject.rule, labels) if row.subject.rule else name_of(row.subject, labels),
    )


def effects_table(found: Findings[Any], whose: str, *remarks: str) -> PaperTable:
    """`whose` says which rows estimate the groups, and the `remarks` join its notes."""
    design = found.data.design
    level = percent(found.confidence)
    header = ["Group", "Effect", f"{level} interval"]
    if design.fuzzy:
        header.append(f"{level} Anderson-Rubin set")
    header += [untreated_label(design.fuzzy), "Rows below, above"]
    rows = [[row_label(row, found.labels), *effect_cells(row)] for row in _shown(found)]
    title = f"Effects on {found.data.outcome}"
    table = PaperTable(title, header, rows, table_notes(found, whose, remarks))
    return table.marked(bases_of(_shown(found)), found.notes, found.labels)


def effect_cells(row: EffectRow) -> list[Cell]:
    effect = with_error(row.effect.estimate, row.effect.se)
    if row.percent and row.failure is None:
        effect += (percent_change(row.percent[0]),)
    cells = [effect, (interval(row.effect),)]
    if row.stages:
        cells.append((anderson_rubin_text(row),))
    return [*cells, (untreated_mean(row),), (f"{row.rows[0]:,}", f"{row.rows[1]:,}")]


def comparison_cells(found: Reported) -> list[Cell]:
    return [with_error(found.estimate, found.se), (interval(found),), (p_cell(found.p_value),)]


def stages_table(found: Findings[Any]) -> PaperTable:
    design = found.data.design
    rows = [
        [
            row_label(row, found.labels),
            with_error(row.stages.first_stage.value, row.stages.first_stage.se),
            (strength_text(row.stages.strength),),
            with_error(row.stages.reduced_form.value, row.stages.reduced_form.se),
        ]
        for row in _shown(found)
        if row.stages
    ]
    jump = jump_name(design)
    notes = (
        f"The first stage is the {jump} at the cutoff in {design.treatment}, and the reduced form "
        f"the {jump} in {design.outcome_label}: the eligible side minus the other. Both are "
        "estimated as the effects are, with standard errors in brackets. F is the first stage's "
        f"squared t statistic. {take_up_text(found)}"
    ).strip()
    header = ["Group", "First stage", "F", "Reduced form"]
    table = PaperTable("First stages and reduced forms", header, rows, notes)
    return table.marked(bases_of(_shown(found)), found.notes, found.labels)


def table_notes(
    found: Findings[Any], whose: str, remarks: Sequence[str], in_full: bool = True
) -> str:
    """`in_full` is for a table that has the cells of `effect_cells`."""
    data = found.data
    design = found.data.design
    notes = [f"{specification.design_text(data)}."]
    if in_full:
        notes.append("Standard errors are in brackets.")
    if design.transform and in_full:
        notes.append("Percentages are of the outcome's geometric mean.")
    if design.weights:
        notes.append(f"Weighted by {design.weights}.")
    if data.adjustments:
        notes.append(f"Adjusted for {specification.adjustments_text(data)}.")
    if found.overall:
        method = found.overall.method
        source = specification.source_text(method, found.data)
        notes.append(f"Everyone: {source} on all rows; {_how(method, data)}.")
        if found.overall.safe_errors:
            notes.append("With so few clusters we depart from rdrobust's default errors.")
    if found.groups or not found.overall:
        notes.append(f"{whose}; {_how(found.method, data)}.")
    if design.fuzzy and in_full:
        notes.append("The Anderson-Rubin set is for the effect, however weak the first stage.")
    notes.append("Rows are those inside the bandwidth.")
    return joined(*notes, *remarks)


def estimation_note(found: Findings[Any]) -> str:
    """This is for a table that has no row for everyone."""
    how = capitalised(_how(found.method, found.data))
    return joined(f"{specification.design_text(found.data)}.", f"{how}.")


def _how(method: Method, data: Data) -> str:
    parts = [specification.regression_text(method)]
    if not method.bias_corrected:
        parts.append("no bias correction")
    elif method.bandwidth_rule in ("rdrobust per group", "pilot per leaf"):
        parts.append("bias-corrected, each at its own bandwidth")
    else:
        parts.append(f"bias-corrected, bandwidth {specification.distance(method.bandwidth, data)}")
        if method.bias_bandwidth != method.bandwidth:
            parts[-1] += f" ({width_text(method.bias_bandwidth)} for the bias)"
    errors = f"standard errors {specification.errors_text(method, data)}"
    return "; ".join([*parts, errors, *specification.preparation(method)])
