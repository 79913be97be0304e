"""Compile or load the engine on a side thread, so that a command's wait shows progress."""

import logging
import threading
import time
from typing import Any

from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.specification.design import Design
from rdexplore.specification.options import TreeOptions

MOST_COMPILING_SECONDS = 300  # ten times what a laptop needs

_starting = threading.Lock()
_ready = threading.Event()
_thread: threading.Thread | None = None
_done = 0.0
_compiling = False


def start() -> None:
    """Begin, unless already begun."""
    global _thread
    with _starting:
        if _thread is None:
            _thread = threading.Thread(target=_warm_up, name="rdexplore-warm-up", daemon=True)
            _thread.start()


def wait_until_ready(progress: ProgressCallback) -> None:
    """The wait ends when it is overdue, and the caller's own fit then gets the engine itself."""
    start()
    report = Progress(progress)
    began = time.monotonic()
    while not _ready.wait(0.1):
        waited = time.monotonic() - began
        if waited >= MOST_COMPILING_SECONDS:
            return
        report(_done, status(waited if _compiling else None))


def status(compiling_seconds: float | None) -> str:
    if compiling_seconds is None:
        return "Loading the engine"
    return f"Compiling the engine, on first use only ({compiling_seconds:.0f} s)"


def _warm_up() -> None:
    global _compiling

    def note(done: float, _step: str) -> None:
        global _done
        _done = 0.2 + 0.8 * done

    try:
        from rdexplore.bridges.cache_marks import cache_mark  # slow to import

        mark = cache_mark("tree")
        _compiling = mark is None or not mark.exists()
        fit_a_small_tree(note)
        if mark:
            mark.touch()
    except Exception:  # the user's own fit will meet the same fault, and report it
        logging.getLogger(__name__).exception("The warm-up fit failed")
    finally:
        _ready.set()


def small_sample() -> tuple[Any, Design]:
    """Made-up rows in which any search finds two groups."""
    import numpy as np
    import pandas as pd

    x, z, noise = np.random.default_rng(0).uniform(-1, 1, (3, 1_000))
    data = pd.DataFrame({"x": x, "z": z, "y": 5 * (x >= 0) * (z > 0) + noise})
    return data, Design("y", "x", 0, ["z"])


def fit_a_small_tree(progress: ProgressCallback | None = None) -> None:
    from rdexplore.api.tree import fit_tree

    fit = fit_tree(*small_sample(), TreeOptions(bandwidth=[0.5, 1], folds=2), progress)
    fit.overall_effect()
