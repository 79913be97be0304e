"""Random halves and folds, always by whole cluster, never looking at an outcome."""

import numpy as np

from rdexplore.base.arrays import Bools, Ints, Observations

HALVES, FOLDS, FOREST_FOLDS, FOREST_TREES, TIES = range(5)
CROSS_FITS = 5


def generator(seed: int, *purpose: int) -> np.random.Generator:
    """An independent stream per purpose, so that threads and stages cannot disturb each other."""
    return np.random.default_rng([seed, 1 + len(purpose), *purpose])


def units_of(rows: Observations) -> tuple[Ints | slice, int]:
    """An index that expands per-cluster values to rows, and the number of clusters (or rows)."""
    if rows.cluster is None:
        return slice(None), len(rows)
    return rows.cluster, int(rows.cluster.max()) + 1


def draw_training_half(rows: Observations, share: float, seed: int) -> Bools:
    to_rows, units = units_of(rows)
    draws = generator(seed, HALVES).random(units)
    count = min(max(round(share * units), 1), units - 1)
    return np.asarray(draws < np.partition(draws, count)[count])[to_rows]


def deal_folds(rows: Observations, folds: int, seed: int) -> Ints:
    """Deal rows, sorted by distance, like cards: each fold spans all cells evenly."""
    by_side = np.argsort(~rows.cell, kind="stable")
    if rows.cluster is None:
        units = len(rows)
        turn = np.empty(len(rows), dtype=np.int64)
        turn[by_side] = np.arange(units)
    else:
        _, first, members = np.unique(rows.cluster[by_side], return_index=True, return_inverse=True)
        units = len(first)
        turn = np.empty(len(rows), dtype=np.int64)
        turn[by_side] = np.argsort(np.argsort(first))[members]
    rounds = np.tile(np.arange(folds), (-(-units // folds), 1))
    return generator(seed, FOLDS).permuted(rounds, axis=1).reshape(-1)[turn]


def fixed_folds(rows: Observations) -> Ints:
    """Folds for cross-fitting that depend on no seed, and on the rows' order only among ties."""
    order = np.argsort(rows.distance, kind="stable")
    fold = np.empty(len(rows), dtype=np.int64)
    fold[order] = deal_folds(rows.take(order), CROSS_FITS, seed=0)
    return fold
