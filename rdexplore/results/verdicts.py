"""What a fit found, in a few sentences that follow the overall effect."""

import math

import pandas as pd

from rdexplore.base.text import counted, listed, number, p_text
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT
from rdexplore.results.effect_columns import HypothesisTest
from rdexplore.results.scan import Scan
from rdexplore.validation.sample import Sample

# The tree's own gate says little, and nothing of features that it could not try: the scan speaks
# of the evidence.
ONE_LEAF = {
    "no features": "No features were given, so no differences were looked for.",
    "limits": "The limits on depth and leaves allow the tree no split.",
    "no evidence": "The tree, which searches only part of the rows, made no split.",
    "pruned": "In the tree a split looked promising, but did not hold up.",
    "too few rows": "The tree could try no split: there are too few {units} near the cutoff.",
    "too few clusters": (
        "The tree could try no split, because there are too few clusters: {cluster} has {count:,}, "
        f"and each group needs {CLUSTERS_FOR_A_SPLIT} on both sides of the cutoff in each half."
    ),
    "weak first stage": "The tree could try no split that keeps a strong first stage.",
    "chosen": "This one-leaf tree was picked by hand; cross-validation chose a larger one.",
}
EXPLORATORY = (
    "Exploratory: this is not the cross-validated tree. Picking a tree after seeing its "
    "estimates undoes honesty, so its intervals and p-values are too optimistic."
)
PICKED_LATER = (
    "Exploratory: these groups were picked after seeing a scan, tree or forest of the same data. "
    "Their intervals and p-values do not allow for that, and are too optimistic."
)


def one_leaf_sentence(reason: str, sample: Sample) -> str:
    cluster = sample.rows.cluster
    return ONE_LEAF[reason].format(
        units="rows" if cluster is None else "rows or clusters",
        cluster=sample.design.cluster,
        count=0 if cluster is None else int(cluster.max()) + 1,
    )


def extremes(leaves: pd.DataFrame, who: list[str]) -> str:
    """The lowest and the highest effect, with whose they are; weak first stages are passed over."""
    strong = leaves[~leaves["weak_first_stage"]] if "weak_first_stage" in leaves else leaves
    known = (strong if strong["estimate"].count() > 1 else leaves)["estimate"]
    low, high = (
        f"{number(known[place], leaves['se'][place])} where {who[place]}"
        for place in (known.idxmin(), known.idxmax())
    )
    return f"It runs from {low}, to {high}."


def tree_verdict(
    leaves: pd.DataFrame, who: list[str], test: HypothesisTest, scan: Scan | None, confidence: float
) -> list[str]:
    """Of a tree that split. Whichever of the tree and the scan found something speaks first."""
    found = f"The tree found {len(leaves)} groups"
    if not test.p_value <= 1 - confidence:
        doubt = (
            f"their differences cannot be tested, because {test.reason}"
            if test.reason
            else f"the estimation half does not confirm that they differ ({p_text(test.p_value)})"
        )
        return [scan.verdict() if scan else "", f"{found}, but {doubt}."]
    sentences = [
        f"{found}, and the estimation half confirms that the effect differs among them "
        f"({p_text(test.p_value)}).",
        extremes(leaves, who),
    ]
    if scan is None or math.isnan(scan.p_value):
        return [*sentences, scan.gaps() if scan else ""]
    if scan.differs:
        second = f"A scan of all rows also finds differences, along {listed(scan.matter())}"
        return [*sentences, f"{second} ({p_text(scan.p_value)}).", scan.gaps()]
    return [
        *sentences,
        f"A scan of all rows, which takes one feature at a time, does not show this "
        f"({p_text(scan.p_value)}), so see whether the groups return under other seeds.",
        scan.gaps(),
    ]


def groups_verdict(
    leaves: pd.DataFrame, who: list[str], test: HypothesisTest, confidence: float
) -> list[str]:
    known = int(leaves["estimate"].count())
    lost = len(leaves) - known
    unknown = f"{counted(lost, 'group has', 'groups have')} no estimate." * (lost > 0)
    if test.reason is not None:
        return [f"Whether your groups differ cannot be tested, because {test.reason}.", unknown]
    among, p = f"{'between' if known == 2 else 'among'} your {known} groups", p_text(test.p_value)
    if test.p_value <= 1 - confidence:
        return [f"It differs {among} ({p}).", extremes(leaves, who), unknown]
    spread = extremes(leaves, who).replace("It runs", "The estimates run", 1)
    return [f"The difference {among} is within what chance would give ({p}).", spread, unknown]


def forest_verdict(test: HypothesisTest, confidence: float) -> str:
    if test.reason is not None:
        return (
            "Whether the forest found real differences could not be tested on held-out rows, "
            f"because {test.reason}."
        )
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
