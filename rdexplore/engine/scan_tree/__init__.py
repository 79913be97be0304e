"""The scan tree: a test of every feature, repeated inside each node, in plain NumPy."""
