"""Draws the figures that a kind of fit names."""

from typing import Any

import plotly.graph_objects as go

from rdexplore import figures
from rdexplore.api.all_rows import as_scan
from rdexplore.api.fit import Fit
from rdexplore.diagnostics.stability import Stability
from rdexplore.kinds.drawings import Drawing

WITH_A_NARROW_LAYOUT = ("tree_diagram", "leaf_panels")


def gallery(fit: Fit[Any]) -> list[Drawing]:
    drawings = fit.kind.drawings(fit.numbers)
    return [
        drawing for drawing in drawings if drawing.of != "overall effect" or fit.findings.overall
    ]


def draw(
    fit: Any, drawing: Drawing, stability: Stability | None = None, narrow: bool = False
) -> go.Figure:
    subject = fit
    if drawing.of != "fit":
        subject = (
            fit.overall_effect()
            if drawing.of == "overall effect"
            else as_scan(fit.findings.own.root, fit.labels)
        )
    marks: dict[str, Any] = {"stability": stability} if drawing.marks_stability else {}
    if narrow and drawing.figure in WITH_A_NARROW_LAYOUT:
        marks["narrow"] = True
    return getattr(figures, drawing.figure)(subject, *drawing.given, **marks)
