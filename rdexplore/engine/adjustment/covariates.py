"""Covariates and fixed effects, learnt on some rows and subtracted from others.

Any fixed function of pre-treatment columns has no jump at the cutoff, so subtracting one leaves
the effect as it was, and a good one removes noise.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from rdexplore.base.arrays import FeatureColumn, Floats, Ints, Observations
from rdexplore.engine.sampling.draws import fixed_folds

REACH = 2.0  # adjustments are learnt within this multiple of the central bandwidth


def adjust(
    rows: Observations, columns: Sequence[FeatureColumn], learn_from: Ints, order: int
) -> Observations:
    """`rows` with the part that `columns` explain taken out of the outcome and the treatment."""
    covariates = [
        term
        for column in columns
        if column.n_levels is None
        for term in _standardised(column, learn_from)
    ]
    groups = [_group_codes(column) for column in columns if column.n_levels is not None]
    learning = rows.take(learn_from)
    weight = np.ones(len(learning)) if learning.weight is None else learning.weight
    weight = weight / weight.mean()
    scaled = learning.distance / (learning.distance.max() or 1.0)
    trends = [cell * scaled**power for cell in learning.cells() for power in range(order + 1)]
    dense = np.column_stack(trends + [term[learn_from] for term in covariates])
    members = [(codes[learn_from], count) for codes, count in groups]

    def adjusted(response: Floats) -> Floats:
        seen = response[learn_from]
        slopes, effects = fit_adjustment(dense, members, seen - seen.mean(), weight)
        result = response.copy()
        for slope, term in zip(slopes[len(trends) :], covariates, strict=True):
            result -= slope * term
        for effect, (codes, _) in zip(effects, groups, strict=True):
            result -= effect[codes]
        return result

    treatment = None if rows.treatment is None else adjusted(rows.treatment)
    return replace(rows, outcome=adjusted(rows.outcome), treatment=treatment)


def cross_adjust(
    rows: Observations, columns: Sequence[FeatureColumn], reach: float, order: int
) -> Observations:
    """Adjust each fold by the others' fit, for when the same rows also estimate.

    A fit to a row's own outcome would take part of its effect out with the noise.
    """
    fold = fixed_folds(rows)
    near = rows.distance <= reach
    outcome = rows.outcome.copy()
    treatment = None if rows.treatment is None else rows.treatment.copy()
    for index in np.unique(fold):
        own = fold == index
        others = np.flatnonzero(near & (fold != index))
        if len(others):
            adjusted = adjust(rows, columns, others, order)
            outcome[own] = adjusted.outcome[own]
            if treatment is not None and adjusted.treatment is not None:
                treatment[own] = adjusted.treatment[own]
    return replace(rows, outcome=outcome, treatment=treatment)


def covariate_matrix(columns: Sequence[FeatureColumn]) -> Floats:
    """Return an array (rows, terms) of the numbers, and a dummy for every category but one."""
    terms = []
    for column in columns:
        if column.n_levels is None:
            terms += _standardised(column, np.arange(len(column.values)))
        else:
            codes = _group_codes(column)[0]
            terms += [(codes == level) * 1.0 for level in np.unique(codes)[1:]]
    return np.reshape(terms, (len(terms), len(columns[0].values))).T


def _standardised(column: FeatureColumn, learn_from: Ints) -> list[Floats]:
    """The covariate, with its mean where it is missing, and a marker of those rows."""
    values = np.asarray(column.values, dtype=np.float64)
    missing = np.isnan(values)
    seen = values[learn_from][~missing[learn_from]]
    terms = [missing - missing[learn_from].mean()] if 0 < len(seen) < len(learn_from) else []
    if len(seen) and seen.max() > seen.min():
        terms.append(np.where(missing, 0.0, (values - seen.mean()) / seen.std()))
    return terms


def _group_codes(column: FeatureColumn) -> tuple[Ints, int]:
    assert column.n_levels is not None
    return column.group_codes(), column.n_levels + 1


def shrinkage(residual: Floats, codes: Ints, count: int, weight: Floats) -> float:
    """Within-group over between-group variance: the rows a group needs to be half believed."""
    sizes = np.bincount(codes, weight, count)
    present = np.count_nonzero(sizes)
    means = np.bincount(codes, weight * residual, count) / np.where(sizes > 0, sizes, 1)
    if present < 2 or len(codes) <= present:
        return 1e9
    within = weight @ (residual - means[codes]) ** 2 / (len(codes) - present)
    typical_total = sizes.sum() - sizes @ sizes / sizes.sum()
    between = (sizes @ means**2 - (present - 1) * within) / typical_total
    return float(np.clip(within / between, 1e-3, 1e9)) if between > 0 else 1e9


def fit_adjustment(
    dense: Floats, groups: list[tuple[Ints, int]], response: Floats, weight: Floats
) -> tuple[Floats, list[Floats]]:
    """Fit weighted least squares on `dense` (rows, terms), with a ridge on each set of groups."""
    weighted = dense.T * weight
    inverse = np.linalg.pinv(weighted @ dense, rcond=1e-12, hermitian=True)
    slopes = inverse @ (weighted @ response)
    if not groups:
        return slopes, []
    residual = response - dense @ slopes
    ends = np.cumsum([count for _, count in groups])
    positions = np.column_stack(
        [codes + end - count for (codes, count), end in zip(groups, ends, strict=True)]
    )
    starts = np.arange(0, positions.size + 1, len(groups))
    dummies = sparse.csr_array(
        (np.ones(positions.size), positions.reshape(-1), starts), shape=(len(weight), ends[-1])
    )
    ridge = np.concatenate(
        [np.full(count, shrinkage(residual, codes, count, weight)) for codes, count in groups]
    )
    # The dense terms are solved out exactly, which leaves a well-conditioned sparse system.
    overlap = (dummies.T * weight) @ dummies + sparse.diags_array(ridge)
    linked = dummies.T @ weighted.T
    system = sparse.linalg.LinearOperator(
        overlap.shape,
        matvec=lambda vector: overlap @ vector - linked @ (inverse @ (linked.T @ vector)),
        dtype=np.float64,
    )
    scaling = sparse.diags_array(1 / overlap.diagonal())
    effects = cg(system, dummies.T @ (weight * residual), rtol=1e-10, maxiter=500, M=scaling)[0]
    return slopes - inverse @ (linked.T @ effects), np.split(effects, ends[:-1])
