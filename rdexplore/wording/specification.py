"""The design and the estimators, as phrases and as labelled lines."""

from typing import Any

from rdexplore.base.text import counted, exact, in_thousands, listed, width_text
from rdexplore.findings.facts import Data, Findings, Method
from rdexplore.specification.where import spoken_after, spoken_condition

_DEGREES = ("constant", "linear", "quadratic", "cubic", "quartic")
_SIGNS = {">=": "≥", "<=": "≤"}
_ADJUSTED = {
    "absorbed": "fixed effects and covariates inside the regression",
    "covariates": "with covariates",
    "cross-fitted": "cross-fitted adjustment",
    "training half": "adjustment learnt from the training half",
}


def design_text(data: Data) -> str:
    design = data.design
    rule = assignment_text(data)
    if design.where:
        rule += f"; only rows where {filter_text(data)}"
    if design.donut:
        rule += f"; without rows within {donut_text(data)} of the cutoff"
    kind = "RD" if design.after is None else "difference in discontinuities"
    if design.fuzzy:
        what = treatment_text(data)
        return f"Fuzzy {kind}: effect of {what} on {data.outcome}; eligible if {rule}"
    return f"Sharp {kind}: effect on {data.outcome}; treated if {rule}"


def assignment_text(data: Data) -> str:
    """Write it as it follows "treated if"."""
    design = data.design
    rule = f"{data.running} {_SIGNS.get(design.treated, design.treated)} {cutoff_text(data)}"
    if design.cutoff_column:
        rule += ", each row's own cutoff"
    if design.after is not None:
        rule += f" and {spoken_after(design.after, data.labels)}"
    return rule


def cutoff_text(data: Data) -> str:
    return data.labels.of(data.cutoff) if data.design.cutoff_column else in_thousands(data.cutoff)


def filter_text(data: Data) -> str:
    """Write it as it follows the word "where"."""
    return " and ".join(spoken_condition(condition, data.labels) for condition in data.design.where)


def donut_text(data: Data) -> str:
    return _with_unit(in_thousands(exact(data.design.donut)), data)


def treatment_text(data: Data) -> str:
    design = data.design
    value = design.treatment_value
    if design.treatment is None or value is None:
        return data.treatment
    return f"{data.treatment} = {data.labels.of_value(design.treatment, value) or value}"


def distance(bandwidth: float, data: Data) -> str:
    return _with_unit(width_text(bandwidth), data)


def _with_unit(text: str, data: Data) -> str:
    return f"{text} days" if data.in_days else text


def degree(order: int) -> str:
    return _DEGREES[order]


def regression_text(method: Method) -> str:
    if not method.bias_corrected:
        return f"one {degree(method.order)} regression on each side, with no kernel"
    kernel = "an Epanechnikov" if method.kernel == "epanechnikov" else f"a {method.kernel}"
    return f"local {degree(method.order)} regression with {kernel} kernel"


def errors_text(method: Method, data: Data) -> str:
    if data.design.cluster:
        return f"clustered by {data.cluster} ({method.vce.upper()})"
    if method.vce == "homoskedastic":
        return method.vce
    return "nearest-neighbour" if method.vce == "nn" else method.vce.upper()


def errors_prose(method: Method, data: Data) -> str:
    """Write it as it follows "standard errors are"."""
    plain = data.design.cluster or method.vce == "homoskedastic"
    text = errors_text(method, data)
    return text if plain else f"heteroskedasticity-robust ({text})"


def adjustments_text(data: Data) -> str:
    """Write it as it follows "adjusted for"."""
    return listed(
        (
            name if levels is None else f"{name} fixed effects ({counted(levels, 'group')})"
            for name, levels in _adjustments(data)
        ),
        most=len(data.adjustments),
        length=10**6,
    )


def _adjustments(data: Data) -> list[tuple[str, int | None]]:
    return [(data.labels.of(name), levels) for name, levels in data.adjustments]


def preparation(method: Method) -> list[str]:
    """What was done to the outcome, in a few words each."""
    parts = [_ADJUSTED[method.adjustment]] if method.adjustment else []
    return [*parts, "noise removed with the features"] if method.noise_removed else parts


def overall_method(method: Method, data: Data) -> str:
    errors = f"standard errors: {errors_text(method, data)}"
    return "; ".join([source_text(method, data), errors, *preparation(method)])


def by_rdrobust(method: Method, data: Data) -> bool:
    """It cannot absorb fixed effects, or compare periods."""
    return method.adjustment != "absorbed" and data.design.after is None


def source_text(method: Method, data: Data) -> str:
    """Say what estimated the overall effect."""
    return "rdrobust" if by_rdrobust(method, data) else "one regression"


def bandwidth_text(method: Method, data: Data, pilot: float | None = None) -> str:
    width = distance(method.bandwidth, data)
    bias_width = width_text(method.bias_bandwidth)
    if pilot is not None:
        width += f" (pilot {width_text(pilot)})"
    return {
        "none": "none; all rows are used",
        "rdrobust": f"{width} (rdrobust's choice)",
        "rdrobust per group": "rdrobust's choice for each group",
        "overall": f"{width}, and {bias_width} for the bias (the overall effect's)",
        "pilot per leaf": f"{width} to grow the tree; each node is estimated at its own",
    }.get(method.bandwidth_rule, width)


def settings(found: Findings[Any], method: Method, pilot: float | None) -> dict[str, str]:
    """The lines of the specification that every fit has."""
    data = found.data
    design = found.data.design
    estimator = f"one polynomial of order {method.order} per side"
    if method.bias_corrected:
        estimator = (
            f"local polynomial of order {method.order}, {method.kernel} kernel, bias-corrected"
        )
    lines = {
        "Design": design_text(data),
        "Rows": _rows_text(data),
        "Features": ", ".join(data.labels.of_each(design.features)) or "none",
        "Adjusted for": ", ".join(
            _adjustment_text(*adjustment) for adjustment in _adjustments(data)
        ),
        "Weights": data.weights,
        "Estimator": estimator,
        "Bandwidth": bandwidth_text(method, data, pilot),
        "Standard errors": errors_text(method, data),
    }
    if method.noise_removed:
        lines["Noise removal"] = "ridge regression on the features, fitted to other rows"
    if design.donut:
        lines["Donut"] = _donut_text(found)
    return {label: text for label, text in lines.items() if text}


def _rows_text(data: Data) -> str:
    parts = [f"{data.used:,} used"]
    parts += [f"{count:,} left out by {cause}" for cause, count in data.left_out]
    if data.missing:
        causes = ", ".join(f"{data.labels.of(name)}: {count:,}" for name, count in data.missing)
        zero = " or zero weight" if data.design.weights in dict(data.missing) else ""
        parts.append(f"{data.incomplete:,} dropped for missing values{zero} ({causes})")
    return "; ".join(parts)


def _donut_text(found: Findings[Any]) -> str:
    radius = donut_text(found.data)
    text = f"rows within {radius} of the cutoff are left out"
    if found.donut_cost:
        text += f"; the standard error is {found.donut_cost:.2f} times what it would be with them"
    return text


def _adjustment_text(name: str, levels: int | None) -> str:
    if levels is None:
        return f"{name} (as a number)"
    return f"{name} (fixed effect, {counted(levels, 'group')})"
