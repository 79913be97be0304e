"""Reading in a process of its own, so that a native reader's crash cannot take this one along."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from rdexplore.base.processes import python_command, python_environment
from rdexplore.errors import RDExploreError

_BASE_BYTES, _BYTES_PER_BYTE = 1536 * 1024**2, 40  # per byte of the file, once unpacked
_BASE_SECONDS, _BYTES_PER_SECOND = 10, 400_000
_LONGEST_WAIT = 1_800
_AT_ONCE = threading.Semaphore(os.cpu_count() or 1)
TOO_COSTLY = (
    "The file needs far more memory or time than its size suggests, or made its reader crash. "
    "Look for stray cells far from the table, or save the table again as CSV."
)


def run_apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function` must be importable by name, and should call `limit_resources`."""
    try:
        with _AT_ONCE:
            child = subprocess.run(
                python_command(__name__, "answer"),
                input=pickle.dumps((function, arguments)),
                capture_output=True,
                env=python_environment(),
                timeout=_LONGEST_WAIT,
                check=True,
            )
    except subprocess.SubprocessError as error:
        raise RDExploreError(TOO_COSTLY) from error
    found = pickle.loads(child.stdout)
    if isinstance(found, RDExploreError):
        raise found
    return found


def answer() -> None:
    function, arguments = pickle.load(sys.stdin.buffer)
    with os.fdopen(os.dup(1), "wb") as parent:
        os.dup2(2, 1)  # so that nothing a reader prints can spoil the answer
        try:
            pickle.dump(function(*arguments), parent)
        except RDExploreError as error:
            pickle.dump(error, parent)
    os._exit(0)


def limit_resources(size: int) -> None:
    """For this process, by the file's size. Windows has no such limits."""
    if sys.platform != "win32":
        import resource

        for kind, most in (
            (resource.RLIMIT_DATA, _BASE_BYTES + _BYTES_PER_BYTE * size),
            (resource.RLIMIT_CPU, _BASE_SECONDS + size // _BYTES_PER_SECOND),
            (resource.RLIMIT_CORE, 0),
        ):
            with contextlib.suppress(ValueError, OSError):  # a lower limit is already set
                resource.setrlimit(kind, (most, most))
