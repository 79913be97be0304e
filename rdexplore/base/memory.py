"""How much memory a result holds on to."""

import functools
import sys
import types
from typing import Any

import numpy as np

_LARGE = 10_000
_SHARED = (type, types.ModuleType, types.FunctionType)


def bytes_held(value: Any) -> int:
    """Of everything that `value` refers to, each array counted once."""
    return sum(parts_held(value).values())


def parts_held(value: Any) -> dict[int, int]:
    """Sizes by identity, so that what two values share can be counted once.

    The small things are summed under the identity of `value`.
    """
    seen: dict[int, Any] = {}
    waiting, sizes = [value], {id(value): 0}
    while waiting:
        each = waiting.pop()
        if each is None or id(each) in seen or isinstance(each, _SHARED):
            continue
        seen[id(each)] = each
        size = sys.getsizeof(each)  # for an array or a table, with the data that it owns
        owner = id(each if size >= _LARGE else value)
        sizes[owner] = sizes.get(owner, 0) + size
        if isinstance(each, np.ndarray):
            waiting.append(each.base)
        elif isinstance(each, dict):
            waiting += list(each.values())
        elif isinstance(each, list | tuple | set | frozenset):
            waiting += list(each)
        elif isinstance(each, functools.partial):
            waiting += each.args
        elif not hasattr(each, "memory_usage"):
            waiting += [getattr(each, "__dict__", None), getattr(each, "__self__", None)]
    return sizes
