"""numba's private parts: its disk cache, two compiler flags, and two pieces of LLVM.

pyproject.toml bounds numba's version for their sake.
"""

import contextlib
import functools
import hashlib
import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import caching, ccallback, cgutils, compiler_lock, types
from numba.extending import intrinsic

LANES = 4
"""Numbers that `add_lanes` adds at once: one AVX register."""

SCRATCH_SIZE = 72
"""Enough for the largest polynomial's factor and vectors; see compiled/side_fit.py."""

# Compiled code allocates nothing, so reference counting (the "NRT") would only slow its calls.
NO_ALLOCATION: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
NOT_FROM_PYTHON: dict[str, Any] = {"no_cpython_wrapper": True}

_UNLINKED: list[tuple[str, Any]] = []
_LINKED: list[Any] = []  # keeps the code behind each symbol alive


def compiled_sources() -> list[Path]:
    """The files that can end up in compiled code."""
    package = Path(__file__).resolve().parents[1]
    return sorted(path for part in ("bridges", "engine") for path in (package / part).rglob("*.py"))


@functools.cache
def cache_folder() -> str | None:
    """A writable folder named after the compiled source, or None if there is none.

    numba notices a change only in a function's own file, not in the files it calls into, so its
    usual cache could run stale code after an upgrade. The install may also be read-only.
    """
    digest = hashlib.sha256()
    for source in compiled_sources():
        digest.update(source.read_bytes())
    variables = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    root = next(filter(None, map(os.environ.get, variables)), os.path.expanduser("~/.cache"))
    if root.startswith("~"):  # no home: the path would be taken as the working directory's
        return None
    folder = Path(root, "rdexplore", digest.hexdigest()[:16]).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not tempfile, which on Windows can retry for hours in a folder that it may not write to.
        probe = folder / uuid.uuid4().hex
        probe.touch()
        probe.unlink()
    except OSError:
        return None
    return str(folder)


class _Locator(caching.InTreeCacheLocator):
    """A locator that points numba to our cache folder."""

    def get_cache_path(self) -> str | None:  # type: ignore[override]
        return cache_folder()


class _Entries(caching.CompileResultCacheImpl):
    """The entries of numba's cache, found by our locator alone."""

    _locator_classes = (_Locator,)  # type: ignore[assignment]


class _Cache(caching.FunctionCache):
    """A cache in our folder, without touching numba's settings, which are the whole process's.

    It is only a shortcut, so a damaged entry is compiled again and a full disk is ignored.
    """

    _impl_class = _Entries

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a cut-off pickle fails in many ways
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _with_cache(compiler: Any, function: Callable[..., Any]) -> Any:
    if cache_folder() is not None:
        with contextlib.suppress(RuntimeError):  # the source is not a file, as in a frozen app
            compiler._cache = _Cache(function)
    return compiler


def cached_njit(function: Callable[..., Any], **flags: Any) -> Any:
    compiler = numba.njit(**flags)(function)
    return compiler if compiler is function else _with_cache(compiler, function)


def linked_once(function: Callable[..., None], pointers: int, integers: int) -> Any:
    """A large function of float pointers and integers, compiled once and called by its symbol.

    numba optimises a helper again inside every caller, and every caller's caller. For the
    polynomial solver that would double the time to the first result.
    """
    arguments = [types.CPointer(types.float64)] * pointers + [types.int64] * integers
    built = ccallback.CFunc(function, (arguments, types.void), {}, {"error_model": "numpy"})
    symbol = f"rdexplore{function.__name__}"
    _UNLINKED.append((symbol, _with_cache(built, function)))
    return types.ExternalFunction(symbol, types.void(*arguments))


def linking_first(compiler: Any) -> Any:
    """Have `linked_once`'s functions made when `compiler` is first called, and not on import."""
    plain = getattr(compiler, "compile", None)
    if plain is None:  # numba is switched off
        return compiler

    def compile_after_linking(signature: Any) -> Any:
        with compiler_lock.global_compiler_lock:
            while _UNLINKED:
                symbol, built = _UNLINKED[-1]
                built.compile()
                binding.add_symbol(symbol, built.address)
                _LINKED.append(_UNLINKED.pop())
            return plain(signature)

    compiler.compile = compile_after_linking
    return compiler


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

        into = lanes(0)
        added = lanes(2)
        total = builder.fadd(builder.load(into, align=8), builder.load(added, align=8))
        builder.store(total, into, align=8)
        return context.get_dummy_value()

    return types.void(target, types.int64, source, types.int64), generate


scratch: Any = intrinsic(_scratch)
"""scratch() gives SCRATCH_SIZE floats on the stack, which the optimiser can keep in registers."""

add_lanes: Any = intrinsic(_add_lanes)
"""add_lanes(a, i, b, j) is a.flat[i:i + LANES] += b.flat[j:j + LANES] in one instruction."""
