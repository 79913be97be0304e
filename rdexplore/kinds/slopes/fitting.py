"""Slopes, from all rows."""

import numpy as np

from rdexplore.base import limits
from rdexplore.base.arrays import Floats, inside
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.text import counted, listed
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation import solver
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.estimation.slopes import values_held
from rdexplore.errors import RDExploreError
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.fitting.cut_points import cut_near_the_cutoff
from rdexplore.kinds.crossed_groups.fitting import crossed_groups_of
from rdexplore.kinds.slopes.numbers import Slopes, as_numbers, safeguarded_slopes, term_values
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.specification.by import Term, term_name

_BINS = 5


def refuse_unsuitable(columns: ByColumns) -> None:
    for feature, _ in columns:
        if feature.kind not in ("number", "boolean"):
            held = "dates" if feature.kind == "date" else "categories"
            raise RDExploreError(
                f"Column '{feature.name}' holds {held}, so it can have no slope. Compare its "
                "groups in a subgroup table, or make a column of numbers from it, such as 0 and 1."
            )


@serial_blas()
def slopes_of(
    common: CommonEstimator,
    terms: tuple[Term, ...],
    columns: ByColumns,
    progress: Progress = SILENT,
) -> Slopes:
    _refuse_too_large(common, len(terms))
    cuts = [cut_near_the_cutoff(common, *column, _BINS) for column in columns]
    values = term_values(terms, as_numbers(columns))
    rows = common.rows
    complete = np.asarray(~np.isnan(values).any(axis=0))
    near = complete & inside(rows.distance, common.bandwidth, common.estimator.kernel)
    _refuse_collinear(terms, values[:, near])
    progress(0.0, "Estimating the slopes")
    binned = [
        crossed_groups_of(common, by, [column]) for by, column in zip(cuts, columns, strict=True)
    ]
    try:
        effect = safeguarded_slopes(
            rows, values, complete, terms, binned, common.bandwidth, common.estimator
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
        terms=terms,
        effect=effect,
        binned=binned,
    )


def _refuse_too_large(common: CommonEstimator, terms: int) -> None:
    held = values_held(common.rows, terms, common.bandwidth, common.estimator)
    if held > limits.MAX_SLOPE_VALUES:
        raise RDExploreError(
            f"Slopes in {counted(terms, 'term')} would not fit in memory: their regression has "
            f"{held:,} values, and the limit is {limits.MAX_SLOPE_VALUES:,}. Use fewer terms or "
            "covariates, or a narrower bandwidth."
        )


def _refuse_collinear(terms: tuple[Term, ...], values: Floats) -> None:
    if values.shape[1] <= len(terms):  # then the estimate says that the rows are too few
        return
    centred = values - values.mean(axis=1, keepdims=True)
    gram = centred @ centred.T
    for count, term in enumerate(terms, start=1):
        if np.ptp(values[count - 1]) == 0:
            raise RDExploreError(
                f"The term '{term_name(term)}' has one value near the cutoff, so it can have no "
                "slope. Leave it out."
            )
        if not solver.regular(gram[:count, :count]):
            earlier = listed(f"'{term_name(other)}'" for other in terms[: count - 1])
            raise RDExploreError(
                f"The term '{term_name(term)}' is collinear with {earlier} near the cutoff, so "
                "their slopes cannot be told apart. Leave one of them out."
            )
