"""A fit in plain words: the verdict, the warnings, and the text summary."""

from typing import TYPE_CHECKING, Any

from rdexplore.base.text import counted, estimate_and_interval, number, p_text, percent
from rdexplore.base.thresholds import CLUSTERS_FOR_CR1, ROWS_FOR_AN_EFFECT
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.effect import Effect
from rdexplore.validation.sample import Sample

if TYPE_CHECKING:
    from rdexplore.results.fit import Fit
    from rdexplore.results.forest_fit import ForestFit
    from rdexplore.results.tree_fit import TreeFit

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


def effect_text(row: Any, confidence: float) -> str:
    """From a row of a table of effects."""
    estimate, interval = estimate_and_interval(row)
    if row.get("weak_first_stage"):
        return (
            f"{estimate}, but the first stage is weak ({percent(confidence)} Anderson-Rubin "
            f"interval: {row['ar_set']})"
        )
    return f"{estimate} ({percent(confidence)} interval {interval})"


def design_text(sample: Sample) -> str:
    design = sample.design
    rule = f"{design.running} {design.treated} {sample.running_text(sample.cutoff)}"
    if design.fuzzy:
        return f"Fuzzy RD: effect of {design.treatment} on {design.outcome}; eligible if {rule}"
    return f"Sharp RD: effect on {design.outcome}; treated if {rule}"


def rows_text(sample: Sample) -> str:
    text = f"{len(sample.rows):,} used"
    if sample.dropped:
        causes = ", ".join(f"{name}: {count:,}" for name, count in sample.dropped.items())
        zero = " or zero weight" if sample.design.weights in sample.dropped else ""
        text += f"; {int((~sample.kept).sum()):,} dropped for missing values{zero} ({causes})"
    return text


def tree_verdict(fit: "TreeFit") -> str:
    confidence = fit.options.confidence
    if fit.one_leaf_reason is not None:
        reason = ONE_LEAF[fit.one_leaf_reason]
        if fit.one_leaf_reason == "too few rows" and fit.design.fuzzy:
            reason = reason.removesuffix(".") + " that keeps a strong first stage."
        return f"{reason} The effect is {effect_text(fit.overall(), confidence)}."
    test, leaves = fit.heterogeneity_test(), fit.tidy()
    found = f"The tree found {fit.n_leaves} groups"
    if test.reason is not None:
        return f"{found}, but their differences cannot be tested, because {test.reason}."
    if test.p_value > 1 - confidence:
        return (
            f"{found}, but the estimation half does not confirm that their effects differ "
            f"({p_text(test.p_value)}). Overall, the effect is "
            f"{effect_text(fit.overall(), confidence)}."
        )
    low = leaves.loc[leaves["estimate"].idxmin()]
    high = leaves.loc[leaves["estimate"].idxmax()]
    return (
        f"{found}, and the estimation half confirms that their effects are not all equal "
        f"({p_text(test.p_value)}). They run from {number(low['estimate'], low['se'])} in leaf "
        f"{low['leaf']} to {number(high['estimate'], high['se'])} in leaf {high['leaf']}."
    )


def effect_warnings(name: str, effect: Effect, sample: Sample) -> list[str]:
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
            f"{name}: the treatment '{design.treatment}' falls on the side marked treated. "
            "Check which side is treated."
        )
    if min(effect.rows) < ROWS_FOR_AN_EFFECT:
        found.append(f"{name}: only {min(effect.rows)} rows on one side inside the bandwidth.")
    if effect.clusters is not None and len(effect.clusters) < CLUSTERS_FOR_CR1:
        found.append(
            f"{name}: only {len(effect.clusters)} clusters of '{design.cluster}' inside the "
            "bandwidth, so the interval may be too narrow."
        )
    return found


def tree_warnings(fit: "TreeFit") -> list[str]:
    found = [EXPLORATORY] if fit.exploratory else []
    for node in fit.root_and_leaves:
        name, result = fit.node_name(node), fit.results[node]
        if result.effect is None:
            found.append(f"{name} has no estimate: in the estimation half, {result.failure}.")
        else:
            found += effect_warnings(name, result.effect, fit.sample)
    return found


def settings(fit: "Fit") -> dict[str, str]:
    """The specification, as labelled lines."""
    design, estimator = fit.design, fit.estimator
    errors = estimator.vce.upper() if estimator.vce.startswith("hc") else estimator.vce
    method = f"local polynomial of order {fit.order}, {estimator.kernel} kernel, bias-corrected"
    width = f"{fit.bandwidth:.4g}{' days' if fit.sample.dated else ''}"
    if fit.pilot_bandwidth is not None:
        width += f" (pilot {fit.pilot_bandwidth:.4g})"
    if getattr(fit.options, "leaf_bandwidths", False):
        width += " to grow the tree; each node is estimated at its own"
    if not estimator.bias_corrected:
        method, width = f"one polynomial of order {fit.order} per side", "none; all rows are used"
    lines = {
        "Design": design_text(fit.sample),
        "Rows": rows_text(fit.sample),
        "Features": ", ".join(design.features) or "none",
        "Adjusted for": ", ".join(design.adjust),
        "Weights": design.weights or "",
        "Estimator": method,
        "Bandwidth": width,
        "Standard errors": f"clustered by {design.cluster} (CR1)" if design.cluster else errors,
        "Seed": str(fit.options.seed),
    }
    return {label: text for label, text in lines.items() if text}


def _block(title: str, lines: dict[str, str], paragraphs: list[str], warnings: list[str]) -> str:
    head = "\n".join([title, *(f"  {label}: {text}" for label, text in lines.items())])
    notes = ["\n".join(f"Warning: {warning}" for warning in warnings)] if warnings else []
    return "\n\n".join([head, *paragraphs, *notes])


def tree_summary(fit: "TreeFit") -> str:
    confidence, lines = fit.options.confidence, []
    for node, row in fit.nodes().loc[fit.root_and_leaves].iterrows():
        lines.append(f"{fit.node_name(node)}: {row['rule']}" if node else "Everyone")
        lines.append(
            f"  effect {effect_text(row, confidence)}, SE {number(row['se'])}, "
            f"{p_text(row['p_value'])}; rows {row['n_below']:,} below, {row['n_above']:,} above"
        )
        if fit.design.fuzzy:
            lines.append(
                f"  first stage {number(row['first_stage'])} (F = {number(row['first_stage_f'])}), "
                f"reduced form {number(row['reduced_form'])}, Anderson-Rubin {row['ar_set']}"
            )
    title = (
        f"Honest RD tree ({fit.options.criterion} criterion), "
        f"{counted(fit.n_leaves, 'leaf', 'leaves')}"
    )
    return _block(title, settings(fit), [fit.verdict(), "\n".join(lines)], fit.warnings)


def forest_verdict(fit: "ForestFit") -> str:
    test = fit.heterogeneity_test()
    if test.reason is not None:
        return f"The forest shows no differences in the effect: {test.reason}."
    if test.p_value > 1 - fit.options.confidence:
        return (
            "Held-out rows do not confirm that the forest found real differences: those it ranks "
            "highest do not have a clearly larger effect than those it ranks lowest "
            f"({p_text(test.p_value)})."
        )
    return (
        "The forest found real differences: among held-out rows, those it ranks highest have a "
        f"larger effect than those it ranks lowest ({p_text(test.p_value)})."
    )


def forest_summary(fit: "ForestFit") -> str:
    confidence = fit.options.confidence
    lines = [f"Everyone: {effect_text(fit.overall(), confidence)}"]
    lines += [
        f"{row['group']}: {effect_text(row, confidence)}"
        for _, row in fit.ranked_groups().iterrows()
    ]
    top = fit.feature_importance().head(5)
    ranking = [
        f"  {row.feature}: {row.importance:.0%}" for row in top.itertuples() if row.importance > 0
    ]
    paragraphs = [fit.verdict(), "\n".join(lines)]
    paragraphs += ["\n".join(["Most important features", *ranking])] if ranking else []
    return _block(
        f"Honest RD forest, {fit.options.n_trees} trees", settings(fit), paragraphs, fit.warnings
    )
