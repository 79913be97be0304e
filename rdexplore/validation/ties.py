"""What the rows that share a running value say: a repeated unit, a heap, or a rounding error."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Floats, Observations
from rdexplore.base.rounding import as_typed, roundness
from rdexplore.base.thresholds import BEYOND_DOUBT
from rdexplore.specification.design import Design

_ROWS_EXAMINED, _COLUMNS_EXAMINED = 4_000, 500
_HEAP, _ROWS_IN_A_HEAP, _MOST_HEAPS = 3.0, 20, 60  # times the rows at neighbouring values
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
    own, values, found = (
        data.iloc[np.flatnonzero(kept)[near], :_COLUMNS_EXAMINED],
        len(pd.unique(score)),
        [],
    )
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


class Heaps(NamedTuple):
    """Round running values at which rows pile up."""

    values: Floats  # nearest the cutoff first
    member: Bools


def heaps(running: Floats, rows: Observations, bandwidth: float) -> Heaps | None:
    """Only if the rows in them differ in their outcome from those around, and so could mislead."""
    near = rows.distance <= 2 * bandwidth
    if not has_ties(running[near][: 5 * _ROWS_EXAMINED], 0.99):
        return None
    counts = pd.Series(as_typed(running)).value_counts(sort=False).sort_index()
    values, usual = counts.index.to_numpy(), counts.rolling(11, 1, center=True).median()
    piled = ((counts >= _ROWS_IN_A_HEAP) & (counts > _HEAP * usual + 4 * usual**0.5)).to_numpy()
    if len(values) < 20 or not piled.any():
        return None
    rounds = roundness(np.append(values[piled], np.abs(values).max()))[:-1]
    found = values[piled][rounds >= 4 * np.median(np.diff(values))]
    cutoff = float(running[rows.distance.argmin()])
    found = found[np.argsort(np.abs(found - cutoff), kind="stable")][:_MOST_HEAPS]
    member = np.isin(as_typed(running), found)
    differ = member[near].any() and _stand_out(rows.take(near), member[near])
    return Heaps(found, member) if differ else None


def _stand_out(rows: Observations, member: Bools) -> bool:
    """By a dummy beside a cubic on each side, with errors clustered where the design has them."""
    powers = np.vander(rows.distance / (rows.distance.max() or 1), 4)
    others = np.hstack([powers * (rows.assigned == side)[:, None] for side in (False, True)])
    both = np.column_stack([member, rows.outcome])
    dummy, outcome = (both - others @ np.linalg.lstsq(others, both)[0]).T
    scores = dummy * (outcome - dummy * (dummy @ outcome) / max(dummy @ dummy, 1e-12))
    if rows.cluster is not None:
        if len(np.unique(rows.cluster[member])) < _ROWS_IN_A_HEAP:
            return False
        scores = np.bincount(rows.cluster, scores)
    return bool(abs(dummy @ outcome) > BEYOND_DOUBT * np.sqrt(scores @ scores))


def beside_the_cutoff(rows: Observations, cutoff_is_treated: bool) -> Bools:
    """Tied rows that only a rounding error keeps from the side that the cutoff itself is on."""
    other = (rows.assigned != cutoff_is_treated) & (rows.distance > 0)
    if not other.any():
        return other
    nearest = other & (rows.distance == (least := rows.distance[other].min()))
    rest = rows.distance[other & ~nearest]
    return nearest & (nearest.sum() > 1 and len(rest) > 0 and least < 1e-5 * rest.min())
