"""rddensity, as a private copy."""

from types import SimpleNamespace
from typing import Any

from rdexplore.bridges.private_copies import OnFirstUse, PrivatePackage

# It imports sympy and two of its symbols, and uses none of them.
_STAND_INS = {"sympy": OnFirstUse("sympy"), "sympy.abc": SimpleNamespace(x=None, y=None)}
_PACKAGE = PrivatePackage("rddensity", _STAND_INS)


def rddensity_function(name: str) -> Any:
    """Give `rdbwdensity` or `rddensity`."""
    return _PACKAGE.function(name)
