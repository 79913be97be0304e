"""What every kind of fit answers for itself."""

import copy
import dataclasses
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd

from rdexplore.base.arguments import instance_of, positive_number
from rdexplore.base.arrays import FeatureColumn, Ints, Observations, inside
from rdexplore.base.files import write_file
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.effect import Estimate, Estimator, NotEstimable, estimate_effect
from rdexplore.errors import RDExploreError, RDExploreWarning
from rdexplore.results import other_outcomes, wording
from rdexplore.results.all_rows import denoised
from rdexplore.results.effect_columns import HypothesisTest
from rdexplore.results.overall import OverallEffect, overall_from_sample
from rdexplore.results.saved.document import seal
from rdexplore.results.saved.packing import pack
from rdexplore.results.saved.parts import Json, pack_adjusted, pack_sample
from rdexplore.results.scan import Scan, scan_from_sample
from rdexplore.specification.design import Design, column_names
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.advice import cautions, remarks
from rdexplore.validation.features import novelty
from rdexplore.validation.sample import Sample

Answer = TypeVar("Answer")


@dataclasses.dataclass
class _AllRows:
    """The answers that need no split sample, worked out when first asked for."""

    sample: Sample
    options: GroupOptions
    _overall: OverallEffect | None = None
    _scan: Scan | None = None

    def overall(self) -> OverallEffect:
        self._overall = self._overall or overall_from_sample(self.sample, self.options)
        return self._overall

    def scan(self) -> Scan:
        self._scan = self._scan or scan_from_sample(self.sample, self.options)
        return self._scan


def or_none(answer: Callable[[], Answer]) -> Answer | None:
    try:
        return answer()
    except RDExploreError:
        return None


class Fit(ABC):
    """Members that docs/library.md does not list are for rdexplore's own use."""

    kind: ClassVar[str]  # in saved files, and in the name of the function: fit_<kind>
    title: ClassVar[str]
    main_table: ClassVar[str]  # the method whose table an exported script prints

    options: Any
    pilot_bandwidth: float | None = None
    outcomes: pd.DataFrame | None = None  # see with_outcomes

    def __init__(
        self,
        sample: Sample,
        options: Any,
        rows: Observations,
        estimator: Estimator,
        bandwidth: float,
    ) -> None:
        """`rows` is the sample after any adjustment."""
        self.sample, self.options, self.rows, self.estimator = sample, options, rows, estimator
        self.design: Design = sample.design
        self.dropped: dict[str, int] = dict(sample.dropped)
        self.bandwidth: float = bandwidth
        self.order: int = estimator.order
        self._all_rows = _AllRows(sample, options.for_all_rows())

    @property
    def warnings(self) -> list[str]:
        return [*self._cautions, *self._effect_warnings()]

    @cached_property
    def _cautions(self) -> list[str]:
        return cautions(self.sample, self.bandwidth)

    @abstractmethod
    def _effect_warnings(self) -> list[str]: ...

    @abstractmethod
    def overall(self) -> pd.Series:
        """The effect for everyone, by this fit's own estimator."""

    @abstractmethod
    def heterogeneity_test(self) -> HypothesisTest: ...

    @abstractmethod
    def _finding(self) -> list[str]:
        """The sentences of the verdict that follow the overall effect; empty ones are dropped."""

    @abstractmethod
    def _paragraphs(self) -> list[str]:
        """Its own part of the summary."""

    @abstractmethod
    def mean_effect(self, rows: Ints, enough: int) -> Estimate:
        """The fitted effect averaged over these kept rows, or over about `enough` of them."""

    @abstractmethod
    def per_row(self) -> pd.DataFrame:
        """What the fit says of each row of the data, indexed by position."""

    @abstractmethod
    def outcome_rows(self, data: pd.DataFrame, outcome: str) -> pd.DataFrame:
        """A row per group, with its name in `group` and the joint test's `p_differ`."""

    @abstractmethod
    def packed(self) -> Json:
        """Its own part of a saved analysis."""

    @classmethod
    @abstractmethod
    def unpacked(cls, body: Json, sample: Sample) -> Self: ...

    def overall_effect(self) -> OverallEffect:
        """As `rd.overall_effect` gives it: from all rows, whatever the seed."""
        return self._all_rows.overall()

    def scan(self) -> Scan:
        """As `rd.scan_features` gives it. It has no part in the fit."""
        return self._all_rows.scan()

    def with_outcomes(self, data: pd.DataFrame, outcomes: Sequence[str]) -> Self:
        """A copy whose `outcomes` table has this outcome's and these others' effects by group."""
        names = list(dict.fromkeys([self.design.outcome, *column_names("outcomes", outcomes)]))
        other = copy.copy(self)
        other.outcomes = self._outcomes_of(data, names) if len(names) > 1 else None
        return other

    def _outcomes_of(self, data: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """`data` is not read for the fit's own outcome."""
        labels = {self.design.outcome: self.design.outcome_label}
        tables = (
            self.outcome_rows(data, name).assign(outcome=labels.get(name, name)) for name in names
        )
        return pd.concat([each[other_outcomes.COLUMNS] for each in tables], ignore_index=True)

    @property
    def other_outcome_names(self) -> list[str]:
        return [] if self.outcomes is None else self.outcomes["outcome"].unique().tolist()[1:]

    def outcomes_table(self) -> pd.DataFrame:
        """`outcomes` as text, with a column per outcome."""
        table = self.outcomes
        if table is None:
            table = self._outcomes_of(pd.DataFrame(), [self.design.outcome])
        return other_outcomes.side_by_side(table)

    @property
    def script_design(self) -> Design:
        return self.design

    def known_overall(self) -> OverallEffect | None:
        """None if rdrobust cannot estimate it; the verdict then says why."""
        return or_none(self.overall_effect)

    def shown_scan(self) -> Scan | None:
        """The scan, for the kinds of fit whose verdict speaks of it."""
        return None

    def denoising_gain(self) -> float | None:
        """The share by which `denoise=True` would narrow the intervals, if it applies."""
        return self._denoising_gain

    @cached_property
    def _denoising_gain(self) -> float | None:
        if self.options.denoise or not (self.sample.features or self.sample.adjustments):
            return None
        try:
            with serial_blas():
                return 1 - self._denoised_width()
        except (NotEstimable, ZeroDivisionError):
            return None

    def _denoised_width(self) -> float:
        """Of the intervals with noise removed, over their present width."""
        cleaned = denoised(self.sample, self.rows, self.options.for_all_rows())
        after, before = (
            estimate_effect(rows, self.bandwidth, self.estimator).reported.se
            for rows in (cleaned, self.rows)
        )
        return after / before

    def verdict(self) -> str:
        """How large the effect is, whether it differs, and for whom."""
        try:
            lead = self.overall_effect().verdict()
        except RDExploreError as error:
            lead = f"There is no overall effect from all rows. {error}"
        return " ".join(filter(None, [lead, *self._finding()]))

    def summary(self) -> str:
        overall = self.known_overall()
        paragraphs = [overall.lines() if overall else "", *self._paragraphs()]
        if self.outcomes is not None:
            table = self.outcomes_table().to_string(index=False)
            paragraphs.append(f"Each outcome's effect, with its standard error\n{table}")
        paragraphs.append(wording.denoising_text(self.denoising_gain()))
        paragraphs.append("\n".join(f"Note: {each}" for each in remarks(self.sample)))
        title = f"{self.heading}\n\n{self.verdict()}\n\nSpecification"
        return wording.summary_block(title, self.settings(), paragraphs, self.all_warnings())

    @property
    def heading(self) -> str:
        return self.title

    def all_warnings(self) -> list[str]:
        """With the overall effect's, which a fit does not wait for."""
        overall = self.known_overall()
        return wording.merged([*self.warnings, *(overall.warnings if overall else [])])

    def data(self) -> pd.DataFrame:
        """The rows and columns that the fit used."""
        return self.sample.to_frame()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the rows it used, as JSON that `rd.load` reopens."""
        write_file(path, self.to_json())

    def to_json(self, tried: tuple[int, int] | None = None) -> str:
        """`tried` is the dashboard's count of specifications and seeds tried on the file."""
        shared = {
            "kind": self.kind,
            "options": dataclasses.asdict(self.options),
            "sample": pack_sample(self.sample),
            "adjusted": pack_adjusted(self.rows, self.sample),
            "tried": tried,
            "outcomes": None
            if self.outcomes is None
            else {
                name: pack(column.to_numpy()) if column.dtype == float else column.tolist()
                for name, column in self.outcomes.items()
            },
        }
        return seal(shared | self.packed())

    def findings(self) -> dict[str, Any]:
        """What `rdexplore fit --json` prints."""
        overall = self.known_overall()
        return {
            "overall_effect": overall and overall.row(),
            "bandwidth": self.bandwidth,
            "order": self.order,
            "verdict": self.verdict(),
            "heterogeneity_test": dataclasses.asdict(self.heterogeneity_test()),
            "denoising_gain": self.denoising_gain(),
            "dropped": self.dropped,
            "left_out": self.sample.left_out,
            "outcomes": self.outcomes,
            "warnings": self.all_warnings(),
        }

    def near(self, within: float | None = None) -> Ints:
        """The kept rows within that distance of the cutoff; by default, the bandwidth."""
        reach = self.bandwidth if within is None else positive_number("within", within)
        return np.flatnonzero(inside(self.rows.distance, reach, self.estimator.kernel))

    def out_of_place(self, new: pd.DataFrame) -> list[str]:
        """Warnings of rows to predict whose values the fit never saw."""
        return self._encoded(new, range(len(self.sample.features)))[1]

    def _new_columns(self, new: pd.DataFrame, features: Sequence[int]) -> list[FeatureColumn]:
        columns, messages = self._encoded(new, features)
        for message in messages:
            warnings.warn(message, RDExploreWarning, stacklevel=3)
        return columns

    def _encoded(
        self, new: pd.DataFrame, features: Sequence[int]
    ) -> tuple[list[FeatureColumn], list[str]]:
        instance_of("The rows to predict", new, pd.DataFrame, "a pandas DataFrame")
        described, fitted = self.sample.features, self.sample.columns
        columns = {each: described[each].encode(new) for each in features}
        found = (novelty(described[each], fitted[each], column) for each, column in columns.items())
        return list(columns.values()), list(filter(None, found))

    def script_call(self) -> str:
        """The expression that makes this fit from `data`, `design` and `options`."""
        return f"rd.fit_{self.kind}(data, design, options)"

    def settings(self) -> dict[str, str]:
        """The specification, as labelled lines."""
        lines = wording.settings(self.sample, self.estimator, self._bandwidth_text())
        removal = {"Noise removal": "on; cross-fitted ridge regression on the features"}
        donut = {"Donut": wording.donut_text(self.design.donut, self.donut_cost())}
        return (
            lines | (removal if self.options.denoise else {}) | (donut if self.design.donut else {})
        )

    def donut_cost(self) -> float | None:
        """The factor by which the donut raises everyone's standard error, at this bandwidth."""
        if self.sample.hole is None:
            return None
        whole = self.sample.with_hole()
        try:
            without, within = (
                estimate_effect(rows, self.bandwidth, self.estimator).reported.se
                for rows in (self.sample.rows, whole.take(np.isfinite(whole.outcome)))
            )
            return without / within
        except (NotEstimable, ZeroDivisionError):
            return None

    def _bandwidth_text(self) -> str:
        width = f"{self.bandwidth:.4g}{' days' if self.sample.in_days else ''}"
        pilot = self.pilot_bandwidth
        return width if pilot is None else f"{width} (pilot {pilot:.4g})"
