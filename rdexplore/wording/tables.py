"""Tables whose cells are words, or numbers rounded for reading."""

import math
from collections.abc import Sequence

import pandas as pd

from rdexplore.base.text import counted, joined, listed, number, p_cell, p_text, percent
from rdexplore.findings.facts import NamedTest, Outcome
from rdexplore.findings.of_outcomes import adjusted_over_outcomes
from rdexplore.results.naming.conditions import Subject, branch_text, rule_text, shown_rule
from rdexplore.results.scan import Comparison, Scanned, ScannedFeature
from rdexplore.results.tables.rows import Reported, SplitRow
from rdexplore.specification.labels import Labels
from rdexplore.wording.effects import interval, size
from rdexplore.wording.names import name_of, spoken
from rdexplore.wording.notes import every_caution
from rdexplore.wording.scan import detectable_text, gap_text, untested_reason


def outcomes_key(outcomes: Sequence[Outcome], labels: Labels) -> str:
    real = [outcome for outcome in outcomes if not outcome.placebo]
    tests = sum(not math.isnan(p_value) for p_value in adjusted_over_outcomes(real).values())
    adjustment = "No p-value is adjusted for the number of outcomes."
    if tests:
        adjustment = (
            f"The p-values allow for all {counted(tests, 'comparison')}, over "
            f"{counted(len(real), 'outcome')}, by Holm's method."
        )
    placebos = [labels.of(outcome.name) for outcome in outcomes if outcome.placebo]
    cautions = (
        f"{labels.of(outcome.name)}. {every_caution(outcome.notes, labels)}"
        for outcome in outcomes
        if outcome.notes
    )
    apart = f"Placebos, which are counted apart: {listed(placebos)}." if placebos else ""
    return joined("Standard errors in brackets.", adjustment, apart, *cautions)


def long_outcomes_table(outcomes: Sequence[Outcome], labels: Labels) -> pd.DataFrame:
    """Make a fit's `outcomes`. Each outcome's first row pools its groups."""
    adjusted = adjusted_over_outcomes(outcomes)
    return pd.DataFrame(
        {"outcome": outcome.name, "group": row.group}
        | vars(row.effect)
        | {"untreated_mean": row.untreated_mean, "p_differ": outcome.p_differ}
        | {"caution": every_caution(outcome.notes, labels)}
        | ({"p_adjusted": adjusted.get((outcome.name, row.group), math.nan)} if adjusted else {})
        | ({"placebo": outcome.placebo} if any(own.placebo for own in outcomes) else {})
        for outcome in outcomes
        for row in (outcome.pooled, *outcome.groups)
    )


def _with_error(effect: Reported) -> str:
    return f"{size(effect)} ({number(effect.se, effect.se)})"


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


def outcomes_table(
    outcomes: Sequence[Outcome], pooled: Subject, test: NamedTest, labels: Labels
) -> pd.DataFrame:
    """Make a row per group, with a cell of text per outcome. `test` is the first outcome's."""
    known = {
        outcome.name: {row.group: row.effect for row in outcome.groups} for outcome in outcomes
    }
    adjusted = adjusted_over_outcomes(outcomes)

    def cell(outcome: str, group: str) -> str:
        effect = known[outcome].get(group)
        p_value = adjusted.get((outcome, group))
        if p_value is None:
            return _with_error(effect) if effect else "n/a"
        if effect is None or math.isnan(p_value):
            return "not tested"
        return joined("" if math.isnan(effect.estimate) else _with_error(effect), p_text(p_value))

    rows = [
        [group, *(cell(outcome, group) for outcome in known)]
        for group in dict.fromkeys(group for effects in known.values() for group in effects)
    ]
    everyone = (_with_error(outcome.pooled.effect) for outcome in outcomes)
    rows.append([name_of(pooled, labels), *everyone])
    if not adjusted:
        answers = [
            "not tested" if math.isnan(outcome.p_differ) else p_text(outcome.p_differ)
            for outcome in outcomes
        ]
        if test.one_sided and not math.isnan(outcomes[0].p_differ):
            answers[0] = f"one-sided {answers[0]}"
        rows.append(["Do the groups differ?", *answers])
    return pd.DataFrame(rows, columns=["Who", *(outcome.name for outcome in outcomes)])
