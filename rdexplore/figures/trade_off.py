"""The bandwidth lesson's two figures."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.figures import style
from rdexplore.simulation.trade_off import TradeOff, true_curve


def fit_against_truth(sample: TradeOff, bandwidth: float, order: int) -> go.Figure:
    dots: style.Spec = {"marker": {"size": 4}, "opacity": 0.4, "hoverinfo": "skip"}
    traces = [style.points(sample.x, sample.y, style.GREY, **dots)]
    for above in (False, True):
        grid = np.linspace(1e-9, 1, 60) * (1 if above else -1)
        coefficients = sample.solver(bandwidth, order, above) @ sample.y
        fitted = np.polynomial.polynomial.polyval(grid * bandwidth, coefficients)
        traces += [
            style.line(
                grid, true_curve(grid), style.GREEN, "The truth" if above else "", dash="dash"
            ),
            style.line(grid * bandwidth, fitted, style.PURPLE, "The fit" if above else "", width=4),
        ]
    return style.figure(
        traces,
        showlegend=True,
        shapes=[style.stripe("x", -bandwidth, bandwidth, "Bandwidth"), style.stripe("x", 0)],
        xaxis=style.axis("Running variable", range=[-1, 1]),
        yaxis=style.axis("Outcome", range=[-2.5, 3.5]),
    )


def error_by_bandwidth(errors: pd.DataFrame, bandwidth: float) -> go.Figure:
    traces = [
        style.line(errors.index, errors["bias"] ** 2, style.PINK, "Bias²", dash="dash"),
        style.line(errors.index, errors["variance"], style.GREY, "Variance", dash="dot"),
        style.line(errors.index, errors["mse"], style.PURPLE, "Their sum"),
    ]
    return style.figure(
        traces,
        showlegend=True,
        shapes=[
            style.stripe("x", bandwidth, name="Your bandwidth", dash="solid", colour=style.OLIVE)
        ],
        xaxis=style.axis("Bandwidth", range=[0, 1.05 * errors.index.max()]),
        yaxis=style.axis("Mean squared error", range=[0, 6 * errors["mse"].min()]),
    )
