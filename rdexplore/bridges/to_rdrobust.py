"""rdrobust, as a private copy."""

import threading
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import linalg

from rdexplore.bridges.private_copies import OnFirstUse, PrivatePackage

_MOST_PLAIN_STEPS = 3_000_000  # about what Python does in the time that compiling takes

sparing_numba = threading.Event()
"""While set, rdrobust's one compiled loop runs as plain Python if that is quicker than numba."""


def _njit(**_: Any) -> Any:
    """rdrobust would cache beside its own source, and fail if that and the home are read-only."""
    from rdexplore.bridges.to_numba import cached_njit

    def decorate(function: Any) -> Any:
        compiled = cached_njit(function, nogil=True)

        def call(*arguments: Any) -> Any:
            loaded = getattr(compiled, "signatures", True)
            if loaded or not sparing_numba.is_set() or _steps(arguments) > _MOST_PLAIN_STEPS:
                return compiled(*arguments)
            # Python reads a list several times faster than an array.
            return function(
                *(
                    argument.tolist() if np.ndim(argument) == 1 else argument
                    for argument in arguments
                )
            )

        return call

    return decorate


def _steps(arguments: tuple[Any, ...]) -> float:
    """Each row sums over the rows that tie with it, whose counts are the first integer array."""
    ties = (
        argument for argument in arguments if np.ndim(argument) == 1 and argument.dtype.kind == "i"
    )
    counts = next(ties, None)
    return np.inf if counts is None else float(counts.sum() + 60 * len(counts))


# To drop collinear covariates it asks for a square matrix with a row per observation.
_LINALG = OnFirstUse("scipy.linalg", qr=partial(linalg.qr, mode="economic"))
PACKAGE = PrivatePackage(
    "rdrobust", {"numba": SimpleNamespace(njit=_njit), "scipy.linalg": _LINALG}
)


def rdrobust_function(name: str) -> Any:
    """Give `rdbwselect` or `rdrobust`."""
    return PACKAGE.function(name)
