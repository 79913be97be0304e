"""Crossed groups, as a kind of result."""
