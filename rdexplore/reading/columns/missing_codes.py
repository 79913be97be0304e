"""The further spellings of missing that the user lists."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from rdexplore.reading.columns.cells import TextColumn


def numeric_codes(words: Sequence[str], decimal_mark: str) -> dict[str, float]:
    """The words that are plain numbers. One with a leading zero is a name, and stays text."""
    plain = rf"-?(0|[1-9]\d*)({re.escape(decimal_mark)}\d+)?"
    return {word: float(word.replace(",", ".")) for word in words if re.fullmatch(plain, word)}


def without_codes(values: pd.Series, codes: dict[str, float]) -> tuple[pd.Series, set[str]]:
    """Here -99 also stands for -99.0. Return the codes that were found, too."""
    if values.dtype.kind not in "iuf":
        return values, set()
    found = {word for word, number in codes.items() if (values == number).any()}
    return (values.mask(values.isin(list(codes.values()))) if found else values), found


def words_found(column: Any, words: Sequence[str]) -> set[str]:
    """List those that some cell of a column holds, before it is typed."""
    if not words:
        return set()
    if isinstance(column, TextColumn):
        return {word for word in words if column.holds(word)}
    if pd.api.types.is_numeric_dtype(column):
        return {word for word in words if (column == pd.to_numeric(word, errors="coerce")).any()}
    return set(words) & set(column.dropna().astype(str))
