"""A group's definition, and its short written form: `age ≤ 40 and region = south`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal

from rdexplore.base.text import shorten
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
    label: str = field(default="", compare=False)  # the file's, for the column
    numeric: bool = field(default=False, compare=False)

    @classmethod
    def on(cls, feature: Feature, relation: Relation, *values: float) -> "Condition":
        printed = tuple(map(feature.value_text, values))
        kind = {"dated": feature.kind == "date", "numeric": feature.kind == "number"}
        return cls(feature.name, relation, printed, label=feature.label, **kind)

    def readable(self, longest_label: int = 60) -> "Condition":
        """Use its label if that fits, and write numbers as 1,100,000."""
        values = tuple(map(_in_thousands, self.values)) if self.numeric else self.values
        name = self.label if 0 < len(self.label) <= longest_label else self.name
        return replace(self, name=name, values=values, numeric=False)


def _in_thousands(printed: str) -> str:
    """Every digit stays. Four are left alone, since they may be a year."""
    value = Decimal(printed)
    if not value.is_finite() or abs(value.adjusted()) > 15:
        return printed
    return f"{value:,f}" if abs(value) >= 10_000 else f"{value:f}"


Rule = tuple[Condition, ...]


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


def rule_text(rule: Sequence[Condition], longest_name: int = 10**6) -> str:
    """Long names can be shortened, so that a cut is never what gets lost."""
    parts = []
    for condition in rule:
        text = _written(condition, f"{shorten(condition.name, longest_name)} ")
        parts.append(f"({text})" if condition.or_missing and len(rule) > 1 else text)
    return " and ".join(parts) or EVERYONE


def shown_rule(rule: Sequence[Condition], longest_name: int = 60) -> str:
    """Write it for plots and printed tables. `rule_text` keeps the names and digits for code."""
    return rule_text([condition.readable(longest_name) for condition in rule], longest_name)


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
