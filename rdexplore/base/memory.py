"""How much memory a result holds on to."""

import functools
import sys
import types
from typing import Any

import numpy as np

_LARGE = 10_000
_SHARED = (type, types.ModuleType, types.FunctionType)


def bytes_held(value: Any) -> int:
    """Measure everything that `value` refers to, and count each array once."""
    return sum(parts_held(value).values())


def parts_held(value: Any) -> dict[int, int]:
    """Sizes by identity, so that what two values share can be counted once.

    The small things are summed under the identity of `value`.
    """
    seen: dict[int, Any] = {}
    waiting = [value]
    sizes = {id(value): 0}
    while waiting:
        held = waiting.pop()
        if held is None or id(held) in seen or isinstance(held, _SHARED):
            continue
        seen[id(held)] = held
        size = sys.getsizeof(held)  # for an array or a table, with the data that it owns
        owner = id(held if size >= _LARGE else value)
        sizes[owner] = sizes.get(owner, 0) + size
        if isinstance(held, np.ndarray):
            waiting.append(held.base)
        elif isinstance(held, dict):
            waiting += list(held.values())
        elif isinstance(held, list | tuple | set | frozenset):
            waiting += list(held)
        elif isinstance(held, functools.partial):
            waiting += held.args
        elif not hasattr(held, "memory_usage"):
            waiting += [getattr(held, "__dict__", None), getattr(held, "__self__", None)]
    return sizes
