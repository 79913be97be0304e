"""The checks, and the tree's stability, in words."""

from rdexplore.base.text import counted, number, p_text, quoted_list
from rdexplore.findings.facts import CheckFinding, StabilityFindings

TITLES = {
    "manipulation": "Manipulation",
    "balance": "Covariate balance",
    "placebo": "Placebo cutoffs",
    "donut": "Donut",
    "bandwidth": "Other bandwidths",
    "attrition": "Missing outcomes",
}
QUESTIONS = {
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
_ANSWERS = {  # (nothing found, something found)
    "manipulation": ("No sign of manipulation", "The number of rows jumps at the cutoff"),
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
ALL_PRESENT = "Every row near the cutoff has an outcome."


def check_verdict(found: CheckFinding) -> str:
    if found.status == "not computed":
        return f"Cannot be computed, because {found.reason}."
    if found.nothing_to_test:
        return ALL_PRESENT
    answer = _ANSWERS[found.check][found.status == "flagged"]
    if found.flagged and found.check not in ("manipulation", "attrition"):
        answer += f": {quoted_list(found.flagged)}"
    return f"{answer} ({counted(found.tests, 'test')}, adjusted {p_text(found.p_adjusted)})."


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
