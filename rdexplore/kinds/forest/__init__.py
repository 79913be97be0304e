"""The honest forest, as a kind of result."""
