"""A group's definition, and its short written form: `age ≤ 40 and region = south`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from rdexplore.base.text import in_thousands
from rdexplore.specification.labels import Labels
from rdexplore.validation.features import Feature

EVERYONE = "Everyone"

Relation = Literal["in", "not in", "at most", "above", "between", "missing", "present"]


@dataclass(frozen=True)
class Condition:
    """What a group's rows have in one column. The values are as they are printed."""

    name: str
    relation: Relation
    values: tuple[str, ...] = ()
    or_missing: bool = False
    dated: bool = False
    numeric: bool = field(default=False, compare=False)
    zero_or_one: bool = field(default=False, compare=False)  # whether its column has no others

    @classmethod
    def on(cls, feature: Feature, relation: Relation, *values: float) -> "Condition":
        printed = tuple(map(feature.value_text, values))
        kind = {"dated": feature.kind == "date", "numeric": feature.kind == "number"}
        return cls(feature.name, relation, printed, zero_or_one=feature.zero_or_one, **kind)

    def readable(self, labels: Labels) -> "Condition":
        """Use the labels, write 0 and 1 as no and yes, and write numbers as 1,100,000."""
        values = tuple(self._readable_value(printed, labels) for printed in self.values)
        return Condition(labels.of(self.name), self.relation, values, self.or_missing, self.dated)

    def _readable_value(self, printed: str, labels: Labels) -> str:
        if self.relation in ("in", "not in"):
            if label := labels.of_value(self.name, printed):
                return label
            if self.zero_or_one:
                return "yes" if printed == "1" else "no"
        return in_thousands(printed) if self.numeric else printed


Rule = tuple[Condition, ...]
Indicator = str | Condition  # a column's own numbers, or 1 where the condition holds


@dataclass(frozen=True)
class Subject:
    """Whose effect something is.

    Only "overall" is everyone's. "estimation half" and "all rows" pool the rows under a fit's own
    estimator, for comparison. "ranked" is a forest's third: 1 is the lowest, and 3 the highest.
    A "subgroup" is known by its rule.
    """

    role: Literal["overall", "estimation half", "all rows", "leaf", "group", "subgroup", "ranked"]
    numbers: tuple[int, ...] = ()  # from 1; a tree's inner node has several
    rule: Rule = ()

    @property
    def pooled(self) -> bool:
        return self.role in ("estimation half", "all rows")

    @property
    def whole(self) -> bool:
        """Whether it is of no group in particular."""
        return self.pooled or self.role == "overall"


def rule_text(rule: Sequence[Condition]) -> str:
    """It keeps the raw names and digits, for code. `shown_rule` is for a reader."""
    parts = []
    for condition in rule:
        text = _written(condition, f"{condition.name} ")
        parts.append(f"({text})" if condition.or_missing and len(rule) > 1 else text)
    return " and ".join(parts) or EVERYONE


def shown_rule(rule: Sequence[Condition], labels: Labels) -> str:
    return rule_text([condition.readable(labels) for condition in rule])


def column_of(indicator: Indicator) -> str:
    return indicator if isinstance(indicator, str) else indicator.name


def indicator_text(indicator: Indicator) -> str:
    return indicator if isinstance(indicator, str) else rule_text([indicator])


def shown_indicator(indicator: Indicator, labels: Labels) -> str:
    """A yes/no column with labelled values is named by the value that counts as 1."""
    if not isinstance(indicator, str):
        return shown_rule([indicator], labels)
    one = labels.of_value(indicator, "1")
    two_values = len(labels.values.get(indicator, ())) == 2 and labels.of_value(indicator, "0")
    return f"{labels.of(indicator)} = {one}" if one and two_values else labels.of(indicator)


def branch_text(condition: Condition) -> str:
    """It leaves out the column's name."""
    return _written(condition, "")


def _written(condition: Condition, name: str) -> str:
    values = condition.values
    match condition.relation:
        case "in" if len(values) == 1 or not name:
            text = f"{name}= {' or '.join(values)}"
        case "not in" if len(values) == 1:
            text = f"{name}≠ {values[0]}"
        case "in" | "not in":
            text = f"{name}{condition.relation} {{{', '.join(values)}}}"
        case "at most":
            text = f"{name}≤ {values[0]}"
        case "above":
            text = f"{name}> {values[0]}"
        case "between":
            text = f"{values[0]} < {name}≤ {values[1]}"
        case "missing":
            text = f"{name}is missing"
        case "present":
            text = f"{name}is not missing"
    return f"{text} or missing" if condition.or_missing else text
