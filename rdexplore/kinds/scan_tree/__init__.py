"""The scan tree, as a kind of result."""
