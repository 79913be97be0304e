"""What a reported comparison is of, before any words are chosen."""

from dataclasses import dataclass

from rdexplore.results.naming.conditions import Indicator, Rule


@dataclass(frozen=True)
class Topic:
    """Two groups, or a slope's term; and with neither, a test of several groups."""

    pair: tuple[Rule, Rule] | None = None  # the second's effect minus the first's
    within: Rule = ()
    term: tuple[Indicator, ...] = ()  # their product
    feature: str | None = None  # if its groups are those of one column
    of_eligibility: bool = False
