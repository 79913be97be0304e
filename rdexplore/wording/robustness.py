"""Robustness in words, and as a table."""

import math

from rdexplore.base.text import counted, in_words, joined, listed, number, p_text
from rdexplore.findings.notes import OF_A_WEAK_STAGE
from rdexplore.findings.robustness import ALONE, RDHONEST, REPORTED, Quantity, RobustnessFindings
from rdexplore.specification.labels import Labels
from rdexplore.wording.cautions import Marks, general_caution
from rdexplore.wording.names import topic_name
from rdexplore.wording.paper.cells import Line, estimate_lines, fixed
from rdexplore.wording.paper.columns import TableStyle
from rdexplore.wording.paper.table import aligned
from rdexplore.wording.printed import Cell, PrintedTable

_MOST_TOLD = 4
_MANY_TRIES = "Among so many tries, that can be chance."
_OF_RDHONEST = (
    "rdhonest's row has a bandwidth of its own and no bias correction; its interval allows for the "
    "largest bias that a bound on the curvature permits (Armstrong and Kolesár, 2020)."
)
_WEAK = "A first stage is weak, so these usual intervals and p-values can mislead."


def robustness_verdict(found: RobustnessFindings, with_overall: bool = True) -> str:
    overall, *claims = found.quantities
    findings = sorted((claim for claim in claims if claim.is_finding), key=_steadiness)
    unfound = [claim for claim in claims if claim.is_tested and not claim.is_finding]
    skipped = [name for name, _ in found.skipped]
    untested = [
        f"“{quantity_name(claim, found.labels)}”" for claim in claims if not claim.is_tested
    ]
    return joined(
        _fate("The overall effect", overall) if with_overall else "",
        *(
            _fate(f"The finding “{quantity_name(finding, found.labels)}”", finding)
            for finding in findings[:_MOST_TOLD]
        ),
        _of_the_rest(findings[_MOST_TOLD:]),
        _fate(f"“{quantity_name(unfound[0], found.labels)}”", unfound[0])
        if len(unfound) == 1
        else _of_several(unfound, found.labels),
        f"{listed(untested, most=_MOST_TOLD, length=150)} could not be tested." if untested else "",
        f"Not tried: {_named(skipped)}." if skipped and with_overall else "",
        _WEAK if _rests_on_a_weak_stage(found) else "",
    )


def quantity_name(quantity: Quantity, labels: Labels) -> str:
    return topic_name(quantity.topic, labels) if quantity.topic else "Overall effect"


def _steadiness(quantity: Quantity) -> tuple[bool, int]:
    """The shakiest findings are told first."""
    return not quantity.is_fragile, -len(quantity.unclear + quantity.failed)


def _rests_on_a_weak_stage(found: RobustnessFindings) -> bool:
    weak = (note for note in found.notes if note.code in OF_A_WEAK_STAGE)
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


def robustness_table(found: RobustnessFindings, with_overall: bool = True) -> PrintedTable:
    """It has a column for the overall effect, and one for each difference or slope."""
    quantities = found.quantities if with_overall else found.quantities[1:]
    marks = Marks()
    columns = [_lines(quantity, found, marks) for quantity in quantities]
    names = sorted(
        dict.fromkeys(name for column in columns for name in column),
        key=lambda name: name not in (REPORTED, ALONE),
    )
    rows = [aligned([column.get(name, []) for column in columns]) for name in names]
    blocks = [rows[0], [row for own in rows[1:] for row in own]]
    header = ["", *(quantity_name(quantity, found.labels) for quantity in quantities)]
    title = f"Robustness of the effects on {found.design.outcome_title(found.labels)}"
    notes = joined(
        _key(found, RDHONEST in names), general_caution(found.notes, found.labels), marks.key()
    )
    return PrintedTable("robustness", title, header, blocks, notes)


def _lines(quantity: Quantity, found: RobustnessFindings, marks: Marks) -> dict[str, list[Line]]:
    """Give its lines under each specification."""
    decimals = TableStyle().decimals([quantity.reported])
    letters = marks.of(quantity.basis, found.notes, found.labels)
    lines = {name: [Line(name, Cell("no change"), "main")] for name in quantity.unchanged}
    for name, own in quantity.rows:
        marked = letters if name == REPORTED else ""
        if math.isnan(own.estimate):
            text = "n/a" if math.isnan(own.p_value) else p_text(own.p_value)
            lines[name] = [Line(name, Cell(text, letters=marked), "main")]
        elif name != ALONE:  # only its interval differs, and the error shows that one
            estimate = Cell(fixed(own.estimate, decimals), letters=marked)
            lines[name] = estimate_lines(name, estimate, own, quantity.confidence, "se", decimals)
    idle = _idle(found)
    ordered = [*(name for name, _ in quantity.rows), *quantity.unchanged]
    return {name: lines[name] for name in ordered if name in lines and name not in idle}


def _idle(found: RobustnessFindings) -> list[str]:
    """Name the specifications that change nothing at all."""
    changed = {name for quantity in found.quantities for name, _ in quantity.others}
    unchanged = (name for quantity in found.quantities for name in quantity.unchanged)
    return [name for name in dict.fromkeys(unchanged) if name not in changed]


def _key(found: RobustnessFindings, honest: bool) -> str:
    adjusted = any(quantity.alone for quantity in found.quantities)
    idle = _idle(found)
    reasons: dict[str, list[str]] = {}
    for name, reason in found.skipped:
        reasons.setdefault(reason, []).append(name)
    return joined(
        "Robust standard errors are in parentheses, and an interval is added where it is wider "
        "than they suggest. Any groups stay as they are.",
        _OF_RDHONEST if honest else "",
        "Only the first row allows for the search or for the other comparisons."
        if adjusted
        else "",
        "With another order, kernel or covariates, a bandwidth that was chosen from the data is "
        "chosen anew.",
        f"Left out, for changing nothing: {listed(idle, most=99)}." if idle else "",
        *(f"Not tried: {listed(names)}, because {reason}." for reason, names in reasons.items()),
    )
