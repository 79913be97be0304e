"""Robustness in words, and as a table."""

import math

from rdexplore.base.text import counted, joined, listed, number, p_cell, p_text, percent
from rdexplore.findings.robustness import ALONE, REPORTED, Quantity, RobustnessFindings
from rdexplore.results.tables.rows import Reported
from rdexplore.wording.effects import interval, size
from rdexplore.wording.paper_tables import PaperTable, in_columns
from rdexplore.wording.tables import Cell

_MOST_TOLD = 4
_WEAK = "A first stage is weak, so these usual intervals and p-values can mislead."


def robustness_verdict(found: RobustnessFindings) -> str:
    overall, *claims = found.quantities
    findings = sorted((each for each in claims if each.is_finding), key=_survives)
    rest, unfound = findings[_MOST_TOLD:], [each for each in claims if not each.is_finding]
    surviving = f"{sum(map(_survives, rest))} of the other {counted(len(rest), 'finding')} hold"
    return joined(
        _fate("The overall effect", overall),
        *(_fate(f"The finding “{each.name}”", each) for each in findings[:_MOST_TOLD]),
        f"{surviving} under every specification." if rest else "",
        _fate(f"“{unfound[0].name}”", unfound[0]) if len(unfound) == 1 else _of_several(unfound),
        _WEAK if found.weak else "",
    )


def _survives(quantity: Quantity) -> bool:
    return bool(quantity.computed) and not (quantity.unclear or quantity.reversed)


def _fate(subject: str, quantity: Quantity) -> str:
    if not (count := len(quantity.computed)):
        return f"{subject} could not be estimated in any other way."
    of_them, spread = f"of the {count} other specifications", _spread(quantity)
    if not quantity.is_finding:
        if not quantity.clear:
            return f"{subject} is not clear as reported, nor under any {of_them}{spread}."
        return (
            f"{subject} is not clear as reported. Taken alone, it would be under "
            f"{len(quantity.clear)} {of_them} ({_named(quantity.clear)}){spread}."
        )
    if _survives(quantity):
        return f"{subject} holds under all {count} other specifications{spread}."
    faults = [
        f"{fault} under {len(names)} {'of them' if place else of_them} ({_named(names)})"
        for place, (fault, names) in enumerate(
            each
            for each in (("is not clear", quantity.unclear), ("changes sign", quantity.reversed))
            if each[1]
        )
    ]
    return f"{subject} does not survive every change: it {', and '.join(faults)}{spread}."


def _named(specifications: list[str]) -> str:
    more = len(specifications) - _MOST_TOLD
    return "; ".join(specifications[:_MOST_TOLD]) + (f"; and {more} more" if more > 0 else "")


def _spread(quantity: Quantity) -> str:
    estimates = [each.estimate for _, each in quantity.computed]
    if math.isnan(se := quantity.reported.se):
        return ""
    return f"; its estimate runs from {number(min(estimates), se)} to {number(max(estimates), se)}"


def _of_several(unfound: list[Quantity]) -> str:
    if not unfound:
        return ""
    which = f"the {len(unfound)} comparisons that are not clear as reported"
    if not (sometimes := [f"“{each.name}”" for each in unfound if each.clear]):
        return f"No other specification changes the answer for {which}."
    named = listed(sometimes, most=_MOST_TOLD, length=150)
    return f"Of {which}, {named} would be under some other specification, taken alone."


def robustness_tables(found: RobustnessFindings) -> list[PaperTable]:
    """That of the differences or slopes, if there are any, and then that of the overall effect."""
    overall, *claims = found.quantities
    rows: list[list[Cell]] = [
        [(name,), (size(each),), (interval(each),), (p_cell(each.p_value),)]
        for name, each in overall.rows
    ]
    header = ["Specification", "Effect", f"{percent(overall.confidence)} interval", "p"]
    title = f"Robustness of the overall effect on {found.outcome_title}"
    everyone = PaperTable(title, header, rows, _key(found, False), (0,))
    if not claims:
        return [everyone]
    columns = [{ALONE: each.reported} | dict(each.rows) for each in claims]
    adjusted = any(each.alone for each in claims)
    names = [REPORTED, *[ALONE] * adjusted, *(name for name, _ in claims[0].others)]
    rows = [[(name,), *(_cell(each[name]) for each in columns)] for name in names]
    header = ["Specification", *(each.name for each in claims)]
    title = f"Robustness of the differences in the effect on {found.outcome_title}"
    return [*in_columns(PaperTable(title, header, rows, _key(found, adjusted), (0,)), 3), everyone]


def _cell(found: Reported) -> Cell:
    if math.isnan(found.p_value):
        return ("n/a",)
    p = p_text(found.p_value)
    return (p if math.isnan(found.estimate) else f"{size(found)} ({p})",)


def _key(found: RobustnessFindings, adjusted: bool) -> str:
    reasons: dict[str, list[str]] = {}
    for name, reason in found.skipped:
        reasons.setdefault(reason, []).append(name)
    return joined(
        "Each row changes one thing, and any groups stay as they are.",
        "Only the first row allows for the search or for the other comparisons."
        if adjusted
        else "",
        "With another order, kernel or covariates, a bandwidth that was chosen from the data is "
        "chosen anew. A narrower bandwidth has fewer rows, and so a wider interval.",
        _WEAK if found.weak else "",
        *(f"Not tried: {listed(names)}, because {reason}." for reason, names in reasons.items()),
    )
