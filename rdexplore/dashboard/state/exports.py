"""Files that take too long to make while a browser waits for its download. No Streamlit here."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar


@dataclass(frozen=True, eq=False)
class ExportRequest:
    """A request for a file. It holds the visitor's own results, so its answer is never shared."""

    job: str
    title: str
    results: tuple[Any, ...]
    settings: Hashable

    needs: ClassVar[None] = None

    def asks_the_same(self, other: "ExportRequest") -> bool:
        same_results = list(map(id, self.results)) == list(map(id, other.results))
        return same_results and self.settings == other.settings
