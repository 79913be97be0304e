"""Every use of numba's and rdrobust's private parts, a module for each package."""
