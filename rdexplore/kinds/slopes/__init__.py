"""Slopes, as a kind of result."""
