"""The years of a difference in discontinuities, each set against the last one before the change."""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rdexplore.base.arrays import Bools, Floats, Ints, Observations
from rdexplore.base.rounding import as_typed
from rdexplore.diagnostics.targets import Target
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.fitting.balance import checked_jump
from rdexplore.results.tables.rows import UNTESTED, Reported
from rdexplore.validation.sample import Sample

_MOST_PERIODS = 24
_SPANS = 6  # into which more values than that are joined, before and again after


@dataclass(frozen=True, eq=False)
class Periods:
    """The values of the column that `after` is a condition on, in order."""

    column: str
    dated: bool
    codes: Ints  # each kept row's period
    labels: list[str]
    positions: Floats
    after: Bools

    @classmethod
    def of(cls, sample: Sample) -> Self | None:
        """Return None unless `after` is a condition on three or more numbers or dates."""
        design = sample.design
        after = sample.rows.after
        if after is None or isinstance(design.after, str):
            return None
        feature, column = next(
            pair for pair in sample.originals if pair[0].name == design.after_column
        )
        values = as_typed(column.values.astype(float))
        if feature.kind not in ("number", "date") or np.isnan(values).any():
            return None
        distinct, first, members = np.unique(values, return_index=True, return_inverse=True)
        if len(distinct) < 3:
            return None
        spans = _spans(after[first])
        texts = [
            list(map(feature.value_text, span[[0, -1]])) for span in np.split(distinct, spans[1:])
        ]
        labels = [
            f"{feature.name} is {low}" if low == high else f"{feature.name} is from {low} to {high}"
            for low, high in texts
        ]
        positions = np.array([span.mean() for span in np.split(distinct, spans[1:])])
        codes = spans.searchsorted(members, "right") - 1
        return cls(
            feature.name, feature.kind == "date", codes, labels, positions, after[first][spans]
        )

    @property
    def base(self) -> int:
        """It is the last before the programme, or else the first after its end."""
        start = int(self.after.argmax())
        return start - 1 if start else int(self.after.argmin())

    @property
    def others(self) -> list[int]:
        return [period for period in range(len(self.labels)) if period != self.base]

    def beside_the_base(self, target: Target, period: int) -> Observations:
        """Make the rows whose effect is the outcome's jump in that period, less the base's."""
        both = (self.codes == period) | (self.codes == self.base)
        own = np.flatnonzero(both & target.estimating & target.reaches(target.adjusted))
        return replace(target.adjusted.take(own), treatment=None, after=self.codes[own] == period)

    def jump(self, target: Target, period: int) -> Reported:
        """Estimate that difference. It is NaN if the rows are too few."""
        try:
            found = checked_jump(
                self.beside_the_base(target, period), target.bandwidth, target.estimator
            )
        except NotEstimable:
            return UNTESTED
        return Reported.of(found.reported, target.row.confidence)


def _spans(after: Bools) -> Ints:
    """Find the first distinct value of each period. No period holds the change inside it."""
    if len(after) <= _MOST_PERIODS:
        return np.arange(len(after))
    ends = [0, *(np.flatnonzero(after[1:] != after[:-1]) + 1), len(after)]
    steps = (
        np.linspace(start, stop, _SPANS, endpoint=False) for start, stop in itertools.pairwise(ends)
    )
    return np.unique(np.concatenate(list(steps)).astype(np.int64))
