"""The order of the rows, and their random halves and folds."""
