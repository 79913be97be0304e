"""A figure given the wrong kind of thing says so, in place of failing somewhere inside."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from rdexplore.base.arguments import as_fit, whole_number, yes_or_no
from rdexplore.errors import RDExploreError

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")
_KNOWN_AS = {"GroupedFit": "TreeFit or GroupFit", "BranchingFit": "TreeFit or ScanTreeFit"}


def checked(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Holds each argument to its annotation, by class name, so that no result need be imported.

    A figure checks its own `Literal` choices.
    """
    signature = inspect.signature(draw)

    @functools.wraps(draw)
    def checking(*given: Arguments.args, **named: Arguments.kwargs) -> Drawn:
        bound = signature.bind(*given, **named)
        for name, value in bound.arguments.items():
            bound.arguments[name] = value = as_fit(value)
            _check(name, value, signature.parameters[name].annotation)
        try:
            return draw(*bound.args, **bound.kwargs)
        except KeyError as error:
            raise RDExploreError(
                f"{draw.__name__} cannot find {error} in what it was given."
            ) from error

    return checking


def _check(name: str, value: Any, annotation: Any) -> None:
    wanted = re.findall(r"\w+", getattr(annotation, "__name__", str(annotation)))
    if wanted in (["Any"], ["Literal"]) or (value is None and "None" in wanted):
        return
    if "bool" in wanted:
        yes_or_no(name, value)
    elif "int" in wanted:
        whole_number(name, value, 0, 10**6)
    elif not {each.__name__ for each in type(value).__mro__} & set(wanted):
        kinds = " or ".join(_KNOWN_AS.get(each, each) for each in wanted)
        raise RDExploreError(f"{name} must be a {kinds}, not {type(value).__name__}.")
