"""The validated sample: a design's columns as arrays, without the incomplete rows."""

import datetime
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.arrays import (
    Bools,
    FeatureColumn,
    Floats,
    Ints,
    Observations,
    rule_of_thumb_bandwidth,
)
from rdexplore.base.lazy import lazy
from rdexplore.base.text import exact
from rdexplore.errors import RDExploreError
from rdexplore.reading.request import LEFT_OUT, VARIABLE_LABELS
from rdexplore.specification.choices import Scale
from rdexplore.specification.design import Design
from rdexplore.specification.labels import Labels
from rdexplore.validation import columns, periods
from rdexplore.validation.features import Feature

BY_FILTER = "the filter"
BY_DONUT = "the donut"


@dataclass(frozen=True, eq=False)
class Sample:
    """The validated rows of a design, with their features.

    Arrays cover the kept rows only, and share no memory with the caller's frame.
    """

    design: Design
    index: pd.Index  # of all rows
    kept: Bools  # of all rows
    dropped: dict[str, int]  # missing values per column; a row can count under several
    running: Floats  # in days, for dates; from the row's own cutoff, if each has one
    rows: Observations
    features: list[Feature]  # sorted by name, so that their order cannot matter
    columns: list[FeatureColumn]
    adjustments: list[Feature]
    adjustment_columns: list[FeatureColumn]
    lost: Observations | None = None  # the rows that lack an outcome, with any fixed effects
    hole: Observations | None = None  # the complete rows inside the donut
    left_out: dict[str, int] = field(default_factory=dict)  # by the filter, and by the donut
    originals: list[tuple[Feature, FeatureColumn]] = field(default_factory=list)
    earlier_outcomes: tuple[str, ...] = ()  # those that its groups were made for
    file_labels: dict[str, str] = field(default_factory=dict)
    likely_unit: str | None = None  # a column of the file that looks like a panel's unit
    counted: int | None = None  # the sum of the weights, if they are whole numbers

    @lazy
    def labels(self) -> Labels:
        """The design's labels replace the file's, and also any that they would be taken for."""
        own = self.design.labels
        kept = {
            name: label for name, label in self.file_labels.items() if label not in own.values()
        }
        return Labels(kept | dict(own), self.design.value_labels)

    @property
    def outcome_title(self) -> str:
        return self.design.outcome_title(self.labels)

    @property
    def running_title(self) -> str:
        running = self.labels.of(self.design.running)
        cutoff = self.design.cutoff_column
        return f"{running} − {self.labels.of(cutoff)}" if cutoff else running

    @property
    def dated(self) -> bool:
        return isinstance(self.design.cutoff, datetime.datetime)

    @property
    def cutoff(self) -> float:
        return cutoff_number(self.design)

    @property
    def cutoff_text(self) -> str:
        return self.design.cutoff_column or self.running_text(self.cutoff)

    @property
    def n_clusters(self) -> int:
        return 0 if self.rows.cluster is None else int(self.rows.cluster.max()) + 1

    @lazy
    def is_dose(self) -> bool:
        """Whether the treatment is an amount, and not just taken or not."""
        taken = self.rows.treatment
        return taken is not None and not ((taken == 0) | (taken == 1)).all()

    @lazy
    def scale(self) -> Scale:
        if self.design.transform:
            return "logs"
        outcome = self.rows.outcome
        return "points" if ((outcome == 0) | (outcome == 1)).all() else "units"

    @lazy
    def largest_effect(self) -> float:
        """The outcome's range; no bound if the treatment is a dose."""
        return np.inf if self.is_dose else float(np.ptp(self.rows.outcome))

    @property
    def in_days(self) -> bool:
        """Whether distances to the cutoff are."""
        kinds = (
            feature.kind for feature, _ in self.originals if feature.name == self.design.running
        )
        return self.dated or "date" in kinds

    @lazy
    def rough_bandwidth(self) -> float:
        """A bandwidth that needs no fit."""
        return rule_of_thumb_bandwidth(float(self.running.std()), len(self.rows))

    @lazy
    def _counts_if_even(self) -> Floats | None:
        return periods.counts_if_even(self.running)

    @property
    def evenly_spaced(self) -> bool:
        """Whether the running values are, as days and whole scores are."""
        return self._counts_if_even is not None

    @property
    def has_steady_counts(self) -> bool:
        """Whether the rows are a series or a panel along the running variable."""
        return self._counts_if_even is not None and periods.are_steady(self._counts_if_even)

    @property
    def own_cutoffs(self) -> Floats | None:
        """Each row's, if a column holds them."""
        stored = {feature.name: column.values for feature, column in self.originals}
        name = self.design.cutoff_column
        return None if name is None else np.asarray(stored[name], dtype=np.float64)

    @property
    def rule(self) -> str:
        return f"{self.design.running} {self.design.treated} {self.cutoff_text}"

    def plainly_centred(self) -> Floats:
        """`running` as a user would centre it for rdrobust, whose neighbours depend on rounding."""
        at_cutoff = self.running == 0
        if self.design.cutoff_column is None or at_cutoff.mean() > 0.01:
            return self.running
        stored = {feature.name: column.values for feature, column in self.originals}
        plain = stored[self.design.running] - stored[self.design.cutoff_column].astype(float)
        return np.where(at_cutoff, plain, self.running)

    def take(self, places: Ints) -> "Sample":
        """Keep only these of the kept rows."""
        kept = np.zeros_like(self.kept)
        kept[np.flatnonzero(self.kept)[places]] = True
        return replace(
            self,
            kept=kept,
            running=self.running[places],
            rows=self.rows.take(places),
            columns=[column.take(places) for column in self.columns],
            adjustment_columns=[column.take(places) for column in self.adjustment_columns],
            originals=[(feature, column.take(places)) for feature, column in self.originals],
        )

    def with_hole(self) -> Observations:
        """The rows as they would be without the donut."""
        return self.rows if self.hole is None else self.rows.joined(self.hole)

    def running_text(self, value: float) -> str:
        return columns.date_text(value) if self.dated else exact(value)

    def below_above(self, pair: Any) -> tuple[Any, Any]:
        """Reorder the engine's (untreated, treated) pair."""
        return (pair[0], pair[1]) if self.design.treated_above else (pair[1], pair[0])

    def feature_named(self, name: str) -> tuple[Feature, FeatureColumn]:
        for feature, column in zip(self.features, self.columns, strict=True):
            if isinstance(name, str) and feature.name == name:
                return feature, column
        raise RDExploreError(f"'{name}' is not one of this fit's features.")

    def to_frame(self) -> pd.DataFrame:
        """Give the kept rows. Clusters appear as numbers, in order of first appearance."""
        design = self.design
        rows = self.rows
        running = Feature(design.running, "date" if self.dated else "number")
        roles = {design.cluster: rows.cluster, design.outcome: rows.outcome}
        roles |= {design.running: running.decode(FeatureColumn(self.running))}
        roles |= {design.treatment: rows.treatment, design.weights: rows.weight}
        pairs = zip(
            self.features + self.adjustments, self.columns + self.adjustment_columns, strict=True
        )
        named = {name: values for name, values in roles.items() if name is not None}
        named |= {feature.name: feature.decode(column) for feature, column in pairs}
        named |= {feature.name: feature.decode(column) for feature, column in self.originals}
        frame = pd.DataFrame(named)[design.columns].set_axis(self.index[self.kept])
        described = dict.fromkeys([*design.categorical, *design.labels, *design.value_labels])
        if unused := [name for name in described if name not in frame]:
            frame.attrs[LEFT_OUT] = unused
        if self.file_labels:
            frame.attrs[VARIABLE_LABELS] = dict(self.file_labels)
        return frame


def cutoff_number(design: Design) -> float:
    cutoff = 0.0 if design.cutoff_column else design.cutoff
    return float(cutoff if isinstance(cutoff, float) else columns.days(cutoff))


def sides_of(running: Floats, design: Design) -> tuple[Floats, Bools]:
    """Each row's distance to the cutoff, and whether it is assigned to treatment."""
    cutoff = cutoff_number(design)
    offset = running - cutoff
    # Stata stores 7.1 as 7.0999999; in a single-precision column that value is the cutoff.
    with np.errstate(over="ignore"):
        stored = float(np.float32(cutoff))
        at_stored = running == stored
        rounded = stored != cutoff and abs(cutoff) < 2**20 and at_stored.any()
        if rounded and stored != round(stored) and (running.astype(np.float32) == running).all():
            offset[at_stored] = 0.0
        # Saved as text it has fewer digits, and is then no longer exactly single.
        if stored != cutoff and 0 < abs(cutoff) < 2**20 and stored != round(stored):
            close = np.flatnonzero(np.abs(offset) < 2e-7 * abs(cutoff))
            written = {float(f"{stored:.{digits}g}") for digits in range(8, 16)} - {stored}
            offset[close[np.isin(running[close], list(written))]] = 0.0
    compare = {">=": np.greater_equal, ">": np.greater, "<=": np.less_equal, "<": np.less}
    return np.abs(offset), compare[design.treated](offset, 0.0)
