"""Background work: one bounded pool and one bounded cache for all visitors. No Streamlit here."""

import logging
import threading
import time
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rdexplore.api import warmup
from rdexplore.base.memory import bytes_held
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.threads import thread_count
from rdexplore.errors import Cancelled, RDExploreError

Work = Callable[[ProgressCallback], Any]

WORKERS = thread_count(None) + 2  # so that a long study or two cannot block every quick fit
CACHE_BYTES = 512 * 1024**2
CACHE_ENTRIES = 64
KEPT_SECONDS = 6 * 3600  # how long an absent visitor's work is kept, and goes on
UNEXPECTED = (
    "Something went wrong inside rdexplore. Your data and last result are unchanged, and the "
    "details are in the server's log."
)


class ResultCache:
    """Least recently used out first. Keys include the SHA-256 of the data, so only a visitor who
    already has the same bytes can receive a result."""

    def __init__(self, max_bytes: int = CACHE_BYTES, max_entries: int = CACHE_ENTRIES) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()
        self._max_bytes = max_bytes
        self._max_entries = max_entries

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def drop(self, digest: str) -> None:
        """Every result of the file with that SHA-256."""
        with self._lock:
            for key in [each for each in self._entries if digest in repr(each)]:
                del self._entries[key]

    def put(self, key: Hashable, value: Any) -> None:
        size = bytes_held(value)
        if size > self._max_bytes:
            return
        with self._lock:
            self._entries[key] = (value, size)
            while (
                len(self._entries) > self._max_entries
                or sum(each for _, each in self._entries.values()) > self._max_bytes
            ):
                self._entries.popitem(last=False)


_pool = ThreadPoolExecutor(WORKERS, thread_name_prefix="rdexplore-job")
_spare_pool = ThreadPoolExecutor(1, thread_name_prefix="rdexplore-spare")
_cache = ResultCache()
_jobs: "weakref.WeakSet[Job]" = weakref.WeakSet()
_jobs_lock = threading.Lock()


def poll_seconds() -> float:
    """How often a page asks for progress: less often in a crowd, since asking slows the work."""
    return min(0.25 + 0.05 * _awaited(), 2.0)


def _awaited() -> int:
    with _jobs_lock:
        return sum(not job.finished.is_set() and not job.unasked for job in _jobs)


def forget(digest: str) -> None:
    _cache.drop(digest)


class Job:
    """Starts when made. An `unasked` job stands still whenever anyone is waiting for another."""

    def __init__(self, title: str, key: Hashable, work: Work, unasked: bool = False) -> None:
        self.title, self.key, self.unasked = title, key, unasked
        self.done, self.step = 0.0, "Waiting for a free worker"
        self.error: str | None = None
        self.finished, self._cancelled = threading.Event(), threading.Event()
        self._watched = time.monotonic()
        self.result = _cache.get(key)
        if self.result is None:
            self._future = (_spare_pool if unasked else _pool).submit(self._run, work)
            with _jobs_lock:
                _jobs.add(self)
        else:
            self.finished.set()

    def watch(self) -> None:
        """A job that nobody watches any more stops by itself."""
        self._watched = time.monotonic()

    def cancel(self) -> None:
        self._cancelled.set()
        if not self.finished.is_set() and self._future.cancel():
            self.finished.set()

    def _report(self, done: float, step: str) -> bool:
        self.done, self.step = done, step
        while self.unasked and _awaited() and not self._cancelled.wait(0.1):
            pass
        watched = time.monotonic() - self._watched < KEPT_SECONDS
        return watched and not self._cancelled.is_set() and threading.main_thread().is_alive()

    def _run(self, work: Work) -> None:
        try:
            warmup.wait_until_ready(self._report)
            Progress(self._report)(0.0, "Starting")
            self.result = work(self._report)
            _cache.put(self.key, self.result)
        except Cancelled:
            self.error = "It was stopped, because the page was closed or asleep. Start it again."
        except RDExploreError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "The server ran out of memory. Use fewer rows or features."
        except Exception:
            logging.getLogger(__name__).exception("%s failed", self.title)
            self.error = UNEXPECTED
        finally:
            self.finished.set()
