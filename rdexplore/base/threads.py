"""The threads that long calls share their work among."""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from rdexplore.base.waiting import result_of

Item = TypeVar("Item")
Value = TypeVar("Value")

# With fewer rows, threads spend longer waiting for the GIL than they save.
_ROWS_WORTH_THREADS = 60_000

_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_users = 0


def thread_count(n_jobs: int | None) -> int:
    """The threads to use; None or -1 means every core available to this process, up to 8."""
    if n_jobs is not None and n_jobs > 0:
        return n_jobs
    affinity = getattr(os, "sched_getaffinity", None)
    return min(8, len(affinity(0)) if affinity else os.cpu_count() or 1)


def threads_for(n_jobs: int | None, rows: int) -> int:
    return thread_count(n_jobs) if n_jobs or rows > _ROWS_WORTH_THREADS else 1


def map_in_threads(
    work: Callable[[Item], Value], items: Sequence[Item], threads: int
) -> list[Value]:
    """Results in the order of `items`. The first exception drops the items not yet started."""
    if threads <= 1 or len(items) <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(min(threads, len(items)), thread_name_prefix="rdexplore")
    try:
        pending = [pool.submit(work, item) for item in items]
        return list(map(result_of, pending))
    finally:
        pool.shutdown(cancel_futures=True)


def alongside(work: Callable[[], Value], other: Callable[[], object], threads: int) -> Value:
    """`work` stays on this thread. With no second one, `other` is left for whoever needs it."""
    if threads <= 1:
        return work()
    pool = ThreadPoolExecutor(1, thread_name_prefix="rdexplore")
    try:
        pending = pool.submit(other)
        result = work()
        result_of(pending)
        return result
    finally:
        pool.shutdown(wait=False)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep NumPy's linear algebra on one thread: its idle workers spin on the cores ours need.

    The setting is the whole process's, so it is put back when the last overlapping fit ends.
    """
    global _blas_users
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit.callback(_blas_libraries().limit(limits=1).restore_original_limits)
            _let_any_thread_set_blas()
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()
                _let_any_thread_set_blas()


def _let_any_thread_set_blas() -> None:
    """From 3.8, threadpoolctl ignores all but the last thread to set OpenBLAS, until it lets go."""
    for library in _blas_libraries().lib_controllers:
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread()


@functools.cache
def _blas_libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
