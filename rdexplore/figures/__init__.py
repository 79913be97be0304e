"""Plotly figures of results. The dashboard, the report and notebooks all use these."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rdexplore.figures.diagnostics import check_plot, stability_plot
    from rdexplore.figures.diagram import tree_diagram
    from rdexplore.figures.effects import (
        effect_along_plot,
        effect_heatmap,
        forest_plot,
        price_plot,
        profile_plot,
    )
    from rdexplore.figures.experiments import honesty_plot, study_plot, truth_plot
    from rdexplore.figures.forest import importance_plot, prediction_histogram, ranked_groups_plot
    from rdexplore.figures.named import slope_plot, subgroup_plot
    from rdexplore.figures.rd_plots import leaf_panels, overall_plot, rd_plot
    from rdexplore.figures.robustness import robustness_plot
    from rdexplore.figures.scan import scan_cuts_plot, scan_plot
    from rdexplore.figures.tuning import emse_plot, emse_terms_plot, pruning_plot

__all__ = [
    "check_plot",
    "effect_along_plot",
    "effect_heatmap",
    "emse_plot",
    "emse_terms_plot",
    "forest_plot",
    "honesty_plot",
    "importance_plot",
    "leaf_panels",
    "overall_plot",
    "prediction_histogram",
    "price_plot",
    "profile_plot",
    "pruning_plot",
    "ranked_groups_plot",
    "rd_plot",
    "robustness_plot",
    "scan_cuts_plot",
    "scan_plot",
    "slope_plot",
    "stability_plot",
    "study_plot",
    "subgroup_plot",
    "tree_diagram",
    "truth_plot",
]

# Imported on first use. Were they imported here, a thread that enters by the package and one that
# enters by a module could each hold the lock that the other needs, and Python would fail one.
_MODULES = {
    "diagnostics": ("check_plot", "stability_plot"),
    "effects": ("effect_along_plot", "effect_heatmap", "forest_plot", "price_plot", "profile_plot"),
    "experiments": ("honesty_plot", "study_plot", "truth_plot"),
    "forest": ("importance_plot", "prediction_histogram", "ranked_groups_plot"),
    "named": ("slope_plot", "subgroup_plot"),
    "rd_plots": ("leaf_panels", "overall_plot", "rd_plot"),
    "robustness": ("robustness_plot",),
    "scan": ("scan_cuts_plot", "scan_plot"),
    "diagram": ("tree_diagram",),
    "tuning": ("emse_plot", "emse_terms_plot", "pruning_plot"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
