"""What a workspace holds: a file, its table or why it has none, and the count of what was tried."""

import hashlib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import rdexplore as rd
from rdexplore.dashboard.state.cache import CACHE
from rdexplore.dashboard.state.read_options import phrases
from rdexplore.reading.columns.assembly import Table
from rdexplore.reading.examples import EXAMPLES
from rdexplore.reading.reader import inspect_upload
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample

if TYPE_CHECKING:
    from rdexplore.reports.scripts import Origin


@dataclass(frozen=True)
class File:
    """A "file" the visitor gave, a "sample", or the rows of a reopened "analysis"."""

    kind: str
    name: str
    content: bytes
    digest: str
    version: int = 1  # among the visitor's files of this name

    @classmethod
    def of(cls, kind: str, name: str, content: bytes) -> "File":
        return cls(kind, name, content, hashlib.sha256(content).hexdigest())

    @property
    def title(self) -> str:
        if self.kind != "sample":
            return self.name if self.version == 1 else f"{self.name}, version {self.version}"
        return EXAMPLES[self.name].title + (", simulated" if EXAMPLES[self.name].truth else "")


@dataclass(frozen=True)
class Dataset:
    """A file, as it was read into a table."""

    file: File
    read_options: dict[str, Any]
    table: Table
    opening: int = 0  # each reopened result has a number of its own, so that no fit replaces it
    not_carried: tuple[str, ...] = ()  # how the file before it was read, and this one is not

    @property
    def title(self) -> str:
        how = "; ".join(phrases(self.read_options))
        return f"{self.file.title} ({how})" if how else self.file.title

    @property
    def reading(self) -> Hashable:
        return self.file.digest, repr(sorted(self.read_options.items()))

    @property
    def key(self) -> Hashable:
        return self.reading, self.opening

    @classmethod
    def read(cls, file: File, read_options: dict[str, Any]) -> "Dataset":
        """Visitors who bring the same bytes share one table."""
        key = "table", file.digest, repr(sorted(read_options.items()))
        table = CACHE.shared(key, lambda: inspect_upload(file.content, **read_options))
        return cls(file, read_options, table)

    def sample(self, design: rd.Design) -> Sample:
        key = "sample", self.key, design
        return CACHE.shared(key, lambda: make_sample(self.table.data, design))

    def origin(self) -> "Origin":
        from rdexplore.reports.scripts import Origin

        return Origin(self.file.kind, self.file.name, self.read_options)


@dataclass(frozen=True)
class UnopenedFile:
    """Why a file could not be opened. A table's file is kept, since options may mend it."""

    message: str
    file: File | None = None
    read_options: dict[str, Any] = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)


@dataclass
class Tried:
    """What was fitted or viewed on one file; `earlier` came with a reopened analysis."""

    specifications: set[Hashable] = field(default_factory=set)
    seeds: set[int] = field(default_factory=set)
    earlier: tuple[int, int] = (0, 0)
    searched: bool = False  # whether a scan, tree or forest has been seen
    planned: set[Hashable] = field(default_factory=set)  # the groups asked for before that

    def plan(self, kind: str, named: Iterable[Hashable]) -> None:
        """It counts only until a search of the same file is seen."""
        if not self.searched:
            self.planned.add((kind, frozenset(named)))

    def picked_later(self, kind: str, named: Iterable[Hashable]) -> bool:
        return (kind, frozenset(named)) not in self.planned

    def counts(self) -> tuple[int, int]:
        return len(self.specifications) + self.earlier[0], len(self.seeds) + self.earlier[1]
