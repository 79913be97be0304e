"""Background work, in one bounded pool for all visitors. No Streamlit here."""

import contextlib
import logging
import threading
import time
import weakref
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.threads import thread_count
from rdexplore.dashboard.state import engine
from rdexplore.dashboard.state.cache import CACHE
from rdexplore.dashboard.state.compiler import Part
from rdexplore.errors import Cancelled, RDExploreError

Work = Callable[[ProgressCallback], Any]

WORKERS = thread_count(None) + 2  # so that a long study or two cannot block every quick fit
_LATE_SECONDS = 0.6  # if the rest takes longer, a job's first part is shown without it
KEPT_SECONDS = 6 * 3600  # how long an absent visitor's work is kept, and goes on
_STALLED_SECONDS = 15 * 60  # of a page's waiting, in which a job reports nothing
_LONGEST_POLL = 30  # a longer gap means that nobody was looking, or that the computer slept
STALLED = (
    "It made no progress for a quarter of an hour, so it was stopped. Start it again. If the "
    "server is not busy and this happens again, restart rdexplore."
)
UNEXPECTED = (
    "Something went wrong inside rdexplore. Your data and last result are unchanged, and the "
    "details are in the server's log."
)


class PartialResult(NamedTuple):
    """What a job's work returns when more is to come, which needs a part of the engine."""

    so_far: Any
    needs: Part
    rest: Work


_pool = ThreadPoolExecutor(WORKERS, thread_name_prefix="rdexplore-job")
_spare_pool = ThreadPoolExecutor(1, thread_name_prefix="rdexplore-spare")
_jobs: "weakref.WeakSet[Job]" = weakref.WeakSet()
_jobs_lock = threading.Lock()
_pages_being_drawn = set[object]()


def poll_seconds() -> float:
    """How often a page asks for progress: less often in a crowd, since asking slows the work."""
    return min(0.25 + 0.05 * _awaited(), 2.0)


def _awaited() -> int:
    with _jobs_lock:
        return sum(not (job.finished.is_set() or job.unasked or job.needs) for job in _jobs)


@contextlib.contextmanager
def drawing_a_page() -> Iterator[None]:
    """Unasked jobs stand still meanwhile, since they would take half of the page's time."""
    page = object()
    _pages_being_drawn.add(page)
    try:
        yield
    finally:
        _pages_being_drawn.discard(page)


def _someone_waits() -> bool:
    return bool(_pages_being_drawn or _awaited())


class Job:
    """One piece of background work, which starts when it is made.

    An `unasked` job stands still whenever anyone is waiting for another, or for a page. One that
    `needs` a part of the engine takes no worker until that is ready. One without a `key` is not
    cached.
    """

    def __init__(
        self,
        title: str,
        key: Hashable,
        work: Work,
        unasked: bool = False,
        needs: Part | None = None,
    ) -> None:
        self.title = title
        self.key = key
        self.unasked = unasked
        self.needs = needs
        self.done = 0.0
        self._step = "Waiting for a free worker"
        self.error: str | None = None
        self.finished = threading.Event()
        self._cancelled = threading.Event()
        self._watched = time.monotonic()
        self._lock = threading.Lock()
        self._silent_seconds = 0.0
        self._future: Future[None] | None = None
        self._first_part: tuple[Any, float] | None = None
        self.result = CACHE.get(key)
        if self.result is None:
            with _jobs_lock:
                _jobs.add(self)
            engine.when_ready(needs, lambda: self._submit(work))
        else:
            self.finished.set()

    @property
    def step(self) -> str:
        return engine.status() if self.needs else self._step

    def take_first_part(self) -> Any:
        """It is given once, and only when the rest is late."""
        with self._lock:
            if not self._rest_is_late():
                return None
            assert self._first_part is not None
            part = self._first_part[0]
            self._first_part = None
            return part

    def _rest_is_late(self) -> bool:
        first = self._first_part
        return first is not None and time.monotonic() - first[1] > _LATE_SECONDS

    def wait(self, seconds: float) -> None:
        """Wait until there is something to show, or for so long."""
        end = time.monotonic() + seconds
        while time.monotonic() < end and not (self._rest_is_late() or self.finished.wait(0.05)):
            pass

    def watch(self) -> None:
        """A job that nobody watches stops by itself, and one that has stalled is given up."""
        last = self._watched
        self._watched = time.monotonic()
        if not (self.unasked and _awaited()):
            self._silent_seconds += min(self._watched - last, _LONGEST_POLL)
        if self._silent_seconds > _STALLED_SECONDS and not self.finished.is_set():
            self.error = STALLED
            self.cancel()
            self.finished.set()

    def cancel(self) -> None:
        with self._lock:
            self._cancelled.set()
            if self.needs or (self._future and self._future.cancel()):
                self.finished.set()

    def _submit(self, work: Work) -> None:
        with self._lock:
            self.needs = None
            if self._cancelled.is_set() or not threading.main_thread().is_alive():
                self.finished.set()
            else:
                self._future = (_spare_pool if self.unasked else _pool).submit(self._run, work)

    def _report(self, done: float, step: str) -> bool:
        self.done = done
        self._step = step
        self._silent_seconds = 0.0
        while self.unasked and _someone_waits() and not self._cancelled.wait(0.1):
            pass
        watched = time.monotonic() - self._watched < KEPT_SECONDS
        return watched and not self._cancelled.is_set() and threading.main_thread().is_alive()

    def _run(self, work: Work) -> None:
        try:
            Progress(self._report)(self.done, "Starting")
            value = work(self._report)
            if isinstance(value, PartialResult):
                so_far, needs, rest = value
                self._first_part = so_far and (so_far, time.monotonic())
                if not engine.is_ready(needs):
                    self.needs = needs
                    engine.when_ready(needs, lambda: self._submit(rest))
                    return
                value = rest(self._report)
            self.result = value
            if self.key is not None:
                CACHE.put(self.key, value)
        except Cancelled:
            asleep = "It was stopped, because the page was closed or asleep. Start it again."
            self.error = self.error or asleep
        except RDExploreError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "The server ran out of memory. Use fewer rows or features."
        except Exception:
            logging.getLogger(__name__).exception("%s failed", self.title)
            self.error = UNEXPECTED
        self.finished.set()
