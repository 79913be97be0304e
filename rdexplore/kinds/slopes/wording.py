"""The words of slopes."""

from collections import Counter

from rdexplore.base.text import counted, joined, listed, number, p_cell, p_text, percent
from rdexplore.kinds.slopes.facts import SlopeFacts, TermRow
from rdexplore.wording import paper_tables
from rdexplore.wording.cards import Answer
from rdexplore.wording.effects import interval, size
from rdexplore.wording.fit import FitWording
from rdexplore.wording.methods import PICKED, Account, common_bandwidth, group_estimation
from rdexplore.wording.names import term_title
from rdexplore.wording.paper_tables import PaperTable
from rdexplore.wording.tables import Cell

_MOST_QUOTED = 3


class SlopeWording(FitWording[SlopeFacts]):
    """The sentences of slopes."""

    title = "RD effect as a linear function"
    name = "joint test"

    def size(self) -> str:
        return counted(len(self.own.slopes), "term")

    def differences(self) -> str:
        test = self.found.test
        slopes = self.own.slopes
        if test.result.reason:
            return f"Whether the effect changes cannot be tested, because {test.result.reason}."
        p = ("joint " if len(slopes) > 1 else "") + p_text(test.result.p_value)
        names = self._names()
        answer = f"A line shows no clear change in the effect with {listed(names, 'or')} ({p})."
        if test.rejects:
            which = "these terms together" if len(names) > 1 else names[0]
            answer = f"The effect changes with {which} ({p})."
        quoted = slopes if len(slopes) <= _MOST_QUOTED else self._clear()[:_MOST_QUOTED]
        told = "; ".join(map(self._slope, quoted))
        if len(slopes) == 1:
            return joined(answer, f"The slope is {told}.")
        return joined(
            answer, f"With the other terms held fixed, the slope is {told}." if told else ""
        )

    def _names(self) -> list[str]:
        return [self._name(slope) for slope in self.own.slopes]

    def _name(self, row: TermRow) -> str:
        return term_title(row.columns, self.labels) or row.name

    def _clear(self) -> list[TermRow]:
        """The clearest comes first. None counts unless the joint test rejects."""
        found = self.found
        return self.own.clear_slopes(found.confidence) if found.test.rejects else []

    def _slope(self, row: TermRow) -> str:
        where = f"for {row.name}" if row.yes_or_no else f"per unit of {row.name}"
        if partners := self._partners(row):
            where += f" where {listed(partners)} {'are' if len(partners) > 1 else 'is'} zero"
        level = percent(self.found.confidence)
        return f"{size(row.found)} {where} ({level} interval {interval(row.found)})"

    def _partners(self, row: TermRow) -> list[str]:
        """The columns that a term is multiplied by in other terms, on which its slope depends."""
        products = (
            slope.columns for slope in self.own.slopes if set(row.columns) <= set(slope.columns)
        )
        extra = (Counter(columns) - Counter(row.columns) for columns in products)
        return list(dict.fromkeys(name for others in extra for name in others))

    def where_it_is_highest(self) -> Answer:
        clear = self._clear()
        if not clear:
            return Answer("No slope named", "That needs a clear slope.")
        top = clear[0]
        if len(top.columns) > 1 or self._partners(top):
            return Answer("See the table", "With a product, one slope depends on another column.")
        low, high = ("No", "Yes") if top.yes_or_no else ("Low", "High")
        end = high if top.found.estimate > 0 else low
        return Answer(end, f"In {top.name}, whose slope is the clearest.")

    def settings(self) -> dict[str, str]:
        return super().settings() | {"Terms": "; ".join(self._names())}

    def own_blocks(self) -> list[str]:
        lines = [
            f"  {self._name(row)}: {size(row.found)} ({interval(row.found)}), "
            f"SE {number(row.found.se)}, {p_text(row.found.p_value)}"
            for row in (self.own.constant, *self.own.slopes)
        ]
        return [
            *super().own_blocks(),
            "\n".join(["Coefficients of the effect", *lines, self._rows()]),
        ]

    def _rows(self) -> str:
        lacking = self.own.lacking
        without = f" {counted(lacking, 'row')} without some term are left out." if lacking else ""
        return f"{self.own.rows:,} rows are inside the bandwidth.{without}"

    def effect_tables(self) -> list[PaperTable]:
        rows = [_term_cells(row) for row in (self.own.constant, *self.own.slopes)]
        header = ["Term", "Coefficient", "SE", f"{percent(self.found.confidence)} interval", "p"]
        notes = joined(
            "The constant is the effect where every term is zero.",
            self.test_remark("Test that every slope is zero"),
            self._rows(),
            paper_tables.estimation_note(self.found),
        )
        title = f"The effect on {self.data.outcome}, as a linear function"
        table = PaperTable(title, header, rows, notes)
        marked = table.marked([self.own.basis] * len(rows), self.found.notes, self.labels)
        return [marked, *super().effect_tables()]

    def table_remarks(self) -> list[str]:
        return []

    def account(self) -> Account:
        found = self.found
        names = self._names()
        told = group_estimation(
            found, "each coefficient", common_bandwidth(found.method, self.data)
        )
        sentences = [
            f"We model the effect as a linear function of {listed(names, most=99, length=10**6)}, "
            "which multiply every term of the local regression (Calonico et al., 2025).",
            *told.sentences,
            "Their products with eligibility instrument those with the treatment."
            if self.data.design.fuzzy
            else "",
            f"We leave out {counted(self.own.lacking, 'observation')} without some term."
            if self.own.lacking
            else "",
            PICKED.format("these terms") if self.own.exploratory else "",
        ]
        details = [
            *told.details,
            "If the effect is not linear, the slopes are its best linear summary.",
        ]
        return Account(sentences, details, {"the slopes": found.method}, ["heterogeneity"])


def _term_cells(row: TermRow) -> list[Cell]:
    found = row.found
    texts = (
        row.name,
        size(found),
        number(found.se, found.se),
        interval(found),
        p_cell(found.p_value),
    )
    return [(text,) for text in texts]
