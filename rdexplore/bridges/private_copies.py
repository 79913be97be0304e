"""Another package's modules, loaded as private copies: quick, quiet, and unseen by the user.

rdrobust and rddensity import a plotting stack and all of scipy.stats, which takes longer than a
first fit. They also print notices and change the warning filters, which would reach every thread.
"""

import builtins
import importlib
import importlib.util
import math
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

from rdexplore.base.waiting import turn_at

_LOADING = threading.RLock()


class OnFirstUse:
    """Stands for a module, which it imports only if a name other than the given ones is wanted."""

    def __init__(self, module: str, **given: Any) -> None:
        self._module = module
        vars(self).update(given)

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self._module), name)


def _ignore(*_: Any, **__: Any) -> None:
    return None


def _binomtest(*arguments: Any, **named: Any) -> Any:
    return importlib.import_module("scipy.stats").binomtest(*arguments, **named)


# These are the very functions that scipy.stats.norm calls.
_NORM = SimpleNamespace(
    cdf=special.ndtr,
    ppf=lambda q: special.ndtri(q),
    pdf=lambda x: np.exp(-(x**2) / 2.0) / math.sqrt(2 * math.pi),
)
_STATS = OnFirstUse("scipy.stats", norm=_NORM, binomtest=_binomtest)
_LATER = {name: OnFirstUse(f"scipy.{name}") for name in ("integrate", "optimize")}
_SCIPY = OnFirstUse("scipy", stats=_STATS, **_LATER)
_QUIET = SimpleNamespace(warn=_ignore, simplefilter=_ignore, filterwarnings=_ignore)


class PrivatePackage:
    """A package whose modules get `stand_ins` in place of the modules of those names."""

    def __init__(self, name: str, stand_ins: Mapping[str, Any]) -> None:
        self.name = name
        self._stand_ins = {"warnings": _QUIET} | dict(stand_ins)
        self._functions: dict[str, Any] = {}

    def function(self, name: str) -> Any:
        """It is in the module of its name. If a later release moves it, the public one serves."""
        with turn_at(_LOADING, 60):  # loading it twice does no harm
            if name not in self._functions:
                try:
                    self._functions[name] = getattr(self._module(name), name)
                except (OSError, ImportError, AttributeError):
                    self._functions[name] = getattr(importlib.import_module(self.name), name)
            return self._functions[name]

    def _module(self, name: str) -> ModuleType:
        own_name = f"{__package__}.to_{self.name}_{name}"
        if own_name not in sys.modules:
            package: Any = importlib.util.find_spec(self.name)
            path = Path(package.origin).with_name(f"{name}.py")
            spec: Any = importlib.util.spec_from_file_location(own_name, path)
            module = importlib.util.module_from_spec(spec)
            replaced = {"__import__": self._import, "print": _ignore}
            vars(module)["__builtins__"] = vars(builtins) | replaced
            spec.loader.exec_module(module)
            sys.modules[own_name] = module  # numba's cache finds a function's module by name
        return sys.modules[own_name]

    def _import(
        self, name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
    ) -> Any:
        if level and not name:
            return SimpleNamespace(**{own: self._module(own) for own in names})
        if level or name.startswith(f"{self.name}."):
            return self._module(name.removeprefix(f"{self.name}."))
        if name in self._stand_ins:
            return self._stand_ins[name]
        if name in ("scipy.stats", "scipy.integrate", "scipy.optimize"):
            return getattr(_SCIPY, name.removeprefix("scipy.")) if names else _SCIPY
        return builtins.__import__(name, scope, local, names, level)
