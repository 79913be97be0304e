"""The checks, and the tree's stability, in words."""

import math
from collections.abc import Collection, Sequence

from rdexplore.base.text import (
    capitalised,
    counted,
    in_words,
    joined,
    listed,
    number,
    p_text,
    quoted_list,
)
from rdexplore.findings.checks import CheckFinding, CheckName, ChecksSummary
from rdexplore.findings.facts import StabilityFindings
from rdexplore.specification.labels import Labels
from rdexplore.wording.amounts import amount
from rdexplore.wording.names import spoken

TITLES: dict[CheckName, str] = {
    "manipulation": "Manipulation",
    "balance": "Covariate balance",
    "placebo": "Placebo cutoffs",
    "donut": "Donut",
    "bandwidth": "Other bandwidths",
    "attrition": "Missing outcomes",
    "trend": "Earlier periods",
}
_QUESTIONS = {
    "manipulation": (
        "Do rows pile up on one side of the cutoff, as if people could choose their side?"
    ),
    "balance": (
        "Do features jump at the cutoff? They were fixed before treatment, so they should not."
    ),
    "placebo": "Does the outcome also jump at made-up cutoffs, where nothing happens?",
    "donut": "Does the estimate depend on the rows nearest the cutoff, the easiest ones to game?",
    "bandwidth": "Does the estimate move with the bandwidth by more than chance would explain?",
    "attrition": "Is the outcome missing more often on one side? Then the rows left may differ.",
}
# Before and after, a fault that was already there cancels.
_QUESTIONS_OF_CHANGES = _QUESTIONS | {
    "manipulation": "Do rows pile up on one side of the cutoff more than they did before?",
    "balance": "Do features jump at the cutoff otherwise than they did before? They should not.",
    "placebo": "Does the jump also change at made-up cutoffs, where nothing happens?",
    "attrition": "Has the outcome gone missing more on one side than on the other, since before?",
    "trend": "Was the jump steady before the change? If not, it might have moved anyway.",
}
_ANSWERS = {  # (nothing found, something found)
    "manipulation": ("No sign of manipulation", "The density of rows jumps at the cutoff"),
    "balance": ("No feature jumps at the cutoff", "Features jump at the cutoff"),
    "placebo": ("No jump at the made-up cutoffs", "The outcome also jumps at a made-up cutoff"),
    "donut": (
        "The nearest rows do not drive the estimate",
        "The estimate changes without the nearest rows",
    ),
    "bandwidth": (
        "The estimate is steady across bandwidths",
        "The estimate changes with the bandwidth",
    ),
    "attrition": (
        "No sign that the outcome is missing more often on one side",
        "The share of rows without an outcome jumps at the cutoff",
    ),
}
_ANSWERS_OF_CHANGES = _ANSWERS | {
    "manipulation": ("No sign of new manipulation", "The jump in the density of rows changes"),
    "balance": ("No feature's jump changes", "Features' jumps at the cutoff change"),
    "placebo": ("No change at the made-up cutoffs", "The jump also changes at a made-up cutoff"),
    "attrition": (
        "No sign that the outcome goes missing more on one side",
        "The jump in the share of rows without an outcome changes",
    ),
    "trend": ("No sign that the jump moved beforehand", "The jump moved before the change"),
}
_FAULTS: dict[CheckName, str] = {
    "manipulation": "manipulation",
    "balance": "an imbalance in the features",
    "placebo": "jumps away from the cutoff",
    "donut": "that the nearest rows drive the estimate",
    "bandwidth": "that the bandwidth drives the estimate",
    "attrition": "outcomes going missing on one side",
    "trend": "that the jump moved beforehand",
}
_NEXT_STEPS: dict[CheckName, str] = {
    "manipulation": "if people can choose their side, bound the effect with the package rdbounds",
    "balance": "adjust for it, and see whether the effect holds",
    "placebo": "look at the RD plot, and try a narrower bandwidth",
    "donut": "look at those rows, and report both estimates",
    "bandwidth": "report it at several bandwidths",
    "attrition": "if the treatment decides who is seen, bound the effect with the package rdbounds",
    "trend": "look at the jump in each period before you take its change for an effect",
}
_MOST_NAMED = 2
_ASSIGNED = "on the side assigned to treatment"
_NO_CURE = " A fuzzy design does not cure that: who is eligible must still be as good as random."
ALL_PRESENT = "Every row near the cutoff has an outcome."


def checks_verdict(checks: ChecksSummary, labels: Labels, cautioned: Collection[str] = ()) -> str:
    """`cautioned` are the features of which a caution has just said that they jump."""
    if not checks.flagged:
        return _no_flag(checks)
    count = len(checks.flagged)
    lead = f"{in_words(count).capitalize()} of the usual checks raise{'s' if count == 1 else ''}"
    flags = (_flag(found, labels, cautioned) for found in checks.flagged)
    return joined(f"{lead} a flag.", *flags)


def _no_flag(checks: ChecksSummary) -> str:
    text = "The usual checks raise no flag"
    if checks.by_chance:
        text += " beyond what chance gives among so many"
    unsettled = checks.unsettled
    if not unsettled:
        return f"{text}."
    if len(unsettled) > _MOST_NAMED:
        which = f"{in_words(len(unsettled))} of the {in_words(checks.count)}"
        return f"{text}, but with these data {which} can rule out very little."
    faults = listed((_FAULTS[check] for check in unsettled), "or")
    return f"{text}, but with these data they cannot rule out {faults}."


def _flag(found: Sequence[CheckFinding], labels: Labels, cautioned: Collection[str]) -> str:
    """Give the first finding's size and a next step, and say where else the fault shows."""
    first, *others = found
    jumping = {column for finding in found for column in finding.columns}
    if jumping and jumping <= set(cautioned):
        return "The check of covariate balance finds the jump named above."
    fault = _fault(first)
    text = f"Where {spoken(first.rule, labels)}, {fault}" if first.rule else capitalised(fault)
    if len(others) == 1:
        text += f" (also where {spoken(others[0].rule, labels)})"
    elif others:
        text += f" (also in {in_words(len(others))} {'other ' if first.rule else ''}groups)"
    return f"{text}; {_NEXT_STEPS[first.check]}."


def _fault(found: CheckFinding) -> str:
    label, size = found.flagged[0]
    moved = f"{amount(abs(size), abs(size), found.scale)} {'higher' if size > 0 else 'lower'}"
    match found.check:
        case "manipulation":
            return f"rows pile up at the cutoff, with {flag_size(found)}"
        case "attrition":
            return f"the share of rows without an outcome jumps: {flag_size(found)}"
        case "balance":
            more = len(found.flagged) - 1
            also = f", and {counted(more, 'more test')} found a jump" if more else ""
            return flag_size(found) + also
        case "placebo":
            jumps = "the jump also changes" if found.of_changes else "the outcome also jumps"
            return f"{jumps} {flag_size(found)}"
        case "trend":
            return f"the jump was {moved} where {label} than just before the change"
    return f"the estimate is {moved} {'at ' if found.check == 'bandwidth' else ''}{label}"


def check_question(found: CheckFinding) -> str:
    return (_QUESTIONS_OF_CHANGES if found.of_changes else _QUESTIONS)[found.check]


def check_verdict(found: CheckFinding) -> str:
    if found.status == "not computed":
        return f"Cannot be computed, because {found.reason}."
    if found.nothing_to_test:
        return ALL_PRESENT
    evidence = f"{counted(found.tests, 'test')}, adjusted {p_text(found.p_adjusted)}"
    if found.status == "inconclusive":
        return f"Too imprecise to tell: even a grave fault could have gone unseen ({evidence})."
    if found.negligible:
        return f"What shows is too small to matter ({evidence})."
    nothing_found, something_found = (_ANSWERS_OF_CHANGES if found.of_changes else _ANSWERS)[
        found.check
    ]
    answer = something_found if found.status == "flagged" else nothing_found
    if found.flagged:
        answer += f": {flag_size(found)}"
    if others := [label for label, _ in found.flagged[1:]]:
        also = quoted_list(others) if found.check == "balance" else listed(others)
        answer += f"; also {also}"
    sorting = found.check == "manipulation" and found.flagged and found.fuzzy
    if found.could_be_chance:
        return f"{answer} ({evidence}). Among so many checks, that could be chance."
    return f"{answer} ({evidence}).{_NO_CURE if sorting else ''}"


def flag_size(found: CheckFinding) -> str:
    """How large the clearest of the flagged tests' faults is, or failing those of all tests'."""
    label, size = found.flagged[0] if found.flagged or not found.clearest else found.clearest
    moved = amount(abs(size), abs(size), found.scale)
    higher = "higher" if size > 0 else "lower"
    side = f"{_ASSIGNED}, beyond the gap before" if found.of_changes else _ASSIGNED
    match found.check:
        case "manipulation":
            return imbalance(size, found.of_changes)
        case "attrition":
            points = number(100 * abs(size), 100 * abs(size))
            return f"it is {points} percentage points {higher} {side}"
        case "balance":
            spreads = number(abs(size), abs(size))
            return f"'{label}' is {spreads} standard deviations {higher} {side}"
        case "placebo":
            return f"by {moved}, with the {label}"
        case "trend":
            return f"it was {moved} {higher} where {label} than just before the change"
    return f"it is {moved} {higher} {'at ' if found.check == 'bandwidth' else ''}{label}"


def imbalance(size: float, of_changes: bool = False) -> str:
    more, fewer = ("above", "below") if size > 0 else ("below", "above")
    if math.isinf(size):
        return f"a fitted density near zero just {fewer}"
    excess = size if size > 0 else 1 / (1 + size) - 1
    since = ", beyond the gap before" if of_changes else ""
    return f"a fitted density {excess:.0%} higher just {more}{since}"


def stability_verdict(found: StabilityFindings) -> str:
    seeds = counted(found.seeds, "seed")
    sentences = [f"The tree has one leaf under all {seeds}."]
    if found.steadiest is not None:
        feature, share = found.steadiest
        sentences = [
            f"The tree splits under {found.share_split:.0%} of {seeds}, and most often has "
            f"{counted(found.usual_leaves, 'leaf', 'leaves')}.",
            f"The steadiest feature is '{feature}', used under {share:.0%} of them.",
        ]
    low, high = (number(end, found.pooled_se) for end in found.pooled_range)
    if low != high:
        sentences.append(
            f"The estimation half's pooled effect runs from {low} to {high}; the overall effect "
            "does not depend on the seed."
        )
    if found.failed:
        sentences.append(f"{counted(found.failed, 'other seed')} could not be fitted.")
    return " ".join(sentences)
