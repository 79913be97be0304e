"""The normal equations of a local polynomial, for every NumPy fit, and what counts as singular."""

import numpy as np
from scipy.linalg import lapack

from rdexplore.base.arrays import Bools, Floats

# A squared pivot over its diagonal entry is the share of a term that the lower ones leave
# unexplained. Below this it is rounding error: the rows have too few distinct running values.
SINGULAR = 1e-11


def whitening(gram: Floats) -> tuple[Floats, Bools]:
    """Find the lower triangular W with W Γ W' = I for each Γ in (..., size, size), if it exists.

    W turns the terms into an orthonormal basis. Its leading block does the same for the leading
    terms, so one factor serves every lower order. Where Γ is singular, W is the identity.
    """
    if gram.ndim == 2:
        return _whitening_of_one(gram)
    factor = _cholesky(gram)
    exists = _is_regular(factor, gram)
    factor[~exists] = np.eye(gram.shape[-1])
    return np.asarray(np.linalg.inv(factor), dtype=np.float64), exists


def _whitening_of_one(gram: Floats) -> tuple[Floats, Bools]:
    """It calls LAPACK directly, since NumPy's checks would cost more than the work."""
    factor, failed = lapack.dpotrf(gram, lower=True)
    if failed or not (factor.diagonal() ** 2 > SINGULAR * gram.diagonal()).all():
        return np.eye(len(gram)), np.asarray(False)
    return lapack.dtrtri(factor, lower=True)[0], np.asarray(True)


def regular(gram: Floats) -> Bools:
    return _is_regular(_cholesky(gram), gram)


def _is_regular(factor: Floats, gram: Floats) -> Bools:
    pivots, diagonal = (np.diagonal(matrix, axis1=-2, axis2=-1) for matrix in (factor, gram))
    return np.asarray((pivots**2 > SINGULAR * diagonal).all(axis=-1))


def inverse(gram: Floats) -> Floats:
    """Γ⁻¹, or NaN where Γ is singular."""
    if gram.shape[-1] == 2:  # lines are the usual fit, and come in stacks of hundreds
        first = gram[..., 0, 0]
        mixed = gram[..., 1, 0]
        last = gram[..., 1, 1]
        size = first * last - mixed**2
        size = np.where((first > 0) & (size > SINGULAR * first * last), size, np.nan)
        return (np.stack([last, -mixed, -mixed, first], -1) / size[..., None]).reshape(gram.shape)
    to_basis, exists = whitening(gram)
    return np.where(exists[..., None, None], to_basis.mT @ to_basis, np.nan)


def _cholesky(gram: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.cholesky(gram))
    except np.linalg.LinAlgError:  # one singular matrix fails the whole stack
        return np.zeros_like(gram) if gram.ndim == 2 else np.array(list(map(_cholesky, gram)))


def independent_terms(gram: Floats, sizes: Floats) -> Bools:
    """Mark the terms of which the earlier ones leave more than a rounding of their `sizes`."""
    left = gram.copy()
    kept = np.zeros(len(gram), dtype=bool)
    for term in range(len(gram)):
        if left[term, term] > 100 * SINGULAR * sizes[term]:
            kept[term] = True
            left -= np.outer(left[term], left[term]) / left[term, term]
    return kept
