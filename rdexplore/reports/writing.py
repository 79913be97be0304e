"""Writing files into a folder that may hold the user's own, or an earlier run's."""

import hashlib
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from rdexplore.base.files import checked_path, file_error, write_file
from rdexplore.base.text import listed
from rdexplore.errors import RDExploreError

# It lists what we wrote, as sha256sum would. A file that was edited since is the user's.
MANIFEST = "rdexplore.sha256"
_OUR_GUIDE = b"Written by rdexplore "
_OUR_NAMES = re.compile(r"(analysis|tree|scan_tree|forest|groups|subgroups|slopes)\d*_\w+\.\w+")


def write_into(folder: Path, files: Mapping[str, str | bytes]) -> tuple[list[Path], list[str]]:
    """Return the paths, and any warnings."""
    contents = {name: own.encode() if isinstance(own, str) else own for name, own in files.items()}
    warnings = _set_aside_unlisted(folder, contents)
    target = folder
    if foreign := _foreign(folder, contents):
        target = next(
            path for path in _numbered(folder, "rdexplore") if not _foreign(path, contents)
        )
        warnings.append(
            f"The folder has files that rdexplore did not write, or that were edited since: "
            f"{_named(foreign)}. They are untouched, and the results are in '{target}'."
        )
        if _listed(folder):
            warnings.append(f"The other results in '{folder}' itself are from an earlier run.")
        made_folder(target)
    earlier = {
        name: digest
        for name, digest in _listed(target).items()
        if name not in contents and (target / name).exists()
    }
    for name, content in contents.items():
        # Listed before the next is tried, so that a failure leaves none of ours unlisted.
        write_file(target / name, content)
        _list(target, _listed(target) | {name: _digest(content)})
    if earlier:
        rows = any(name.endswith(("_rows.csv", "_saved.json")) for name in earlier)
        warnings.append(
            f"An earlier run left files that are no part of these results: {_named(earlier)}."
            + (" So the folder still has rows of the data." if rows else "")
        )
    return [target / name for name in (*contents, MANIFEST)], warnings


def made_folder(folder: str | os.PathLike[str]) -> Path:
    path = checked_path(folder)
    if path.is_file():
        raise RDExploreError(f"Cannot write into '{folder}': it is a file. Choose a folder.")
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("make the folder", folder, error, "Choose another path.") from error
    return path


def _foreign(folder: Path, contents: Mapping[str, bytes]) -> list[str]:
    """Name the files in our way."""
    if folder.is_file():
        return [folder.name]
    ours = _listed(folder)
    return [
        name
        for name, content in contents.items()
        if os.path.lexists(folder / name)
        and _digest(_read(folder / name)) not in (ours.get(name), _digest(content))
    ]


def _set_aside_unlisted(folder: Path, contents: Mapping[str, bytes]) -> list[str]:
    """Release 0.4.0 kept no list, so its files may have been edited. Programs expect ours there."""
    if (folder / MANIFEST).exists() or not _read(folder / "README.txt").startswith(_OUR_GUIDE):
        return []
    earlier = [
        path
        for path in folder.iterdir()
        if path.name in contents or _OUR_NAMES.fullmatch(path.name)
    ]
    aside = made_folder(next(path for path in _numbered(folder, "earlier") if not path.exists()))
    for path in earlier:
        try:
            path.rename(aside / path.name)
        except OSError as error:
            raise file_error("move", path, error, "Choose another folder.") from error
    return [f"The files of an earlier rdexplore were moved to '{aside}'."]


def _numbered(folder: Path, name: str) -> Iterator[Path]:
    yield folder / name
    yield from (folder / f"{name}{number}" for number in itertools.count(2))


def _listed(folder: Path) -> dict[str, str]:
    lines = _read(folder / MANIFEST).decode(errors="replace").splitlines()
    return {name: digest for digest, _, name in (line.partition("  ") for line in lines) if name}


def _list(folder: Path, digests: Mapping[str, str]) -> None:
    write_file(folder / MANIFEST, "".join(f"{own}  {name}\n" for name, own in digests.items()))


def _read(path: Path) -> bytes:
    """What cannot be read counts as empty."""
    try:
        return path.read_bytes()
    except OSError:
        return b""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _named(names: Iterable[str]) -> str:
    return listed(sorted(names), most=99)
