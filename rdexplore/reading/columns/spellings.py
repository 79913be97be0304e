"""Categories that are one thing spelt in several ways."""

import unicodedata
from collections import defaultdict

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rdexplore.base import limits
from rdexplore.base.text import quoted_list
from rdexplore.reading.request import RawTable


def unified(name: str, column: pd.Series, merge: bool, raw: RawTable) -> pd.Series:
    """Unicode forms always merge, since they look alike. Case, spaces and stops might matter."""
    if column.dtype.kind != "O":
        return column
    if isinstance(column.dtype, pd.StringDtype) and _are_plain_names(column):
        return column
    counts = column.value_counts()
    spellings = [value for value in counts.index.tolist() if isinstance(value, str)]
    names = {spelling: unicodedata.normalize("NFC", spelling) for spelling in spellings}
    if len(set(names.values())) < len(names):
        raw.notes.append(f"Column '{name}': merged values that differ only in Unicode form.")
    alike = defaultdict(list)
    for spelling in (
        dict.fromkeys(names.values()) if len(names) <= limits.MAX_FEATURE_LEVELS else ()
    ):
        alike[" ".join(spelling.split()).casefold().removesuffix(".")].append(spelling)
    if doubles := [group for group in alike.values() if len(group) > 1]:
        spaced = len({" ".join(spelling.split()) for spelling in doubles[0]}) < len(doubles[0])
        how = "a no-break or doubled space" if spaced else "case or a full stop"
        example = f"values that differ only in {how}, such as {quoted_list(doubles[0])}"
        if merge:
            commonest = {spelling: group[0] for group in doubles for spelling in group}
            names = {old: commonest.get(new, new) for old, new in names.items()}
            raw.notes.append(f"Column '{name}': merged {example}.")
        else:
            raw.cautions.append(
                f"Column '{name}' has {example}. They count as separate categories; to merge them, "
                "turn on 'merge spellings' when reading the file."
            )
    if all(old == new for old, new in names.items()):
        return column
    renamed = column.astype(object).map(lambda value: names.get(value, value))
    return renamed.astype("category" if column.dtype == "category" else column.dtype)


def _are_plain_names(column: pd.Series) -> bool:
    """Too many for a feature, and with no Unicode forms to merge."""
    many = column[: 10 * limits.MAX_FEATURE_LEVELS].nunique() > limits.MAX_FEATURE_LEVELS
    return bool(many and pc.all(pc.string_is_ascii(pa.array(column))).as_py())
