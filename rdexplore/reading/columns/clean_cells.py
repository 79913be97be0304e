"""Quick ways through the two commonest kinds of column. Both give what `TextColumn` would."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rdexplore.reading.columns.cells import Conventions, TextColumn, Typed
from rdexplore.reading.columns.dates import SHAPES

_GLANCE = 100
_NAMES = 5_000  # this many cells without a repeat are names, not categories


class PlainNumbers:
    """Numbers as a program writes them, with gaps left empty or marked NA or with a full stop."""

    mostly_numbers = True

    def __init__(self, values: Any, own_decimal: str | None, says_na: bool) -> None:
        self.values = values
        self.own_decimal = own_decimal
        self.says_na = says_na

    def missing_words(self) -> set[str]:
        return {"NA"} if self.says_na else set()

    def typed(self, _conventions: Conventions, _wanted: str | None = None) -> Typed:
        return Typed(pd.Series(self.values, copy=False))


class RepeatedWords:
    """Words that are no numbers or dates, typed once each."""

    mostly_numbers = False
    own_decimal = None

    def __init__(self, distinct: TextColumn, positions: Any) -> None:
        self.distinct = distinct
        self.positions = positions
        self.missing_words = distinct.missing_words

    def typed(self, conventions: Conventions, wanted: str | None = None) -> Typed:
        found = self.distinct.typed(conventions, wanted)
        return replace(found, values=pd.Series(found.values.array.take(self.positions)))


def clean_column(cells: Any) -> PlainNumbers | RepeatedWords | None:
    glance = TextColumn(whole(cells[:_GLANCE]))
    if not len(glance.present):
        return None
    return _numbers(cells, glance) if glance.mostly_numbers else _words(cells)


def whole(cells: Any) -> Any:
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _numbers(cells: Any, glance: TextColumn) -> PlainNumbers | None:
    mark = glance.own_decimal
    says_na = False
    values = None if glance.missing.any() else _cast(cells, mark)
    if values is None:
        parts, marked = zip(*map(_with_gaps, _chunks(cells)), strict=True)
        cells = pa.chunked_array(parts)
        says_na = any(marked)
        values = _cast(cells, mark)
    if values is None or np.count_nonzero(np.isnan(values)) != cells.null_count:
        return None
    exact = max(np.nanmax(values), -np.nanmin(values)) < 2**53
    if mark is None:
        padded = pc.and_(pc.starts_with(cells, "0"), pc.greater(pc.binary_length(cells), 1))
        if not exact or pc.any(padded).as_py():
            return None
    elif exact and all((part == np.round(part)).all() for part in (values[:_GLANCE], values)):
        values = values.astype(np.int64)
    return PlainNumbers(values, mark, says_na)


def _with_gaps(cells: Any) -> tuple[Any, bool]:
    """The same text, not copied, with its gaps as nulls; and whether any of them says NA."""
    if cells.null_count or cells.offset:
        cells = pa.concat_arrays([pc.fill_null(cells, "")])
    short = np.flatnonzero(pc.binary_length(cells).to_numpy() <= 2)
    words = cells.take(short)
    valid = np.ones(len(cells), dtype=bool)
    valid[short] = ~pc.is_in(words, pa.array(["", "NA", "."])).to_numpy(zero_copy_only=False)
    buffers = [pa.py_buffer(np.packbits(valid, bitorder="little")), *cells.buffers()[1:]]
    says_na = bool(pc.any(pc.equal(words, "NA")).as_py())
    return pa.Array.from_buffers(cells.type, len(cells), buffers), says_na


def _cast(cells: Any, mark: str | None) -> Any:
    """With no decimal mark in sight, only whole numbers can be read without a doubt."""
    kind = pa.float64() if mark == "." else pa.int64()
    values = np.empty(len(cells), float if mark == "." or cells.null_count else np.int64)
    start = 0
    try:
        # A chunk at a time, since a long column's copies cost more than reading its numbers.
        for chunk in _chunks(cells):
            values[start : start + len(chunk)] = pc.cast(chunk, kind).to_numpy(zero_copy_only=False)
            start += len(chunk)
    except pa.ArrowInvalid:
        return None
    return values


def _chunks(cells: Any) -> list[Any]:
    return cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]


def _words(cells: Any) -> RepeatedWords | None:
    if len(pc.unique(cells[:_NAMES])) == _NAMES:
        return None
    coded = whole(pc.dictionary_encode(cells))
    if len(coded.dictionary) > len(cells) / 2:
        return None
    distinct = TextColumn(coded.dictionary)
    dated = pc.any(pc.match_substring_regex(distinct.present, f"^(?:{SHAPES})$")).as_py()
    return (
        None if dated or distinct.has_numbers else RepeatedWords(distinct, coded.indices.to_numpy())
    )
