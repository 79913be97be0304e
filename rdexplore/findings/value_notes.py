"""Notes on values that were probably not meant: codes for missing, slips, and coded take-up."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, FeatureColumn, Floats
from rdexplore.base.text import exact
from rdexplore.findings.notes import Note, note
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample

_LIKE_A_CODE = re.compile(r"-?9+[789]|-[789]|-?(77+|88+)")
_MOST_CODES = 3  # at either end of a column, as in -99, -98 and -97
_MOST_WILD = 5
_FEWEST_ROWS = 100
_TIMES_THE_NEXT = 5.0  # how much further from the median a wild value lies than any tame one
_LARGEST_ANSWER_CODE = 9


def value_notes(sample: Sample, bandwidth: float) -> Iterator[Note]:
    """Examine the columns that every estimate rests on."""
    design = sample.design
    rows = sample.rows
    stored = {feature.name: column.values for feature, column in sample.originals}
    outcome = stored[design.outcome] if design.transform else rows.outcome
    if code := _code_note(design.outcome, outcome):
        yield code
    else:
        wild = wild_outcomes(sample, bandwidth)
        if wild.any():
            yield _wild_note(design.outcome, outcome[wild])
    code = None if sample.in_days else _code_note(design.running, sample.running)
    if code:
        yield code
    if design.treatment is not None and rows.treatment is not None and sample.is_dose:
        yield from _about_a_dose(sample, design.treatment, rows.treatment, bandwidth)


def wild_outcomes(sample: Sample, bandwidth: float) -> Bools:
    return _wild(sample.rows.outcome, _near(sample, bandwidth))


def code_notes(feature: Feature, column: FeatureColumn) -> list[Note]:
    """Among categories, a code is only one more group."""
    found = _code_note(feature.name, column.values) if feature.kind == "number" else None
    return [replace(found, feature=feature.name)] if found else []


def wild_term_notes(sample: Sample, name: str, values: Floats, bandwidth: float) -> list[Note]:
    """A slope, unlike a cut, is pulled by a far value."""
    wild = _wild(values, _near(sample, bandwidth))
    if not wild.any() or _code_note(name, values):
        return []
    return [_wild_note(name, values[wild])]


def _near(sample: Sample, bandwidth: float) -> Bools:
    """The bias's bandwidth reaches about this far."""
    return sample.rows.distance <= 2 * bandwidth


def _about_a_dose(sample: Sample, name: str, dose: Floats, bandwidth: float) -> Iterator[Note]:
    low, high = float(dose.min()), float(dose.max())
    small_codes = all(end % 1 == 0 and 0 < abs(end) <= _LARGEST_ANSWER_CODE for end in (low, high))
    if small_codes and ((dose == low) | (dose == high)).all():
        assigned = sample.rows.assigned
        rises = dose[assigned].mean() > dose[~assigned].mean()
        if not (rises and high - low == 1):  # else the higher code is rightly taken for treated
            likely = exact(high if rises else low)
            yield note("coded take-up", column=name, codes=(exact(low), exact(high)), likely=likely)
    elif code := _code_note(name, dose):
        yield code
    else:
        yield from wild_term_notes(sample, name, dose, bandwidth)


def _code_note(name: str, values: Floats) -> Note | None:
    if not len(values) or not any(map(_looks_like_a_code, _ends(values))):
        return None
    counts = pd.Series(values, dtype=float).value_counts().sort_index()
    distinct = counts.index.to_numpy()
    at_an_end = {*distinct[:_MOST_CODES], *distinct[-_MOST_CODES:]}
    suspects = sorted(filter(_looks_like_a_code, at_an_end))
    rest = distinct[~np.isin(distinct, suspects)]
    if len(rest) < 2:
        return None
    codes = [float(value) for value in suspects if _stands_apart(value, counts[value], rest)]
    if not codes:
        return None
    return note("missing code", column=name, codes=tuple(codes), count=int(counts[codes].sum()))


def _ends(values: Floats) -> tuple[float, float]:
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def _looks_like_a_code(value: float) -> bool:
    return bool(_LIKE_A_CODE.fullmatch(exact(value)))


def _stands_apart(value: float, count: int, rest: Floats) -> bool:
    """A real value could be a 99 by chance, but would seldom be both far off and repeated."""
    gap = max(rest[0] - value, value - rest[-1]) / (rest[-1] - rest[0])
    if count == 1:
        return bool(gap > 3)
    return bool(gap > 0.5 or value < 0 <= rest[0])


def _wild(values: Floats, near: Bools) -> Bools:
    """The few rows near the cutoff that lie far beyond the rest, and hold most of the variance."""
    wild = np.zeros(len(values), dtype=bool)
    places = np.flatnonzero(near & ~np.isnan(values))
    if len(places) < _FEWEST_ROWS:
        return wild
    distances = np.abs(values[places] - np.median(values[places]))
    farthest = np.argpartition(-distances, _MOST_WILD)[: _MOST_WILD + 1]
    farthest = farthest[np.argsort(-distances[farthest])]
    ordered = distances[farthest]
    for count in range(_MOST_WILD, 0, -1):
        apart = ordered[count - 1] > _TIMES_THE_NEXT * ordered[count] > 0
        if apart and np.sum(ordered[:count] ** 2) > np.sum(distances**2) / 2:
            wild[places[farthest[:count]]] = True
            break
    return wild


def _wild_note(name: str, values: Floats) -> Note:
    return note("wild values", column=name, values=tuple(values.tolist()), without=None)
