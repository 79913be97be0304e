"""Notes on a design that can be fitted, but may not mean what the user intends."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from rdexplore.base.arrays import fixed_effect_codes, lies_inside, per_side
from rdexplore.base.thresholds import CLUSTERS_FOR_CR1, ROWS_FOR_A_TREE
from rdexplore.engine.estimation.panels import panel_units
from rdexplore.findings.feature_notes import feature_notes, restating_notes
from rdexplore.findings.notes import Note, note
from rdexplore.findings.score_notes import has_uneven_clusters, score_notes
from rdexplore.findings.value_notes import value_notes
from rdexplore.validation import spacing
from rdexplore.validation.sample import Sample

_FEW_VALUES = 2_000
# The overall effect and every fit from all rows ask at the same bandwidth.
_DOUBTS: WeakKeyDictionary[Sample, dict[float, list[Note]]] = WeakKeyDictionary()


def before_fitting(sample: Sample) -> list[Note]:
    return [
        *_about_spacing(sample, sample.rough_bandwidth),
        *_about_running_values(sample),
        *_about_support(sample),
        *_about_treatment(sample),
        *feature_notes(sample),
    ]


def doubts(sample: Sample, bandwidth: float) -> list[Note]:
    """What casts doubt on an estimate at that bandwidth."""
    known = _DOUBTS.setdefault(sample, {})
    if bandwidth not in known:
        known[bandwidth] = [*_about_spacing(sample, bandwidth), *restating_notes(sample)]
    return list(known[bandwidth])


def remarks(sample: Sample) -> list[Note]:
    """What bears on the number, but is true of many sound designs."""
    found = [*_about_running_values(sample), *_about_treatment(sample)]
    return [found_note for found_note in found if found_note.severity == "remark"]


def _about_running_values(sample: Sample) -> Iterator[Note]:
    design = sample.design
    rows = sample.rows
    values = len(pd.unique(sample.running[: 10 * _FEW_VALUES]))  # often spares counting them all
    if values < _FEW_VALUES:
        values = len(pd.unique(sample.running))
    if values <= 0.8 * len(rows) and values < _FEW_VALUES:
        yield note(
            "mass points",
            column=design.running,
            centred=bool(design.cutoff_column),
            rows=len(rows),
            values=values,
        )
    if count := int(np.count_nonzero(rows.distance == 0)):
        facts: dict[str, Any] = {"assigned": design.treated in (">=", "<="), "fuzzy": design.fuzzy}
        facts |= {"column": design.running, "rule": design.treated, "cutoff": sample.cutoff_text}
        yield note("rows at the cutoff", count=count, **facts)


def _about_spacing(sample: Sample, bandwidth: float) -> Iterator[Note]:
    design = sample.design
    if gaps := spacing.gaps(sample, bandwidth):
        yield note("gap at the cutoff", gaps=tuple(gaps.items()), in_days=sample.in_days)
    counts = spacing.cutoffs_at_own_scores(sample)
    if counts and not _cutoffs_are_fixed(sample):
        yield note("cutoffs at own scores", column=design.cutoff_column, counts=counts)
    after = dict.fromkeys((design.outcome, *sample.earlier_outcomes), "outcome")
    if design.treatment is not None:
        after[design.treatment] = "treatment"
    for name in dict.fromkeys(
        condition[0]
        for condition in design.where
        if condition[0] in after and condition[1] != "not missing"
    ):
        yield note("filter after treatment", column=name, role=after[name])
    yield from _about_units(sample)
    yield from score_notes(sample, bandwidth)
    yield from value_notes(sample, bandwidth)


def _about_units(sample: Sample) -> Iterator[Note]:
    """A fixed effect takes out a unit's level, but not a change that its later years share."""
    rows = sample.rows
    if rows.after is None or rows.cluster is not None:
        return
    for feature, column in zip(sample.adjustments, sample.adjustment_columns, strict=True):
        units = panel_units(replace(rows, fixed=fixed_effect_codes([column])))
        if units is not None and len(units) > 2 * (units.max() + 1):
            yield note("unclustered units", column=feature.name)
            return


def _cutoffs_are_fixed(sample: Sample) -> bool:
    """Whether a fixed effect already compares rows only with others of the same cutoff."""
    fixed = fixed_effect_codes(sample.adjustment_columns)
    cutoffs = sample.own_cutoffs
    if fixed is None or cutoffs is None:
        return False
    return any(lies_inside(codes, np.unique(cutoffs, return_inverse=True)[1]) for codes in fixed.T)


def _about_support(sample: Sample) -> Iterator[Note]:
    rows = sample.rows
    near = rows.distance <= 2 * sample.rough_bandwidth
    sides = [near & cell for cell in rows.cells()]
    counts = [int(side.sum()) for side in sides]
    below, above = sample.below_above(per_side(counts))
    if min(counts) < ROWS_FOR_A_TREE and sample.features:
        yield note("few rows", below=below, above=above)
    if rows.cluster is not None:
        clusters = min(len(pd.unique(rows.cluster[side])) for side in sides)
        if clusters < 2 * CLUSTERS_FOR_CR1:
            yield note("few clusters", column=sample.design.cluster, count=clusters)
        if has_uneven_clusters(rows, sample.rough_bandwidth):
            yield note("uneven clusters", column=sample.design.cluster)


def _about_treatment(sample: Sample) -> Iterator[Note]:
    rows = sample.rows
    name = sample.design.treatment
    if rows.treatment is None:
        return
    near = rows.distance <= sample.rough_bandwidth
    if len(np.unique(rows.cell[near])) < rows.n_cells:
        near = np.ones(len(rows), dtype=bool)
    cells = [rows.treatment[near & cell] for cell in rows.cells()]
    levels = np.array([taken.mean() for taken in cells])
    if rows.after is not None:
        levels = levels[:2] - levels[2:]
    facts: dict[str, Any] = {"column": name, "changes": rows.after is not None}
    facts["means"] = float(levels[1]), float(levels[0])
    gap = levels[1] - levels[0]
    noise = np.sqrt(sum(taken.var() / len(taken) for taken in cells))
    if abs(gap) < 2 * noise or gap == 0:
        yield note("no first stage", **facts)
    elif gap < 0:
        yield note("falling dose" if sample.is_dose else "treated side", **facts)
    elif (rows.treatment == rows.eligible).all():
        yield note("sharp design", column=name)
