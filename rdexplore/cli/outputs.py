"""The files that a command will write."""

from pathlib import Path

from rdexplore.errors import RDExploreError


def check_outputs(source: str | None, *targets: str | None) -> None:
    """Refuse before the work, rather than lose it afterwards."""
    taken = {Path(source).expanduser().resolve()} if source else set()
    for target in filter(None, targets):
        path = Path(target).expanduser().resolve()
        if path in taken:
            raise RDExploreError(f"Writing '{target}' would overwrite the input or another output.")
        if path.is_dir() or not path.parent.is_dir():
            raise RDExploreError(
                f"Cannot write '{target}': it is a folder, or its folder does not exist."
            )
        taken.add(path)
