"""A forest's effects as DataFrames. Their columns, in order, are part of the public interface."""

from collections.abc import Sequence

import pandas as pd

from rdexplore.results.tables.effects import (
    RANKS,
    Columns,
    conventional_columns,
    count_columns,
    detail_columns,
)
from rdexplore.results.tables.rows import EffectRow


def forest_columns(row: EffectRow) -> Columns:
    fitted = {"df": row.df} | conventional_columns(row)
    return vars(row.effect) | count_columns(row) | fitted | detail_columns(row)


def ranked_table(rows: Sequence[EffectRow], pooled: EffectRow) -> pd.DataFrame:
    """`pooled` gives the columns, since there may be no rows."""
    named = [{"group": RANKS[row.subject.numbers[0] - 1]} | forest_columns(row) for row in rows]
    return pd.DataFrame(named, columns=["group", *forest_columns(pooled)])
