"""The public fitting functions, which join validation, the engine and the results."""
