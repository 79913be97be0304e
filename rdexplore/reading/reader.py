"""`read_table`: recognise the format, tidy the names, and type the columns."""

import datetime
import decimal
import functools
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.text import counted, exact, quoted_list
from rdexplore.errors import RDExploreError, RDExploreWarning
from rdexplore.reading.cells import Conventions, TextColumn, Typed
from rdexplore.reading.delimited import read_delimited
from rdexplore.reading.excel import read_workbook
from rdexplore.reading.request import LEFT_OUT, RawTable, ReadOptions
from rdexplore.reading.source import Source, decompress, read_bytes
from rdexplore.reading.typed_formats import read_parquet, read_r, read_with_readstat

# Keys of DataFrame.attrs: what the file knew that a DataFrame's columns cannot hold.
VALUE_CODES, VARIABLE_LABELS, PROBLEMS = "value_codes", "variable_labels", "problems"

Reader = Callable[[bytes, ReadOptions], RawTable]


@dataclass(frozen=True)
class Table:
    """A file's data, and an account of how it was read."""

    data: pd.DataFrame
    notes: list[str]  # what was inferred or changed
    cautions: list[str]  # choices that could be wrong, and columns that cannot be used yet
    sheets: list[str]


def read_table(source: Source, **options: Any) -> pd.DataFrame:
    """Read a path, bytes or an open file. The keywords are the fields of `ReadOptions`.

    A column that is ambiguous, or has stray words among its numbers, stays text with a warning,
    and a design that uses it is refused.
    """
    table = inspect_table(source, **options)
    for caution in table.cautions:
        warnings.warn(caution, RDExploreWarning, stacklevel=2)
    return table.data


def inspect_table(source: Source, **options: Any) -> Table:
    """As `read_table`, but returns the notes and cautions with the data."""
    known = [field.name for field in fields(ReadOptions)]
    if unknown := set(options) - set(known):
        raise RDExploreError(
            f"No reading option {quoted_list(unknown)}. There are {', '.join(known)}."
        )
    request = ReadOptions(**options)
    content = decompress(read_bytes(source))
    kind, reader = _recognise(content)
    try:
        return _assemble(reader(content, request), request)
    except (RDExploreError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each library has its own errors, and Rust's are not Exceptions
        raise RDExploreError(
            f"The {kind} file cannot be read; it may be truncated or damaged. Save or download it "
            f"again. The reader said: {str(error)[:200] or type(error).__name__}"
        ) from error


def _recognise(content: bytes) -> tuple[str, Reader]:
    """By the first bytes, since names often mislead."""

    def readstat(name: str) -> Reader:
        return functools.partial(read_with_readstat, name)

    old_stata = (
        len(content) > 4 and 102 <= content[0] <= 115 and content[1:4] in (b"\1\1\0", b"\2\1\0")
    )
    if old_stata or content.startswith(b"<stata_dta>"):
        return "Stata", readstat("read_dta")
    if content[12:20] == b"\xc2\xea\x81\x60\xb3\x14\x11\xcf":
        return "SAS", readstat("read_sas7bdat")
    starts: list[tuple[tuple[bytes, ...], str, Reader]] = [
        ((b"$FL2", b"$FL3"), "SPSS", readstat("read_sav")),
        ((b"HEADER RECORD*******",), "SAS", readstat("read_xport")),
        ((b"PAR1\x15",), "Parquet", read_parquet),
        ((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0"), "R", read_r),
        ((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), "Excel", read_workbook),
    ]
    found = (entry[1:] for entry in starts if content.startswith(entry[0]))
    return next(found, ("text", read_delimited))


def _assemble(raw: RawTable, options: ReadOptions) -> Table:
    columns = [
        column if isinstance(column, pd.Series) else TextColumn(column, options.missing)
        for column in raw.columns
    ]
    conventions = _conventions(
        [each for each in columns if isinstance(each, TextColumn)], raw, options
    )
    typed: dict[str, pd.Series] = {}
    attrs: dict[str, dict[str, Any]] = {VALUE_CODES: {}, VARIABLE_LABELS: {}, PROBLEMS: {}}
    index = None
    for position, (given, name, column) in enumerate(
        zip(raw.names, _unique_names(raw), columns, strict=True)
    ):
        wanted = options.types.get(name)
        if isinstance(column, TextColumn):
            result = column.typed(conventions, wanted)
        else:
            result = _retype(column, conventions, wanted, options)
        values = result.values
        if not given.strip() and values.isna().all():
            raw.notes.append(f"Left out empty column {position + 1}.")
            continue
        if position == 0 and not given.strip() and any(raw.names) and values.dropna().is_unique:
            raw.notes.append("The unnamed first column holds row names, and is not a variable.")
            index = values
            continue
        if name != given.strip():
            raw.notes.append(f"Column {position + 1} is called '{name}'.")
        if given in raw.value_labels and wanted != "number":
            values, codes = _apply_labels(values, raw.value_labels[given], wanted == "category")
            attrs[VALUE_CODES] |= {name: codes} if codes else {}
        if given in raw.variable_labels:
            attrs[VARIABLE_LABELS][name] = raw.variable_labels[given]
        if result.notes:
            raw.notes.append(f"Column '{name}': {'; '.join(result.notes)}.")
        if result.problem:
            attrs[PROBLEMS][name] = f"Column '{name}' {result.problem}."
        typed[name] = values.astype("category") if wanted == "category" else values
    if unknown := set(options.types) - set(typed):
        raise RDExploreError(
            f"A type is set for {quoted_list(unknown)}, but there is no such column."
        )
    data = _without_empty_rows(pd.DataFrame(typed), index, raw)
    data.attrs = {key: value for key, value in (attrs | {LEFT_OUT: raw.left_out}).items() if value}
    return Table(data, raw.notes, [*raw.cautions, *attrs[PROBLEMS].values()], raw.sheets)


def _conventions(columns: list[TextColumn], raw: RawTable, options: ReadOptions) -> Conventions:
    shown = {column.own_decimal for column in columns} - {None}
    mark: str | None = None if raw.decimal_comma_likely or shown else "."
    if len(shown) == 1:
        mark = next(iter(shown))
    words = {word for each in columns if each.mostly_numbers for word in each.missing_words()}
    return Conventions(mark, len(shown) == 1, options.decimal, options.date_order, words)


def _unique_names(raw: RawTable) -> list[str]:
    cleaned = [unicodedata.normalize("NFC", " ".join(name.split())) for name in raw.names]
    taken, names, seen = set(cleaned), [], set()
    for position, name in enumerate(cleaned):
        if not name or name in seen:
            stem, suffix = name or "column", 2 if name else position + 1
            while f"{stem}_{suffix}" in taken:
                suffix += 1
            name = f"{stem}_{suffix}"
        taken.add(name)
        seen.add(name)
        names.append(name)
    return names


def _retype(
    column: pd.Series, conventions: Conventions, wanted: str | None, options: ReadOptions
) -> Typed:
    """A stored column keeps its type, unless it is text or the user asks for another."""
    if column.dtype == object and column.notna().any():
        first = column[column.notna()].iloc[0]
        if isinstance(first, datetime.date):
            column = pd.to_datetime(column, errors="coerce")
        elif isinstance(first, decimal.Decimal):
            column = column.astype(float)
    if pd.api.types.is_numeric_dtype(column) and wanted != "date":
        codes = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce").dropna()
        return Typed(column.mask(column.isin(codes)) if len(codes) else column)
    if pd.api.types.is_datetime64_any_dtype(column):
        return Typed(column)
    if isinstance(column.dtype, pd.CategoricalDtype) and wanted in (None, "category"):
        return Typed(column.mask(column.isin(options.missing)))
    text = TextColumn.of(column.mask(column.astype("string").isin(options.missing)))
    return text.typed(replace(conventions, missing_words=()), wanted)


def _apply_labels(
    values: pd.Series, labels: dict[Any, str], forced: bool
) -> tuple[pd.Series, dict[str, float]]:
    """Names for the codes. A measure with a labelled value or two, such as 99 'top', stays one."""
    if not pd.api.types.is_numeric_dtype(values):
        return values.map(lambda each: labels.get(each, each)), {}
    seen = np.sort(values.dropna().unique().astype(float))
    labelled = sum(code in labels for code in seen)
    if not forced and (labelled == 0 or 2 * labelled < len(seen)):
        return values, {}
    names = [str(labels.get(code, "")).strip() or exact(code) for code in seen]
    repeated = pd.Index(names).duplicated(keep=False)
    names = [
        f"{name} ({exact(code)})" if twice else name
        for name, code, twice in zip(names, seen, repeated, strict=True)
    ]
    positions = pd.Index(seen).get_indexer(values.astype(float))
    return pd.Series(pd.Categorical.from_codes(positions, names)), dict(
        zip(names, seen.tolist(), strict=True)
    )


def _without_empty_rows(data: pd.DataFrame, index: pd.Series | None, raw: RawTable) -> pd.DataFrame:
    filled = data.notna().any(axis=1).to_numpy()
    if not filled.any():
        raise RDExploreError("The file has no rows of data.")
    if not filled.all():
        raw.notes.append(f"Left out {counted(int((~filled).sum()), 'empty row')}.")
        data = data[filled].reset_index(drop=True)
        for name, column in data.items():  # types that only the empty rows had made nullable
            if column.dtype == "boolean" and not column.hasnans:
                data[name] = column.astype(bool)
            elif column.dtype == float and (column.abs() < 2**53).all() and (column % 1 == 0).all():
                data[name] = column.astype(np.int64)
    if index is not None and not pd.api.types.is_numeric_dtype(index):
        data.index = pd.Index(index[filled].to_numpy())
    return data
