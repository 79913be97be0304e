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
from rdexplore.base.waiting import turn_at
from rdexplore.errors import RDExploreError

_BASE_BYTES = 1536 * 1024**2
_BYTES_PER_BYTE = 40  # per byte of the file, once unpacked
_BASE_SECONDS = 10
_BYTES_PER_SECOND = 400_000
_ANSWER = b"\0rdexplore answers\0"  # whatever Python printed as it started comes before this
# By the clock and the file's size as given, since Windows has no limit on a process's own time.
_SHORTEST_WAIT = 120
_LONGEST_WAIT = 1_800
_BYTES_PER_SECOND_WAITED = 20_000
_LONGEST_QUEUE = 300  # seconds
_AT_ONCE = threading.Semaphore(os.cpu_count() or 1)
_NOT_STARTED = "Python could not start the process that reads files"
TOO_COSTLY = (
    "The file needs far more memory or time than its size suggests, or made its reader crash. "
    "Look for stray cells far from the table, or save the table again as CSV."
)

_limited_for: int | None = None


def run_apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function` must be importable by name, and should call `limit_resources`."""
    request = pickle.dumps((function, arguments))
    seconds = min(_SHORTEST_WAIT + len(request) / _BYTES_PER_SECOND_WAITED, _LONGEST_WAIT)
    with turn_at(_AT_ONCE, _LONGEST_QUEUE) as my_turn:
        if not my_turn:
            raise RDExploreError("Other files are still being read. Try again in a few minutes.")
        try:
            child = subprocess.run(
                python_command(__name__, "answer"),
                input=request,
                capture_output=True,
                env=python_environment(),
                timeout=seconds,
                check=False,
            )
        except subprocess.SubprocessError as error:
            raise RDExploreError(TOO_COSTLY) from error
        except OSError as error:
            raise RDExploreError(f"{_NOT_STARTED}: {error}") from error
    _, marked, answered = child.stdout.partition(_ANSWER)
    if not marked:
        said = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RDExploreError(f"{_NOT_STARTED}: {said[:300]}")
    if child.returncode:
        raise RDExploreError(TOO_COSTLY)
    found = pickle.loads(answered)
    if isinstance(found, RDExploreError):
        raise found
    return found


def answer() -> None:
    function, arguments = pickle.load(sys.stdin.buffer)
    with os.fdopen(os.dup(1), "wb") as parent:
        os.dup2(2, 1)  # so that nothing a reader prints can spoil the answer
        parent.write(_ANSWER)
        parent.flush()
        try:
            pickle.dump(function(*arguments), parent)
        except RDExploreError as error:
            pickle.dump(error, parent)
    os._exit(0)


def limit_resources(size: int) -> None:
    """Limit this process according to the file's size.

    Windows has no such limits, and macOS takes the one on memory without applying it to all of it.
    """
    global _limited_for
    _limited_for = size
    if sys.platform != "win32":
        import resource

        for kind, most in (
            (resource.RLIMIT_DATA, _BASE_BYTES + _BYTES_PER_BYTE * size),
            (resource.RLIMIT_CPU, _BASE_SECONDS + size // _BYTES_PER_SECOND),
            (resource.RLIMIT_CORE, 0),
        ):
            with contextlib.suppress(ValueError, OSError):  # a lower limit is already set
                resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))


def make_room(cells: int) -> None:
    """Raise the limit for a table whose stated size is within bounds, however small its file."""
    if _limited_for is not None and cells > _limited_for:
        limit_resources(cells)
