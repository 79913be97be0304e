"""From a DataFrame and a design to a checked `Sample`."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base import limits
from rdexplore.base.arrays import (
    Bools,
    FeatureColumn,
    Floats,
    Ints,
    Observations,
    fixed_effect_codes,
)
from rdexplore.base.rounding import as_typed
from rdexplore.base.text import counted, exact, quoted_list
from rdexplore.errors import RDExploreError
from rdexplore.reading.request import LEFT_OUT, check_shape
from rdexplore.specification.design import Design
from rdexplore.specification.where import ORDERINGS
from rdexplore.validation import columns, refusals
from rdexplore.validation.features import Feature, read_feature
from rdexplore.validation.labels import file_labels, refuse_stray_labels
from rdexplore.validation.row_filter import after_rows, selected_rows
from rdexplore.validation.sample import BY_DONUT, BY_FILTER, Sample, sides_of
from rdexplore.validation.ties import likely_unit

_FEW_VALUES = 2_000


def make_sample(data: pd.DataFrame, design: Design) -> Sample:
    if not isinstance(design, Design):
        raise RDExploreError(f"The design must be an rd.Design, not {type(design).__name__}.")
    columns.get_column(data, design.outcome)
    for name in design.categorical:
        if name not in data.attrs.get(LEFT_OUT, ()):
            columns.get_column(data, name)
    refuse_stray_labels(data, design)
    check_shape(len(data), len(design.columns))
    if design.where:
        selected = selected_rows(data, design.where)
        sample = _of_selected(data[selected], design)
        kept = selected.copy()
        kept[selected] = sample.kept
        left_out = {BY_FILTER: int((~selected).sum())} | sample.left_out
        lost = _lost_before_the_filter(data, selected, sample)
        sample = replace(sample, index=data.index.copy(), kept=kept, left_out=left_out, lost=lost)
    else:
        sample = _of_selected(data, design)
    refusals.refuse_unusable(sample)
    return replace(sample, likely_unit=likely_unit(data, design, sample.kept, sample.rows))


def _lost_before_the_filter(
    data: pd.DataFrame, selected: Bools, sample: Sample
) -> Observations | None:
    """A condition on the outcome also drops the rows without one, which must still be counted."""
    design = sample.design
    others = [condition for condition in design.where if condition[0] != design.outcome]
    lacking = np.isnan(columns.numbers(data, design.outcome, "the outcome"))
    if len(others) == len(design.where) or not lacking.any():
        return sample.lost
    wider = selected | (lacking & (selected_rows(data, others) if others else True))
    whole = _of_selected(data[wider], replace(design, features=()))
    assert whole.lost is not None
    if whole.lost.fixed is None:
        return whole.lost
    pairs = [
        pair for pair in zip(sample.adjustments, whole.adjustments, strict=True) if pair[1].levels
    ]
    recoded = []
    for codes, (own, wide) in zip(whole.lost.fixed.T, pairs, strict=True):
        places = pd.Index(own.levels).get_indexer(wide.levels)
        count = len(own.levels)
        places = np.where(places < 0, count + 1 + np.arange(len(places)), places)
        recoded.append(np.append(places, count)[codes])
    return replace(whole.lost, fixed=np.column_stack(recoded))


def _of_selected(data: pd.DataFrame, design: Design) -> Sample:
    values, cluster, missing = _roles(data, design)
    after = None if design.after is None else after_rows(data, design.after)
    if after is not None:
        name = str(design.after_column)
        missing[name] = np.isnan(after) | missing.get(name, False)
    dropped = {name: int(np.count_nonzero(mask)) for name, mask in missing.items() if mask.any()}
    complete = ~np.logical_or.reduce(list(missing.values()))
    _refuse_no_rows(complete, dropped)
    running = values[design.running]
    outcome = values[design.outcome]
    if design.cutoff_column:
        running = _from_own_cutoff(running, values[design.cutoff_column])
    distance, assigned = sides_of(running, design)
    # A row at the donut's very edge stays, even if subtraction put it a hair inside.
    outside = distance >= design.donut * (1 - 1e-6)
    kept = complete & outside
    if not kept.any():
        raise RDExploreError(f"No rows lie outside the donut of {exact(design.donut)}.")
    keep = slice(None) if kept.all() else np.flatnonzero(kept)
    if design.transform:
        refusals.refuse_without_logarithm(outcome[keep], design.outcome)
        outcome = np.log(np.where(outcome > 0, outcome, np.nan))
    placed = [
        mask for name, mask in missing.items() if name not in (design.outcome, design.treatment)
    ]
    lost = np.flatnonzero(missing[design.outcome] & outside & ~np.logical_or.reduce(placed))
    hole = np.flatnonzero(complete & ~outside)
    if cluster is not None and not kept.all():
        order = np.concatenate([np.flatnonzero(kept), lost, hole])
        cluster = cluster.copy()
        cluster[order] = pd.factorize(cluster[order])[0]
    weight = None if design.weights is None else values[design.weights]
    everyone = Observations(
        distance,
        assigned,
        outcome,
        None if design.treatment is None else values[design.treatment],
        None if weight is None else weight / weight[keep].mean(),
        cluster,
        after=None if after is None else after == 1,
    )

    def read_all(names: Any, max_levels: int) -> list[tuple[Feature, FeatureColumn]]:
        return [
            read_feature(data, name, name in design.categorical, max_levels)
            for name in sorted(names)
        ]

    features = read_all(design.features, limits.MAX_FEATURE_LEVELS)
    adjustments = read_all(design.adjust, limits.MAX_FIXED_EFFECT_LEVELS)
    fixed = fixed_effect_codes([column.take(lost) for _, column in adjustments])
    return Sample(
        design,
        data.index.copy(),
        kept,
        dropped,
        running[keep],
        everyone.take(keep),
        [feature for feature, _ in features],
        [column.take(keep) for _, column in features],
        [feature for feature, _ in adjustments],
        [column.take(keep) for _, column in adjustments],
        lost=replace(everyone.take(lost), outcome=np.ones(len(lost)), treatment=None, fixed=fixed),
        hole=everyone.take(hole) if design.donut else None,
        left_out={BY_DONUT: len(hole)} if design.donut else {},
        originals=[(feature, column.take(keep)) for feature, column in _originals(data, design)],
        file_labels=file_labels(data),
        counted=None if weight is None or (weight[keep] % 1).any() else int(weight[keep].sum()),
    )


def _roles(
    data: pd.DataFrame, design: Design
) -> tuple[dict[str, Floats], Ints | None, dict[str, Bools]]:
    """The numeric columns, the clusters, and where each is missing."""
    scores = _running_and_cutoffs(data, design)
    values = {design.outcome: columns.numbers(data, design.outcome, "the outcome")} | scores
    if design.treatment is not None:
        values[design.treatment] = _take_up(data, design.treatment, design.treatment_value)
    if design.weights is not None:
        values[design.weights] = columns.numbers(data, design.weights, "the weights")
    missing = {name: np.isnan(column) for name, column in values.items()}
    cluster = None
    if design.cluster is not None:
        cluster = columns.factorize(columns.get_column(data, design.cluster), design.cluster)[0]
        missing[design.cluster] = cluster < 0
    if design.weights is not None:
        refusals.refuse_negative_weights(values[design.weights], design.weights)
        missing[design.weights] |= values[design.weights] == 0
    return values, cluster, missing


def _take_up(data: pd.DataFrame, name: str, value: str | None) -> Floats:
    if value is None:
        return columns.numbers(data, name, "the treatment")
    codes, names = columns.named_values(columns.get_column(data, name), name)
    if value not in names:
        raise RDExploreError(
            f"The treatment '{name}' is never '{value}'. Its values are {quoted_list(names)}; say "
            "which of them means treated."
        )
    return np.where(codes < 0, np.nan, np.append(np.array(names) == value, False)[codes])


def _refuse_no_rows(complete: Bools, dropped: dict[str, int]) -> None:
    if not complete.any():
        causes = ", ".join(f"'{name}' is missing in {count:,}" for name, count in dropped.items())
        raise RDExploreError(
            f"No complete rows are left: of {counted(len(complete), 'row')}, {causes}. Choose "
            "other columns."
            if dropped
            else "The data has no rows."
        )


def _running_and_cutoffs(data: pd.DataFrame, design: Design) -> dict[str, Floats]:
    name = design.cutoff_column
    if name is None:
        return {design.running: _running_values(data, design)}
    if name not in data.columns:
        raise RDExploreError(
            "The cutoff must be a number such as 7.5, a date such as 2020-03-31, or the name of a "
            f"column; there is no column '{name}'."
        )
    pair = {design.running: "the running variable", name: "the cutoff"}
    read = {name: columns.measured(data, name, role) for name, role in pair.items()}
    if len(set(map(columns.is_date, read.values()))) > 1:
        raise RDExploreError(
            f"'{design.running}' and its cutoffs '{name}' must both hold numbers, or both dates."
        )
    if columns.is_date(read[name]) and any(column.dt.tz is None for column in read.values()):
        read = {name: column.dt.tz_localize(None) for name, column in read.items()}
    return {name: columns.to_floats(column, name) for name, column in read.items()}


def _from_own_cutoff(running: Floats, cutoffs: Floats) -> Floats:
    """It is exactly zero where the two differ only by rounding, in double or single precision."""
    offset = running - cutoffs
    at_cutoff = np.abs(offset) <= 1e-15 * np.abs(cutoffs)
    close = np.flatnonzero(np.abs(offset) <= 1e-7 * np.abs(cutoffs))
    for single, double in ((running[close], cutoffs[close]), (cutoffs[close], running[close])):
        stored = single.astype(np.float32).astype(np.float64)
        same = np.isclose([single, double], [stored, as_typed(stored)], rtol=1e-12, atol=0)
        at_cutoff[close] |= same.all(axis=0)
    # Subtraction also splits a discrete score's ties, which would pass for a very fine scale.
    digits = 12 - int(np.log10(np.fmax.reduce(np.abs(cutoffs), initial=1.0)))
    tied = np.round(as_typed(running) - as_typed(cutoffs), digits)
    discrete = len(pd.unique(tied)) < min(_FEW_VALUES, len(tied) / 2)
    return np.where(at_cutoff, 0.0, tied if discrete else offset)


def _originals(data: pd.DataFrame, design: Design) -> list[tuple[Feature, FeatureColumn]]:
    """What a refit needs of the columns that the sample changed, or only filtered on."""
    measures = [design.running, design.cutoff_column] if design.cutoff_column else []
    if design.transform:
        measures.append(design.outcome)
    measures += [name for name, comparison, _ in design.conditions if comparison in ORDERINGS]
    found = {}
    worded = [design.treatment] if design.treatment and design.treatment_value else []
    compared = [condition[0] for condition in design.where]
    periods = [design.after_column] if design.after_column else []
    for name in dict.fromkeys([*measures, *worded, *compared, *periods]):
        source = (
            columns.measured(data, name, "a measure").to_frame(name) if name in measures else data
        )
        if (
            columns.is_date(source[name])
            and not getattr(design.cutoff, "tzinfo", None)
            and name not in design.features
        ):
            source = columns.on_its_own_clock(source, name)
        found[name] = read_feature(source, name, columns.is_text(source[name]), limits.MAX_ROWS)
    return list(found.values())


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
