"""Designs, effects and their warnings in plain words."""

import re
from typing import Any

from rdexplore.base.text import (
    counted,
    estimate_and_interval,
    exact,
    f_text,
    number,
    p_text,
    percent,
)
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT, CLUSTERS_FOR_CR1, ROWS_FOR_AN_EFFECT
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.effect import Effect, Estimator
from rdexplore.specification.where import condition_text
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample

_ABOUT = re.compile(r"((?:Everyone|Overall effect|Leaf \d|Group \d)[^:']*): ")


def effect_text(row: Any, confidence: float, with_p: bool = False) -> str:
    """From a row of a table of effects."""
    estimate, interval = estimate_and_interval(row)
    if row.get("weak_first_stage"):
        return (
            f"{estimate}, but the first stage is weak ({percent(confidence)} Anderson-Rubin "
            f"interval: {row['ar_set']})"
        )
    evidence = f", {p_text(row['p_value'])}" if with_p else ""
    if "ar_low" in row and row["ar_low"] <= 0 <= row["ar_high"] and row["p_value"] < 1 - confidence:
        evidence += f"; but the Anderson-Rubin interval, {row['ar_set']}, includes zero"
    return f"{estimate} ({percent(confidence)} interval {interval}{evidence}){percent_text(row)}"


def percent_text(row: Any) -> str:
    """What an effect on a logarithm is in the outcome's own terms."""
    if "percent" not in row or row["percent"] != row["percent"]:
        return ""
    middle, low, high = (
        f"{row[name]:+,.1f}%" if row[name] < 1e6 else "+∞"
        for name in ("percent", "percent_low", "percent_high")
    )
    return f", or {middle} ({low} to {high})"


def untreated_label(fuzzy: bool) -> str:
    return "Mean if not eligible" if fuzzy else "Untreated mean"


def design_text(sample: Sample) -> str:
    design = sample.design
    rule = sample.rule + ", each row's own cutoff" * bool(design.cutoff_column)
    if design.where:
        rule += f"; only rows where {' and '.join(map(condition_text, design.where))}"
    rule += f"; without rows within {exact(design.donut)} of the cutoff" * bool(design.donut)
    if design.fuzzy:
        return (
            f"Fuzzy RD: effect of {design.treatment} on {design.outcome_label}; eligible if {rule}"
        )
    return f"Sharp RD: effect on {design.outcome_label}; treated if {rule}"


def rows_text(sample: Sample) -> str:
    text = f"{len(sample.rows):,} used"
    text += "".join(f"; {count:,} left out by {cause}" for cause, count in sample.left_out.items())
    if sample.dropped:
        incomplete = int((~sample.kept).sum()) - sum(sample.left_out.values())
        causes = ", ".join(f"{name}: {count:,}" for name, count in sample.dropped.items())
        zero = " or zero weight" if sample.design.weights in sample.dropped else ""
        text += f"; {incomplete:,} dropped for missing values{zero} ({causes})"
    return text


def effect_warnings(name: str, effect: Effect, sample: Sample, confidence: float) -> list[str]:
    design, found = sample.design, []
    constant = sample.below_above(effect.constant_outcome)
    if any(constant):
        where = "on both sides of" if all(constant) else "below" if constant[0] else "above"
        found.append(
            f"{name}: the outcome '{design.outcome}' is constant {where} the cutoff, which leaves "
            "no variance to measure there. The interval may be too narrow."
        )
    elif effect.reported.se <= 1e-12 * abs(effect.reported.value):
        found.append(f"{name}: the outcome is fitted exactly, so the interval has no width.")
    stage = effect.first_stage
    if stage is not None and inference.strength(stage) < inference.WEAK_FIRST_STAGE:
        cause = "does not jump detectably" if inference.strength(stage) < 4 else "jumps too little"
        found.append(
            f"{name}: weak first stage (F = {inference.strength(stage):.1f}). The treatment "
            f"'{design.treatment}' {cause} at the cutoff, so the estimate and its usual interval "
            "can mislead. Check the cutoff, and quote the Anderson-Rubin interval."
        )
    elif stage is not None and stage.value < 0:
        found.append(
            f"{name}: take-up of '{design.treatment}' is lower on the side marked treated than on "
            "the other. Check which side is treated."
        )
    if stage is not None and inference.strength(stage) >= inference.WEAK_FIRST_STAGE:
        kept = inference.anderson_rubin(effect, confidence)
        if kept.low <= 0 <= kept.high and inference.p_value(effect.reported) < 1 - confidence:
            found.append(
                f"{name}: the usual interval excludes zero, but the Anderson-Rubin interval does "
                "not. Quote the latter, which does not rely on dividing by the first stage."
            )
    if abs(effect.reported.value) > (1 + 1e-6) * sample.largest_effect:
        found.append(
            f"{name}: the estimate is larger than the whole range of '{design.outcome}', which no "
            "real effect can be. The fit extrapolates too far, or divides by a small first stage."
        )
    if min(effect.rows) < ROWS_FOR_AN_EFFECT:
        found.append(f"{name}: only {min(effect.rows)} rows on one side inside the bandwidth.")
    enough = CLUSTERS_FOR_CR1 if effect.vce == "cr1" else CLUSTERS_FOR_A_SPLIT
    if effect.clusters is not None and len(effect.clusters) < enough:
        found.append(
            f"{name}: only {len(effect.clusters)} clusters of '{design.cluster}' inside the "
            "bandwidth, so the interval may be too narrow."
        )
    return found


def errors_text(vce: str, sample: Sample) -> str:
    name = {"nn": "nearest-neighbour", "homoskedastic": vce}.get(vce, vce.upper())
    return f"clustered by {sample.design.cluster} ({name})" if sample.design.cluster else name


def settings(sample: Sample, estimator: Estimator, width: str) -> dict[str, str]:
    """The specification, as labelled lines."""
    design, order = sample.design, estimator.order
    method = f"local polynomial of order {order}, {estimator.kernel} kernel, bias-corrected"
    if not estimator.bias_corrected:
        method, width = f"one polynomial of order {order} per side", "none; all rows are used"
    lines = {
        "Design": design_text(sample),
        "Rows": rows_text(sample),
        "Features": ", ".join(design.features) or "none",
        "Adjusted for": ", ".join(map(_adjustment_text, sample.adjustments)),
        "Weights": design.weights or "",
        "Estimator": method,
        "Bandwidth": width,
        "Standard errors": errors_text(
            estimator.cluster_vce if design.cluster else estimator.vce, sample
        ),
    }
    return {label: text for label, text in lines.items() if text}


def donut_text(radius: float, cost: float | None) -> str:
    price = f"; the standard error is {cost:.2f} times what it would be with them" if cost else ""
    return f"rows within {exact(radius)} of the cutoff are left out{price}"


def _adjustment_text(feature: Feature) -> str:
    if feature.kind == "category":
        return f"{feature.name} (fixed effect, {counted(len(feature.levels), 'group')})"
    return f"{feature.name} (as a number)"


def merged(warnings: list[str]) -> list[str]:
    """Each warning once, with the names of all the groups that it is about."""
    names: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        about = _ABOUT.match(warning)
        own = names.setdefault(warning[about.end() :] if about else warning, [])
        own += [about[1]] if about else []
    return [f"{', '.join(own)}: {text}" if own else text for text, own in names.items()]


def summary_block(
    title: str, lines: dict[str, str], paragraphs: list[str], warnings: list[str]
) -> str:
    head = "\n".join([title, *(f"  {label}: {text}" for label, text in lines.items())])
    return "\n\n".join(filter(None, [head, *paragraphs, *warning_lines(warnings)]))


def warning_lines(warnings: list[str]) -> list[str]:
    return ["\n".join(f"Warning: {warning}" for warning in warnings)] if warnings else []


def effect_lines(row: Any, confidence: float) -> list[str]:
    """The indented lines of a summary, from a row of a table of effects."""
    lines = [
        f"  effect {effect_text(row, confidence)}, SE {number(row['se'])}, "
        f"{p_text(row['p_value'])}; rows {row['n_below']:,} below, {row['n_above']:,} above"
    ]
    label = untreated_label("first_stage" in row).lower()
    lines.append(f"  {label} at the cutoff: {number(row['untreated_mean'], row['se'])}")
    if "first_stage" in row:
        lines.append(
            f"  first stage {number(row['first_stage'])} ({f_text(row['first_stage_f'])}), "
            f"reduced form {number(row['reduced_form'])}, Anderson-Rubin {row['ar_set']}"
        )
    return lines


WORTH_DENOISING = 0.05


def denoising_text(gain: float | None) -> str:
    if gain is None:
        return ""
    if gain < WORTH_DENOISING:
        return "Noise removal (denoise) would not narrow these intervals much."
    return f"Noise removal (denoise) would make these intervals about {gain:.0%} narrower."


def split_lines(splits: Any, rules: list[str]) -> str:
    """From a tree's `splits()` and its nodes' rules."""
    lines = []
    for row in splits.itertuples():
        within = f", within {rules[row.node]}" if row.node else ""
        lines.append(
            f"  {row.feature} {row.right} minus {row.left}{within}: "
            f"{number(row.difference, row.se)}, adjusted {p_text(row.p_adjusted)}, "
            f"{'confirmed' if row.confirmed else 'not confirmed'}"
        )
    return "\n".join(["Splits, in the estimation half", *lines]) if lines else ""
