"""The overall effect as other selectors and packages give it."""

import warnings

import numpy as np
from numpy.polynomial import Polynomial

from rdexplore.base.arrays import Floats
from rdexplore.engine.bandwidth.reference import Axis, by_selector
from rdexplore.engine.estimation.jumps import responses_of
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.results.overall import Overall
from rdexplore.results.tables.rows import Reported

_MOST_FOR_RDHONEST = 50_000  # rows; it takes a Python step for each
_QUARTIC = 4


def of_rdrobust(overall: Overall, selector: str) -> Reported:
    """It keeps rdrobust's own errors. Raises NotEstimable."""
    _refuse_other_designs(overall)
    sample = overall.sample
    options = overall.options
    rows = overall.rows if overall.covariates is None else sample.rows
    axis = Axis.of(rows, sample.plainly_centred(), sample.cutoff)
    theirs = make_estimator(options, options.order, vce="nn", cluster_vce="cr1")
    found = by_selector(rows, axis, overall.covariates, theirs, selector)
    return Reported.of(found, options.confidence)


def of_rdhonest(overall: Overall) -> Reported:
    """Give Armstrong and Kolesár's (2020) interval, with their rule of thumb for the curvature.

    Any covariates are already out of the rows. Raises NotEstimable.
    """
    from rdhonest import RDHonest  # slow to import

    _refuse_other_designs(overall)
    rows = overall.rows
    if len(rows) > _MOST_FOR_RDHONEST:
        raise NotEstimable(f"rdhonest is too slow for more than {_MOST_FOR_RDHONEST:,} rows")
    unit = rows.distance.std()
    running = rows.signed_distance(1e-12 * rows.distance.max()) / unit
    # Its selector and its nearest neighbours fail if fuzzy. Its interval holds at any bandwidth.
    bandwidth = None if rows.treatment is None else float(overall.group.bandwidth / unit)
    # Its nearest neighbours take weights for the counts behind cell means, and ours are not those.
    plain = rows.cluster is None and rows.treatment is None and rows.weight is None
    curvatures = [
        largest_curvature(running, response, rows.weight) for response in responses_of(rows)
    ]
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = RDHonest(
                Y=rows.outcome,
                X=running,
                D=rows.treatment,
                M=curvatures[0] if rows.treatment is None else np.array(curvatures),
                h=bandwidth,
                weights=rows.weight,
                clusterid=rows.cluster,
                se_method="nn" if plain else "EHW",
                alpha=1 - overall.options.confidence,
            )
    except Exception as error:  # it raises whatever its linear algebra does
        raise NotEstimable("rdhonest cannot fit these rows") from error
    names = ["estimate", "std.error", "conf.low", "conf.high", "p.value"]
    numbers = found.coefficients.iloc[0][names].to_numpy(dtype=float)
    if not np.isfinite(numbers).all():
        raise NotEstimable("rdhonest gives no interval for this design")
    return Reported(*numbers.tolist())


def largest_curvature(running: Floats, response: Floats, weights: Floats | None) -> float:
    """Find the most that a quartic bends on either side, as Armstrong and Kolesár do.

    rdhonest's own builds a square matrix over a side's rows. Raises NotEstimable.
    """
    bends = []
    for side in (running < 0, running >= 0):
        if len(np.unique(running[side])) <= _QUARTIC:
            raise NotEstimable("rdhonest needs five distinct running values on each side")
        roots = None if weights is None else np.sqrt(weights[side])
        bend = Polynomial.fit(running[side], response[side], _QUARTIC, w=roots).deriv(2)
        low, high = bend.domain
        places = [low, high, *np.clip(bend.deriv().roots(), low, high)]
        bends.append(np.abs(bend(np.array(places))).max())
    return float(max(bends))


def _refuse_other_designs(overall: Overall) -> None:
    if overall.rows.fixed is not None:
        raise NotEstimable("those packages cannot absorb fixed effects")
    if overall.rows.after is not None:
        raise NotEstimable("those packages cannot compare periods")
