"""The phrases that a note's long and short wordings share."""

from collections.abc import Iterable
from typing import Any

from rdexplore.base.text import (
    counted,
    exact,
    listed,
    number,
)


def gaps_text(of: Any) -> str:
    where = " or ".join(f"{number(gap)} {side}" for side, gap in of.gaps)
    return f"{where} the cutoff (in days)" if of.in_days else f"{where} the cutoff"


def restating(of: Any) -> str:
    role, name = of.restated
    what = "who is assigned to treatment" if name is None else f"the {role} '{name}'"
    return f"'{of.column}' nearly restates {what}"


def moves_the_effect(of: Any) -> str:
    return (
        f"{'raises' if of.size > 0 else 'lowers'} the effect by about {number(abs(of.size), of.se)}"
    )


def heaps_text(of: Any) -> str:
    return f"'{of.column}' has heaps at {listed(map(exact, of.values), most=3)}"


def effect_without(of: Any) -> str:
    estimate, se, low, high, _ = of.without
    return f"the overall effect is {number(estimate, se)} ({number(low, se)} to {number(high, se)})"


def quoted_names(names: Iterable[str]) -> str:
    return listed((f"'{name}'" for name in names), length=82)


def holds_codes(of: Any) -> str:
    return f"'{of.column}' has {listed(map(exact, of.codes))} in {counted(of.count, 'row')}"


def holds_wild_values(of: Any) -> str:
    which = "wild values" if len(of.values) > 1 else "a wild value"
    return f"'{of.column}' has {which} near the cutoff, {listed(map(number, of.values))}"


def it_or_them(of: Any) -> str:
    return "them" if len(of.values) > 1 else "it"
