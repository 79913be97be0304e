"""Each quantity under every specification."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING

import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.arguments import whole_number
from rdexplore.base.text import counted
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.findings.robustness import REPORTED
from rdexplore.wording.robustness import quantity_name

if TYPE_CHECKING:
    from rdexplore.diagnostics.robustness import Robustness

_ROW = 21  # pixels
_TICKS = 34


@checked(robustness=arguments.robustness_result)
def robustness_plot(robustness: "Robustness", most: int = 3) -> go.Figure:
    """A panel per quantity, with its interval under each specification.

    Parameters
    ----------
    robustness : Robustness
        From `check_robustness`.
    most : int, default 3
        Panels. The findings come first, then the overall effect, and then what is not clear.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> overall = rd.overall_effect(*rd.load_sample("senate"))
    >>> figure = rd.figures.robustness_plot(rd.check_robustness(overall))
    """
    overall, *claims = robustness.findings.quantities
    claims = [claim for claim in claims if not math.isnan(claim.reported.estimate)]
    claims.sort(key=lambda claim: claim.reported.p_value)
    count = sum(claim.is_finding for claim in claims)
    shown = [*claims[:count], overall, *claims[count:]][: whole_number("most", most, 1, 50)]
    names = [style.wrapped(quantity_name(own, robustness.labels), 52, None) for own in shown]
    above = [11 + style.LINE * style.lines_in(name) for name in names]
    height = sum(above) + sum(_ROW * len(quantity.rows) + _TICKS for quantity in shown)
    left_out = len(robustness.findings.quantities) - len(shown)
    below = height
    traces = []
    layout = {}
    shapes = []
    titles = []
    for place, quantity in enumerate(shown, 1):
        panel = str(place) if place > 1 else ""
        below -= above[place - 1]
        top = below / height
        below -= _ROW * len(quantity.rows) + _TICKS
        table = pd.DataFrame(asdict(found) for _, found in quantity.rows)
        labels = [style.wrapped(name, 40, 1) for name, _ in quantity.rows]
        axes = {"xaxis": f"x{panel}", "yaxis": f"y{panel}"}
        symbols = ["square" if name == REPORTED else "circle-open" for name, _ in quantity.rows]
        marker = {"symbol": symbols, "size": 8}
        traces.append(
            style.intervals(table, table.index, style.PURPLE, "", True, marker=marker, **axes)
        )
        layout[f"xaxis{panel}"] = style.axis(anchor=f"y{panel}", rangemode="tozero")
        domain = [(below + _TICKS) / height, top]
        layout[f"yaxis{panel}"] = style.labelled_axis(labels, domain=domain, anchor=f"x{panel}")
        shapes.append(style.stripe("x", 0, panel=panel, dash="solid"))
        shapes.append(style.stripe("x", quantity.reported.estimate, panel=panel, dash="dot"))
        title = {"text": f"<b>{names[place - 1]}</b>", "showarrow": False, "align": "right"}
        corner = {"xref": "paper", "yref": "paper", "xanchor": "right", "yanchor": "bottom"}
        titles.append(title | corner | {"x": 1, "y": top})
    margin = {"l": 10, "r": 16, "t": 6, "b": 24 if left_out else 6}
    if left_out:
        text = f"Not drawn: {counted(left_out, 'more comparison')}, which the table has."
        foot = {"text": text, "showarrow": False, "font": {"size": 12}}
        titles.append(foot | corner | {"x": 1, "y": 0, "yanchor": "top"})
    return style.figure(
        traces, height + 6 + margin["b"], shapes=shapes, annotations=titles, margin=margin, **layout
    )
