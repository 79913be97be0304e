"""What the rows that share a running value say: a repeated unit, or a rounding error."""

import re

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Floats, Observations
from rdexplore.specification.design import Design

_ROWS_EXAMINED = 4_000
_COLUMNS_EXAMINED = 500
_LIKE_AN_ID = re.compile(r"(?i)(^|[^a-z])id|id$|code|unit|name")


def has_ties(values: Floats, share: float) -> bool:
    return len(pd.unique(values)) < share * len(values)


def likely_unit(data: pd.DataFrame, design: Design, kept: Bools, rows: Observations) -> str | None:
    """The column whose values repeat, and each have one running value, as a panel's units do."""
    if design.cluster is not None:
        return None
    reach = np.quantile(
        rows.distance[:: len(rows) // 50_000 + 1], min(_ROWS_EXAMINED / len(rows), 1)
    )
    near = np.flatnonzero(rows.distance <= reach)[: 10 * _ROWS_EXAMINED]
    score = np.where(rows.assigned[near], 1, -1) * rows.distance[near]
    if not has_ties(score, 0.7):
        return None
    own = data.iloc[np.flatnonzero(kept)[near], :_COLUMNS_EXAMINED]
    values = len(pd.unique(score))
    found = []
    for name, column in own.items():
        if not isinstance(name, str) or name in (design.running, design.outcome, design.weights):
            continue
        try:
            codes, distinct = pd.factorize(column)
        except TypeError:  # it holds lists
            continue
        first = np.empty(len(distinct) + 1)
        first[codes] = score
        if (
            values <= len(distinct) < 0.7 * len(near)
            and (codes >= 0).all()
            and (first[codes] == score).all()
        ):
            measure = column.dtype.kind == "f" and (column % 1 != 0).any()
            # A copy of the score on another scale is no unit.
            ordered = pd.Series(np.asarray(distinct)[np.argsort(first[:-1])]).infer_objects()
            if not measure and not (len(distinct) == values and _is_sorted(ordered)):
                found.append(
                    (name in design.features, not _LIKE_AN_ID.search(name), -len(distinct), name)
                )
    return min(found)[-1] if found else None


def _is_sorted(values: pd.Series) -> bool:
    return bool(values.is_monotonic_increasing or values.is_monotonic_decreasing)


def beside_the_cutoff(rows: Observations, cutoff_is_treated: bool) -> Bools:
    """Tied rows that only a rounding error keeps from the side that the cutoff itself is on."""
    other = (rows.assigned != cutoff_is_treated) & (rows.distance > 0)
    if not other.any():
        return other
    least = rows.distance[other].min()
    nearest = other & (rows.distance == least)
    rest = rows.distance[other & ~nearest]
    return nearest & (nearest.sum() > 1 and len(rest) > 0 and least < 1e-5 * rest.min())
