"""What a command makes beside its printed result."""

import contextlib
import traceback
from collections.abc import Iterator
from pathlib import Path

from rdexplore.base.files import file_error
from rdexplore.cli.console import say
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
        if path.is_file():
            try:
                path.open("ab").close()
            except OSError as error:
                raise file_error("write", target, error, "Choose another path.") from error
        taken.add(path)


class Outputs:
    """The extras of a command. One that fails takes neither the others nor the result with it."""

    def __init__(self) -> None:
        self._failures: list[str] = []

    @contextlib.contextmanager
    def making(self, flag: str) -> Iterator[None]:
        try:
            yield
        except RDExploreError as error:
            self._failures.append(f"{flag} failed. {error}")
        except Exception:
            say(traceback.format_exc())
            self._failures.append(f"{flag} failed, through a fault in rdexplore shown above.")

    def raise_failures(self) -> None:
        if self._failures:
            raise RDExploreError(" ".join([*self._failures, "Everything else was done."]))
