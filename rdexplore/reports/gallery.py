"""The figures that describe each kind of fit, by title. Each is drawn only when asked for."""

from collections.abc import Callable
from functools import partial, singledispatch

import plotly.graph_objects as go

from rdexplore import figures
from rdexplore.api.fit import Fit, GroupedFit, overall_numbers
from rdexplore.api.forest import ForestFit
from rdexplore.api.scan_tree import ScanTreeFit
from rdexplore.api.tree import TreeFit
from rdexplore.wording.names import NOUNS, name_of

Drawings = dict[str, Callable[[], go.Figure]]


@singledispatch
def gallery(fit: Fit, each_leaf: bool = False) -> Drawings:
    raise TypeError(f"No figures are registered for {type(fit).__name__}")


@gallery.register
def _of_groups(fit: GroupedFit, each_leaf: bool = False) -> Drawings:
    groups, leaves = fit.numbers, NOUNS[fit.numbers.role][1]
    drawings = _of_overall(fit)
    drawings[f"{leaves.capitalize()} side by side"] = partial(figures.forest_plot, fit)
    for kind, first_stage in _plot_kinds(fit).items():
        for node in groups.root_and_leaves if each_leaf else []:
            draw = partial(figures.rd_plot, fit, node, first_stage)
            drawings[f"{kind}: {name_of(groups.subject(node))}"] = draw
        if fit.n_leaves > 1:
            drawings[f"{kind}: all {leaves}"] = partial(figures.leaf_panels, fit, first_stage)
    return drawings


@gallery.register
def _of_tree(fit: TreeFit, each_leaf: bool = False) -> Drawings:
    drawings = _of_overall(fit)
    if fit.findings.scan:
        scan = fit.scan()
        drawings["The scan of all rows"] = partial(figures.scan_plot, scan)
        for feature in scan.tidy()["feature"][:30] if each_leaf else scan.differing_features()[:3]:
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
def _of_scan_tree(fit: ScanTreeFit, each_leaf: bool = False) -> Drawings:
    drawings = _of_overall(fit)
    if fit.n_leaves > 1:
        drawings["The tree"] = partial(figures.tree_diagram, fit)
        drawings |= _of_groups(fit, each_leaf)
    if fit.design.features and not fit.numbers.grown_for:
        drawings["The first test"] = lambda: figures.scan_plot(fit.candidates(0))
    return drawings


@gallery.register
def _of_forest(fit: ForestFit, each_leaf: bool = False) -> Drawings:
    drawings: Drawings = {
        "Held-out rows, ranked by predicted effect": partial(figures.ranked_groups_plot, fit),
        "Predicted effects": lambda: figures.prediction_histogram(fit, fit.oob_predictions()),
        "Feature importance": partial(figures.importance_plot, fit),
    }
    return _of_overall(fit) | drawings | _of_bandwidths(fit)


def _plot_kinds(fit: Fit) -> dict[str, bool]:
    """Each RD plot's title, and whether it is of the first stage."""
    return {"RD plot": False, "First stage": True} if fit.design.fuzzy else {"RD plot": False}


def _of_overall(fit: Fit) -> Drawings:
    if overall_numbers(fit) is None:
        return {}
    overall = fit.overall_effect()
    return {
        f"{kind}: all rows": partial(figures.overall_plot, overall, first_stage)
        for kind, first_stage in _plot_kinds(fit).items()
    }


def _of_bandwidths(fit: TreeFit | ForestFit) -> Drawings:
    if len(fit.emse_curve()) == 1:
        return {}
    return {
        "Error by bandwidth": partial(figures.emse_plot, fit),
        "Parts of the error": partial(figures.emse_terms_plot, fit),
    }
