"""The ways in which a function can be compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from rdexplore.bridges.to_numba import NO_ALLOCATION, NOT_FROM_PYTHON, cached_njit, linking_first

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = NO_ALLOCATION | {"error_model": "numpy"}  # so that dividing by zero gives NaN


def compiled(function: Function) -> Function:
    """A function that Python calls: serial, free of the GIL, cached on disk."""
    return cast(Function, linking_first(cached_njit(function, nogil=True, **_FLAGS)))


def helper(function: Function) -> Function:
    """A function that only compiled code may call."""
    return cast(Function, numba.njit(**NOT_FROM_PYTHON, **_FLAGS)(function))


def inlined(function: Function) -> Function:
    """A helper that is copied into its callers, so that constant arguments unroll its loops."""
    return cast(Function, numba.njit(forceinline=True, **NOT_FROM_PYTHON, **_FLAGS)(function))


def merged(function: Function) -> Function:
    """A large helper with one caller, compiled as part of that caller rather than twice."""
    return cast(Function, numba.njit(inline="always", **_FLAGS)(function))


def implements(generic: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """A helper that stands in for `generic` when the first argument is the named tuple `kind`.

    The choice is made when the caller is compiled, once per kind, so it costs nothing to run.
    """

    def register(function: Function) -> Function:
        @functools.wraps(function)
        def choose(first: Any, *_: Any) -> Any:
            return function if getattr(first, "instance_class", None) is kind else None

        overload(generic, jit_options=_FLAGS)(choose)
        return function

    return register


def constant(value: int) -> int:
    """An integer to pass to helpers; numba would compile a helper anew for each plain literal."""
    return cast(int, np.int64(value))
