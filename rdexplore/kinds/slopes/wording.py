"""The words of slopes."""

from collections import Counter

from rdexplore.base.text import counted, joined, listed, number, p_text, percent
from rdexplore.kinds.slopes.facts import SlopeFacts, TermRow
from rdexplore.results.naming.conditions import column_of, shown_indicator, shown_rule
from rdexplore.results.naming.topic import Topic
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.amounts import amount, ends, numeral
from rdexplore.wording.cards import Answer
from rdexplore.wording.effects import interval, size
from rdexplore.wording.fit import FitWording
from rdexplore.wording.methods import PICKED, Account, common_bandwidth, group_estimation
from rdexplore.wording.names import term_title, topic_name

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
        names = self.labels.of_each(self._columns())
        answer = f"A line shows no clear change in the effect with {listed(names, 'or')} ({p})."
        if test.rejects:
            which = f"{listed(names)}, taken together" if len(names) > 1 else names[0]
            answer = f"The effect changes with {which} ({p})."
        quoted = slopes if len(slopes) <= _MOST_QUOTED else self._clear()[:_MOST_QUOTED]
        told = "; ".join(map(self._slope, quoted))
        if len(slopes) == 1:
            return joined(answer, f"The slope is {told}.", self._bases())
        held = f"With the other terms held fixed, the slope is {told}."
        return joined(answer, held, self._bases()) if told else answer

    def _columns(self) -> list[str]:
        factors = (factor for slope in self.own.slopes for factor in slope.columns)
        return list(dict.fromkeys(map(column_of, factors)))

    def _bases(self) -> str:
        bases = [shown_rule([base], self.labels) for base in self.own.bases]
        return f"Categories are compared with {listed(bases, most=99)}." if bases else ""

    def _names(self) -> list[str]:
        return [self._name(slope) for slope in self.own.slopes]

    def _name(self, row: TermRow) -> str:
        return term_title(row.columns, self.labels) or row.name

    def _clear(self) -> list[TermRow]:
        """The clearest comes first. None counts unless the joint test rejects."""
        found = self.found
        return self.own.clear_slopes(found.confidence) if found.test.rejects else []

    def _slope(self, row: TermRow) -> str:
        where = f"{'for' if row.yes_or_no else 'per unit of'} {self._name(row)}"
        if partners := self._partners(row):
            where += f" where {listed(partners)} {'are' if len(partners) > 1 else 'is'} zero"
        found = row.found
        scale = self.data.scale
        level = percent(self.found.confidence)
        size = amount(found.estimate, found.se, scale)
        return f"{size} {where} ({level} interval {ends(found, scale)})"

    def _partners(self, row: TermRow) -> list[str]:
        """The columns that a term is multiplied by in other terms, on which its slope depends."""
        products = (
            slope.columns for slope in self.own.slopes if set(row.columns) <= set(slope.columns)
        )
        extra = (Counter(columns) - Counter(row.columns) for columns in products)
        factors = dict.fromkeys(factor for others in extra for factor in others)
        return [shown_indicator(factor, self.labels) for factor in factors]

    def where_it_is_highest(self) -> Answer:
        clear = self._clear()
        if not clear:
            return Answer("No slope named", "That needs a clear slope.")
        top = clear[0]
        if len(top.columns) > 1 or self._partners(top):
            return Answer("See the table", "With a product, one slope depends on another column.")
        rises = top.found.estimate > 0
        size = numeral(abs(top.found.estimate), top.found.se, self.data.scale)
        size += " points" if self.data.scale == "points" else ""
        change = f"{size} {'higher' if rises else 'lower'}"
        if top.yes_or_no:
            return Answer(change, joined(f"For {self._name(top)}.", self._bases()))
        end = "high" if rises else "low"
        return Answer(
            change, f"Per unit of {self._name(top)}, so it is highest where that is {end}."
        )

    def row_names(self) -> dict[str, str]:
        topics = (Topic(term=slope.columns) for slope in self.own.slopes)
        return {topic_name(topic, UNLABELLED): topic_name(topic, self.labels) for topic in topics}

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

    def table_remarks(self) -> list[str]:
        return ["The constant is the effect where every term is zero.", self._bases()]

    def remarks_on_its_outcome(self) -> list[str]:
        lacking = self.own.lacking
        return (
            [f"The slopes leave out {counted(lacking, 'row')} without some term."]
            if lacking
            else []
        )

    def account(self) -> Account:
        found = self.found
        names = self._names()
        told = group_estimation(
            found, "each coefficient", common_bandwidth(found.method, self.data)
        )
        sentences = [
            f"We model the effect as a linear function of {listed(names, most=99, length=10**6)}, "
            "which multiply every term of the local regression (Calonico et al., 2025).",
            self._bases(),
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
