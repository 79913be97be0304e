"""The documented classes and functions. They check arguments, and hand on the work."""
