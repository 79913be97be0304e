"""The honest tree, as a kind of result."""
