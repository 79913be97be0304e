"""The scan: each feature's strongest split, and one feature's difference along its cuts."""

import math
from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go

from rdexplore.base.arguments import real_number
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.results.naming.conditions import shown_rule

if TYPE_CHECKING:
    from rdexplore.api.all_rows import Scan

_MOST_FEATURES = 15
_TITLE = "Effect minus the other rows'"
_OF_ELIGIBILITY = "Effect of eligibility minus the other rows'"


@checked(scan=arguments.scan_result)
def scan_plot(scan: "Scan", effect: float | None = None) -> go.Figure:
    """Each feature's strongest difference, with an interval that allows for the whole search.

    Parameters
    ----------
    scan : Scan
    effect : float, optional
        The overall effect. Differences up to its size are shaded.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> scan = rd.scan_features(*rd.load_sample("senate"))
    >>> figure = rd.figures.scan_plot(scan)
    """
    shapes = [style.stripe("x", 0)]
    if effect is not None:
        size = abs(real_number("effect", effect, -math.inf, math.inf))
        shapes.append(style.stripe("x", -size, size, "Size of the overall effect"))
    table = scan.tidy().head(_MOST_FEATURES).rename(columns={"difference": "estimate"})
    found = table["feature"].isin(scan.differing_features())
    traces = [
        style.intervals(part, part.index, colour, name, True, marker={"symbol": symbol})
        for part, colour, name, symbol in (
            (table[found], style.PURPLE, "Differs", "diamond"),
            (table[~found & (table["untested"] == "")], style.GREY, "Could be chance", "circle"),
        )
    ]
    notes = [
        {"text": f"not tested: {row.untested}", "x": 0.5, "xref": "paper", "y": row.Index}
        | {"showarrow": False}
        for row in table.itertuples()
        if row.untested
    ]
    names = (
        shown_rule([feature.strongest.condition], scan.labels)
        if feature.strongest
        else scan.labels.of(feature.name)
        for feature in scan.numbers.features[:_MOST_FEATURES]
    )
    labels = [style.wrapped(name, 34, 2) for name in names]
    return style.figure(
        traces,
        height=130 + 36 * len(table),
        showlegend=True,
        annotations=notes,
        shapes=shapes,
        xaxis=style.axis(_OF_ELIGIBILITY if scan.numbers.of_eligibility else _TITLE),
        yaxis=style.labelled_axis(labels),
    )


@checked(scan=arguments.scan_result, feature=arguments.text)
def scan_cuts_plot(scan: "Scan", feature: str) -> go.Figure:
    """One feature's comparisons: a curve in a simultaneous band, or intervals for categories.

    Parameters
    ----------
    scan : Scan
    feature : str

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> scan = rd.scan_features(*rd.load_sample("senate"))
    >>> figure = rd.figures.scan_cuts_plot(scan, "year")
    """
    cuts = scan.cuts(feature).rename(columns={"difference": "estimate"})
    along = cuts.dropna(subset="cut")
    own = next(scanned for scanned in scan.numbers.features if scanned.name == feature)
    colour = style.PURPLE if own.differs else style.GREY
    if len(along) < 2:
        labels = [
            style.wrapped(shown_rule([comparison.condition], scan.labels), 34, 2)
            for comparison in own.comparisons
        ]
        return style.figure(
            [style.intervals(cuts, np.arange(len(cuts)), colour, horizontal=True)],
            height=130 + 30 * max(len(cuts), 2),
            shapes=[style.stripe("x", 0)],
            xaxis=style.axis(_TITLE),
            yaxis=style.labelled_axis(labels),
        )
    places = [
        comparison.condition.values[0] if comparison.condition.dated else comparison.cut
        for comparison in own.comparisons
        if not np.isnan(comparison.cut)
    ]
    band = style.band(places, along["ci_low"], along["ci_high"], colour, "Band for all cuts")
    curve = style.points(places, along["estimate"], colour, "Difference", mode="lines+markers")
    return style.figure(
        [band, curve],
        height=340,
        showlegend=True,
        shapes=[style.stripe("y", 0)],
        xaxis=style.axis(f"Cut of {scan.labels.of(feature)}"),
        yaxis=style.axis("Effect above the cut minus below"),
    )
