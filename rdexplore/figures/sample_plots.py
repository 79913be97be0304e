"""Plots of the rows themselves, without any fit."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.arrays import Observations
from rdexplore.figures import style
from rdexplore.figures.binned import (
    cutoff_line,
    donut_band,
    dots,
    legend_names,
    response_name,
    running_values,
)
from rdexplore.figures.periods import Panel, period_figure, periods_of
from rdexplore.figures.style import Spec
from rdexplore.validation.sample import Sample


def sample_plot(sample: Sample, treatment: bool = False) -> go.Figure:
    """The whole sample before any fit; the farthest 1% of each side is left off the axis."""
    panels = []
    for period in periods_of(sample.rows):
        traces = []
        for side, name in enumerate(legend_names(sample)):
            rows = period.take(period.assigned == bool(side))
            shown = rows.take(rows.distance <= np.quantile(rows.distance, 0.99, method="higher"))
            bins = int(np.clip(math.sqrt(len(rows)) / 2, 4, 25))
            count = np.count_nonzero(sample.rows.assigned == bool(side))
            traces += dots(sample, shown, treatment, side, bins, f"{name}: {count:,} rows")
        panels.append(Panel(traces, [cutoff_line(sample, "Cutoff"), *donut_band(sample, "Donut")]))
    return period_figure(panels, sample.running_title, response_name(sample, treatment))


def uncut_plot(running: pd.Series, values: pd.Series) -> go.Figure:
    """Binned means before any cutoff is known. Both columns hold numbers, or `running` dates."""
    pairs = pd.DataFrame({"x": running, "y": values.astype(float)}).dropna()
    pairs = pairs.iloc[:: len(pairs) // 200_000 + 1]
    few = pairs["x"].nunique() <= 100
    bins = pairs["x"] if few else pd.qcut(pairs["x"], min(len(pairs) // 20, 60), duplicates="drop")
    means = pairs.groupby(bins.rename("bin"), observed=True).mean()
    return style.figure(
        [style.points(means["x"], means["y"], style.GREY, hoverinfo="x+y", marker={"size": 7})],
        xaxis=style.axis(str(running.name)),
        yaxis=style.axis(str(values.name)),
    )


def count_histogram(sample: Sample, rows: Observations, reach: float, by_value: bool) -> go.Figure:
    """Rows near the cutoff, in bins that never straddle it."""
    bins = int(np.clip(math.sqrt(len(rows)) / 4, 5, 25))
    panels = [
        Panel(_bars(sample, period, reach, None if by_value else bins), [cutoff_line(sample)])
        for period in periods_of(rows)
    ]
    return period_figure(panels, sample.running_title, "Rows", barmode="overlay", bargap=0.08)


def _bars(sample: Sample, rows: Observations, reach: float, bins: int | None) -> list[Spec]:
    """Without `bins`, each running value gets a bar."""
    traces: list[Spec] = []
    for side, name in enumerate(legend_names(sample)):
        distance = rows.distance[(rows.assigned == bool(side)) & (rows.distance <= reach)]
        if bins is None:
            centres, counts = np.unique(distance, return_counts=True)
        else:
            counts, edges = np.histogram(distance, bins, (0, reach))
            centres = (edges[1:] + edges[:-1]) / 2
        bar = {"type": "bar", "x": running_values(sample, centres, side), "y": counts.tolist()}
        traces.append(bar | {"name": name, "marker": {"color": style.SIDES[side]}})
    return traces
