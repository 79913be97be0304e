"""Formats that store their own column types: Stata, SPSS, SAS and Parquet."""

import io
import re
from collections.abc import Callable
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rdexplore.base.text import quoted_list
from rdexplore.errors import RDExploreError
from rdexplore.reading.apart import make_room
from rdexplore.reading.formats import transport
from rdexplore.reading.formats.encodings import Decoder
from rdexplore.reading.formats.stored_dates import as_displayed
from rdexplore.reading.request import (
    LEFT_OUT,
    VARIABLE_LABELS,
    RawTable,
    ReadOptions,
    check_shape,
    check_size,
)
from rdexplore.reading.source import arrow_reader

_PROGRAMS = {"read_dta": "Stata", "read_sav": "SPSS", "read_por": "SPSS"}
_PROGRAMS |= {"read_xport": "SAS", "read_sas7bdat": "SAS"}
_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
_STATES_ENCODING = re.compile(rb"<stata_dta><header><release>1(1[89]|2)|\$FL|\0{12}")


def read_with_readstat(reader_name: str, content: bytes, options: ReadOptions) -> RawTable:
    """ReadStat turns Stata's .a to .z and SPSS's user-missing codes into NaN."""
    raw = RawTable([], [])
    if reader_name == "read_xport":
        content = transport.one_member(content, options.sheet, raw)
    frame, meta, text = _read_in_any_encoding(reader_name, content, Decoder(options.encoding, raw))
    if reader_name == "read_xport":
        transport.refuse_lost_rows(content, len(frame), sum(meta.variable_storage_width.values()))
    if reader_name == "read_por" and not content.rstrip().endswith(b"Z"):
        raise RDExploreError(
            "The SPSS portable file is cut short: it lacks its end mark. Save or download it again."
        )
    for stored, column in frame.items():
        name = text(stored)
        display = meta.original_variable_types.get(stored) or ""
        if column.dtype.kind == "O":
            column = _unboxed(column, meta.readstat_variable_types.get(stored) == "string", text)
        if column.dtype.kind != "O" and options.types.get(name) != "number":
            column = _displayed(name, column, _PROGRAMS[reader_name], display, raw)
        raw.names.append(name)
        raw.columns.append(column)
        if label := meta.column_names_to_labels.get(stored):
            raw.variable_labels[name] = text(label)
        if labels := meta.variable_value_labels.get(stored):
            raw.value_labels[name] = {text(code): text(label) for code, label in labels.items()}
    return raw


def _read_in_any_encoding(
    reader_name: str, content: bytes, decoder: Decoder
) -> tuple[pd.DataFrame, Any, Callable[[Any], Any]]:
    """The table, its description, and a function that mends their text."""
    import pyreadstat

    def read(**settings: Any) -> tuple[pd.DataFrame, Any]:
        reader = getattr(pyreadstat, reader_name)
        _, meta = reader(io.BytesIO(content), metadataonly=True, **settings)
        check_shape(meta.number_rows or 0, meta.number_columns)
        make_room(meta.number_columns * (meta.number_rows or 0))
        frame, meta = reader(io.BytesIO(content), disable_datetime_conversion=True, **settings)
        return frame, meta

    def mended(value: Any) -> Any:
        if not isinstance(value, str) or max(value, default="") > "\xff":
            return value
        return decoder.text(value.encode("latin-1"))

    if reader_name == "read_por":  # it has a character table of its own
        return *read(), lambda value: value
    if decoder.encoding is None and _STATES_ENCODING.match(content):
        try:
            return *read(), lambda value: value
        except (UnicodeError, pyreadstat.ReadstatError):
            pass  # if the file is at fault and not its text, the next try says so
    # Latin-1 keeps every byte, so Python can then decode by any encoding that it knows.
    return *read(encoding="ISO-8859-1"), mended


def _unboxed(column: pd.Series, is_text: bool, text: Callable[[Any], Any]) -> pd.Series:
    if not is_text:
        return column.astype(float)
    changed = {value: text(value) for value in column.dropna().unique()}
    return column if all(old == new for old, new in changed.items()) else column.map(changed)


def _displayed(
    name: str, column: pd.Series, program: str, display: str, raw: RawTable
) -> pd.Series:
    found = as_displayed(column, program, display)
    if found is None:
        raw.cautions.append(
            f"Column '{name}' has the {program} format '{display}', which rdexplore does not know. "
            f"It holds the stored numbers, which may not be what {program} shows."
        )
    elif found[1]:
        raw.notes.append(f"Column '{name}': {found[1]}.")
    return column if found is None else found[0]


def read_parquet(content: bytes, options: ReadOptions) -> RawTable:
    from pyarrow import parquet

    file = parquet.ParquetFile(arrow_reader(content))
    raw = RawTable([], [])
    meta = file.metadata
    decoder = Decoder(options.encoding, raw)
    check_shape(meta.num_rows, meta.num_columns)
    groups = range(meta.num_row_groups)
    check_size(sum(meta.row_group(group).total_byte_size for group in groups), " once decompressed")
    make_room(meta.num_rows * meta.num_columns)
    table = file.read()
    left_out = list[str]()
    for position, name in reversed(list(enumerate(table.column_names))):
        column = _usable(table.column(position), decoder)
        if column is None:
            kind = str(table.column(position).type).partition("<")[0]
            raw.notes.append(f"Left out column '{name}', which holds {kind} data.")
            left_out.insert(0, name)
            table = table.remove_column(position)
        elif column.type == pa.large_string():
            table = table.set_column(position, name, column)
    if left_out and not table.num_columns:
        raise RDExploreError(
            f"No column holds one value per row: {quoted_list(left_out)} hold lists, records or "
            "bytes. Flatten them, and save the file again."
        )
    frame = table.to_pandas()
    for name in filter(lambda name: _has_long_integers(table, name), table.column_names):
        if name in frame.columns:  # pandas makes floats of integers with a gap, which merges them
            whole = table[name].to_pandas(types_mapper=_NULLABLE.get)
            frame[name] = whole.array
    raw.left_out = list(frame.attrs.get(LEFT_OUT, ()))
    labels = frame.attrs.get(VARIABLE_LABELS)
    if isinstance(labels, dict):
        raw.variable_labels = {name: str(label) for name, label in labels.items()}
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    raw.names = [str(name) for name in frame.columns]
    raw.columns = [column.reset_index(drop=True) for _, column in frame.items()]
    return raw


def _has_long_integers(table: Any, name: str) -> bool:
    if table.column_names.count(name) > 1 or table[name].type not in _NULLABLE:
        return False
    ends = pc.min_max(table[name]).as_py().values()
    return bool(table[name].null_count) and any(abs(end or 0) >= 2**53 for end in ends)


def _usable(column: Any, decoder: Decoder) -> Any:
    """Bytes count as text if they read as text; lists and the like are not a table's values."""
    kind = str(column.type)
    if pa.types.is_nested(column.type):
        return None
    if not re.fullmatch(r"(large_|fixed_size_)?(binary|string)(_view|\[\d+\])?", kind):
        return column
    stored = column.cast(pa.large_binary())
    if "binary" in kind and pc.any(pc.match_substring_regex(stored, r"[\x00-\x08]")).as_py():
        return None
    try:
        return stored.cast(pa.large_string())
    except pa.ArrowInvalid:
        if "binary" in kind and decoder.encoding is None:
            return None
        texts = [None if value is None else decoder.text(value) for value in stored.to_pylist()]
        return pa.chunked_array([texts], pa.large_string())
