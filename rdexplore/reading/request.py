"""What the user can tell the reader, and what each format hands back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from rdexplore.base import limits
from rdexplore.base.arguments import instance_of, one_of, whole_number, yes_or_no
from rdexplore.base.text import quoted_list
from rdexplore.errors import RDExploreError

# Keys of DataFrame.attrs: what the file knew that a DataFrame's columns cannot hold.
VALUE_CODES = "value_codes"
VARIABLE_LABELS = "variable_labels"
PROBLEMS = "problems"
LEFT_OUT = "rdexplore_left_out"  # columns that a saved design names, and its rows did not need
ColumnType = Literal["number", "category", "date"]
COLUMN_TYPES = get_args(ColumnType)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides of what the reader would infer; `read_table` explains each."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    header_row: int | None = None
    missing: Sequence[str] = ()
    merge_spellings: bool = False
    types: Mapping[str, ColumnType] = field(default_factory=dict)
    latest_year: int | None = None

    def __post_init__(self) -> None:
        for name in ("encoding", "delimiter", "decimal", "date_order"):
            instance_of(name, getattr(self, name), str | None, "text")
        instance_of("sheet", self.sheet, str | int | None, "a name or a position")
        instance_of("types", self.types, Mapping, "a mapping from columns to types")
        instance_of("missing", self.missing, Iterable, "a list of spellings")
        yes_or_no("merge_spellings", self.merge_spellings)
        if self.decimal not in (None, ".", ","):
            raise RDExploreError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise RDExploreError(f"date_order must be 'dmy' or 'mdy', not {self.date_order!r}.")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise RDExploreError(f"delimiter must be one character, such as ';', not {mark!r}.")
        if self.header_row is not None:
            whole_number("header_row", self.header_row, 0, 200)
        if self.latest_year is not None:
            whole_number("latest_year", self.latest_year, 1800, 2200)
        types = {
            name: one_of(f"The type of column '{name}'", kind, COLUMN_TYPES)
            for name, kind in self.types.items()
        }
        missing = [self.missing] if isinstance(self.missing, str) else self.missing
        object.__setattr__(self, "types", types)
        object.__setattr__(self, "missing", tuple(str(code).strip() for code in missing))


@dataclass
class RawTable:
    """Columns as a format stores them: Arrow text to be typed, or typed pandas Series."""

    names: list[str]
    columns: list[Any]
    notes: list[str] = field(default_factory=list)  # what was inferred or changed
    cautions: list[str] = field(default_factory=list)  # notes about a choice that may be wrong
    variable_labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)
    decimal_comma_likely: bool = False
    left_out: list[str] = field(default_factory=list)  # see LEFT_OUT


class SheetError(RDExploreError):
    """One sheet of a workbook could not be read; another of `sheets` might be."""

    def __init__(self, message: str, sheets: list[str]) -> None:
        super().__init__(f"{message} The sheets are {quoted_list(sheets, 20)}.")
        self.message = message
        self.sheets = sheets

    def __reduce__(self) -> tuple[Any, ...]:
        return SheetError, (self.message, self.sheets)


def check_shape(rows: int, columns: int) -> None:
    for count, most, what in (
        (columns, limits.MAX_COLUMNS, "columns"),
        (rows, limits.MAX_ROWS, "rows"),
        (rows * columns, limits.MAX_CELLS, "cells"),
    ):
        if count > most:
            raise RDExploreError(
                f"The table has {count:,} {what}; the limit is {most:,}. "
                "Keep only the columns you need, and the rows near the cutoff."
            )


def check_size(size: int, when: str = "") -> None:
    if size > limits.MAX_FILE_BYTES:
        raise RDExploreError(
            f"The file is larger than the limit of {limits.MAX_FILE_BYTES / 1024**2:,.0f} "
            f"MB{when}. "
            "Keep only the columns you need, and the rows near the cutoff."
        )


def choose_sheet(names: list[str], wanted: str | int | None, raw: RawTable, noun: str) -> str:
    """A sheet by name, or by position from 0; the first one, with a caution, if none is given."""
    if not names:
        raise RDExploreError(f"The file has no {noun} with data in it.")
    raw.sheets = names
    listed = quoted_list(names, 20)
    if wanted is None and len(names) > 1:
        raw.cautions.append(
            f"Read the first {noun}, '{names[0]}'. The file has {listed}; set the sheet to read "
            "another."
        )
    if isinstance(wanted, str) and wanted in names:
        return wanted
    if wanted is None or (isinstance(wanted, int) and 0 <= wanted < len(names)):
        return names[wanted or 0]
    raise RDExploreError(f"The file has no {noun} {wanted!r} with data in it. It has {listed}.")
