"""Writing results to disk, and saying why a file cannot be had."""

import contextlib
import os
from pathlib import Path

from rdexplore.errors import RDExploreError


def checked_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise RDExploreError(f"A path must be a file's name, not {path!r}.")
    return Path(os.path.expanduser(path))


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside the target and rename, so that a failure leaves an earlier file whole."""
    target = checked_path(path).resolve()
    data = content.encode() if isinstance(content, str) else content
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)
            return
        draft.write_bytes(data)
        draft.replace(target)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise file_error("write", path, error, "Choose another path.") from error


def file_error(
    verb: str, path: str | os.PathLike[str], error: Exception, remedy: str
) -> RDExploreError:
    """Windows refuses a folder, or a file that is open elsewhere, as it does a forbidden one."""
    cause = getattr(error, "strerror", None) or error
    if os.path.isdir(os.path.expanduser(path)):
        cause = "it is a folder"
    elif isinstance(error, PermissionError) and os.path.isfile(os.path.expanduser(path)):
        remedy = "If it is open in Word, Excel or another program, close it there and try again."
    return RDExploreError(f"Cannot {verb} '{path}': {str(cause).rstrip('.')}. {remedy}")
