"""Progress reports and cancelling."""

import itertools
import threading
from collections.abc import Callable
from dataclasses import dataclass

from rdexplore.errors import Cancelled, RDExploreError

ProgressCallback = Callable[[float, str], object]
"""Called with the share done (0 to 1) and the current step. Return False to cancel."""


@dataclass(frozen=True)
class Progress:
    """A stretch of a callback's 0-to-1 range, so that each stage can count from 0 to 1."""

    callback: ProgressCallback | None = None
    start: float = 0.0
    end: float = 1.0

    def __post_init__(self) -> None:
        if self.callback is not None and not callable(self.callback):
            raise RDExploreError(f"progress must be a function or None, not {self.callback!r}.")

    def __call__(self, done: float, step: str) -> None:
        if self.callback is not None and self.callback(self._overall(done), step) is False:
            raise Cancelled("The run was cancelled.")

    def part(self, start: float, end: float) -> "Progress":
        return Progress(self.callback, self._overall(start), self._overall(end))

    def _overall(self, done: float) -> float:
        return min(1.0, self.start + done * (self.end - self.start))


SILENT = Progress()


def ticker(progress: Progress, total: int, step: str) -> Callable[[], None]:
    """A function that any thread calls after each of `total` pieces of work."""
    count = itertools.count(1)
    lock = threading.Lock()

    def tick() -> None:
        with lock:
            progress(min(next(count) / total, 1.0), step)

    return tick
