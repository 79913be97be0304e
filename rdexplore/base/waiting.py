"""Waiting for other threads, without waiting for ever."""

from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

Value = TypeVar("Value")


@contextmanager
def turn_at(lock: Any, seconds: float) -> Iterator[bool]:
    """Hold the lock if it comes free in time, and yield whether it did."""
    held = lock.acquire(timeout=seconds)
    try:
        yield held
    finally:
        if held:
            lock.release()


def result_of(future: "Future[Value]") -> Value:
    """On Windows, Ctrl-C cannot end a wait that has no timeout, so this one wakes now and then."""
    while not future.done():
        wait([future], timeout=0.2)
    return future.result()
