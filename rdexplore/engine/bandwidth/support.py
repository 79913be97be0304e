"""How near the cutoff there are enough rows to fit."""

from collections.abc import Sequence

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Observations, cell_name, count_inside
from rdexplore.base.threads import map_in_threads
from rdexplore.engine.estimation.records import Estimator

_ROWS_KEPT = 64  # nearest rows, among which there are nearly always enough distinct values
_VALUES_KEPT = 8  # more than any polynomial here has coefficients
# A row at the bandwidth has no kernel weight. A tenth further out, it has 9% of the nearest's.
_MARGIN = 1.1


class Support:
    """How near the cutoff each cell of each half has enough rows and distinct running values."""

    def __init__(
        self, rows: Observations, halves: Sequence[Bools], min_rows: int, threads: int = 1
    ) -> None:
        kept = max(min_rows, _ROWS_KEPT)

        def nearest_and_distinct(cell: Bools) -> tuple[Floats, Floats]:
            distance = rows.distance.compress(cell)
            nearest = np.partition(distance, kept)[:kept] if len(distance) > kept else distance
            distinct = np.unique(nearest)
            if len(distinct) < _VALUES_KEPT:
                distinct = np.unique(distance)
            return np.sort(nearest), distinct[:_VALUES_KEPT]

        self.n_cells = rows.n_cells
        cells = [half & cell for half in halves for cell in rows.cells()]
        self.nearest, self.distinct = zip(
            *map_in_threads(nearest_and_distinct, cells, threads), strict=True
        )

    def fewest_rows(self, bandwidth: float, kernel: str) -> int:
        """The count is exact up to `min_rows`, which is as far as callers need."""
        return min(count_inside(cell, bandwidth, kernel) for cell in self.nearest)

    def fewest_values(self, bandwidth: float, kernel: str) -> int:
        return min(count_inside(cell, bandwidth, kernel) for cell in self.distinct)

    def thinnest(self, bandwidth: float, kernel: str) -> str:
        """Name the cell with the fewest running values, or rows, as the subject of a sentence."""
        if self.n_cells == 2:
            return "one side of the cutoff"
        counts = [
            (count_inside(values, bandwidth, kernel), count_inside(rows, bandwidth, kernel))
            for values, rows in zip(self.distinct, self.nearest, strict=True)
        ]
        return cell_name(counts.index(min(counts)) % self.n_cells, self.n_cells)

    def narrowest(self, min_rows: int, estimator: Estimator) -> float:
        """A bandwidth that gives these rows and values real weight, or all there are."""
        wanted = [(cell, min_rows) for cell in self.nearest]
        wanted += [(cell, estimator.top_order + 1) for cell in self.distinct]
        return _MARGIN * max(float(cell[:count][-1]) for cell, count in wanted)
