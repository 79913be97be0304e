"""Who takes the treatment up, in words."""

from typing import Any

from rdexplore.base.text import number, p_text
from rdexplore.findings.facts import Findings
from rdexplore.wording.names import spoken


def take_up_text(found: Findings[Any]) -> str:
    """It is empty unless take-up was tested."""
    take_up = found.take_up
    if take_up is None:
        return ""
    name = found.data.treatment
    p = p_text(take_up.p_adjusted)
    what = "The first stage" if found.data.dose else "Take-up"
    if not take_up.differs:
        return f"{what} shows no clear difference between groups ({p})."
    low, high = (
        f"{number(jump, take_up.se)} where {spoken(rule, found.labels)}"
        for jump, rule in zip(take_up.jumps, take_up.rules, strict=True)
    )
    moves = f"{name} jumps" if found.data.design.after is None else f"the jump in {name} changes"
    return f"{what} differs ({p}): at the cutoff, {moves} by {low}, and by {high}."


def clear_take_up(found: Findings[Any]) -> str:
    """A verdict speaks of take-up only if it differs."""
    return take_up_text(found) if found.take_up and found.take_up.differs else ""
