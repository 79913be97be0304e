"""Warnings about a design that can be fitted, but may not mean what the user intends."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rdexplore.base.arrays import FeatureColumn, Floats, rule_of_thumb_bandwidth
from rdexplore.base.text import counted, number
from rdexplore.base.thresholds import CLUSTERS_FOR_CR1, ROWS_FOR_A_TREE
from rdexplore.specification.design import Design
from rdexplore.validation import spacing
from rdexplore.validation.features import Feature
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample

_ROWS_EXAMINED = 20_000
_RESTATES = 0.95
_ROWS_GLANCED_AT, _SUSPECT = 250, 0.8
OF_THE_NUMBER = (
    "restating feature",
    "gap at the cutoff",
    "serial correlation",
    "filter after treatment",
    "clustered by the running variable",
)


@dataclass(frozen=True)
class Advice:
    topic: str
    message: str


def check_design(data: pd.DataFrame, design: Design) -> list[Advice]:
    """What to know before fitting. Raises RDExploreError if the design cannot work at all."""
    return advise(make_sample(data, design))


def advise(sample: Sample) -> list[Advice]:
    checks = (_about_running_values, _about_support, _about_treatment, _about_features)
    found = [advice for check in checks for advice in check(sample)]
    return [*_about_spacing(sample, rule_of_thumb_window(sample)), *found]


def cautions(sample: Sample, bandwidth: float) -> list[str]:
    """The advice that casts doubt on an estimate. It is quick, since every fit asks for it."""
    found = [*_about_spacing(sample, bandwidth), *_about_features(sample, suspects_only=True)]
    return [each.message for each in found if each.topic in (*OF_THE_NUMBER, "rows at the cutoff")]


def remarks(sample: Sample) -> list[str]:
    """What bears on the number, but is true of many sound designs."""
    return [each.message for each in _about_running_values(sample)]


def rule_of_thumb_window(sample: Sample) -> float:
    return rule_of_thumb_bandwidth(sample.running.std(), len(sample.rows))


def _about_running_values(sample: Sample) -> Iterator[Advice]:
    design, rows = sample.design, sample.rows
    distinct = len(pd.unique(sample.running))
    if distinct <= 0.8 * len(rows) and distinct < 2_000:
        yield Advice(
            "mass points",
            f"'{design.running_label}' has mass points: {len(rows):,} rows share {distinct:,} "
            "distinct values. The estimate extrapolates from the nearest values to the cutoff, so "
            "look at how it moves with the bandwidth.",
        )
    at_cutoff = int(np.count_nonzero(rows.distance == 0))
    status = "treated" if design.treated.endswith("=") else "untreated"
    if at_cutoff:
        yield Advice(
            "rows at the cutoff",
            f"{counted(at_cutoff, 'row is', 'rows are')} exactly at the cutoff, and counted as "
            f"{status} under the rule '{sample.rule}'. "
            "Change the rule if that is wrong.",
        )


def _about_spacing(sample: Sample, bandwidth: float) -> Iterator[Advice]:
    design, rows = sample.design, sample.rows
    if gaps := spacing.gaps(sample, bandwidth):
        where = " or ".join(f"{number(gap)} {side}" for side, gap in gaps.items())
        yield Advice(
            "gap at the cutoff",
            f"No rows lie within {where} the cutoff{' (in days)' * sample.in_days}. The estimate "
            "extrapolates across that gap and can be far off, whatever its interval says. Check "
            "the cutoff, and whether rows near it were removed.",
        )
    if correlation := spacing.serial_correlation(sample, bandwidth):
        yield Advice(
            "serial correlation",
            f"The outcome's noise persists from one value of '{design.running}' to the next "
            f"(correlation {correlation:.2f}), so the intervals are too narrow and p-values too "
            "small. Adjust for a column with the previous period's outcome, which gives the "
            "immediate effect; or cluster by longer periods, such as months, with CR3 errors.",
        )
    after = {design.outcome: "outcome", design.treatment: "treatment"}
    for name in dict.fromkeys(
        each[0] for each in design.where if each[0] in after and each[1] != "not missing"
    ):
        yield Advice(
            "filter after treatment",
            f"The filter uses the {after[name]} '{name}', which the cutoff itself may change. The "
            "rows kept on the two sides then differ, and the estimate is not a causal effect.",
        )
    if spacing.clustered_by_running(sample):
        yield Advice(
            "clustered by the running variable",
            f"The clusters '{design.cluster}' are the values of the running variable. Kolesár and "
            "Rothe (2018) show that such intervals can cover less often than unclustered ones, "
            "so compare with a fit without clusters.",
        )
    rounding = (rows.distance > 0) & (rows.distance < 1e-12 * abs(sample.cutoff))
    if rounding.any():
        yield Advice(
            "rows at the cutoff",
            f"{counted(int(rounding.sum()), 'row differs', 'rows differ')} from the cutoff only by "
            f"rounding error, which decides their side. Round '{design.running}' first.",
        )


def _about_support(sample: Sample) -> Iterator[Advice]:
    rows = sample.rows
    near = rows.distance <= 2 * rule_of_thumb_window(sample)
    sides = [near & (rows.assigned == side) for side in (False, True)]
    below, above = sample.below_above([int(side.sum()) for side in sides])
    if min(below, above) < ROWS_FOR_A_TREE and sample.features:
        yield Advice(
            "few rows",
            f"Only {below:,} rows below and {above:,} above are near the cutoff. Half of them "
            "grow the tree, so expect one leaf and a wide interval.",
        )
    if rows.cluster is not None:
        clusters = min(len(pd.unique(rows.cluster[side])) for side in sides)
        if clusters < 2 * CLUSTERS_FOR_CR1:
            yield Advice(
                "few clusters",
                f"One side has only {counted(clusters, 'cluster')} of '{sample.design.cluster}' "
                f"near the cutoff. With fewer than about {CLUSTERS_FOR_CR1} in each half, "
                "clustered intervals tend to be too narrow.",
            )


def _about_treatment(sample: Sample) -> Iterator[Advice]:
    rows, name = sample.rows, sample.design.treatment
    if rows.treatment is None:
        return
    near = rows.distance <= rule_of_thumb_window(sample)
    if len(np.unique(rows.assigned[near])) < 2:
        near = np.ones(len(rows), dtype=bool)
    untreated, treated = (rows.treatment[near & (rows.assigned == side)] for side in (False, True))
    gap = treated.mean() - untreated.mean()
    noise = np.sqrt(treated.var() / len(treated) + untreated.var() / len(untreated))
    rates = (
        f"{treated.mean():.3g} on the side marked treated and {untreated.mean():.3g} on the other"
    )
    if abs(gap) < 2 * noise or gap == 0:
        yield Advice(
            "no first stage",
            f"The treatment '{name}' does not jump at the cutoff: it averages {rates}. Check the "
            "cutoff and the column; without a jump there is no effect to estimate.",
        )
    elif gap < 0:
        yield Advice(
            "treated side",
            f"The treatment '{name}' contradicts the chosen side: near the cutoff it averages "
            f"{rates}. The other side is probably the treated one.",
        )
    elif (rows.treatment == rows.assigned).all():
        yield Advice(
            "sharp design",
            f"The treatment '{name}' follows the cutoff exactly, so the design is sharp. "
            "You can leave the treatment column out.",
        )


def _about_features(sample: Sample, suspects_only: bool = False) -> Iterator[Advice]:
    described = sample.features + sample.adjustments
    columns = sample.columns + sample.adjustment_columns
    positions = _suspects(sample, columns) if suspects_only else range(len(columns))
    if not positions:
        return
    some = slice(None, None, max(1, len(sample.rows) // _ROWS_EXAMINED))
    targets = _targets(sample, some)
    for position in positions:
        splitting = position < len(sample.features)
        yield from _about_feature(
            described[position], columns[position].take(some), targets, splitting
        )


def _targets(sample: Sample, some: slice) -> dict[str, Floats]:
    design, rows = sample.design, sample.rows.take(some)
    targets = {
        f"the running variable '{design.running}'": _ranks(sample.running[some]),
        "who is assigned to treatment": rows.assigned.astype(float),
        f"the outcome '{design.outcome}'": _ranks(rows.outcome),
    }
    if rows.treatment is not None:
        targets[f"the treatment '{design.treatment}'"] = _ranks(rows.treatment)
    return targets


def _suspects(sample: Sample, columns: list[FeatureColumn]) -> list[int]:
    """The columns that, on a few rows, look as if they might restate one of the design's own."""
    if not columns:
        return []
    some = slice(None, None, max(1, len(sample.rows) // _ROWS_GLANCED_AT))
    targets = np.array(list(_targets(sample, some).values()))
    values = np.array([each.values[some] for each in columns], dtype=float)
    fitted = pd.DataFrame(values.T).rank().to_numpy().T
    targets, fitted = (each - each.mean(axis=1, keepdims=True) for each in (targets, fitted))
    size = np.linalg.norm(targets, axis=1)
    cleared = np.abs(fitted @ targets.T) <= _SUSPECT * np.outer(
        np.linalg.norm(fitted, axis=1), size
    )
    for position, column in enumerate(columns):
        if column.n_levels is not None:
            codes = pd.factorize(values[position], use_na_sentinel=False)[0]
            sums = np.array([np.bincount(codes, target) for target in targets])
            cleared[position] = np.sqrt(sums**2 @ (1 / np.bincount(codes))) <= _SUSPECT * size
    return [int(each) for each in np.flatnonzero(~cleared.all(axis=1))]


def _about_feature(
    feature: Feature, column: FeatureColumn, targets: dict[str, Floats], splitting: bool
) -> Iterator[Advice]:
    values = np.asarray(column.values, dtype=float)
    seen = ~np.isnan(values)
    values, name = values[seen], feature.name
    codes, distinct = pd.factorize(values)
    if len(distinct) == 0 or (len(distinct) == 1 and seen.all()):
        state = "missing" if len(distinct) == 0 else f"'{feature.value_text(values[0])}'"
        yield Advice("constant feature", f"'{name}' is always {state}, so it cannot be used.")
        return
    categorical = feature.kind == "category"
    whole = feature.kind == "number" and (values == np.round(values)).all()
    named_so = name.lower() == "id" or name.lower().endswith(("_id", " id", "code"))
    unique = len(distinct) > (0.5 if categorical else 0.99) * len(values) > 10
    if (
        splitting
        and (categorical or whole)
        and (unique or (whole and named_so and len(distinct) > 10))
    ):
        yield Advice(
            "identifier",
            f"'{name}' looks like an identifier, with {len(distinct):,} distinct values. A split "
            "on it would describe no real group; leave it out.",
        )
        if categorical:
            return
    ranks = _ranks(values)
    for description, whole_target in targets.items():
        target = whole_target[seen] - whole_target[seen].mean()
        if categorical and len(distinct) > len(values) / 5:
            break
        fitted = (np.bincount(codes, target) / np.bincount(codes))[codes] if categorical else ranks
        spread = fitted.std() * target.std()
        if spread > 0 and abs(np.mean(fitted * target)) / spread > _RESTATES:
            yield Advice(
                "restating feature",
                f"'{name}' nearly restates {description}. Features must be fixed before "
                "treatment and must not stand in for the design's own columns; leave it out.",
            )
            return


def _ranks(values: Floats) -> Floats:
    return np.asarray(pd.Series(values).rank().to_numpy())
