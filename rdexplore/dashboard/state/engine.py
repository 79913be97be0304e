"""Getting the compiled engine ready without holding up any page. No Streamlit here.

On a machine's first start the `Compiler` fills the disk cache, and this process then only loads
from it. If that fails or is overdue, this process compiles.
"""

import contextlib
import importlib
import logging
import threading
from collections.abc import Callable

from rdexplore.api import warmup
from rdexplore.dashboard.state.compiler import Compiler, Part

# In the order in which a new visitor needs them.
_FOR_THE_FIRST_ANSWER = (
    "rdexplore.analysis.builder",
    "rdexplore.figures.diagram",
)
_FOR_LATER = ("rdexplore.reports.html", "rdexplore.analysis.loading")

_lock = threading.Lock()
_started = False
_waiting: dict[Part, list[Callable[[], None]]] = {"tree": [], "forest": []}  # while not ready
_compiler = Compiler()


def start() -> None:
    """Begin, unless already begun."""
    global _started
    with _lock:
        if not _started:
            _started = True
            threading.Thread(target=_prepare, name="rdexplore-engine", daemon=True).start()
            # Should that thread hang, each job goes on to get the engine for itself.
            overdue = threading.Timer(2 * warmup.MOST_COMPILING_SECONDS, _release_all)
            overdue.daemon = True
            overdue.start()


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
    return warmup.status(_compiler.seconds)


def _prepare() -> None:
    from rdexplore.bridges.to_rdrobust import sparing_numba

    sparing_numba.set()
    try:
        _import(_FOR_THE_FIRST_ANSWER)
        with _compiler.running():
            _compiler.wait_for("tree")
            sparing_numba.clear()
            warmup.fit_a_small_tree()
            _release("tree")
            _compiler.wait_for("forest")
    except Exception:  # the user's own fit will meet the same fault, and report it
        logging.getLogger(__name__).exception("The warm-up fit failed")
    finally:
        sparing_numba.clear()
        _release_all()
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


def _release_all() -> None:
    _release("tree")
    _release("forest")
