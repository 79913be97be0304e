"""The normal equations of a local polynomial, for every NumPy fit, and what counts as singular."""

import numpy as np

from rdexplore.base.arrays import Bools, Floats

# A squared pivot over its diagonal entry is the share of a term that the lower ones leave
# unexplained. Below this it is rounding error: the rows have too few distinct running values.
SINGULAR = 1e-11


def whitening(gram: Floats) -> tuple[Floats, Bools]:
    """Of Gram matrices (..., size, size): lower triangular W with W Γ W' = I, and which exist.

    W turns the terms into an orthonormal basis. Its leading block does the same for the leading
    terms, so one factor serves every lower order. Where Γ is singular, W is the identity.
    """
    factor = _cholesky(gram)
    pivots, diagonal = (np.diagonal(each, axis1=-2, axis2=-1) for each in (factor, gram))
    regular = np.asarray((pivots**2 > SINGULAR * diagonal).all(axis=-1))
    factor[~regular] = np.eye(gram.shape[-1])
    return np.asarray(np.linalg.inv(factor), dtype=np.float64), regular


def inverse(gram: Floats) -> Floats:
    """Γ⁻¹, or NaN where Γ is singular."""
    to_basis, regular = whitening(gram)
    return np.where(regular[..., None, None], to_basis.mT @ to_basis, np.nan)


def _cholesky(gram: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.cholesky(gram))
    except np.linalg.LinAlgError:  # one singular matrix fails the whole stack
        return np.zeros_like(gram) if gram.ndim == 2 else np.array(list(map(_cholesky, gram)))
