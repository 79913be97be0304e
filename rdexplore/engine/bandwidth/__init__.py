"""Choosing bandwidths: rdrobust's own, a pilot, and those that a search tries."""
