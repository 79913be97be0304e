"""A module per kind of result."""
