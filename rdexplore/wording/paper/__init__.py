"""The table of a paper: a column per result and outcome, and a panel per feature."""
