"""rdrobust's bandwidth selector, loaded quickly and kept quiet."""

import functools
import importlib
import importlib.util
import sys
import threading
from pathlib import Path
from typing import Any

_LOADING = threading.Lock()


@functools.cache
def bandwidth_selector() -> Any:
    """`rdbwselect`, without the plotting stack that `import rdrobust` loads.

    That stack takes longer to import than everything else a first fit needs. The module is a
    private instance, so its notices can be muted without redirecting every thread's output.
    """
    with _LOADING:
        try:
            if "rdrobust.funs" not in sys.modules:
                sys.modules["rdrobust.funs"] = _run_module("funs")
            module = _run_module("rdbwselect")
            module.print = lambda *_, **__: None
            return module.rdbwselect
        except (OSError, ImportError, AttributeError):  # a later rdrobust may be laid out anew
            return importlib.import_module("rdrobust").rdbwselect


def _run_module(name: str) -> Any:
    package: Any = importlib.util.find_spec("rdrobust")
    path = Path(package.origin).with_name(f"{name}.py")
    spec: Any = importlib.util.spec_from_file_location(f"rdrobust.{name}", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
