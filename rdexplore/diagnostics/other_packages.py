"""The overall effect as other selectors and packages give it."""

import warnings
from typing import Any

import numpy as np

from rdexplore.engine.bandwidth.reference import Axis, by_selector
from rdexplore.engine.estimation.jumps import responses_of
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.results.kinds.overall import Overall
from rdexplore.results.tables.rows import Reported

_MOST_FOR_RDHONEST = 50_000  # rows; it takes a Python step for each


def of_rdrobust(overall: Overall, selector: str) -> Reported:
    """With rdrobust's own errors. Raises NotEstimable."""
    _refuse_absorbed(overall)
    sample, options = overall.sample, overall.options
    rows = overall.rows if overall.covariates is None else sample.rows
    axis = Axis.of(rows, sample.plainly_centred(), sample.cutoff)
    theirs = make_estimator(options, options.order, vce="nn", cluster_vce="cr1")
    found = by_selector(rows, axis, overall.covariates, theirs, selector)
    return Reported.of(found, options.confidence)


def of_rdhonest(overall: Overall) -> Reported:
    """Armstrong and Kolesár's (2020), with their rule of thumb for the curvature.

    Any covariates are already out of the rows. Raises NotEstimable.
    """
    from rdhonest import RDHonest, create_rd_data  # slow to import
    from rdhonest.npr import mrot

    _refuse_absorbed(overall)
    if len(rows := overall.rows) > _MOST_FOR_RDHONEST:
        raise NotEstimable(f"rdhonest is too slow for more than {_MOST_FOR_RDHONEST:,} rows")
    running = rows.signed_distance(1e-12 * rows.distance.max()) / (unit := rows.distance.std())
    # Its selector and its nearest neighbours fail if fuzzy. Its interval holds at any bandwidth.
    bandwidth = None if rows.treatment is None else float(overall.group.bandwidth / unit)
    data: dict[str, Any] = {"X": running, "weights": rows.weight}
    errors: dict[str, Any] = {
        "se_method": "nn" if rows.cluster is None and not bandwidth else "EHW"
    }
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            responses, method = responses_of(rows).T, "SRD" if rows.treatment is None else "FRD"
            # Left to find the curvature, rdhonest would print.
            curvature = mrot(create_rd_data(Y=responses, method=method, **data))
            found = RDHonest(
                Y=rows.outcome,
                D=rows.treatment,
                M=curvature,
                h=bandwidth,
                clusterid=rows.cluster,
                alpha=1 - overall.options.confidence,
                **data,
                **errors,
            )
    except Exception as error:  # it raises whatever its linear algebra does
        raise NotEstimable("rdhonest cannot fit these rows") from error
    names = ["estimate", "std.error", "conf.low", "conf.high", "p.value"]
    numbers = found.coefficients.iloc[0][names].to_numpy(dtype=float)
    if not np.isfinite(numbers).all():
        raise NotEstimable("rdhonest gives no interval for this design")
    return Reported(*numbers.tolist())


def _refuse_absorbed(overall: Overall) -> None:
    if overall.rows.fixed is not None:
        raise NotEstimable("those packages cannot absorb fixed effects")
