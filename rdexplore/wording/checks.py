"""The checks, and the tree's stability, in words."""

import math

from rdexplore.base.text import apart, counted, listed, number, p_text, quoted_list
from rdexplore.findings.checks import CheckFinding, CheckName, ChecksSummary
from rdexplore.findings.facts import StabilityFindings
from rdexplore.specification.labels import Labels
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
_MOST_NAMED = 2
_ASSIGNED = "on the side assigned to treatment"
_NO_CURE = " A fuzzy design does not cure that: who is eligible must still be as good as random."
ALL_PRESENT = "Every row near the cutoff has an outcome."


def checks_verdict(checks: ChecksSummary, labels: Labels, groups_of: str = "") -> str:
    """`groups_of` names the fit, where a group's number alone would not."""
    if checks.flagged:
        flags = []
        for found in checks.flagged:
            where = apart((spoken(finding.rule, labels) or "everyone" for finding in found), most=3)
            of = f" of the {groups_of}" if groups_of and found[-1].node else ""
            flags.append(f"{TITLES[found[0].check].lower()} ({where}{of})")
        return f"Checks raise a flag: {'; '.join(flags)}."
    no_flag = "No check raises a flag"
    if checks.by_chance:
        no_flag += " once their number is allowed for"
    unsettled = checks.unsettled
    if not unsettled:
        return f"{no_flag}."
    which = listed(TITLES[check].lower() for check in unsettled)
    if len(unsettled) > _MOST_NAMED:
        which = f"{len(unsettled)} of the {checks.count}"
    return f"{no_flag}, but {which} could not tell."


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
    """How large the clearest of the flagged tests' faults is."""
    label, size = found.flagged[0]
    amount = number(abs(size), abs(size))
    higher = "higher" if size > 0 else "lower"
    side = f"{_ASSIGNED}, beyond the gap before" if found.of_changes else _ASSIGNED
    match found.check:
        case "manipulation":
            return imbalance(size, found.of_changes)
        case "attrition":
            points = number(100 * abs(size), 100 * abs(size))
            return f"it is {points} percentage points {higher} {side}"
        case "balance":
            return f"'{label}' is {amount} standard deviations {higher} {side}"
        case "placebo":
            return f"by {amount}, with the {label}"
        case "trend":
            return f"it was {amount} {higher} where {label} than just before the change"
    return f"it is {amount} {higher} {'at ' if found.check == 'bandwidth' else ''}{label}"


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
