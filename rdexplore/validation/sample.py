"""The validated sample: a design's columns as arrays, without the incomplete rows."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base import limits
from rdexplore.base.arrays import Bools, FeatureColumn, Floats, Observations
from rdexplore.base.text import counted, exact
from rdexplore.errors import RDExploreError
from rdexplore.reading.request import LEFT_OUT, check_shape
from rdexplore.specification.design import Design
from rdexplore.validation import columns
from rdexplore.validation.features import Feature, read_feature


@dataclass(frozen=True)
class Sample:
    """Arrays cover the kept rows only, and share no memory with the caller's frame."""

    design: Design
    index: pd.Index  # of all rows
    kept: Bools  # of all rows
    dropped: dict[str, int]  # missing values per column; a row can count under several
    running: Floats  # in days, for dates
    rows: Observations
    features: list[Feature]  # sorted by name, so that their order cannot matter
    columns: list[FeatureColumn]
    adjustments: list[Feature]
    adjustment_columns: list[FeatureColumn]
    lost: Observations | None = None  # the rows that lack an outcome but could be placed

    @property
    def dated(self) -> bool:
        return isinstance(self.design.cutoff, datetime.datetime)

    @property
    def cutoff(self) -> float:
        return cutoff_number(self.design)

    @cached_property
    def largest_effect(self) -> float:
        """The outcome's range; no bound if the treatment is a dose."""
        taken = self.rows.treatment
        whole = taken is None or bool(((taken == 0) | (taken == 1)).all())
        return float(np.ptp(self.rows.outcome)) if whole else np.inf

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
        """The kept rows. Clusters appear as numbers, in order of first appearance."""
        design, rows = self.design, self.rows
        running = Feature(design.running, "date" if self.dated else "number")
        roles = {design.cluster: rows.cluster, design.outcome: rows.outcome}
        roles |= {design.running: running.decode(FeatureColumn(self.running))}
        roles |= {design.treatment: rows.treatment, design.weights: rows.weight}
        pairs = zip(
            self.features + self.adjustments, self.columns + self.adjustment_columns, strict=True
        )
        named = {name: values for name, values in roles.items() if name is not None}
        named |= {feature.name: feature.decode(column) for feature, column in pairs}
        frame = pd.DataFrame(named)[design.columns].set_axis(self.index[self.kept])
        if unused := [name for name in design.categorical if name not in frame]:
            frame.attrs[LEFT_OUT] = unused
        return frame


def cutoff_number(design: Design) -> float:
    cutoff = design.cutoff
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
    compare = {">=": np.greater_equal, ">": np.greater, "<=": np.less_equal, "<": np.less}
    return np.abs(offset), compare[design.treated](offset, 0.0)


def make_sample(data: pd.DataFrame, design: Design) -> Sample:
    if not isinstance(design, Design):
        raise RDExploreError(f"The design must be an rd.Design, not {type(design).__name__}.")
    columns.get_column(data, design.outcome)
    for name in design.categorical:
        if name not in data.attrs.get(LEFT_OUT, ()):
            columns.get_column(data, name)
    check_shape(len(data), len(design.columns))
    running = _running_values(data, design)
    values = {
        design.outcome: columns.numbers(data, design.outcome, "the outcome"),
        design.running: running,
    }
    for optional, role in ((design.treatment, "the treatment"), (design.weights, "the weights")):
        if optional is not None:
            values[optional] = columns.numbers(data, optional, role)
    missing = {name: np.isnan(column) for name, column in values.items()}
    cluster = None
    if design.cluster is not None:
        cluster = columns.factorize(columns.get_column(data, design.cluster), design.cluster)[0]
        missing[design.cluster] = cluster < 0
    if design.weights is not None:
        _refuse_negative_weights(values[design.weights], design.weights)
        missing[design.weights] |= values[design.weights] == 0
    kept = ~np.logical_or.reduce(list(missing.values()))
    dropped = {name: int(np.count_nonzero(mask)) for name, mask in missing.items() if mask.any()}
    if not kept.any():
        causes = ", ".join(f"'{name}' is missing in {count:,}" for name, count in dropped.items())
        raise RDExploreError(
            f"No complete rows are left: of {counted(len(data), 'row')}, {causes}. Choose other "
            "columns."
            if dropped
            else "The data has no rows."
        )
    keep = kept if dropped else slice(None)
    placed = [missing[name] for name in (design.running, design.cluster, design.weights) if name]
    absent = np.flatnonzero(missing[design.outcome] & ~np.logical_or.reduce(placed))
    lost_cluster = None
    if cluster is not None and dropped:
        codes = pd.factorize(np.append(cluster[keep], cluster[absent]))[0].astype(np.int64)
        cluster, lost_cluster = np.split(codes, [len(codes) - len(absent)])
    weights = None if design.weights is None else values[design.weights]
    weights = None if weights is None else weights / weights[keep].mean()
    lost = Observations(
        *sides_of(running[absent], design),
        outcome=np.ones(len(absent)),
        weight=None if weights is None else weights[absent],
        cluster=lost_cluster,
    )
    values = {name: column[keep] for name, column in values.items()}
    rows = Observations(
        *sides_of(values[design.running], design),
        outcome=values[design.outcome],
        treatment=None if design.treatment is None else values[design.treatment],
        weight=None if weights is None else weights[keep],
        cluster=cluster,
    )

    def read_all(names: Any, max_levels: int) -> tuple[list[Feature], list[FeatureColumn]]:
        read = [
            read_feature(data, name, name in design.categorical, max_levels)
            for name in sorted(names)
        ]
        return [feature for feature, _ in read], [column.take(keep) for _, column in read]

    sample = Sample(
        design,
        data.index.copy(),
        kept,
        dropped,
        values[design.running],
        rows,
        *read_all(design.features, limits.MAX_FEATURE_LEVELS),
        *read_all(design.adjust, limits.MAX_FIXED_EFFECT_LEVELS),
        lost,
    )
    _refuse_empty_side(sample)
    _refuse_constants(sample)
    _refuse_nested_fixed_effects(sample)
    return sample


def _running_values(data: pd.DataFrame, design: Design) -> Floats:
    column = columns.measured(data, design.running, "the running variable")
    cutoff = design.cutoff
    if column.notna().any() and columns.is_date(column) != isinstance(cutoff, datetime.datetime):
        held, example = (
            ("dates", "a date such as 2020-03-31")
            if columns.is_date(column)
            else ("numbers", "a number")
        )
        raise RDExploreError(
            f"The running variable '{design.running}' holds {held}, so the cutoff must be "
            f"{example}; it is {cutoff}."
        )
    zone = getattr(column.dtype, "tz", None)
    if zone is not None and isinstance(cutoff, datetime.datetime) and cutoff.tzinfo is None:
        # A cutoff without a zone means the column's own clock.
        column = column.dt.tz_localize(None)
    return columns.to_floats(column, design.running)


def _refuse_negative_weights(weights: Floats, name: str) -> None:
    negative = np.flatnonzero(weights < 0)
    if len(negative):
        raise RDExploreError(
            f"The weights '{name}' have {counted(len(negative), 'negative value')}, the first in "
            f"row {negative[0] + 1}. Sampling weights must be zero or more."
        )


def _refuse_empty_side(sample: Sample) -> None:
    treated = int(np.count_nonzero(sample.rows.assigned))
    if 0 < treated < len(sample.rows):
        return
    design, low, high = sample.design, sample.running.min(), sample.running.max()
    cutoff = sample.running_text(sample.cutoff)
    span = f"{sample.running_text(low)} to {sample.running_text(high)}"
    complete = " in the complete rows" if sample.dropped else ""
    if not low <= sample.cutoff <= high:
        raise RDExploreError(
            f"The cutoff {cutoff} is outside the data: '{design.running}' runs from "
            f"{span}{complete}. Choose a cutoff inside that range."
        )
    side = "below" if bool(treated) == design.treated_above else "above"
    raise RDExploreError(
        f"No rows are {side} the cutoff {cutoff}: '{design.running}' runs from {span}{complete}. "
        "An RD needs rows on both sides; check the cutoff and the rule for who is treated."
    )


def _refuse_constants(sample: Sample) -> None:
    design, rows = sample.design, sample.rows
    for name, values, role, remedy in (
        (design.outcome, rows.outcome, "outcome", "Choose an outcome that varies."),
        (
            design.treatment,
            rows.treatment,
            "treatment",
            "Choose the column that records who took it up.",
        ),
    ):
        if values is not None and values.min() == values.max():
            raise RDExploreError(
                f"The {role} '{name}' is constant: it never varies from {exact(values[0])}. "
                f"{remedy}"
            )
    if rows.cluster is not None and rows.cluster.max() == 0:
        raise RDExploreError(
            f"The cluster column '{design.cluster}' has only one cluster. Clustered errors need "
            "many; choose a finer grouping, or none."
        )


def _refuse_nested_fixed_effects(sample: Sample) -> None:
    cluster = sample.rows.cluster
    for feature, column in zip(sample.adjustments, sample.adjustment_columns, strict=True):
        if cluster is None or len(feature.levels) <= cluster.max():
            continue
        seen = ~np.isnan(column.values)
        groups = column.values[seen].astype(np.int64)
        home = np.zeros(len(feature.levels), dtype=np.int64)
        home[groups] = cluster[seen]
        if (home[groups] == cluster[seen]).all():
            raise RDExploreError(
                f"Each group of the fixed effect '{feature.name}' lies inside one cluster of "
                f"'{sample.design.cluster}'. Whole clusters go to one half, so the training half "
                "can learn nothing about the other half's groups. Drop the fixed effect, or "
                "cluster more finely."
            )
