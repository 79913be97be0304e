"""Each quantity under every specification."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING

import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.arguments import whole_number
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.findings.robustness import REPORTED
from rdexplore.wording.robustness import quantity_name

if TYPE_CHECKING:
    from rdexplore.diagnostics.robustness import Robustness

_ROW = 21  # pixels
_BETWEEN = 62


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
    below = height = sum(_ROW * len(quantity.rows) + _BETWEEN for quantity in shown)
    traces = []
    layout = {}
    shapes = []
    titles = []
    for place, quantity in enumerate(shown, 1):
        panel = str(place) if place > 1 else ""
        top = (below - 28) / height
        below -= _ROW * len(quantity.rows) + _BETWEEN
        table = pd.DataFrame(asdict(found) for _, found in quantity.rows)
        labels = [style.wrapped(name, 40, 1) for name, _ in quantity.rows]
        axes = {"xaxis": f"x{panel}", "yaxis": f"y{panel}"}
        symbols = ["square" if name == REPORTED else "circle-open" for name, _ in quantity.rows]
        marker = {"symbol": symbols, "size": 8}
        traces.append(
            style.intervals(table, table.index, style.PURPLE, "", True, marker=marker, **axes)
        )
        layout[f"xaxis{panel}"] = style.axis(anchor=f"y{panel}", rangemode="tozero")
        domain = [(below + _BETWEEN - 28) / height, top]
        layout[f"yaxis{panel}"] = style.labelled_axis(labels, domain=domain, anchor=f"x{panel}")
        shapes.append(style.stripe("x", 0, panel=panel, dash="solid"))
        shapes.append(style.stripe("x", quantity.reported.estimate, panel=panel, dash="dot"))
        title = {
            "text": f"<b>{style.wrapped(quantity_name(quantity, robustness.labels), 52, 1)}</b>",
            "showarrow": False,
        }
        corner = {"xref": "paper", "yref": "paper", "xanchor": "right", "yanchor": "bottom"}
        titles.append(title | corner | {"x": 1, "y": top})
    margin = {"l": 10, "r": 16, "t": 6, "b": 6}
    return style.figure(
        traces, height + 12, shapes=shapes, annotations=titles, margin=margin, **layout
    )
