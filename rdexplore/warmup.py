"""Compile the engine and import the slow packages on a side thread, so that waits show progress."""

import contextlib
import importlib
import logging
import threading
import time

from rdexplore.progress import Progress, ProgressCallback

_QUIET_SECONDS = 1.5  # about what loading already compiled code takes

_starting = threading.Lock()
_ready = threading.Event()
_thread: threading.Thread | None = None
_done = 0.0


def start(then_import: tuple[str, ...] = ()) -> None:
    """Begin, unless already begun. `then_import` names modules that no fit has to wait for."""
    global _thread
    with _starting:
        if _thread is None:
            _thread = threading.Thread(
                target=_warm_up, args=(then_import,), name="rdexplore-warm-up", daemon=True
            )
            _thread.start()


def wait_until_ready(progress: ProgressCallback) -> None:
    start()
    report, began = Progress(progress), time.monotonic()
    while not _ready.wait(0.1):
        waited = time.monotonic() - began
        slow = f"Compiling the engine, on first use only ({waited:.0f} s)"
        report(_done, slow if waited > _QUIET_SECONDS else "Loading the engine")


def _warm_up(then_import: tuple[str, ...]) -> None:
    def note(done: float, _step: str) -> None:
        global _done
        _done = 0.2 + 0.8 * done

    try:
        from rdexplore import TreeOptions, fit_tree, simulate_data

        drawn = simulate_data("custom", 600, useless_features=0, heterogeneity=5)
        fit_tree(drawn.data, drawn.design, TreeOptions(n_bandwidths=1, folds=2), note).tidy()
    except Exception:  # the user's own fit will meet the same fault, and report it
        logging.getLogger(__name__).exception("The warm-up fit failed")
    finally:
        _ready.set()
    for module in then_import:
        with contextlib.suppress(ImportError):
            importlib.import_module(module)
