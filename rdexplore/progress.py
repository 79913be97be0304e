"""Progress reports, cancelling, and the thread pool that long calls share."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from rdexplore.errors import Cancelled

Item = TypeVar("Item")
Result = TypeVar("Result")

ProgressCallback = Callable[[float, str], object]
"""Called with the share done (0 to 1) and the current step. Return False to cancel."""


@dataclass(frozen=True)
class Progress:
    """A stretch of a callback's 0-to-1 range, so that each stage can count from 0 to 1."""

    callback: ProgressCallback | None = None
    start: float = 0.0
    end: float = 1.0

    def __call__(self, done: float, step: str) -> None:
        if self.callback is not None and self.callback(self._overall(done), step) is False:
            raise Cancelled("The run was cancelled.")

    def part(self, start: float, end: float) -> "Progress":
        return Progress(self.callback, self._overall(start), self._overall(end))

    def _overall(self, done: float) -> float:
        return min(1.0, self.start + done * (self.end - self.start))


SILENT = Progress()


def thread_count(n_jobs: int | None) -> int:
    """The threads to use; None or -1 means every core available to this process, up to 8."""
    if n_jobs is not None and n_jobs > 0:
        return n_jobs
    affinity = getattr(os, "sched_getaffinity", None)
    return min(8, len(affinity(0)) if affinity else os.cpu_count() or 1)


def map_in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """Results in the order of `items`. The first exception drops the items not yet started."""
    if threads <= 1 or len(items) <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(min(threads, len(items)), thread_name_prefix="rdexplore")
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
