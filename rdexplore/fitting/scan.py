"""The scan of all rows, with its cuts put in the user's terms."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Floats, inside
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.rounding import as_typed
from rdexplore.base.threads import serial_blas
from rdexplore.engine.bandwidth.plans import seed_free_pilot
from rdexplore.engine.comparing.edges import MOST_CATEGORIES
from rdexplore.engine.estimation.inference import rejects
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.engine.scan.outline import FeatureScan, scan
from rdexplore.errors import RDExploreError
from rdexplore.fitting.adjusting import prepare_all_rows
from rdexplore.fitting.refusals import naming_the_columns
from rdexplore.results.naming.conditions import Condition
from rdexplore.results.scan import Comparison, Gap, Scanned, ScannedFeature
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample

# Bias that two groups share cancels in their difference, so a scan can go wider than an estimate.
PILOTS = 1.75
# Of a number's cuts, or of the rows in a feature's categories. With less, it is "barely tested".
_ENOUGH_TESTED = 0.5


@serial_blas()
def scan_from_sample(sample: Sample, options: GroupOptions, progress: Progress = SILENT) -> Scanned:
    if not sample.features:
        raise RDExploreError("A scan needs at least one feature. Add some to the design.")
    estimator = make_estimator(options, options.order)
    confidence = options.confidence
    progress(0.0, "Choosing the scan's bandwidth")
    with naming_the_columns(sample):
        rows, plain = prepare_all_rows(sample, options)
        bandwidth = options.given_bandwidth or PILOTS * seed_free_pilot(plain, estimator)
        columns = [replace(column, values=as_typed(column.values)) for column in sample.columns]
        found = scan(rows, columns, bandwidth, estimator, confidence, progress.part(0.1, 1.0))
    near = inside(rows.distance, bandwidth, estimator.kernel)
    features = tuple(
        _described(sample.features[index], columns[index].values, near, found[index], confidence)
        for index in sorted(range(len(found)), key=lambda index: _weakness(found[index]))
    )
    progress(1.0, "Done")
    return Scanned(sample.design.outcome_label, bandwidth, confidence, features, scale=sample.scale)


def _weakness(found: FeatureScan) -> tuple[float, float]:
    return (math.inf, 0.0) if found.untested else (found.p_adjusted, -found.z.max())


def _described(
    feature: Feature, values: Any, near: Bools, found: FeatureScan, confidence: float
) -> ScannedFeature:
    gaps = gaps_of(feature, found.offered, found.points, found.skipped)
    if found.untested is not None:
        return ScannedFeature(feature.name, found.offered, (), gaps, found.untested)
    comparisons = _comparisons(feature, values, found)
    return ScannedFeature(
        feature.name,
        found.offered,
        comparisons,
        gaps,
        strongest=comparisons[int(found.z.argmax())],
        p_adjusted=found.p_adjusted,
        differs=rejects(found.p_adjusted, confidence),
        barely_tested=barely_tested(feature, values[near], found.offered, found.points),
    )


def _comparisons(feature: Feature, values: Any, found: FeatureScan) -> tuple[Comparison, ...]:
    two_valued = found.offered == 1 and len(pd.Series(values).dropna().unique()) == 2
    errors = np.maximum(found.se, found.pooled_se)
    comparisons = []
    columns = (found.points, found.difference, errors, found.margin, found.detectable)
    for point, gap, se, margin, detectable in np.array(columns).T.tolist():
        cut = math.nan
        if math.isnan(point):
            condition = Condition.on(feature, "missing")
        elif feature.kind == "category":
            condition = Condition.on(feature, "in", point)
        elif two_valued:
            condition = Condition.on(feature, "in", float(np.fmax.reduce(values)))
        else:
            condition = Condition.on(feature, "above", point)
            cut = point
        comparisons.append(
            Comparison(condition, cut, gap, se, gap - margin, gap + margin, detectable)
        )
    return tuple(comparisons)


def gaps_of(
    feature: Feature, offered: int, tested: Floats, skipped: list[tuple[float, str]]
) -> tuple[Gap, ...]:
    """Cuts are known by their points, as in `Cuts`."""
    reasons = Counter(reason for point, reason in skipped if not math.isnan(point))
    if beyond := offered - reasons.total() - np.count_nonzero(~np.isnan(tested)):
        reasons[f"not among the {MOST_CATEGORIES} commonest"] = int(beyond)
    several = feature.kind == "category" and offered > 1
    gaps = [Gap("categories" if several else "cuts", count, why) for why, count in reasons.items()]
    gaps += [Gap("missing values", 1, why) for point, why in skipped if math.isnan(point)]
    return tuple(gaps)


def barely_tested(feature: Feature, values: Any, offered: int, tested: Floats) -> bool:
    points = tested[~np.isnan(tested)]
    if len(points) == offered:
        return False
    if feature.kind == "category":
        return bool(np.isin(values[~np.isnan(values)], points).mean() < _ENOUGH_TESTED)
    return len(points) / offered < _ENOUGH_TESTED
