"""The figures that describe each kind of fit, by title. Each is drawn only when asked for."""

from collections.abc import Callable
from functools import partial, singledispatch

import plotly.graph_objects as go

from rdexplore import figures
from rdexplore.results.fit import Fit
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.groups import Groups
from rdexplore.results.tree_fit import TreeFit

Drawings = dict[str, Callable[[], go.Figure]]


@singledispatch
def gallery(fit: Fit, each_leaf: bool = False) -> Drawings:
    raise TypeError(f"No figures are registered for {type(fit).__name__}")


@gallery.register
def _of_groups(fit: Groups, each_leaf: bool = False) -> Drawings:
    title = f"{fit.nouns[1].capitalize()} side by side"
    drawings = _of_overall(fit) | {title: partial(figures.forest_plot, fit)}
    for first_stage in (False, True)[: 1 + fit.design.fuzzy]:
        kind = "First stage" if first_stage else "RD plot"
        for node in fit.root_and_leaves if each_leaf else []:
            draw = partial(figures.rd_plot, fit, node, first_stage)
            drawings[f"{kind}: {fit.label(node)}"] = draw
        if fit.n_leaves > 1:
            drawings[f"{kind}: all {fit.nouns[1]}"] = partial(figures.leaf_panels, fit, first_stage)
    return drawings


@gallery.register
def _of_tree(fit: TreeFit, each_leaf: bool = False) -> Drawings:
    drawings = _of_overall(fit)
    if scan := fit.shown_scan():
        drawings["The scan of all rows"] = partial(figures.scan_plot, scan)
        for feature in scan.tidy()["feature"][: 30 if each_leaf else len(scan.matter()[:3])]:
            if len(scan.cuts(feature)) > 1:
                drawings[f"The scan along {feature}"] = partial(
                    figures.scan_cuts_plot, scan, feature
                )
    drawings["The tree"] = partial(figures.tree_diagram, fit)
    drawings |= _of_groups(fit, each_leaf)
    if len(fit.pruning_path()) > 1:
        drawings["Pruning path"] = partial(figures.pruning_plot, fit)
    return drawings | _of_bandwidths(fit)


@gallery.register
def _of_forest(fit: ForestFit, each_leaf: bool = False) -> Drawings:
    drawings: Drawings = {
        "Held-out rows, ranked by predicted effect": partial(figures.ranked_groups_plot, fit),
        "Predicted effects": lambda: figures.prediction_histogram(fit, fit.oob_predictions()),
        "Feature importance": partial(figures.importance_plot, fit),
    }
    return _of_overall(fit) | drawings | _of_bandwidths(fit)


def _of_overall(fit: Fit) -> Drawings:
    overall, kinds = fit.known_overall(), ["RD plot", "First stage"][: 1 + fit.design.fuzzy]
    return {
        f"{kind}: all rows": partial(figures.overall_plot, overall, bool(first_stage))
        for first_stage, kind in enumerate(kinds)
        if overall
    }


def _of_bandwidths(fit: TreeFit | ForestFit) -> Drawings:
    if len(fit.emse_curve()) == 1:
        return {}
    return {
        "Error by bandwidth": partial(figures.emse_plot, fit),
        "Parts of the error": partial(figures.emse_terms_plot, fit),
    }
