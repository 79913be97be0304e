"""What a fit found, in a few sentences."""

import pandas as pd

from rdexplore.base.text import number, p_text
from rdexplore.results.effect_columns import HypothesisTest
from rdexplore.results.wording import effect_text

ONE_LEAF = {
    "no features": "No features were given, so this is the plain RD estimate.",
    "limits": "One group: the limits on depth and leaves allow no split.",
    "no evidence": "One group: there is no evidence that the effect differs along these features.",
    "pruned": "One group: a split looked promising, but cross-validation pruned it.",
    "too few rows": "One group: too few rows near the cutoff for any split.",
}
EXPLORATORY = (
    "Exploratory: this is not the cross-validated tree. Picking a tree after seeing its "
    "estimates undoes honesty, so its intervals and p-values are too optimistic."
)


def one_leaf_verdict(reason: str, overall: pd.Series, confidence: float) -> str:
    text = ONE_LEAF[reason]
    if reason == "too few rows" and "first_stage" in overall:
        text = text.removesuffix(".") + " that keeps a strong first stage."
    return f"{text} The effect is {effect_text(overall, confidence)}."


def tree_verdict(
    leaves: pd.DataFrame, test: HypothesisTest, overall: pd.Series, confidence: float
) -> str:
    found = f"The tree found {len(leaves)} groups"
    if test.reason is not None:
        return f"{found}, but their differences cannot be tested, because {test.reason}."
    if test.p_value > 1 - confidence:
        return (
            f"{found}, but the estimation half does not confirm that their effects differ "
            f"({p_text(test.p_value)}). Overall, the effect is {effect_text(overall, confidence)}."
        )
    low = leaves.loc[leaves["estimate"].idxmin()]
    high = leaves.loc[leaves["estimate"].idxmax()]
    return (
        f"{found}, and the estimation half confirms that their effects are not all equal "
        f"({p_text(test.p_value)}). They run from {number(low['estimate'], low['se'])} in leaf "
        f"{low['leaf']} to {number(high['estimate'], high['se'])} in leaf {high['leaf']}."
    )


def forest_verdict(test: HypothesisTest, confidence: float) -> str:
    if test.reason is not None:
        return f"The forest shows no differences in the effect: {test.reason}."
    if test.p_value > 1 - confidence:
        return (
            "Held-out rows do not confirm that the forest found real differences: those it ranks "
            "highest do not have a clearly larger effect than those it ranks lowest "
            f"({p_text(test.p_value)})."
        )
    return (
        "The forest found real differences: among held-out rows, those it ranks highest have a "
        f"larger effect than those it ranks lowest ({p_text(test.p_value)})."
    )
