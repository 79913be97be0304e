"""The effect in groups that the user chose, from all rows."""

import datetime
from typing import Any, Self

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Observations
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.text import counted
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.reference import selected_bandwidth
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.results import verdicts
from rdexplore.results.all_rows import adjusted_rows, explained
from rdexplore.results.chosen_groups import ByColumns, by_columns, chosen_grouping
from rdexplore.results.grouping import Halves
from rdexplore.results.groups import Groups
from rdexplore.results.other_outcomes import other_sample
from rdexplore.results.saved.parts import Json, pack_features, unpack_adjusted, unpack_features
from rdexplore.specification.by import By, checked_by
from rdexplore.specification.design import point_text
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


class GroupFit(Groups):
    """The result of `fit_groups`. Groups are numbered from 1, in sorted order."""

    kind, title = "groups", "RD effects by group"
    options: GroupOptions
    exploratory = False  # set when the groups were picked after seeing other results

    def __init__(
        self,
        sample: Sample,
        options: GroupOptions,
        rows: Observations,
        by: tuple[By, ByColumns],
        bandwidth: float,
        progress: Progress = SILENT,
    ) -> None:
        self.by, self._by_columns = by
        everyone = np.ones(len(rows), dtype=bool)
        halves, estimator = Halves(rows, everyone, everyone), make_estimator(options, options.order)
        super().__init__(sample, options, halves, chosen_grouping(*by), estimator, bandwidth)
        self._estimate(self._own_bandwidth if options.group_bandwidths else None, progress)

    def __repr__(self) -> str:
        return f"<GroupFit of '{self.design.outcome}': {counted(self.n_leaves, 'group')}>"

    @property
    def heading(self) -> str:
        return f"{self.title}, {counted(self.n_leaves, 'group')}"

    @property
    def warnings(self) -> list[str]:
        return [verdicts.PICKED_LATER] * self.exploratory + super().warnings

    def data(self) -> pd.DataFrame:
        used = super().data()
        for feature, column in self._by_columns:
            if feature.name not in (
                *self.design.features,
                *(each.name for each, _ in self.sample.originals),
            ):
                used[feature.name] = feature.decode(column)
        return used

    def settings(self) -> dict[str, str]:
        described = [
            name + (f" cut at {', '.join(map(point_text, points))}" if points else "")
            for name, points in self.by.items()
        ]
        return super().settings() | {"Groups by": "; ".join(described)}

    def for_outcome(
        self, data: pd.DataFrame, outcome: str, transform: str | None = None
    ) -> "GroupFit":
        sample = other_sample(self.sample, data, outcome, transform)
        by = checked_by(self.by, sample.design)
        other = groups_from_sample(sample, (by, by_columns(data, sample, by)), self.options, SILENT)
        other.exploratory = self.exploratory
        return other

    def findings(self) -> dict[str, Any]:
        return super().findings() | {"contrasts": self.contrasts()}

    def script_call(self) -> str:
        return f"rd.fit_groups(data, design, {self._plain_by()!a}, options)"

    def packed(self) -> Json:
        return {
            "by": list(self._plain_by().items()),
            "by_columns": pack_features(*zip(*self._by_columns, strict=True)),
            "bandwidth": self.bandwidth,
            "exploratory": self.exploratory,
        }

    @classmethod
    def unpacked(cls, body: Json, sample: Sample) -> Self:
        by = checked_by(dict(body["by"]), sample.design)
        columns = list(zip(*unpack_features(body["by_columns"], len(sample.rows)), strict=True))
        rows, options = unpack_adjusted(body["adjusted"], sample), GroupOptions(**body["options"])
        fit = cls(sample, options, rows, (by, columns), float(body["bandwidth"]))
        fit.exploratory = bool(body["exploratory"])
        return fit

    def _plain_by(self) -> dict[str, Any]:
        def plain(point: Any) -> Any:
            return point.isoformat() if isinstance(point, datetime.datetime) else point

        return {name: points and list(map(plain, points)) for name, points in self.by.items()}

    def _finding(self) -> list[str]:
        test = self.heterogeneity_test()
        return verdicts.groups_verdict(self.tidy(), self.who(), test, self.options.confidence)

    def _paragraphs(self) -> list[str]:
        return [self._effect_lines()]

    def _bandwidth_text(self) -> str:
        if self.options.group_bandwidths:
            return "rdrobust's choice for each group"
        return super()._bandwidth_text() + " (rdrobust's choice)" * (not self.options.bandwidth)

    def _own_bandwidth(self, own: Halves) -> float:
        if len(own.rows) == len(self.rows):
            return self.bandwidth
        return selected_bandwidth(own.rows, self.estimator)


@serial_blas()
def groups_from_sample(
    sample: Sample, by: tuple[By, ByColumns], options: GroupOptions, progress: Progress
) -> GroupFit:
    progress(0.0, "Choosing the bandwidth")
    with explained(sample):
        rows, estimator = adjusted_rows(sample, options), make_estimator(options, options.order)
        bandwidth = options.bandwidth or selected_bandwidth(rows, estimator)
        fit = GroupFit(sample, options, rows, by, bandwidth, progress.part(0.3, 1.0))
        if fit.groups[0].failure is not None:
            raise fit.groups[0].failure
    progress(1.0, "Done")
    return fit
