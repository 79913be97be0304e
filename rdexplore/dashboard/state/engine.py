"""Getting the compiled engine ready without holding up any page. No Streamlit here.

numba compiles in Python, so a thread that compiled would hold the GIL against every visitor. On a
machine's first start another process fills the disk cache, and this one then only loads from it.
"""

import contextlib
import importlib
import logging
import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import rdexplore as rd
from rdexplore.api import warmup
from rdexplore.base.processes import python_command, python_environment

Part = Literal["tree", "forest"]

# In the order in which a new visitor needs them.
_FOR_THE_FIRST_ANSWER = (
    "rdexplore.analysis.whole",
    "scipy.stats",
    "rdexplore.figures.diagram",
    "rdexplore.wording.cards",
)
_FOR_LATER = ("rddensity", "rdexplore.reports.html", "rdexplore.analysis.loading")

_lock = threading.Lock()
_started = False
_waiting: dict[Part, list[Callable[[], None]]] = {"tree": [], "forest": []}  # while not ready
_compiling_since: float | None = None


def start() -> None:
    """Begin, unless already begun."""
    global _started
    with _lock:
        if not _started:
            _started = True
            threading.Thread(target=_prepare, name="rdexplore-engine", daemon=True).start()


def is_ready(part: Part | None) -> bool:
    return part not in _waiting


def when_ready(part: Part | None, then: Callable[[], None]) -> None:
    start()
    with _lock:
        if part in _waiting:
            _waiting[part].append(then)
            return
    then()


def status() -> str:
    if _compiling_since is None:
        return "Loading the engine"
    return f"Compiling the engine, on first use only ({time.monotonic() - _compiling_since:.0f} s)"


def _prepare() -> None:
    from rdexplore.bridges.to_rdrobust import sparing_numba

    sparing_numba.set()
    try:
        _import(_FOR_THE_FIRST_ANSWER)
        with _compiler() as compiler:
            _wait_for("tree", compiler)
            sparing_numba.clear()
            warmup.fit_a_small_tree()
            _release("tree")
            _wait_for("forest", compiler)
    except Exception:  # the user's own fit will meet the same fault, and report it
        logging.getLogger(__name__).exception("The warm-up fit failed")
    finally:
        sparing_numba.clear()
        _release("tree")
        _release("forest")
    _import(_FOR_LATER)


def _import(modules: tuple[str, ...]) -> None:
    for module in modules:
        with contextlib.suppress(ImportError):
            importlib.import_module(module)


def _release(part: Part) -> None:
    with _lock:
        waiting = _waiting.pop(part, [])
    for then in waiting:
        then()


def _marker(part: Part) -> Path | None:
    from rdexplore.bridges.cache_marks import cache_mark

    return cache_mark(part)


def _compiler() -> "contextlib.AbstractContextManager[subprocess.Popen[bytes] | None]":
    if (marker := _marker("forest")) is None or marker.exists():
        return contextlib.nullcontext()
    try:
        return subprocess.Popen(
            python_command(__name__, "fill_the_cache"),
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=python_environment(),
        )
    except OSError:  # then this process compiles
        return contextlib.nullcontext()


def _wait_for(part: Part, compiler: "subprocess.Popen[bytes] | None") -> None:
    global _compiling_since
    marker = _marker(part)
    while compiler and marker and compiler.poll() is None and not marker.exists():
        _compiling_since = _compiling_since or time.monotonic()
        time.sleep(0.1)


def fill_the_cache() -> None:
    """The other process's work. It gives way to the server, and ends with it."""

    def end_with_the_server() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_the_server, daemon=True).start()
    if sys.platform != "win32":
        os.nice(15)
    warnings.simplefilter("ignore")
    fits: dict[Part, Callable[[], object]] = {
        "tree": warmup.fit_a_small_tree,
        "forest": lambda: rd.fit_forest(
            *warmup.small_sample(), rd.ForestOptions(n_trees=50)
        ).oob_predictions(),
    }
    for part, fit in fits.items():
        fit()
        if marker := _marker(part):
            marker.touch()
