"""What the kinds share whose columns the user names."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, TypeVar

from rdexplore.findings.facts import Method, Outcome, Own
from rdexplore.findings.feature_notes import cut_notes
from rdexplore.findings.notes import Note, note
from rdexplore.findings.of_fits import method_on_all_rows
from rdexplore.kinds.interface import Kind
from rdexplore.results.named import Named
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.saving import parts
from rdexplore.saving.parts import Json
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample

Held = TypeVar("Held", bound=Named)


class NamedKind(Kind[Held, Own]):
    """A kind whose columns the user names, and that all rows estimate."""

    options = GroupOptions

    @abstractmethod
    def argument(self, fit: Held) -> Any:
        """What its function takes after the design, as plain values."""

    def method(self, fit: Held) -> Method:
        return method_on_all_rows(fit, "rdrobust" if fit.selected else "fallback")

    def notes(self, fit: Held) -> list[Note]:
        picked = [note("picked groups")] if fit.exploratory else []
        return [*picked, *cut_notes(fit.cut_points(), fit.by_columns), *super().notes(fit)]

    def outcome(self, fit: Held, notes: Sequence[Note] = ()) -> Outcome:
        """That the columns were picked late is said once, and not of each outcome."""
        return super().outcome(fit, [doubt for doubt in notes if doubt.code != "picked groups"])

    def script(self, fit: Held) -> list[str]:
        lines = [f"fit = rd.fit_{fit.kind}(data, design, {self.argument(fit)!a}, options)"]
        return [*lines, "fit.exploratory = True"] if fit.exploratory else lines

    def pack(self, fit: Held) -> Json:
        columns = parts.pack_features(*zip(*fit.by_columns, strict=True))
        return {"by_columns": columns, "exploratory": fit.exploratory}


def unpack_columns(body: Json, sample: Sample) -> ByColumns:
    return list(zip(*parts.unpack_features(body["by_columns"], len(sample.rows)), strict=True))
