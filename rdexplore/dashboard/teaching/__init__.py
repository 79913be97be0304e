"""The classroom page's experiments and lessons."""
