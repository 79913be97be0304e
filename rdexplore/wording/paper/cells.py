"""The cells of one column: an estimate, what stands beneath it, and its details."""

import math
from typing import Literal, NamedTuple

from rdexplore.base.text import number, p_cell, percent, strength_text
from rdexplore.engine.estimation.inference import AndersonRubin, critical_value, rejects
from rdexplore.findings.notes import OF_A_RATIO, OF_A_WEAK_STAGE
from rdexplore.findings.panels import ComparisonRow
from rdexplore.results.naming.basis import Basis
from rdexplore.results.tables.rows import EffectRow, Reported
from rdexplore.wording.cautions import Marks
from rdexplore.wording.effects import percent_change, untreated_label
from rdexplore.wording.paper.columns import Column, TableStyle
from rdexplore.wording.printed import Cell

_STARS = ((0.01, "***"), (0.05, "**"), (0.1, "*"))
_WIDER = 1.1  # than the standard error suggests, from which an interval gets a row
_FADES = "not clear once the number of outcomes is allowed for too"


class Line(NamedTuple):
    """One column's part of a row."""

    label: str
    cell: Cell
    role: Literal["main", "test", "beneath", "detail"] = "detail"


def fixed(value: float, decimals: int | None) -> str:
    if decimals is None or not abs(value) < 1e13:
        return number(value)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def interval_label(confidence: float) -> str:
    return f"{percent(confidence)} interval"


def estimate_lines(
    label: str,
    estimate: Cell,
    found: Reported,
    confidence: float,
    beneath: str,
    decimals: int | None,
) -> list[Line]:
    """An interval that the standard error would understate is always shown."""
    level = interval_label(confidence)
    ends = Cell(f"[{fixed(found.ci_low, decimals)}, {fixed(found.ci_high, decimals)}]")
    if beneath == "interval":
        return [Line(label, estimate, "main"), Line(level, ends, "beneath")]
    error = Cell(f"({fixed(found.se, decimals)})")
    lines = [Line(label, estimate, "main"), Line("SE", error, "beneath")]
    usual = 2 * critical_value(math.inf, confidence) * found.se
    wider = found.ci_high - found.ci_low > _WIDER * usual
    return [*lines, Line(level, ends)] if wider or beneath == "both" else lines


class ColumnCells:
    """Writes one column's numbers, all with the same decimals."""

    def __init__(self, column: Column, style: TableStyle, marks: Marks) -> None:
        self.column = column
        self.style = style
        self.marks = marks
        self.decimals = style.decimals(column.estimates)
        self.confidence = column.effects.everyone.confidence

    def of_everyone(self, label: str) -> list[Line]:
        row = self.column.effects.everyone
        lines = self.of_group(label, row)
        if row.failure:
            return lines
        more = [
            Line(f"Jump {period}", self._number(jump.value))
            for period, jump in zip(("before", "after"), row.period_jumps or (), strict=False)
        ]
        if row.stages:
            more.append(Line("First-stage F", Cell(strength_text(row.stages.strength))))
            more.append(Line("Reduced form", self._number(row.stages.reduced_form.value)))
        return [*lines[:-2], *more, *lines[-2:]]

    def of_group(self, label: str, row: EffectRow, reduced_form: bool = False) -> list[Line]:
        """A reduced form divides by no first stage, and so is spared those cautions."""
        notes = self.column.effects.notes
        if reduced_form:
            notes = tuple(note for note in notes if note.code not in OF_A_RATIO)
        letters = self.marks.of(Basis.of(row.subject), notes, self.column.labels)
        count = Line("N", Cell(f"{sum(row.rows):,}"))
        if row.failure:
            return [Line(label, Cell("n/a", letters=letters), "main"), count]
        stars = "" if row.weak or row.contradicted else self._stars(row.effect)
        lines = self._estimate(label, row.effect, row.conventional.value, Cell("", stars, letters))
        if reduced_form:
            return lines
        if row.percent:
            lines.append(Line("In percent", Cell(percent_change(row.percent[0]))))
        if row.stages:
            lines.append(Line("Anderson-Rubin set", self._set(row.stages.anderson_rubin)))
            lines.append(Line("First stage", self._number(row.stages.first_stage.value)))
        mean = untreated_label(row.stages is not None)
        return [*lines, Line(mean, self._number(row.untreated_mean)), count]

    def of_comparison(self, label: str, compared: ComparisonRow) -> list[Line]:
        found = compared.reported
        column = self.column
        more = [_FADES] if compared.topic in column.fading else []
        letters = self.marks.of(compared.basis, column.effects.notes, column.labels, *more)
        if math.isnan(found.p_value):
            return [Line(label, Cell("not tested", letters=letters), "main")]
        if compared.role == "test":
            return [Line(label, Cell(p_cell(found.p_value), letters=letters), "test")]
        weak = any(
            note.code in OF_A_WEAK_STAGE and note.singles_out(compared.basis)
            for note in column.effects.notes
        )
        stars = "" if weak and not compared.topic.of_eligibility else self._stars(found)
        lines = self._estimate(label, found, compared.conventional, Cell("", stars, letters))
        if self.style.beneath == "se":  # its p-value shows what its allowance costs
            lines = [line for line in lines if line.label != interval_label(self.confidence)]
        return [*lines, Line("p-value", Cell(p_cell(found.p_value)))]

    def _estimate(
        self, label: str, found: Reported, conventional: float, marks: Cell
    ) -> list[Line]:
        """The errors and the stars are the bias-corrected estimate's, so that one always shows."""
        estimate = marks._replace(text=fixed(found.estimate, self.decimals))
        beneath = self.style.beneath
        lines = estimate_lines(label, estimate, found, self.confidence, beneath, self.decimals)
        if not self.style.conventional or not self.column.effects.method.bias_corrected:
            return lines
        plain = Cell(fixed(conventional, self.decimals), letters=marks.letters)
        corrected = Line("Bias-corrected", estimate._replace(letters=""))
        return [Line(label, plain, "main"), corrected, *lines[1:]]

    def _number(self, value: float) -> Cell:
        return Cell(fixed(value, self.decimals))

    def _stars(self, found: Reported) -> str:
        earned = (stars for level, stars in _STARS if rejects(found.p_value, 1 - level))
        return next(earned, "") if self.style.stars else ""

    def _set(self, kept: AndersonRubin) -> Cell:
        low, high = (fixed(end, self.decimals) for end in (kept.low, kept.high))
        shapes = {"interval": f"[{low}, {high}]", "outside": f"outside [{low}, {high}]"}
        return Cell(shapes.get(kept.shape, "any value"))
