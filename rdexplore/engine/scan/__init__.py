"""The scan of all rows for a difference along any one feature, in plain NumPy."""
