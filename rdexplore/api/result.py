"""What one fit and a whole analysis both offer, so that reports need not tell them apart."""

import os
from abc import abstractmethod
from typing import Any, Self

from rdexplore.api.tabled import Tabled
from rdexplore.base.arguments import instance_of
from rdexplore.base.files import write_file
from rdexplore.specification.design import Design
from rdexplore.specification.labels import Labels
from rdexplore.wording import notebook
from rdexplore.wording.notes import warning_texts
from rdexplore.wording.paper.columns import Column, TableStyle
from rdexplore.wording.paper.table import effects_table
from rdexplore.wording.result import Wording


class Result(Tabled):
    """A fit, or an analysis."""

    design: Design
    options: Any

    def _repr_html_(self) -> str:
        wording = self.wording
        tables = [
            notebook.table_html(effects_table(wording.columns(), TableStyle(beneath="interval")))
        ]
        return notebook.shown(
            wording.verdict(), tables, warning_texts(wording.notes(), self.labels)
        )

    @property
    @abstractmethod
    def wording(self) -> Wording: ...

    @property
    @abstractmethod
    def fits(self) -> list[Any]:
        """The first gives the answer."""

    def columns(self) -> list[Column]:
        return self.wording.columns()

    @property
    def labels(self) -> Labels:
        labels: Labels = self.fits[0].numbers.labels
        return labels

    @abstractmethod
    def relabelled(self, design: Design) -> Self:
        """Make a copy under that design, which differs only in labels. Groups keep their order."""

    @abstractmethod
    def script(self) -> tuple[list[str], str]:
        """The lines of Python that make `fit`, and the method that then gives its table."""

    def verdict(self) -> str:
        """How large the effect is, whether it differs, and for whom."""
        return self.wording.verdict()

    @abstractmethod
    def summary(self) -> str:
        """The verdict, the specification and every estimate, as text."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it, with the rows it used, as JSON that `rd.load` reopens."""
        write_file(path, self.to_json())

    @abstractmethod
    def to_json(self, tried: tuple[int, int] | None = None) -> str:
        """What `save` writes. `tried` counts the specifications and the seeds tried."""


def wording_of(fit: Result) -> Wording:
    instance_of("fit", fit, Result, "the result of a fit")
    return fit.wording
