"""How hot loops are compiled and cached, and the low-level helpers they use."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

LANES = 4
"""Rows of a moment table are padded to a multiple of this many numbers."""

SCRATCH_SIZE = 64


def _cache_folder() -> str | None:
    """A writable folder named after the engine's source, or None if there is none.

    numba notices a change only in a function's own file, not in the files it calls into, so its
    usual cache could run stale code after an upgrade. The install may also be read-only.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    variables = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    root = next(filter(None, map(os.environ.get, variables)), os.path.expanduser("~/.cache"))
    folder = Path(root, "rdexplore", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


_CACHE_FOLDER = _cache_folder()
_LINKED: list[Any] = []  # keeps the code behind each symbol alive

# Kernels allocate nothing, so reference counting (the "NRT") would only slow their calls down.
_SHARED: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _cached(compiler: Callable[..., Any], function: Callable[..., Any], **flags: Any) -> Any:
    settings: Any = numba.config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, _CACHE_FOLDER or ""
    try:
        return compiler(cache=_CACHE_FOLDER is not None, **flags)(function)
    finally:
        settings.CACHE_DIR = previous


def compiled(function: Function) -> Function:
    """Compile a function that Python calls: serial, free of the GIL, cached on disk."""
    return cast(Function, _cached(numba.njit, function, nogil=True, **_SHARED))


def linked_once(function: Callable[..., None], pointers: int, integers: int) -> Any:
    """Compile a large function of float pointers and integers now, to be called by its symbol.

    numba optimises a helper again inside every caller, and every caller's caller. For the
    polynomial solver that would double the time to the first result.
    """
    signature = types.void(*[types.CPointer(types.float64)] * pointers, *[types.int64] * integers)
    built = _cached(functools.partial(numba.cfunc, signature), function, error_model="numpy")
    _LINKED.append(built)
    symbol = f"rdexplore{function.__name__}"
    binding.add_symbol(symbol, built.address)
    return types.ExternalFunction(symbol, signature)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code may call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_SHARED)(function))


def inlined(function: Function) -> Function:
    """A helper that is copied into its callers, so that constant arguments unroll its loops."""
    compiler = numba.njit(no_cpython_wrapper=True, forceinline=True, **_SHARED)
    return cast(Function, compiler(function))


def merged(function: Function) -> Function:
    """A large helper with one caller, compiled as part of that caller rather than twice."""
    return cast(Function, numba.njit(inline="always", **_SHARED)(function))


def constant(value: int) -> int:
    """An integer to pass to helpers; numba would compile a helper anew for each plain literal."""
    return cast(int, np.int64(value))


def _scratch(_typing: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=SCRATCH_SIZE)

    return types.CPointer(types.float64)(), generate


def _add_lanes(_typing: Any, target: Any, target_at: Any, source: Any, source_at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def lanes(position: int) -> Any:
            array = context.make_array(signature.args[position])
            start = array(context, builder, arguments[position]).data
            element = builder.gep(start, [arguments[position + 1]])
            return builder.bitcast(element, ir.VectorType(ir.DoubleType(), LANES).as_pointer())

        into, added = lanes(0), lanes(2)
        total = builder.fadd(builder.load(into, align=8), builder.load(added, align=8))
        builder.store(total, into, align=8)
        return context.get_dummy_value()

    return types.void(target, types.int64, source, types.int64), generate


scratch: Any = intrinsic(_scratch)
"""scratch() gives SCRATCH_SIZE floats on the stack, which the optimiser can keep in registers."""

add_lanes: Any = intrinsic(_add_lanes)
"""add_lanes(a, i, b, j) is a.flat[i:i + LANES] += b.flat[j:j + LANES] in one instruction."""
