"""Tables whose cells are words, or numbers rounded for reading."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rdexplore.base.text import number, p_cell, p_text, percent
from rdexplore.engine.estimation.inference import holm
from rdexplore.findings.facts import NamedTest, Outcome
from rdexplore.results.naming.conditions import Subject, branch_text, rule_text, shown_rule
from rdexplore.results.scan import Comparison, Scanned, ScannedFeature
from rdexplore.results.tables.rows import EffectRow, Reported, SplitRow
from rdexplore.specification.labels import Labels
from rdexplore.wording.effects import interval, size
from rdexplore.wording.names import name_of, spoken
from rdexplore.wording.notes import every_caution
from rdexplore.wording.scan import detectable_text, gap_text, untested_reason

Cell = tuple[str, ...]  # its lines


def adjusted_over_outcomes(outcomes: Sequence[Outcome]) -> dict[tuple[str, str], float]:
    """Adjust any differences or slopes by Holm's method, keyed by outcome and row."""
    alone = {
        (outcome.name, row.group): row.effect.p_value
        for outcome in outcomes
        for row in outcome.groups
        if row.compares
    }
    return dict(zip(alone, holm(np.array(list(alone.values()))).tolist(), strict=True))


def outcomes_key(outcomes: Sequence[Outcome], labels: Labels) -> str:
    key = "Standard errors in brackets. No p-value is adjusted for the number of outcomes."
    if tests := sum(
        not math.isnan(p_value) for p_value in adjusted_over_outcomes(outcomes).values()
    ):
        key = (
            f"Standard errors in brackets. The p-values allow for all {tests} comparisons, over "
            f"{len(outcomes)} outcomes, by Holm's method."
        )
    cautions = (
        f"{labels.of(outcome.name)}. {every_caution(outcome.notes, labels)}"
        for outcome in outcomes
        if outcome.notes
    )
    return " ".join([key, *cautions])


def long_outcomes_table(outcomes: Sequence[Outcome], labels: Labels) -> pd.DataFrame:
    """Make a fit's `outcomes`. Each outcome's first row pools its groups."""
    adjusted = adjusted_over_outcomes(outcomes)
    return pd.DataFrame(
        {"outcome": outcome.name, "group": row.group}
        | vars(row.effect)
        | {"untreated_mean": row.untreated_mean, "p_differ": outcome.p_differ}
        | {"caution": every_caution(outcome.notes, labels)}
        | ({"p_adjusted": adjusted.get((outcome.name, row.group), math.nan)} if adjusted else {})
        for outcome in outcomes
        for row in (outcome.pooled, *outcome.groups)
    )


def with_error(value: float, se: float) -> Cell:
    return number(value, se), f"({number(se, se)})"


def readable_effect(row: EffectRow) -> pd.DataFrame:
    cells = {
        "Effect": size(row.effect),
        "SE": number(row.effect.se, row.effect.se),
        f"{percent(row.confidence)} interval": interval(row.effect),
        "p": p_cell(row.effect.p_value),
        "Rows below, above": f"{row.rows[0]:,}, {row.rows[1]:,}",
    }
    return pd.DataFrame([cells])


def scan_table(scan: Scanned, labels: Labels) -> pd.DataFrame:
    """`Scan.tidy()`."""
    return pd.DataFrame(_feature_columns(feature, labels) for feature in scan.features)


def _feature_columns(feature: ScannedFeature, labels: Labels) -> dict[str, object]:
    top = feature.strongest
    sizes = [comparison.detectable for comparison in feature.comparisons]
    return {
        "feature": feature.name,
        "split": rule_text([top.condition]) if top else "",
        **{name: getattr(top, name, math.nan) for name in ("difference", "ci_low", "ci_high")},
        "p_adjusted": feature.p_adjusted,
        "detectable": min(sizes, default=math.nan),
        "untested": feature.untested or "",
        **{name: getattr(top, name, math.nan) for name in ("se", "cut")},
        "note": gap_text(feature) if top else "",
        "who": spoken([top.condition], labels) if top else "",
        "detectable_anywhere": max(sizes, default=math.nan),
    }


def scan_json(scan: Scanned, labels: Labels) -> dict[str, float | pd.DataFrame]:
    return {
        "p_value": scan.p_value,
        "bandwidth": scan.bandwidth,
        "features": scan_table(scan, labels),
    }


def cuts_table(scan: Scanned) -> pd.DataFrame:
    """`Scan.cuts()`."""
    numbers = ["cut", "difference", "se", "ci_low", "ci_high", "detectable"]
    rows = [
        (
            feature.name,
            rule_text([comparison.condition]),
            *(getattr(comparison, name) for name in numbers),
        )
        for feature in sorted(scan.features, key=lambda feature: feature.name)
        for comparison in feature.comparisons
    ]
    return pd.DataFrame(rows, columns=["feature", "split", *numbers])


def readable_scan(scan: Scanned, labels: Labels) -> pd.DataFrame:
    level = f"{percent(scan.confidence)} interval"
    names = ["Feature", "Strongest split", "Difference", level, "Adjusted p", "Detectable"]
    rows = [
        [
            labels.of(feature.name),
            *_scan_cells(feature, feature.strongest, labels),
            gap_text(feature),
        ]
        if feature.strongest
        else [
            labels.of(feature.name),
            "",
            "",
            "",
            "",
            "",
            f"all of it ({untested_reason(feature)})",
        ]
        for feature in scan.features
    ]
    table = pd.DataFrame(rows, columns=[*names, "Not tested"])
    return table[names] if scan.complete else table


def _scan_cells(feature: ScannedFeature, top: Comparison, labels: Labels) -> list[str]:
    gap = Reported(top.difference, top.se, top.ci_low, top.ci_high, feature.p_adjusted)
    split = shown_rule([top.condition], labels)
    detectable = detectable_text(feature)
    return [split, size(gap), interval(gap), p_cell(gap.p_value), detectable]


def split_text(split: SplitRow, labels: Labels) -> str:
    left, right = (branch.readable(labels) for branch in (split.left, split.right))
    return f"{left.name} {branch_text(right)} minus {branch_text(left)}"


def readable_splits(splits: Sequence[SplitRow], confidence: float, labels: Labels) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Within": shown_rule(split.within, labels),
            "Split": split_text(split, labels) + (" (by hand)" if split.by_hand else ""),
            "Difference": size(split.difference),
            f"{percent(confidence)} interval": interval(split.adjusted),
            "Adjusted p": p_cell(split.p_adjusted),
            "Confirmed": "yes" if split.confirmed else "no",
        }
        for split in splits
    )


def outcome_cells(
    outcomes: Sequence[Outcome], pooled: Subject, one_sided: bool, labels: Labels
) -> list[list[Cell]]:
    """A row per group, of its name and a cell per outcome. `one_sided` is of the first's test."""
    known = {
        outcome.name: {row.group: row.effect for row in outcome.groups} for outcome in outcomes
    }
    adjusted = adjusted_over_outcomes(outcomes)

    def cell(outcome: str, group: str) -> Cell:
        effect = known[outcome].get(group)
        p_value = adjusted.get((outcome, group))
        if p_value is None:
            return with_error(effect.estimate, effect.se) if effect else ("n/a",)
        if effect is None or math.isnan(p_value):
            return ("not tested",)
        sized = () if math.isnan(effect.estimate) else with_error(effect.estimate, effect.se)
        return (*sized, p_text(p_value))

    rows = [
        [(group,), *(cell(outcome, group) for outcome in known)]
        for group in dict.fromkeys(group for effects in known.values() for group in effects)
    ]
    everyone = (outcome.pooled.effect for outcome in outcomes)
    rows.append(
        [
            (name_of(pooled, labels),),
            *(with_error(effect.estimate, effect.se) for effect in everyone),
        ]
    )
    if adjusted:
        return rows
    answers = [
        "not tested" if math.isnan(outcome.p_differ) else p_text(outcome.p_differ)
        for outcome in outcomes
    ]
    if one_sided and not math.isnan(outcomes[0].p_differ):
        answers[0] = f"one-sided {answers[0]}"
    return [*rows, [("Do the groups differ?",), *((answer,) for answer in answers)]]


def outcomes_table(
    outcomes: Sequence[Outcome], pooled: Subject, test: NamedTest, labels: Labels
) -> pd.DataFrame:
    rows = [
        list(map(" ".join, row)) for row in outcome_cells(outcomes, pooled, test.one_sided, labels)
    ]
    return pd.DataFrame(rows, columns=["Who", *(outcome.name for outcome in outcomes)])
