"""One bounded cache for all visitors. No Streamlit here."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from rdexplore.base.memory import bytes_held
from rdexplore.base.waiting import turn_at
from rdexplore.dashboard.state import budget

Value = TypeVar("Value")

CACHE_ENTRIES = 128
_LONGEST_TURN = 120  # seconds


class ResultCache:
    """Results shared among visitors. The least recently used goes first.

    Keys include the SHA-256 of the data, so only a visitor who has the same bytes gets a result.
    """

    def __init__(self, max_bytes: int | None = None, max_entries: int = CACHE_ENTRIES) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()
        self._turns: weakref.WeakValueDictionary[Hashable, Any] = weakref.WeakValueDictionary()
        self._max_bytes = max_bytes
        self._max_entries = max_entries

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def shared(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Of visitors who ask at once, one computes and the others wait, if not for too long."""
        with self._lock:
            turn = self._turns.setdefault(key, threading.Semaphore())
        with turn_at(turn, _LONGEST_TURN):
            value: Value | None = self.get(key)
            if value is None:
                value = compute()
                self.put(key, value)
            return value

    def drop(self, digest: str) -> None:
        """Every result of the file with that SHA-256."""
        with self._lock:
            for key in [held for held in self._entries if digest in repr(held)]:
                del self._entries[key]

    def put(self, key: Hashable, value: Any) -> None:
        size = bytes_held(value)
        most = self._max_bytes or budget.cache_bytes()
        if size > most:
            return
        with self._lock:
            self._entries[key] = (value, size)
            while (
                len(self._entries) > self._max_entries
                or sum(held for _, held in self._entries.values()) > most
            ):
                self._entries.popitem(last=False)


CACHE = ResultCache()
