"""An order of the rows that owes nothing to the file's, for the answers that have no seed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Ints, Observations
from rdexplore.engine.sampling.draws import TIES, generator


def canonical_order(rows: Observations, columns: Sequence[FeatureColumn] = ()) -> Ints:
    """Sort by distance. Tied rows are sorted by their values, and then shuffled in a fixed way.

    The shuffle matters: neighbours are averaged and dealt into folds, as if they came at random.
    """
    order = np.argsort(rows.distance)
    ordered = rows.distance[order]
    if not (ordered[1:] == ordered[:-1]).any():
        return order
    keys = [rows.cell, rows.outcome, rows.treatment, rows.weight, *map(_unlabelled, columns)]
    rank = _ranks(rows.distance)
    for key in (key for key in keys if key is not None):
        rank = _refined(rank, key)
    draws = generator(0, TIES).random(len(rows))
    if rows.cluster is not None:  # known by its members, since its number is from the file's order
        marks = np.zeros(int(rows.cluster.max()) + 1, dtype=np.int64)
        np.add.at(marks, rows.cluster, (draws[rank] * 2**36).astype(np.int64))
        rank = _refined(_refined(rank, marks[rows.cluster]), rows.cluster)
    order = np.argsort(rank, kind="stable")
    return np.asarray(order[np.lexsort((draws, rows.distance[order]))])


def _ranks(values: Any) -> Ints:
    return np.asarray(np.unique(values, return_inverse=True)[1], dtype=np.int64)


def _refined(rank: Ints, key: Any) -> Ints:
    """Ties in `rank` broken by `key`."""
    if rank.max() == len(rank) - 1:
        return rank
    return _ranks(rank * len(rank) + _ranks(key))


def _unlabelled(column: FeatureColumn) -> Any:
    """Categories go by their size before their name, so that renaming them seldom matters."""
    if column.n_levels is None:
        return column.values
    codes = column.group_codes()
    return np.bincount(codes)[codes] * (column.n_levels + 1) + codes
