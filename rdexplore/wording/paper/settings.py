"""How each column was estimated. What all share goes into the notes, and the rest into rows."""

from collections.abc import Sequence
from typing import NamedTuple

from rdexplore.base.text import capitalised, listed
from rdexplore.findings.facts import Data, Method
from rdexplore.wording.paper.columns import Column
from rdexplore.wording.printed import Cell, Row
from rdexplore.wording.specification import (
    adjustments_text,
    assignment_text,
    degree,
    donut_text,
    errors_text,
    filter_text,
    regression_text,
    treatment_text,
)


class Setting(NamedTuple):
    """A setting as a cell has it, and as the notes do. The notes say nothing of a plain one."""

    cell: str
    phrase: str = ""


_NONE = Setting("None")


def settings_of(column: Column) -> dict[str, Setting]:
    return _design(column.data) | _estimator(column.effects.method, column.data)


def _design(data: Data) -> dict[str, Setting]:
    design = data.design
    kind = "RD design" if design.after is None else "difference in discontinuities"
    kind = f"{'Fuzzy' if design.fuzzy else 'Sharp'} {kind}"
    rule = assignment_text(data)
    assigned = "eligible" if design.fuzzy else "treated"
    settings = dict.fromkeys(("Treatment", "Sample", "Donut", "Weights", "Covariates"), _NONE)
    settings["Sample"] = Setting("All")
    if design.fuzzy:
        treatment = treatment_text(data)
        settings["Treatment"] = Setting(treatment, f"the treatment is {treatment}")
    if design.where:
        settings["Sample"] = Setting(filter_text(data), f"only rows where {filter_text(data)}")
    if design.donut:
        radius = donut_text(data)
        settings["Donut"] = Setting(radius, f"without rows within {radius} of the cutoff")
    if design.weights:
        settings["Weights"] = Setting(data.weights, f"weighted by {data.weights}")
    if data.adjustments:
        names = listed(data.labels.of_each(design.adjust), most=99)
        settings["Covariates"] = Setting(names, f"adjusted for {adjustments_text(data)}")
    first = {"Design": Setting(kind, kind), "Assignment": Setting(rule, f"{assigned} if {rule}")}
    return first | settings


def _estimator(method: Method, data: Data) -> dict[str, Setting]:
    polynomial = regression_text(method)
    kernel = _NONE
    if method.bias_corrected:
        polynomial = f"local {degree(method.order)} regression"
        name = method.kernel.replace("epan", "Epan")
        kernel = Setting(capitalised(name), f"{name} kernel")
    errors = errors_text(method, data)
    denoised = Setting("Yes", "noise removed with the features")
    return {
        "Polynomial": Setting(degree(method.order).capitalize(), polynomial),
        "Kernel": kernel,
        "Standard errors": Setting(capitalised(errors), f"standard errors {errors}"),
        "Noise removed": denoised if method.noise_removed else Setting("No"),
    }


def shared_and_differing(columns: Sequence[Column]) -> tuple[str, list[Row]]:
    """Return a sentence on the settings that all columns share, and a row for each other one."""
    by_column = list(map(settings_of, columns))
    phrases = []
    rows = []
    for name, first in by_column[0].items():
        if all(own[name] == first for own in by_column):
            phrases.append(first.phrase)
        elif name == "Covariates" and len({own[name] for own in by_column} - {_NONE}) == 1:
            used = next(own[name] for own in by_column if own[name] != _NONE)
            phrases.append(f"where marked, {used.phrase}")
            rows.append(
                Row(name, [Cell("No" if own[name] == _NONE else "Yes") for own in by_column])
            )
        else:
            rows.append(Row(name, [Cell(own[name].cell) for own in by_column]))
    sentence = capitalised("; ".join(filter(None, phrases)))
    return sentence and f"{sentence}.", rows
