"""A figure given the wrong kind of thing says so, in place of failing somewhere inside."""

import functools
import inspect
import pkgutil
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from rdexplore.base.arguments import as_fit, instance_of, whole_number
from rdexplore.errors import RDExploreError

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")
Check = Callable[[str, Any], object]
"""Takes an argument's name and its value, and raises if the value will not do."""


def checked(**checks: Check) -> Callable[[Callable[Arguments, Drawn]], Callable[Arguments, Drawn]]:
    """Hold the arguments of these names to their checks. A figure checks its own choices."""

    def decorate(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
        signature = inspect.signature(draw)

        @functools.wraps(draw)
        def checking(*given: Arguments.args, **named: Arguments.kwargs) -> Drawn:
            bound = signature.bind(*given, **named)
            bound.apply_defaults()
            for name, check in checks.items():
                value = bound.arguments[name]
                if check is overall_result and hasattr(type(value), "fits"):
                    value = value.fits[0].overall_effect()  # a whole result stands for its own
                bound.arguments[name] = as_fit(value, check in (honest_tree, tuned_fit))
                check(name, bound.arguments[name])
            try:
                return draw(*bound.args, **bound.kwargs)
            except KeyError as error:
                raise RDExploreError(
                    f"{draw.__name__} cannot find {error} in what it was given."
                ) from error

        return checking

    return decorate


def _instance(described: str, *classes: str) -> Check:
    """Classes are given by path, since an empty page must not wait for the engine's imports."""

    def check(name: str, value: Any) -> None:
        instance_of(name, value, tuple(map(pkgutil.resolve_name, classes)), described)

    return check


def or_none(check: Check) -> Check:
    return lambda name, value: value is None or check(name, value)


def node_number(name: str, value: Any) -> None:
    whole_number(name, value, 0, 10**6)


text = _instance("a str", "builtins:str")
table = _instance("a DataFrame", "pandas:DataFrame")
tables_by_name = _instance("a dict", "builtins:dict")
grouped_fit = _instance("a TreeFit or GroupFit", "rdexplore.api.fit:GroupedFit")
fit_with_estimates = _instance(
    "a TreeFit or GroupFit, or any other fit but a forest",
    "rdexplore.api.fit:GroupedFit",
    "rdexplore.api.named:NamedFit",
)
fit_with_groups = _instance(
    "a TreeFit, GroupFit or SubgroupFit", "rdexplore.api.fit:GroupedFit", "rdexplore:SubgroupFit"
)
subgroup_fit = _instance("a SubgroupFit", "rdexplore:SubgroupFit")
slope_fit = _instance("a SlopeFit", "rdexplore:SlopeFit")
robustness_result = _instance("a Robustness", "rdexplore.diagnostics.robustness:Robustness")
any_tree = _instance("a TreeFit or ScanTreeFit", "rdexplore.api.fit:BranchingFit")
honest_tree = _instance("a TreeFit", "rdexplore:TreeFit")
scan_tree = _instance("a ScanTreeFit", "rdexplore:ScanTreeFit")
forest_fit = _instance("a ForestFit", "rdexplore:ForestFit")
tuned_fit = _instance("a TreeFit or ForestFit", "rdexplore:TreeFit", "rdexplore:ForestFit")
overall_result = _instance("an OverallEffect", "rdexplore:OverallEffect")
scan_result = _instance("a Scan", "rdexplore:Scan")
checks_result = _instance("a Checks", "rdexplore.diagnostics.checks:Checks")
stability_result = _instance("a Stability", "rdexplore.diagnostics.stability:Stability")
experiment_result = _instance(
    "a HonestyExperiment", "rdexplore.simulation.honesty:HonestyExperiment"
)
