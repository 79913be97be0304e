"""Honest regression discontinuity trees and forests: find for whom a treatment works.

Read a file with `read_table`, describe it with `Design`, and start with `analyse`. Every example
takes `import rdexplore as rd` as given.

Whatever you can get wrong raises `RDExploreError`, a `ValueError`. A result that needs care issues
an `RDExploreWarning`, and keeps the text in its `warnings`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rdexplore.base.version import __version__ as __version__
from rdexplore.errors import Cancelled, RDExploreError, RDExploreWarning
from rdexplore.specification.design import Design
from rdexplore.specification.options import ForestOptions, GroupOptions, TreeOptions

if TYPE_CHECKING:
    from rdexplore import figures
    from rdexplore.analysis.builder import analyse, analyze
    from rdexplore.analysis.loading import load
    from rdexplore.analysis.whole import Analysis
    from rdexplore.api.advice import check_design
    from rdexplore.api.all_rows import OverallEffect, Scan, overall_effect, scan_features
    from rdexplore.api.crossed_groups import GroupFit, fit_groups
    from rdexplore.api.forest import ForestFit, fit_forest
    from rdexplore.api.profiles import describe_node, effect_along, effect_surface
    from rdexplore.api.scan_tree import ScanTreeFit, fit_scan_tree
    from rdexplore.api.slopes import SlopeFit, fit_slopes
    from rdexplore.api.subgroups import SubgroupFit, fit_subgroups
    from rdexplore.api.tree import TreeFit, fit_stage_trees, fit_tree
    from rdexplore.diagnostics.checks import run_checks
    from rdexplore.diagnostics.robustness import check_robustness
    from rdexplore.diagnostics.stability import check_stability
    from rdexplore.reading.examples import load_sample
    from rdexplore.reading.reader import inspect_table, read_table
    from rdexplore.reports.folder import write_results
    from rdexplore.reports.html import html_report
    from rdexplore.reports.latex import latex_tables
    from rdexplore.reports.methods import methods_text
    from rdexplore.reports.paper_table import paper_table
    from rdexplore.reports.word import word_document
    from rdexplore.simulation.designs import simulate_data
    from rdexplore.simulation.honesty import honesty_experiment
    from rdexplore.simulation.study import simulate

__all__ = [
    "Analysis",
    "Cancelled",
    "Design",
    "ForestFit",
    "ForestOptions",
    "GroupFit",
    "GroupOptions",
    "OverallEffect",
    "RDExploreError",
    "RDExploreWarning",
    "Scan",
    "ScanTreeFit",
    "SlopeFit",
    "SubgroupFit",
    "TreeFit",
    "TreeOptions",
    "analyse",
    "analyze",
    "check_design",
    "check_robustness",
    "check_stability",
    "describe_node",
    "effect_along",
    "effect_surface",
    "figures",
    "fit_forest",
    "fit_groups",
    "fit_scan_tree",
    "fit_slopes",
    "fit_stage_trees",
    "fit_subgroups",
    "fit_tree",
    "honesty_experiment",
    "html_report",
    "inspect_table",
    "latex_tables",
    "load",
    "load_sample",
    "methods_text",
    "overall_effect",
    "paper_table",
    "read_table",
    "run_checks",
    "scan_features",
    "simulate",
    "simulate_data",
    "word_document",
    "write_results",
]

# Imported on first use, so that the command line and the first page need not wait for numba.
_MODULES = {
    "analysis.builder": ("analyse", "analyze"),
    "analysis.loading": ("load",),
    "analysis.whole": ("Analysis",),
    "api.advice": ("check_design",),
    "api.all_rows": ("OverallEffect", "Scan", "overall_effect", "scan_features"),
    "api.forest": ("ForestFit", "fit_forest"),
    "api.crossed_groups": ("GroupFit", "fit_groups"),
    "api.profiles": ("describe_node", "effect_along", "effect_surface"),
    "api.scan_tree": ("ScanTreeFit", "fit_scan_tree"),
    "api.slopes": ("SlopeFit", "fit_slopes"),
    "api.subgroups": ("SubgroupFit", "fit_subgroups"),
    "api.tree": ("TreeFit", "fit_stage_trees", "fit_tree"),
    "diagnostics.checks": ("run_checks",),
    "diagnostics.robustness": ("check_robustness",),
    "diagnostics.stability": ("check_stability",),
    "reading.examples": ("load_sample",),
    "reading.reader": ("inspect_table", "read_table"),
    "reports.folder": ("write_results",),
    "reports.html": ("html_report",),
    "reports.latex": ("latex_tables",),
    "reports.methods": ("methods_text",),
    "reports.paper_table": ("paper_table",),
    "reports.word": ("word_document",),
    "simulation.designs": ("simulate_data",),
    "simulation.honesty": ("honesty_experiment",),
    "simulation.study": ("simulate",),
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return importlib.import_module("rdexplore.figures")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"rdexplore.{module}"), name)
    raise AttributeError(f"module 'rdexplore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
