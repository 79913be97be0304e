"""Formats that store their own column types: Stata, SPSS, SAS, R and Parquet."""

import io
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.errors import RDExploreError
from rdexplore.reading.request import (
    LEFT_OUT,
    RawTable,
    ReadOptions,
    check_shape,
    check_size,
    choose_sheet,
)


def _fill(raw: RawTable, frame: pd.DataFrame) -> RawTable:
    raw.names = [str(name) for name in frame.columns]
    raw.columns = [column.reset_index(drop=True) for _, column in frame.items()]
    return raw


def read_with_readstat(reader_name: str, content: bytes, options: ReadOptions) -> RawTable:
    """ReadStat turns Stata's .a to .z and SPSS's user-missing codes into NaN."""
    import pyreadstat

    reader = getattr(pyreadstat, reader_name)
    extra = {"encoding": options.encoding} if options.encoding else {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content)
        _, meta = reader(str(path), metadataonly=True, **extra)
        check_shape(meta.number_rows or 0, meta.number_columns)
        frame, meta = reader(str(path), dates_as_pandas_datetime=True, **extra)
    raw = RawTable([], [], value_labels=dict(meta.variable_value_labels))
    raw.variable_labels = {name: text for name, text in meta.column_names_to_labels.items() if text}
    return _fill(raw, frame)


def read_parquet(content: bytes, _options: ReadOptions) -> RawTable:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    meta = file.metadata
    check_shape(meta.num_rows, meta.num_columns)
    groups = range(meta.num_row_groups)
    check_size(sum(meta.row_group(each).total_byte_size for each in groups), " once decompressed")
    frame = file.read().to_pandas()
    raw = RawTable([], [], left_out=list(frame.attrs.get(LEFT_OUT, ())))
    return _fill(raw, frame.reset_index() if any(frame.index.names) else frame)


def read_r(content: bytes, options: ReadOptions) -> RawTable:
    import rdata

    def times(unit: str) -> Any:
        return lambda values, _: pd.to_datetime(_r_numbers(values), unit=unit)

    constructors = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    constructors |= {"Date": times("D"), "POSIXct": times("s")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes, such as tibbles, that change nothing
        workspace = content.startswith(b"RD")
        parsed = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds")
        loaded = rdata.conversion.convert(
            parsed, constructors, default_encoding=options.encoding or "utf-8"
        )
    objects = loaded if isinstance(loaded, Mapping) else {"data": loaded}
    frames = {str(name): each for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    if not frames:
        raise RDExploreError("The R file holds no data frame. Save one with saveRDS or save.")
    raw = RawTable([], [])
    name = choose_sheet(list(frames), options.sheet, raw, "data frame")
    check_shape(*frames[name].shape)
    _fill(raw, frames[name])
    stored = _r_list(parsed.object).get(name) if workspace else parsed.object
    if stored is not None and stored.info.type.name == "VEC":
        _add_haven_labels(raw, stored.value)
    return raw


def _r_numbers(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _r_list(node: Any) -> dict[str, Any]:
    """The entries of an R pairlist, which holds a workspace's objects or a vector's attributes."""
    entries = {}
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag.referenced_object or node.tag
        entries[_r_text(tag.value)] = node.value[0]
        node = node.value[1]
    return entries


def _r_text(node: Any) -> str:
    return str((node.value or b"").decode("utf-8", errors="replace"))


def _add_haven_labels(raw: RawTable, columns: list[Any]) -> None:
    """Data that came into R from Stata or SPSS carries its labels as attributes."""
    for name, column in zip(raw.names, columns, strict=False):
        attributes = _r_list(column.attributes)
        label, labels = attributes.get("label"), attributes.get("labels")
        if label is not None and label.info.type.name == "STR" and label.value:
            raw.variable_labels[name] = _r_text(label.value[0])
        if labels is not None and labels.info.type.name in ("REAL", "INT"):
            texts = _r_list(labels.attributes).get("names")
            if texts is not None:
                pairs = zip(_r_numbers(labels.value), map(_r_text, texts.value), strict=True)
                raw.value_labels[name] = dict(pairs)
