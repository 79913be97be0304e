"""The figures that describe a fit, by title. Each is drawn only when asked for."""

from collections.abc import Callable
from functools import partial

import plotly.graph_objects as go

from rdexplore import figures
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.tree_fit import TreeFit


def gallery(
    fit: TreeFit | ForestFit, each_leaf: bool = False
) -> dict[str, Callable[[], go.Figure]]:
    drawings: dict[str, Callable[[], go.Figure]] = {}
    if isinstance(fit, ForestFit):
        forest = fit
        drawings["Held-out rows, ranked by predicted effect"] = partial(
            figures.ranked_groups_plot, fit
        )
        drawings["Predicted effects"] = lambda: figures.prediction_histogram(
            forest, forest.oob_predictions()
        )
        drawings["Feature importance"] = partial(figures.importance_plot, fit)
    else:
        drawings["The tree"] = partial(figures.tree_diagram, fit)
        drawings["Leaves against the overall effect"] = partial(figures.forest_plot, fit)
        for first_stage in (False, True)[: 1 + fit.design.fuzzy]:
            kind = "First stage" if first_stage else "RD plot"
            for node in fit.root_and_leaves if each_leaf else [0]:
                drawings[f"{kind}: {fit.node_name(node)}"] = partial(
                    figures.rd_plot, fit, node, first_stage
                )
            if fit.n_leaves > 1:
                drawings[f"{kind}: all leaves"] = partial(figures.leaf_panels, fit, first_stage)
        if len(fit.candidate.penalties) > 1:
            drawings["Pruning path"] = partial(figures.pruning_plot, fit)
    if len(fit.emse_curve()) > 1:
        drawings["Error by bandwidth"] = partial(figures.emse_plot, fit)
        drawings["Parts of the error"] = partial(figures.emse_terms_plot, fit)
    return drawings
