"""From a format's raw columns to a table: tidy the names, and type the columns."""

import datetime
import decimal
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.text import counted, exact, quoted_list, tidy_name
from rdexplore.base.threads import map_in_threads, threads_for
from rdexplore.errors import RDExploreError
from rdexplore.reading.columns.cells import Conventions, TextColumn, Typed
from rdexplore.reading.columns.clean_cells import clean_column, whole
from rdexplore.reading.columns.dates import date_in_digits
from rdexplore.reading.columns.missing_codes import numeric_codes, without_codes, words_found
from rdexplore.reading.columns.notation import Notation
from rdexplore.reading.columns.spellings import unified
from rdexplore.reading.request import (
    LEFT_OUT,
    PROBLEMS,
    VALUE_CODES,
    VARIABLE_LABELS,
    RawTable,
    ReadOptions,
)

_EXACT = decimal.Context(prec=100)
_WITH_UNIT = r"^[-+−]?\d[\d.,]* ?([^\W\d_]{1,10}[²³]?|°[CF]?|[a-z]{1,3}/[a-z]{1,3})\.?$"


@dataclass(frozen=True)
class Table:
    """A file's data, and an account of how it was read."""

    data: pd.DataFrame
    notes: list[str]  # what was inferred or changed
    cautions: list[str]  # choices that could be wrong, and columns that cannot be used yet
    sheets: list[str]
    notation: Notation = field(default_factory=Notation)


def assemble(raw: RawTable, options: ReadOptions) -> Table:
    names = _unique_names(raw)
    rows = len(raw.columns[0]) if raw.columns else 0

    def prepared(place: int) -> Any:
        column = raw.columns[place]
        raw.columns[place] = None  # so that its text is soon freed
        return _prepared(column, names[place], options)

    columns = map_in_threads(prepared, range(len(names)), min(threads_for(None, rows), 2))
    written = [column for column in columns if not isinstance(column, pd.Series)]
    conventions = _conventions(written, raw, options)
    typed: dict[str, pd.Series] = {}
    attrs: dict[str, dict[str, Any]] = {VALUE_CODES: {}, VARIABLE_LABELS: {}, PROBLEMS: {}}
    index = None
    date_orders = {options.date_order}
    mark = options.decimal or conventions.decimal or ("," if raw.decimal_comma_likely else ".")
    missing_codes = numeric_codes(options.missing, mark)
    unmatched = set(options.missing)
    for position, (given, name, column) in enumerate(zip(raw.names, names, columns, strict=True)):
        wanted = options.types.get(name)
        unmatched -= words_found(column, list(unmatched))
        if not isinstance(column, pd.Series):
            result = column.typed(conventions, wanted)
        else:
            if wanted != "number" and column.dtype.kind == "O" and given in raw.value_labels:
                column = _named_text_codes(column, raw.value_labels[given], options)
            result = _retype(column, conventions, wanted, options)
        values, codes_found = without_codes(result.values, missing_codes)
        unmatched -= codes_found
        date_orders.add(result.date_order)
        if wanted and values.isna().all() and not _is_empty(column):
            raise RDExploreError(
                f"No cell of column '{name}' reads as a {wanted}, so that type would leave it "
                "empty. Choose another type, or correct the file."
            )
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
            if codes:
                attrs[VALUE_CODES] |= {name: codes}
        if given in raw.variable_labels:
            attrs[VARIABLE_LABELS][name] = raw.variable_labels[given]
        if result.notes:
            raw.notes.append(f"Column '{name}': {'; '.join(result.notes)}.")
        example = _number_with_unit(values) if wanted is None else None
        if example:
            raw.notes.append(
                f"Column '{name}' has units in its cells, as in '{example}', so each value is a "
                "category. To use it as a number, remove the units in the file."
            )
        date = _date_in_digits(values) if wanted is None else None
        if date:
            raw.cautions.append(
                f"Column '{name}' looks like dates written as {date}, but "
                "is read as numbers. If they are dates, set its type to date."
            )
        if result.caution:
            raw.cautions.append(f"Column '{name}' {result.caution}.")
        if result.problem:
            attrs[PROBLEMS][name] = f"Column '{name}' {result.problem}."
        if not result.problem:
            values = (
                unified(name, values, options.merge_spellings, raw)
                if name not in attrs[VALUE_CODES]
                else values
            )
        typed[name] = values.astype("category") if wanted == "category" else values
    if unknown := set(options.types) - set(typed):
        raise RDExploreError(
            f"A type is set for {quoted_list(unknown)}, but there is no such column."
        )
    if unmatched:
        raw.cautions.append(
            f"No cell holds {quoted_list(sorted(unmatched))}, which you listed as missing. Check "
            "how the file spells it."
        )
    data = _without_empty_rows(pd.DataFrame(typed, copy=False), index, raw)
    data.attrs = {key: value for key, value in (attrs | {LEFT_OUT: raw.left_out}).items() if value}
    date_orders.discard(None)
    notation = Notation(mark, date_orders.pop() if len(date_orders) == 1 else None)
    return Table(data, raw.notes, [*raw.cautions, *attrs[PROBLEMS].values()], raw.sheets, notation)


def _date_in_digits(values: pd.Series) -> int | None:
    if values.dtype.kind not in "if":
        return None
    return date_in_digits(values[:50_000].to_numpy(float, na_value=np.nan))


def _is_empty(column: Any) -> bool:
    return bool(column.isna().all()) if isinstance(column, pd.Series) else not len(column.present)


def _number_with_unit(values: pd.Series) -> str | None:
    """An example, if the column is mostly that, and is no list of codes such as 1a, 1b and 1c."""
    if values.dtype.kind != "O" or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    seen = pd.Series(values[:1_000].dropna().unique(), dtype=object).map(str).astype(object)
    units = seen.str.extract(_WITH_UNIT)[0].dropna()
    plenty = len(units) >= max(0.8 * len(seen), 3 * units.str.lower().nunique(), 3)
    return str(seen[units.index[0]]) if plenty else None


def _prepared(column: Any, name: str, options: ReadOptions) -> Any:
    if isinstance(column, pd.Series):
        return column
    usual = not options.missing and options.decimal != "," and name not in options.types
    return (usual and clean_column(column)) or TextColumn(whole(column), options.missing)


def _conventions(columns: list[Any], raw: RawTable, options: ReadOptions) -> Conventions:
    shown = {column.own_decimal for column in columns} - {None}
    mark: str | None = None if raw.decimal_comma_likely or shown else "."
    if len(shown) == 1:
        mark = next(iter(shown))
    words = {word for column in columns if column.mostly_numbers for word in column.missing_words()}
    return Conventions(
        mark, len(shown) == 1, options.decimal, options.date_order, words, options.latest_year
    )


def _unique_names(raw: RawTable) -> list[str]:
    cleaned = list(map(tidy_name, raw.names))
    taken = set(cleaned)
    names = []
    seen = set()
    for position, name in enumerate(cleaned):
        if not name or name in seen:
            stem = name or "column"
            suffix = 2 if name else position + 1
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
            column = _from_decimals(column)
    if pd.api.types.is_numeric_dtype(column) and wanted != "date":
        codes = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce").dropna()
        if len(codes) and column.dtype.kind in "iu" and column.abs().max() >= 2**53:
            column = column.convert_dtypes()  # a gap would make floats of them
        return Typed(column.mask(column.isin(codes)) if len(codes) else column)
    if pd.api.types.is_datetime64_any_dtype(column):
        return Typed(column)
    if isinstance(column.dtype, pd.CategoricalDtype) and wanted in (None, "category"):
        return Typed(column.mask(column.isin(options.missing)))
    if column.dtype.kind == "m" and wanted is None:
        return Typed(column / pd.Timedelta(days=1), ["durations are read as days"])
    stored = column.astype("string")
    stored = stored.mask(stored.isin(["", *options.missing]))
    conventions = replace(conventions, missing_words=())
    if wanted in ("number", "date"):
        return TextColumn.of(stored).typed(conventions, wanted)
    codes, distinct = pd.factorize(stored)
    found = _stored_text(pd.Series(distinct), conventions, wanted)
    if found.problem:  # again on all rows, so that it names the right ones
        found = replace(found, problem=TextColumn.of(stored).typed(conventions).problem)
    return replace(
        found,
        values=pd.Series(
            pd.api.extensions.take(_array(found.values, codes), codes, allow_fill=True)
        ),
    )


def _from_decimals(column: pd.Series) -> pd.Series:
    """Databases store identifiers so. They become text if floats would merge them."""
    numbers = column.astype(float)
    merged = numbers.abs().max() >= 2**53 and numbers.nunique() < column.nunique()
    return (
        column.map(lambda value: f"{value.normalize(_EXACT):f}", na_action="ignore")
        if merged
        else numbers
    )


def _array(values: pd.Series, codes: Any) -> Any:
    """The array can also hold the missing values among `codes`."""
    if values.dtype == bool and (codes < 0).any():
        return values.astype("boolean").array
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def _stored_text(distinct: pd.Series, conventions: Conventions, wanted: str | None) -> Typed:
    """Someone stored these as text, so they become something else only if nothing is lost."""
    text = TextColumn.of(distinct)
    found = text.typed(conventions, wanted)
    trimmed = distinct.str.strip()
    kept = (trimmed.mask(trimmed == "") if trimmed.is_unique else distinct).astype(
        found.values.dtype if found.values.dtype.kind == "O" else object
    )
    if found.values.dtype.kind == "O" or not len(text.present):
        return (
            found
            if not len(text.present) and text.blank.all()
            else Typed(kept, problem=found.problem)
        )
    coded = trimmed.str.fullmatch(r"0\d+|\d+[eE]\d+").any()
    if coded or found.values.nunique() < len(text.present):
        return Typed(
            kept.astype("category"),
            ["stored as text, and kept so, since values would change or merge"],
        )
    kind = {"M": "dates", "b": "yes or no"}.get(found.values.dtype.kind, "numbers")
    return replace(found, notes=[f"stored as text, and read as {kind}", *found.notes])


def _named_text_codes(column: pd.Series, labels: dict[Any, str], options: ReadOptions) -> pd.Series:
    """Call it before the column is typed, since a code such as '1' would become a number."""
    uses = Counter(labels.values())
    names = {
        code: f"{label} ({code})" if uses[label] > 1 else label
        for code, label in labels.items()
        if label and code not in options.missing
    }
    return column.map(lambda value: names.get(value, value))


def _apply_labels(
    values: pd.Series, labels: dict[Any, str], forced: bool
) -> tuple[pd.Series, dict[str, float]]:
    """Names for the codes. A measure with a labelled value or two, such as 99 'top', stays one."""
    if not pd.api.types.is_numeric_dtype(values):
        return values, {}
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
    categories = pd.Categorical.from_codes(positions, names, ordered=True)
    return pd.Series(categories), dict(zip(names, seen.tolist(), strict=True))


def _without_empty_rows(data: pd.DataFrame, index: pd.Series | None, raw: RawTable) -> pd.DataFrame:
    complete = len(data) and any(not column.hasnans for _, column in data.items())
    filled = np.ones(len(data), dtype=bool) if complete else data.notna().any(axis=1).to_numpy()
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
