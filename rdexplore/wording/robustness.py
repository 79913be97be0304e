"""Robustness in words, and as a table."""

import math

from rdexplore.base.text import counted, in_words, joined, listed, number, p_cell, p_text, percent
from rdexplore.findings.robustness import ALONE, REPORTED, Quantity, RobustnessFindings
from rdexplore.results.tables.rows import Reported
from rdexplore.specification.labels import Labels
from rdexplore.wording.cautions import Marks
from rdexplore.wording.effects import interval, size
from rdexplore.wording.names import topic_name
from rdexplore.wording.paper_tables import PaperTable, in_columns
from rdexplore.wording.tables import Cell

_MOST_TOLD = 4
_OF_A_WEAK_STAGE = ("weak first stage", "bending treatment", "weak slope")
_MANY_TRIES = "Among so many tries, that can be chance."
_WEAK = "A first stage is weak, so these usual intervals and p-values can mislead."


def robustness_verdict(found: RobustnessFindings) -> str:
    overall, *claims = found.quantities
    findings = sorted((claim for claim in claims if claim.is_finding), key=_steadiness)
    unfound = [claim for claim in claims if claim.is_tested and not claim.is_finding]
    untested = [
        f"“{quantity_name(claim, found.labels)}”" for claim in claims if not claim.is_tested
    ]
    return joined(
        _fate("The overall effect", overall),
        *(
            _fate(f"The finding “{quantity_name(finding, found.labels)}”", finding)
            for finding in findings[:_MOST_TOLD]
        ),
        _of_the_rest(findings[_MOST_TOLD:]),
        _fate(f"“{quantity_name(unfound[0], found.labels)}”", unfound[0])
        if len(unfound) == 1
        else _of_several(unfound, found.labels),
        f"{listed(untested, most=_MOST_TOLD, length=150)} could not be tested." if untested else "",
        f"Not tried: {_named([name for name, _ in found.skipped])}." if found.skipped else "",
        _WEAK if _rests_on_a_weak_stage(found) else "",
    )


def quantity_name(quantity: Quantity, labels: Labels) -> str:
    return topic_name(quantity.topic, labels) if quantity.topic else "Overall effect"


def _steadiness(quantity: Quantity) -> tuple[bool, int]:
    """The shakiest findings are told first."""
    return not quantity.is_fragile, -len(quantity.unclear + quantity.failed)


def _rests_on_a_weak_stage(found: RobustnessFindings) -> bool:
    weak = (note for note in found.notes if note.code in _OF_A_WEAK_STAGE)
    return any(note.singles_out(quantity.basis) for note in weak for quantity in found.quantities)


def _of_the_rest(findings: list[Quantity]) -> str:
    if not findings:
        return ""
    fragile = sum(finding.is_fragile for finding in findings)
    rest = counted(len(findings), "finding")
    return f"Of the other {rest}, {fragile or 'none'} would shrink far or change sign."


def _fate(subject: str, quantity: Quantity) -> str:
    if not quantity.computed:
        return f"{subject} could not be estimated in any other way."
    failed = ""
    if quantity.failed:
        names = quantity.failed
        failed = f"It could not be estimated under {len(names)} more ({_named(names)})."
    told = _fate_of_a_finding if quantity.is_finding else _fate_of_no_finding
    return joined(f"{subject} {told(quantity)}", failed)


def _others(quantity: Quantity) -> str:
    return counted(len(quantity.computed), "other specification")


def _fate_of_no_finding(quantity: Quantity) -> str:
    others = _others(quantity)
    clear = quantity.clear
    if not clear:
        return f"is not clear, as reported or under any of the {others}{_spread(quantity)}."
    return (
        f"is not clear as reported, but becomes so under {len(clear)} of the {others} "
        f"({_named(clear)}){_spread(quantity)}. {_MANY_TRIES}"
    )


def _fate_of_a_finding(quantity: Quantity) -> str:
    others = _others(quantity)
    spread = _spread(quantity)
    unclear = quantity.unclear
    if quantity.is_fragile:
        faults = (
            ("changes sign", quantity.reversed),
            ("falls below its interval", quantity.shrunk),
        )
        told = [f"{fault} under {len(names)} ({_named(names)})" for fault, names in faults if names]
        return f"does not survive every change: of the {others}, it {' and '.join(told)}{spread}."
    if not unclear:
        return f"holds under all {others}{spread}."
    where = f"{len(unclear)} of them ({_named(unclear)})"
    if math.isnan(quantity.reported.estimate):
        return f"was tried under {others}, and is not clear under {where}."
    wider = ", where the interval is wider" if quantity.unclear_where_wider else ""
    return f"keeps its sign under all {others}{spread}. It is no longer clear under {where}{wider}."


def _named(specifications: list[str]) -> str:
    more = len(specifications) - _MOST_TOLD
    return "; ".join(specifications[:_MOST_TOLD]) + (f"; and {more} more" if more > 0 else "")


def _spread(quantity: Quantity) -> str:
    estimates = [found.estimate for found in quantity.computed.values()]
    se = quantity.reported.se
    if math.isnan(se):
        return ""
    return f"; its estimate runs from {number(min(estimates), se)} to {number(max(estimates), se)}"


def _of_several(unfound: list[Quantity], labels: Labels) -> str:
    if not unfound:
        return ""
    which = f"{in_words(len(unfound))} comparisons that show no clear difference"
    sometimes = [f"“{quantity_name(claim, labels)}”" for claim in unfound if claim.clear]
    if not sometimes:
        return f"No other specification changes the answer for the {which}."
    named = listed(sometimes, most=_MOST_TOLD, length=150)
    return f"Of the {which}, some other specification shows one for {named}. {_MANY_TRIES}"


def robustness_tables(found: RobustnessFindings) -> list[PaperTable]:
    """The differences or slopes come first, if there are any, and then the overall effect."""
    overall, *claims = found.quantities
    rows: list[list[Cell]] = [
        [(name,), (size(found),), (interval(found),), (p_cell(found.p_value),)]
        for name, found in overall.rows
    ]
    header = ["Specification", "Effect", f"{percent(overall.confidence)} interval", "p"]
    title = f"Robustness of the overall effect on {found.design.outcome_title(found.labels)}"
    table = PaperTable(title, header, rows, _key(found, [overall]), (0,))
    everyone = table.marked([overall.basis, *[None] * (len(rows) - 1)], found.notes, found.labels)
    if not claims:
        return [everyone]
    return [*in_columns(_claims_table(found, claims), 3), everyone]


def _claims_table(found: RobustnessFindings, claims: list[Quantity]) -> PaperTable:
    names = [REPORTED, ALONE] if any(claim.alone for claim in claims) else [REPORTED]
    names += dict.fromkeys(name for claim in claims for name, _ in claim.others)
    columns = [{ALONE: claim.reported} | dict(claim.rows) for claim in claims]
    rows: list[list[Cell]] = [
        [
            (name,),
            *(_cell(column[name]) if name in column else ("no change",) for column in columns),
        ]
        for name in names
    ]
    marks = Marks(found.notes, found.labels)
    header = [
        "Specification",
        *(marks.after(quantity_name(claim, found.labels), claim.basis) for claim in claims),
    ]
    title = (
        f"Robustness of the differences in the effect on {found.design.outcome_title(found.labels)}"
    )
    return PaperTable(title, header, rows, joined(_key(found, claims), marks.key()), (0,))


def _cell(found: Reported) -> Cell:
    if math.isnan(found.p_value):
        return ("n/a",)
    p = p_text(found.p_value)
    return (p if math.isnan(found.estimate) else f"{size(found)} ({p})",)


def _key(found: RobustnessFindings, shown: list[Quantity]) -> str:
    adjusted = any(quantity.alone for quantity in shown)
    idle = [
        name for name in shown[0].unchanged if all(name in quantity.unchanged for quantity in shown)
    ]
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
        f"Left out, for changing nothing: {listed(idle, most=99)}." if idle else "",
        *(f"Not tried: {listed(names)}, because {reason}." for reason, names in reasons.items()),
    )
