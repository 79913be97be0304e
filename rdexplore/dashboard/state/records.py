"""What a workspace holds: a file, its table, a result, and the count of what was tried."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import rdexplore as rd
from rdexplore.dashboard.state.cache import CACHE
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

    @classmethod
    def of(cls, kind: str, name: str, content: bytes) -> "File":
        return cls(kind, name, content, hashlib.sha256(content).hexdigest())

    @property
    def title(self) -> str:
        if self.kind != "sample":
            return self.name
        return EXAMPLES[self.name].title + (", simulated" if EXAMPLES[self.name].truth else "")


@dataclass(frozen=True)
class Dataset:
    """A file, as it was read into a table."""

    file: File
    read_options: dict[str, Any]
    table: Table

    @property
    def key(self) -> Hashable:
        return self.file.digest, repr(sorted(self.read_options.items()))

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
class Result:
    """What a job gave, with the key of what was asked and the data that it is of."""

    key: Hashable
    value: Any
    dataset: Dataset | None  # None for simulations

    @property
    def kind(self) -> str:
        """Of a fit: "tree", "scan_tree", "groups" or "forest"."""
        return str(self.value.numbers.kind)

    def is_of(self, dataset: Dataset | None, design: rd.Design | None) -> bool:
        same_data = (
            self.dataset is not None and dataset is not None and self.dataset.key == dataset.key
        )
        return same_data and self.value.design == design


@dataclass
class Tried:
    """What was fitted or viewed on one file; `earlier` came with a reopened analysis."""

    specifications: set[Hashable] = field(default_factory=set)
    seeds: set[int] = field(default_factory=set)
    earlier: tuple[int, int] = (0, 0)
    searched: bool = False  # whether a scan, tree or forest has been seen
    planned: set[Hashable] = field(default_factory=set)  # the groups asked for before that

    def counts(self) -> tuple[int, int]:
        return len(self.specifications) + self.earlier[0], len(self.seeds) + self.earlier[1]
