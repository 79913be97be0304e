"""Slopes, from all rows."""

import math
from collections.abc import Sequence

import numpy as np

from rdexplore.base import limits
from rdexplore.base.arrays import FeatureColumn, Floats, inside
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.text import counted, listed, quoted_list
from rdexplore.base.threads import serial_blas
from rdexplore.base.thresholds import ROWS_FOR_A_CHECK
from rdexplore.engine.estimation import solver
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.estimation.slopes import values_held
from rdexplore.errors import RDExploreError
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.fitting.cut_points import cut_near_the_cutoff
from rdexplore.kinds.crossed_groups.fitting import crossed_groups_of
from rdexplore.kinds.slopes.numbers import Slopes, safeguarded_slopes
from rdexplore.kinds.slopes.regressors import Regressor, Regressors, regressor_name
from rdexplore.results.naming.conditions import Condition
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.specification.by import Term, term_name
from rdexplore.validation.features import Feature

_BINS = 5


def refuse_unsuitable(columns: ByColumns) -> None:
    for feature, _ in columns:
        if feature.kind == "date":
            raise RDExploreError(
                f"Column '{feature.name}' holds dates, so it can have no slope. Compare its "
                "groups in a subgroup table, or make a column of numbers from it, such as years."
            )


@serial_blas()
def slopes_of(
    common: CommonEstimator,
    terms: tuple[Term, ...],
    columns: ByColumns,
    progress: Progress = SILENT,
) -> Slopes:
    cuts = [cut_near_the_cutoff(common, *column, _bins(column[0])) for column in columns]
    categories = (pair for pair in columns if pair[0].kind == "category")
    regressors = Regressors(terms, {pair[0].name: _levels(common, *pair) for pair in categories})
    _refuse_too_large(common, regressors)
    products = regressors.products
    values = regressors.values(regressors.numbers(columns))
    rows = common.rows
    complete = np.asarray(~np.isnan(values).any(axis=0))
    near = complete & inside(rows.distance, common.bandwidth, common.estimator.kernel)
    _refuse_collinear(products, values[:, near])
    progress(0.0, "Estimating the slopes")
    binned = [
        crossed_groups_of(common, by, [column]) for by, column in zip(cuts, columns, strict=True)
    ]
    try:
        effect = safeguarded_slopes(
            rows, values, complete, products, binned, common.bandwidth, common.estimator
        )
    except NotEstimable as error:
        raise RDExploreError(
            f"Cannot estimate slopes in {listed(map(term_name, terms))}, because {error}. Leave "
            "a term out, or give a wider bandwidth."
        ) from error
    progress(1.0, "Done")
    return Slopes(
        **common.shared(),
        groups=[common.pooled],
        by_columns=columns,
        regressors=regressors,
        effect=effect,
        binned=binned,
    )


def _bins(feature: Feature) -> int | None:
    return None if feature.kind == "category" else _BINS


def _levels(
    common: CommonEstimator, feature: Feature, column: FeatureColumn
) -> tuple[Condition, ...]:
    """List the categories that are near the cutoff, in the user's order."""
    rows = common.rows
    near = inside(rows.distance, common.bandwidth, common.estimator.kernel)
    codes = feature.in_order(np.unique(column.values[near & ~np.isnan(column.values)]))
    cells = [column.values[near & cell] for cell in rows.cells()]
    fewest = {code: min(int((cell == code).sum()) for cell in cells) for code in codes}
    rare = [feature.value_text(code) for code in codes if fewest[code] < ROWS_FOR_A_CHECK]
    if rare:
        raise RDExploreError(
            f"In column '{feature.name}', {quoted_list(rare)} cannot have a term, with fewer than "
            f"{ROWS_FOR_A_CHECK} rows near the cutoff on a side. Merge such categories with "
            "others, or leave their rows out with a filter."
        )
    return tuple(Condition.on(feature, "in", code) for code in codes)


def _refuse_too_large(common: CommonEstimator, regressors: Regressors) -> None:
    sizes = ([len(regressors.factors_of(name)) for name in term] for term in regressors.terms)
    terms = sum(map(math.prod, sizes))
    if terms > limits.MAX_TERMS:
        raise RDExploreError(
            f"With one for each category there are {terms:,} terms; the limit is "
            f"{limits.MAX_TERMS}. Leave some out, or merge categories."
        )
    held = values_held(common.rows, terms, common.bandwidth, common.estimator)
    if held > limits.MAX_SLOPE_VALUES:
        raise RDExploreError(
            f"Slopes in {counted(terms, 'term')} would not fit in memory: their regression has "
            f"{held:,} values, and the limit is {limits.MAX_SLOPE_VALUES:,}. Use fewer terms or "
            "covariates, or a narrower bandwidth."
        )


def _refuse_collinear(terms: Sequence[Regressor], values: Floats) -> None:
    if values.shape[1] <= len(terms):  # then the estimate says that the rows are too few
        return
    centred = values - values.mean(axis=1, keepdims=True)
    gram = centred @ centred.T
    for count, term in enumerate(terms, start=1):
        if np.ptp(values[count - 1]) == 0:
            raise RDExploreError(
                f"The term '{regressor_name(term)}' has one value near the cutoff, so it can "
                "have no slope. Leave it out."
            )
        if not solver.regular(gram[:count, :count]):
            earlier = listed(f"'{regressor_name(other)}'" for other in terms[: count - 1])
            raise RDExploreError(
                f"The term '{regressor_name(term)}' is collinear with {earlier} near the cutoff, "
                "so their slopes cannot be told apart. Leave one of them out."
            )
