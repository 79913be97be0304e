"""Writing results to disk."""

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
        draft.unlink(missing_ok=True)
        raise RDExploreError(
            f"Cannot write '{path}': {error.strerror}. Choose another path."
        ) from error
