"""rdrobust, loaded as a private copy: quick, quiet, and unseen by the user's own imports.

`import rdrobust` loads a plotting stack, which takes longer than everything else that a first fit
needs. Its functions print notices, and muting those from outside would mute every thread.
"""

import builtins
import importlib
import importlib.util
import sys
import threading
from functools import partial
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from rdexplore.base.waiting import turn_at

_LOADING = threading.RLock()
_FUNCTIONS: dict[str, Any] = {}
_MOST_PLAIN_STEPS = 3_000_000  # about what Python does in the time that compiling takes

sparing_numba = threading.Event()
"""While set, rdrobust's one compiled loop runs as plain Python if that is quicker than numba."""


def rdrobust_function(name: str) -> Any:
    """`rdbwselect` or `rdrobust`; the public one, if a later rdrobust is laid out anew."""
    with turn_at(_LOADING, 60):  # loading it twice does no harm
        if name not in _FUNCTIONS:
            try:
                _FUNCTIONS[name] = getattr(_private_copy(name), name)
            except (OSError, ImportError, AttributeError):
                _FUNCTIONS[name] = getattr(importlib.import_module("rdrobust"), name)
        return _FUNCTIONS[name]


def _private_copy(name: str) -> ModuleType:
    own_name = f"{__name__}_{name}"
    if own_name not in sys.modules:
        package: Any = importlib.util.find_spec("rdrobust")
        path = Path(package.origin).with_name(f"{name}.py")
        spec: Any = importlib.util.spec_from_file_location(own_name, path)
        module = importlib.util.module_from_spec(spec)
        replaced = {"__import__": _import, "print": _ignore}
        vars(module)["__builtins__"] = vars(builtins) | replaced
        spec.loader.exec_module(module)
        sys.modules[own_name] = module  # numba's cache finds a function's module by name
    return sys.modules[own_name]


def _import(
    name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
) -> Any:
    if level or name.startswith("rdrobust."):
        return _private_copy(name.removeprefix("rdrobust."))
    if name == "numba":
        return SimpleNamespace(njit=_njit)
    if name == "warnings":
        return SimpleNamespace(warn=_ignore)
    module = builtins.__import__(name, scope, local, names, level)
    if name == "scipy.linalg" and names:
        # To drop collinear covariates it asks for a square matrix with a row per observation.
        return SimpleNamespace(**vars(module) | {"qr": partial(module.qr, mode="economic")})
    return module


def _njit(**_: Any) -> Any:
    """rdrobust would cache beside its own source, and fail if that and the home are read-only."""
    from rdexplore.bridges.to_numba import cached_njit

    def decorate(function: Any) -> Any:
        compiled = cached_njit(function, nogil=True)

        def call(*arguments: Any) -> Any:
            loaded = getattr(compiled, "signatures", True)
            if loaded or not sparing_numba.is_set() or _steps(arguments) > _MOST_PLAIN_STEPS:
                return compiled(*arguments)
            # Python reads a list several times faster than an array.
            return function(
                *(
                    argument.tolist() if np.ndim(argument) == 1 else argument
                    for argument in arguments
                )
            )

        return call

    return decorate


def _steps(arguments: tuple[Any, ...]) -> float:
    """Each row sums over the rows that tie with it, whose counts are the first integer array."""
    ties = (
        argument for argument in arguments if np.ndim(argument) == 1 and argument.dtype.kind == "i"
    )
    counts = next(ties, None)
    return np.inf if counts is None else float(counts.sum() + 60 * len(counts))


def _ignore(*_: Any, **__: Any) -> None:
    return None
