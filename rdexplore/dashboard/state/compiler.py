"""The process that fills the cache of compiled code, on a machine's first start.

numba compiles in Python, so a thread that compiled would hold the GIL against every visitor.
"""

import contextlib
import logging
import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal

import rdexplore as rd
from rdexplore.api import warmup
from rdexplore.base.processes import python_command, python_environment

Part = Literal["tree", "forest"]

_BEAT_SECONDS = 0.5


class Compiler:
    """The server's handle on that process. It has none if there is nothing to compile."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self._began = time.monotonic()
        self._waited_for = False

    @property
    def seconds(self) -> float | None:
        """This is how long it has been compiling, if anything had to wait for it."""
        return time.monotonic() - self._began if self._waited_for else None

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self._began = time.monotonic()
        if not _is_cached("forest"):
            with contextlib.suppress(OSError):  # then the server compiles
                self.process = subprocess.Popen(
                    python_command(__name__, "fill_the_cache"),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=python_environment(),
                )
        try:
            yield
        finally:
            self._stop()

    def wait_for(self, part: Part) -> None:
        """Wait until that part is in the cache, or the process has ended or is overdue."""
        while self.process and self.process.poll() is None and not _is_cached(part):
            self._waited_for = True
            if time.monotonic() - self._began > warmup.MOST_COMPILING_SECONDS:
                logging.getLogger(__name__).warning("The compiling process is overdue; stopped it")
                self._stop()
            time.sleep(0.1)

    def _stop(self) -> None:
        if process := self.process:
            self.process = None
            process.kill()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=5)


def _marker(part: Part) -> Path | None:
    from rdexplore.bridges.cache_marks import cache_mark

    return cache_mark(part)


def _is_cached(part: Part) -> bool:
    """It is True too if there is no cache, which another process could then not fill."""
    marker = _marker(part)
    return marker is None or marker.exists()


def end_with_the_server() -> None:
    """A write to the server's pipe fails once the server has gone, however it went.

    Reading from a pipe would tell as well, but on Windows a thread that is blocked in reading
    standard input keeps NumPy's libraries from loading.
    """

    def beat() -> None:
        with contextlib.suppress(OSError):
            while os.write(1, b"."):
                time.sleep(_BEAT_SECONDS)
        os._exit(0)

    threading.Thread(target=beat, daemon=True).start()


def fill_the_cache() -> None:
    """This runs in the other process. It gives way to the server, and ends with it."""
    end_with_the_server()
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
